"""Prints the story of a claim: its verdict, how it came about, and what a verifier would ask."""

from pipeline.findings import place_of
from pipeline.outputs.explain.layout import Lines, cited, shown
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.story.telling import figure, listed
from pipeline.outputs.origins import cell_place
from pipeline.wording import counted
from schemas.doubts import IN_DOUBT

_COLORS = {"credited": "green", "held": "yellow", "not_claimed": "blue", "ineligible": "red", "invalid": "red"}
_MARGIN = 12
_MOST_LISTED = 4


def add_opening(out: Lines, claim: Data) -> None:
    story = claim["story"]
    crop = shown(claim["crop"], "").replace("_", " ")
    out.add(f"{claim['year']} {crop}{story['area'] and ' on ' + story['area']}, project {shown(claim['project_id'])}")
    out.add(claim["title"])
    _verdict(out, claim)
    if story["parts"]:
        out.add()
    for part in story["parts"]:
        out.beside(part["label"], part["text"], _MARGIN)
        for item in part["items"]:
            out.add(f"- {item}", _MARGIN)
    if claim["reduction_t_co2e"] is not None:
        _sum(out, story["sum"])
    for note in story["corrections"]:
        out.beside("Corrected", note, _MARGIN)
    for doubt in claim["confirmations"]:
        confirmed = f"{doubt['confirmed_by']} confirmed {_record(doubt)}, on this evidence: {doubt['evidence']}"
        out.beside("Confirmed", confirmed, _MARGIN)
    if claim["rules"]:
        out.beside("Rules", _tally(claim["rules"]), _MARGIN)
    if codes := dict.fromkeys(found["code"] for found in claim["findings"] if found["severity"] == "warning"):
        out.beside("Warnings", ", ".join(codes), _MARGIN)


def tonnes_of(claim: Data) -> str:
    return "" if claim["reduction_t_co2e"] is None else figure(claim["reduction_t_co2e"], ",.3f")


def _verdict(out: Lines, claim: Data) -> None:
    status, tonnes = claim["status"], tonnes_of(claim)
    amount = "no tonnes"
    if tonnes:
        basis = "on a registry basis" if claim["basis"] == "registry" else "as an estimate, which cannot be issued"
        amount = f"{tonnes} t CO2e{' if released' if status == 'held' else ''}, {basis}"
    out.add(f"{status.replace('_', ' ').upper()}: {amount}", style=f"bold {_COLORS.get(status, '')}")
    for note in claim["notes"]:
        out.add(note, 2, "dim")
    for reason in claim["reasons"]:
        out.add(f"{reason['code']}{cited(reason['clause'])}: {reason['meaning']}.", 2, "bold")
        if reason["needed"]:
            out.add("To release it, supply:", 4)
            _listed(out, [f"{cell['needed']}: {_place(cell)}" for cell in reason["needed"]])
            continue
        out.causes(reason["because"], 4)
        if reason["code"] == IN_DOUBT:
            _listed(out, [f"{_record(doubt | {'value': None})}: {doubt['message']}" for doubt in claim["doubts"]])
        if reason["code"] == "faulty_record":
            errors = (found for found in claim["findings"] if found["severity"] == "error")
            _listed(out, [f"{place_of(error)}: {error['message']}" for error in errors])
        if reason["cure"]:
            out.add(f"{'To release it' if status == 'held' else 'Cure'}: {reason['cure']}", 4)


def _listed(out: Lines, items: list[str]) -> None:
    for item in items[:_MOST_LISTED]:
        out.add(f"- {item}", 4)
    out.more(len(items) - _MOST_LISTED, 4)


def _place(cell: Data) -> str:
    return cell_place(cell) if cell["file"] else f"add to {cell['table_name']}"


def _record(doubt: Data) -> str:
    about = ", ".join(str(part) for part in (doubt["field_id"], doubt["year"]) if part is not None)
    return f"{doubt['code']}{about and ' on ' + about} ({place_of(doubt)})"


def _sum(out: Lines, lines: list[Data]) -> None:
    for number, line in enumerate(lines):
        text = f"{line['label']:34}{figure(line['t_co2e'], ',.3f'):>14} t CO2e"
        out.beside("" if number else "Tonnes", text, _MARGIN, "bold" if line is lines[-1] else "")


def _tally(rules: list[Data]) -> str:
    failed, passed, untested = (
        [rule["code"] for rule in rules if rule["result"] == result] for result in ("failed", "passed", "untested")
    )
    named = f": {listed(untested)}" if len(untested) <= _MOST_LISTED else ""
    parts = (
        f"{len(passed)} of {counted(len(rules), 'rule')} passed.",
        failed and f"{len(failed)} failed.",
        untested and f"{len(untested)} not tested{named}.",
    )
    return " ".join(part for part in parts if isinstance(part, str))
