"""Prints whether a claim is proven, what it lacks, and the documents that it rests on."""

from operator import itemgetter

from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.text.lines import Lines, cited, grouped
from pipeline.protocols.story import listed
from pipeline.wording import counted, first_few

_MOST_FIELDS_NAMED = 3
_HASH_DIGITS = 12


def proof_in_words(claim: Data) -> str:
    """Say whether the claim is proven, if it needs any evidence."""
    lacking = {row["code"] for row in claim["evidence"] if not row["met"]}
    if lacking:
        return f"Not proven: {counted(len(lacking), 'gap')}."
    return "Proven." if claim["evidence"] else ""


def gaps_in_words(claim: Data) -> list[str]:
    """Ask for each thing that the claim lacks, with the years and fields for which it is wanted."""
    lines = []
    lacking = [row for row in claim["evidence"] if not row["met"]]
    for (code, clause, ask), own in grouped(lacking, itemgetter("code", "clause", "ask")).items():
        years, fields = (sorted({row[name] for row in own} - {None}) for name in ("year", "field_id"))
        where = "; ".join(filter(None, [first_few(fields, _MOST_FIELDS_NAMED), listed(years)]))
        lines.append(f"{code}{cited(clause)}: {ask} ({where})")
    return lines


def add_evidence(out: Lines, claim: Data) -> None:
    """List in the workings all that is lacking, and each document that counts."""
    if not claim["evidence"]:
        return
    out.heading("Evidence")
    for line in gaps_in_words(claim):
        out.add(f"Lacking {line}", 2)
    for row in {(row["code"], row["path"]): row for row in claim["evidence"] if row["path"]}.values():
        signer = f", signed by {row['signed_by']}" if row["signed_by"] else ""
        out.add(f"{row['code']}: {row['path']}, {row['date']}{signer}, SHA-256 {row['sha256'][:_HASH_DIGITS]}", 2)
