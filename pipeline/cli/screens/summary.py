"""The screen that follows `credit`: tonnes, what held them back, doubts, errors, and what to do next."""

from pathlib import Path

import polars as pl
from polars import col

from pipeline.cli.terminal import console, print_table, print_wrapped, printable
from pipeline.engine.verdicts import per_reason
from pipeline.findings import IS_ERROR
from pipeline.outputs.evidence_gaps import by_requirement
from pipeline.outputs.plain_words import gist
from pipeline.runs.formats import RunView
from pipeline.wording import counted
from schemas.evidence import EVIDENCE_GAPS
from schemas.to_do import EVIDENCE

_MOST_REASONS = 4
_MOST_ERRORS = 3
_TONNES = ("issuable_t", "estimated_t", "held_t")


def print_summary(run: RunView, fleet: Path | None = None) -> int:
    """Print the screen, and give the number of errors in the records."""
    out = console()
    projects = run.table("projects")
    counts = {
        s: int(projects[f"{s}_claims"].sum()) for s in ("credited", "held", "ineligible", "not_claimed", "invalid")
    }
    shown = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in counts.items() if count)
    claims = counted(sum(counts.values()), "claim")
    out.print(f"{claims}: {shown or 'no season falls within an enrollment'}", style="bold")
    in_doubt = int(projects["in_doubt_claims"].sum())
    if not projects.is_empty():
        proof = _proof_lines(run, projects)
        # Errors, doubts and evidence need some of the screen.
        _print_totals(projects, most_rows=(7 if counts["invalid"] else 12) - (3 if in_doubt else 0) - len(proof))
        _print_reasons(run)
        for line in proof:
            out.print(line)
    for note in run.manifest["notes"]:
        out.print(note)
    _print_doubts(run, in_doubt, float(projects["in_doubt_t"].sum()))
    _print_underpayment(run)
    questions = run.scan("unread").filter(standing="open").select(col.question.n_unique()).collect().item()
    if questions:
        out.print(f"Not read: {counted(questions, 'question')} about columns, notes or sheets.", style="yellow")
    errors = _print_errors(run)
    path = _quoted(run.path)
    if errors:
        out.print("Next: mend the errors and credit again. To list them all:", style="bold")
        out.print(f"  nitroledger sql {path} \"FROM findings WHERE severity = 'error'\"", soft_wrap=True)
    elif questions:
        out.print("Next: answer the questions. To get them as a workbook:", style="bold")
        out.print(f"  nitroledger check {_quoted(fleet or 'FLEET')} --out questions.xlsx", soft_wrap=True)
    elif in_doubt:
        out.print("Next: correct each record in doubt, or confirm it. To list them all:", style="bold")
        out.print(f"  nitroledger check {_quoted(fleet or 'FLEET')} --out doubts.xlsx", soft_wrap=True)
    elif not run.scan("to_do").filter(kind=EVIDENCE).head(1).collect().is_empty():
        out.print("Next: gather the evidence that is lacking. To list it:", style="bold")
        out.print(f'  nitroledger sql {path} "FROM requirements WHERE NOT met"', soft_wrap=True)
    else:
        out.print(f'Next: nitroledger sql {path} "FROM projects"', style="bold", soft_wrap=True)
    return errors


def _quoted(path: Path | str) -> str:
    text = printable(str(path))
    return f'"{text}"' if " " in text else text


def _print_totals(projects: pl.DataFrame, most_rows: int) -> None:
    """Print tonnes by project and year. Where that would not fit, each project's earlier years share a row."""
    project = ("project_id", "protocol")
    lines = projects.with_columns(age=col.year.rank("dense", descending=True).over(project))
    fitting = (most for most in range(most_rows, 1, -1) if (lines["age"] <= most).sum() <= most_rows)
    first, last = col.year.min(), col.year.max()
    span = pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.format("{}–{}", first, last))
    merged = lines.group_by(*project, col.age.clip(upper_bound=next(fitting, 1)), maintain_order=True)
    lines = merged.agg(col(_TONNES).sum(), years=span)
    lines = lines.select("project_id", "protocol", "years", *_TONNES)
    rows = lines.head(most_rows).rows()
    if len(lines) > most_rows:
        rows.append((f"{len(lines) - most_rows:,} more", "", "", *lines.slice(most_rows).select(_TONNES).sum().row(0)))
    rows.append(("Total", "", "", *projects.select(_TONNES).sum().row(0)))
    header = ("Project", "Protocol", "Year", "Issuable t", "Estimated t", "Held t")
    print_table(header, [(*row[:3], f"{row[3]:,}", *row[4:]) for row in rows], decimals=1, right=[3])


def _print_reasons(run: RunView) -> None:
    claims = run.scan("credits").filter(col.status.is_in(["held", "ineligible"]))
    # Counted first, so that few rows are left to look up.
    counts = claims.select("protocol", "status", "reasons").explode("reasons").group_by(pl.all()).len()
    counts = per_reason(counts.with_columns(pl.concat_list("reasons")))
    reasons = counts.group_by("status", "code").agg(col.len.sum()).collect()
    for status, label in (("held", "Held for"), ("ineligible", "Lost to")):
        top = reasons.filter(col.status == status).sort(["len", "code"], descending=[True, False])
        if not top.is_empty():
            _print_counts(label, top.select("code", "len").rows())


def _print_counts(label: str, counts: list[tuple[str, int]]) -> None:
    """Print as many of the commonest codes as fit on a line."""
    listed = [f"{code} ({count:,})" for code, count in counts[:_MOST_REASONS]]
    lines = (f"{label}: {', '.join(listed[:most])}" for most in range(len(listed), 0, -1))
    console().print(next((line for line in lines if len(line) <= console().width), f"{label}: {listed[0]}"))


def _proof_lines(run: RunView, projects: pl.DataFrame) -> list[str]:
    """Say how many tonnes are proven, and what would prove the most next."""
    lacking = by_requirement(run.scan(EVIDENCE_GAPS.name)).filter(col.waiting_t > 0)
    proven, issuable = projects.select("proven_t", "issuable_t").sum().row(0)
    if not issuable and lacking.is_empty():
        return []
    line = f"Proven: {proven:,} t." if proven == issuable else f"Proven: {proven:,} of {issuable:,} issuable t."
    if lacking.is_empty():
        return [line]
    first = lacking.row(0, named=True)
    if first["last_t"]:
        return [f"{line} Next, {first['code']} would prove {first['last_t']:,.1f} t."]
    return [f"{line} {first['waiting_t']:,.1f} t lack {first['code']}, and more."]


def _print_doubts(run: RunView, claims: int, tonnes: float) -> None:
    kinds = (
        run.scan("doubts").group_by("confirmed", "code").len().sort("len", "code", descending=[True, False]).collect()
    )
    still_open = kinds.filter(~col.confirmed)
    confirmed = int(kinds.filter("confirmed")["len"].sum())
    if still_open.is_empty():
        if confirmed:
            console().print(f"Nothing is in doubt; {counted(confirmed, 'doubt')} confirmed.")
        return
    held = (
        f"In doubt: {tonnes:,.1f} t in {counted(claims, 'claim')}, by {counted(int(still_open['len'].sum()), 'doubt')}"
    )
    console().print(held + (f"; {confirmed:,} more confirmed" if confirmed else ""), style="yellow")
    _print_counts("Commonest", still_open.select("code", "len").rows())


def _print_underpayment(run: RunView) -> None:
    tonnes, farms = run.scan("underpayments").select(col.underpaid_t.sum(), col.farm_id.n_unique()).collect().row(0)
    if farms:
        line = (
            f"Likely underpaid: about {tonnes:,.1f} t on {counted(farms, 'farm')}, listed in the table underpayments."
        )
        console().print(line, style="yellow")


def _print_errors(run: RunView) -> int:
    out = console()
    errors = run.scan("findings").filter(IS_ERROR)
    if count := errors.select(pl.len()).collect().item():
        out.print(f"Findings: {counted(count, 'error')}", style="red")
        for row in errors.head(_MOST_ERRORS).collect().to_dicts():
            # A message can list dozens of words. Two lines give its gist.
            print_wrapped(gist(row), most_lines=2)
    return int(count)
