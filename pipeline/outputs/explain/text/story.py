"""Prints the story of a claim: its verdict, how it came about, and what a verifier would ask."""

import re
from collections import Counter

from pipeline.findings import place_of
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.text.evidence import gaps_in_words, proof_in_words
from pipeline.outputs.explain.text.lines import Lines, cited, grouped, shown
from pipeline.outputs.plain_words import gist, heading_of
from pipeline.protocols.story import figure, listed
from pipeline.wording import counted
from schemas.doubts import IN_DOUBT, UNREAD_CODES
from schemas.evidence import UNPROVEN

_COLORS = {"credited": "green", "held": "yellow", "not_claimed": "blue", "ineligible": "red", "invalid": "red"}
_MARGIN = 12
_MOST_LISTED = 4
_MOST_WARNINGS = 3
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])|\n")


def add_story(out: Lines, claim: Data) -> None:
    story = claim["story"]
    crop = shown(claim["crop"], "").replace("_", " ")
    out.add(f"{claim['year']} {crop}{story['area'] and ' on ' + story['area']}, project {shown(claim['project_id'])}")
    out.add(claim["title"])
    _add_verdict(out, claim)
    if story["parts"]:
        out.add()
    for part in story["parts"]:
        out.beside(part["label"], part["text"], _MARGIN)
        for item in part["items"]:
            out.add(f"- {item}", _MARGIN)
    if claim["reduction_t_co2e"] is not None:
        _add_sum(out, story["sum"])
    for note in story["corrections"]:
        out.beside("Corrected", note, _MARGIN)
    for correction in claim["mended"]:
        place = place_of(correction | {"column": None, "value": None})
        out.beside("Mended", f"{correction['text']} ({place})", _MARGIN)
    for doubt in claim["confirmations"]:
        confirmed = f"{doubt['confirmed_by']} confirmed {_doubted_record(doubt)}, on this evidence: {doubt['evidence']}"
        out.beside("Confirmed", confirmed, _MARGIN)
    if claim["rules"]:
        out.beside("Rules", f"{_tally(claim['rules'])} {proof_in_words(claim)}".strip(), _MARGIN)
    warnings = _warnings(claim)
    for number, warning in enumerate(warnings[:_MOST_WARNINGS]):
        out.beside("" if number else "Warnings", warning, _MARGIN)
    out.more(len(warnings) - _MOST_WARNINGS, _MARGIN)


def tonnes_of(claim: Data) -> str:
    return "" if claim["reduction_t_co2e"] is None else figure(claim["reduction_t_co2e"], ",.3f")


def _add_verdict(out: Lines, claim: Data) -> None:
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
            out.add("To release it, supply:" if status == "held" else "Still needed:", 4)
            _add_list(out, [f"{cell['needed']}: {cell['place']}" for cell in reason["needed"]])
            continue
        if reason["code"] == UNPROVEN:
            out.add("To release it, supply:", 4)
            _add_list(out, gaps_in_words(claim))
            continue
        out.causes(reason["in_words"], 4)
        if reason["code"] == IN_DOUBT:
            _add_list(out, [f"{_doubted_place(doubt)}: {doubt['message']}" for doubt in claim["doubts"]])
        if reason["code"] == "faulty_record":
            errors = (found for found in claim["findings"] if found["severity"] == "error")
            _add_list(out, [gist(error) for error in errors])
        # Lifting a hold would not credit a claim that is lost.
        if reason["cure"] and (status == "held" or reason["status"] != "held"):
            out.add(f"{'To release it' if status == 'held' else 'Cure'}: {reason['cure']}", 4)


def _add_list(out: Lines, items: list[str]) -> None:
    for item in items[:_MOST_LISTED]:
        out.add(f"- {item}", 4)
    out.more(len(items) - _MOST_LISTED, 4)


def _warnings(claim: Data) -> list[str]:
    """Give each warning's first sentence, after the columns and any other years that it is about."""
    found = [finding for finding in claim["findings"] if finding["severity"] == "warning"]
    lines = []
    for sentence, own in grouped(found, lambda finding: _SENTENCE_END.split(finding["message"])[0]).items():
        headings = (f"“{f.get('heading') or heading_of(f['column'])}”" for f in own if f["column"])
        years = sorted({finding["year"] for finding in own} - {None})
        about = (listed(dict.fromkeys(headings)), years != [claim["year"]] and listed(years))
        lines.append(": ".join(filter(None, [", ".join(part for part in about if part), sentence])))
    return lines


def _doubted_place(doubt: Data) -> str:
    """Name a doubt and its record. Most messages give the value, but those about unread cells do not."""
    return _doubted_record(doubt if doubt["code"] in UNREAD_CODES else doubt | {"value": None})


def _doubted_record(doubt: Data) -> str:
    about = ", ".join(str(part) for part in (doubt["field_id"], doubt["year"]) if part is not None)
    return f"{doubt['code']}{about and ' on ' + about} ({place_of(doubt)})"


def _add_sum(out: Lines, lines: list[Data]) -> None:
    for number, line in enumerate(lines):
        text = f"{line['label']:34}{figure(line['t_co2e'], ',.3f'):>14} t CO2e"
        out.beside("" if number else "Tonnes", text, _MARGIN, "bold" if line is lines[-1] else "")


def _tally(rules: list[Data]) -> str:
    counts = Counter(rule["result"] for rule in rules)
    parts = (
        f"{counts['passed']} of {counted(len(rules), 'rule')} passed.",
        counts["failed"] and f"{counts['failed']} failed.",
        counts["untested"] and f"{counts['untested']} not tested.",
    )
    return " ".join(part for part in parts if isinstance(part, str))
