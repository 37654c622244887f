"""Prints whether a claim is proven, what it lacks, and the documents that it rests on."""

from operator import itemgetter

from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.text.lines import Lines, cited, grouped
from pipeline.protocols.story import listed
from pipeline.wording import first_few

_MOST_FIELDS_NAMED = 3
_HASH_DIGITS = 12


def add_proof(out: Lines, claim: Data, margin: int) -> None:
    """Say in the story how many of the requirements are met."""
    if not (rows := claim["evidence"]):
        return
    lacking = list(dict.fromkeys(row["code"] for row in rows if not row["met"]))
    count = len({row["code"] for row in rows})
    if lacking:
        text = f"Not proven: {count - len(lacking)} of {count} requirements are met."
    else:
        text = f"Proven: all {count} requirements are met."
    out.beside("Evidence", text, margin)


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
