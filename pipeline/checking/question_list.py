"""Makes a fleet's open questions, most tonnes first, and carries its earlier answers forward."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from pipeline import markers
from pipeline.checking.finding import Checked
from pipeline.checking.gathering import Gathered
from pipeline.checking.task_ways import (
    CONFIRMED,
    IS_AMBIGUOUS,
    UNKNOWN_FARM,
    UNKNOWN_FIELD,
    UNKNOWN_WORDS,
    Task,
    TaskWays,
    confirming,
)
from pipeline.intake.answer_books import Answered, sha256_of
from pipeline.intake.answer_sheet import (
    ANSWER,
    BY,
    EVIDENCE,
    FARM,
    FIELD,
    FOUND,
    QUESTION,
    SEALED,
    STATUS,
    TO_FILL_IN,
    WHERE,
    WHOSE,
    YEAR,
    QuestionRow,
    as_shown,
    digest,
)
from pipeline.intake.ways import LayoutQuestion, Way
from pipeline.places import at_their_cells
from pipeline.wording import counted
from schemas.doubts import CONFIRMATIONS
from schemas.records import TABLES
from schemas.to_do import BLANK, DOUBT, ERROR, GROWER, LAYOUT, OFFICE, UNSENT
from schemas.to_do import EVIDENCE as UNPROVEN

OPEN, ANSWERED = "open", "answered"
_LONGEST_TEXT = 2000
_MIDNIGHT = " 00:00:00"  # how a workbook's dates end as text
_WHICH = {
    "unknown_word": "This word for the {} is not known. Which of ours is it?",
    UNKNOWN_FARM: "The fleet has no farm of this name. Which is it? If it is new, list and enroll its fields.",
    UNKNOWN_FIELD: "The farm has no field of this name. Which is it? If it is a new field, list it and enroll it.",
}
_IS_ERROR = col.kind == ERROR
_IN_THE_FLEET = _IS_ERROR & col.reason.is_in([*UNKNOWN_WORDS, UNKNOWN_FARM]) & col.value.is_not_null()
_ON_A_FARM = _IS_ERROR & (col.reason == UNKNOWN_FIELD)
_IN_A_FILE = _IS_ERROR & col.is_ambiguous
# Tasks that agree in this are one question.
_SAME = (
    pl.when(col.invoice_source.is_not_null())
    .then(pl.struct("invoice_source").hash())
    .when(_IN_THE_FLEET)
    .then(pl.struct("reason", "column", "value").hash())
    .when(_ON_A_FARM)
    .then(pl.struct("farm_id", "field_id").hash())
    .when(_IN_A_FILE)
    .then(pl.struct("reason", "column", "value", "file").hash())
    .when(col.kind == UNSENT)
    .then(pl.struct("farm_id", "year").hash())
    .when(col.kind.is_in([BLANK, UNPROVEN]), col.row_key.is_not_null())
    .then(pl.struct("table_name", "row_key", "column").hash())
    .otherwise(pl.struct("kind", "reason", "farm_id", "field_id", "row_key", "column", "value", "needed").hash())
)


@dataclass(frozen=True)
class Listed:
    """A row of the sheet of questions."""

    row: QuestionRow
    tonnes: float | None = None


@dataclass(frozen=True)
class QuestionList:
    open: list[Listed]
    answered: list[Listed]
    left_out: int  # the open questions beyond those listed


def list_questions(checked: Checked, gathered: Gathered, fleet: Path, farm: str | None, most: int) -> QuestionList:
    """List up to `most` open questions. For one farm, no answers are carried, since most are about others."""
    tasks = _placed_tasks(checked, gathered)
    layouts = checked.inbox.questions()
    if farm is not None:
        tasks = tasks.filter(farm_id=farm)
        own = set(tasks.select("file", "sheet").rows()) | set(checked.sources.select("file", "sheet").rows())
        layouts = [_on_one_farm(each, farm) for each in layouts if farm in each.farm_ids or own & set(each.places)]
    on_answers = col.file.is_in(checked.inbox.answers.files) & col.sheet.eq_missing(markers.QUESTIONS_SHEET)
    on_answers = (on_answers & _IS_ERROR).fill_null(False)
    faults = {(task["file"], task["row"]): task["needed"] for task in tasks.filter(on_answers).to_dicts()}
    merged = _as_questions(_without_layouts(tasks.filter(~on_answers), layouts))
    ways = TaskWays(checked, gathered.fields)
    listed = [*_stuck(checked), *_about_layouts(layouts, tasks, fleet)]
    listed += [_about_task(task, ways.of(task)) for task in merged.head(most).to_dicts()]
    # What has no tonnes yet stops them from being worked out at all, so it comes first.
    listed.sort(key=lambda each: (each.tonnes is not None, -(each.tonnes or 0)))
    earlier = checked.inbox.answers.latest
    by_name = {each.row.name: _carried(each, earlier.get(each.row.name), faults) for each in listed}
    rest = [_carried(None, each, faults) for name, each in earlier.items() if name not in by_name and _holds(each)]
    if farm is not None:
        rest = [each for each in rest if each.row.cell(STATUS) != ANSWERED and each.row.cell(FARM) == farm]
    rest += _confirmed(checked.doubts, {*by_name, *earlier})
    answered = [each for each in rest if each.row.cell(STATUS) == ANSWERED]
    still_open = [each for each in rest if each.row.cell(STATUS) != ANSWERED]
    return QuestionList([*still_open, *by_name.values()], answered, max(0, len(merged) - most))


def growers_questions(checked: Checked, gathered: Gathered, most: int) -> dict[str, list[Listed]]:
    """List, by farm, up to `most` questions that are the grower's own and that are about a row of theirs."""
    tasks = _placed_tasks(checked, gathered).filter(
        ~_IN_THE_FLEET, col.row_key.is_not_null(), col.invoice_source.is_null(), whose=GROWER
    )
    merged = _as_questions(_without_layouts(tasks, checked.inbox.questions())).drop_nulls("farm_id")
    ways, earlier = TaskWays(checked, gathered.fields), checked.inbox.answers.latest
    by_farm = defaultdict(list)
    for task in merged.filter(pl.int_range(pl.len()).over("farm_id") < most).to_dicts():
        # A grower speaks only for their own files, and someone else must confirm a figure of theirs.
        own = (way for way in ways.of(task) if "headings" not in way.settings and way.goes_to != CONFIRMATIONS.name)
        each = _about_task(task, tuple(own))
        by_farm[task["farm_id"]].append(_carried(each, earlier.get(each.row.name), {}))
    return by_farm


def _placed_tasks(checked: Checked, gathered: Gathered) -> pl.DataFrame:
    tasks = gathered.tasks(checked.loose_findings)
    tasks = _by_what_is_unknown(at_their_cells(tasks, checked.all_sources, checked.merged_cells), gathered.fields)
    return tasks.with_columns(col("file", "sheet", "kind", "whose").cast(pl.String), is_ambiguous=IS_AMBIGUOUS)


def _by_what_is_unknown(tasks: pl.DataFrame, fields: pl.DataFrame) -> pl.DataFrame:
    """Put each row whose farm and field do not go together as a question about the farm, if that is unknown."""
    is_misplaced = col.reason == "wrong_farm"
    named = pl.when(is_misplaced).then(col.value).when(col.reason == UNKNOWN_FIELD).then(col.farm_id)
    is_strange = _IS_ERROR & ~named.is_in(fields["farm_id"].implode())
    of_the_farm = {"reason": pl.lit(UNKNOWN_FARM), "column": pl.lit("farm_id"), "value": named}
    # A misplaced row is reported on the field's farm too. The answer is for the farm that it names.
    of_the_field = {"reason": pl.lit(UNKNOWN_FIELD), "column": pl.lit("field_id"), "value": col.field_id}
    return tasks.with_columns(
        pl.when(is_strange)
        .then(of_the_farm[name])
        .when(is_misplaced)
        .then(of_the_field[name])
        .otherwise(name)
        .alias(name)
        for name in of_the_farm
    ).with_columns(
        farm_id=pl.when(tasks["reason"] == "wrong_farm", col.reason == UNKNOWN_FIELD)
        .then(tasks["value"])
        .otherwise("farm_id")
    )


def _on_one_farm(question: LayoutQuestion, farm: str) -> LayoutQuestion:
    return replace(question, farm_ids=frozenset([farm])) if farm in question.farm_ids else question


def _without_layouts(tasks: pl.DataFrame, layouts: Sequence[LayoutQuestion]) -> pl.DataFrame:
    """Leave out the tasks that a question about a layout stands for."""
    places = [(file, sheet, each.code) for each in layouts for file, sheet in each.places]
    asked = pl.DataFrame(places, dict.fromkeys(("file", "sheet", "reason"), pl.String), orient="row")
    return tasks.filter(col.kind != LAYOUT).join(asked, on=asked.columns, how="anti", nulls_equal=True)


def _as_questions(tasks: pl.DataFrame) -> pl.DataFrame:
    """Merge the tasks that one answer settles, most tonnes first. What they do not share is blank."""
    names = ("farm_id", "field_id", "year", "record_field", "record_year", "product", "date")
    # Claims that hold up their neighbours each count those neighbours' tonnes.
    tonnes = pl.when(col.holds_up.list.len().max() > 0).then(col.waiting_t.max()).otherwise(col.waiting_t.sum())
    merged = tasks.group_by(_SAME.alias("same"), maintain_order=True).agg(
        pl.exclude(*names, "waiting_t").first(),
        *(pl.when(col(name).n_unique() == 1).then(col(name).first()) for name in names),
        tonnes=pl.when(col.waiting_t.is_not_null().any()).then(tonnes),
        rows=pl.struct("row_key", "field_id").n_unique(),
    )
    return merged.sort("tonnes", descending=True, maintain_order=True)


def _stuck(checked: Checked) -> Iterator[Listed]:
    if (stuck := checked.inbox.stuck) and stuck.lacks:
        question = f"Nothing can be credited yet. {stuck.lacks} Or answer below what those sheets and headings hold."
        yield Listed(_row([stuck.lacks], {WHOSE: OFFICE, QUESTION: question}))


def _about_layouts(layouts: Sequence[LayoutQuestion], tasks: pl.DataFrame, fleet: Path) -> Iterator[Listed]:
    held = defaultdict(list)
    for task in tasks.filter(kind=LAYOUT).select("file", "sheet", "reason", "column", "farm_id", "waiting_t").rows():
        held[task[:4]].append(task[4:])
    for question in layouts:
        by_farm: dict[str, float] = defaultdict(float)
        # A farm's doubts about one column or sheet mostly hold the same claims.
        for farm_id, tonnes in (each for p in question.places for each in held[*p, question.code, question.heading]):
            by_farm[farm_id] = max(by_farm[farm_id], tonnes)
        ways = tuple(question.ask.whole_ways) if question.ask else ()
        files = {way.settings["match"] for way in ways if way.leaves_out and "match" in way.settings}
        (file, sheet), *others = question.places
        cells = {
            WHOSE: OFFICE,
            FARM: next(iter(question.farm_ids)) if len(question.farm_ids) == 1 else "",
            QUESTION: f"“{question.heading}”: {question.message}" if question.heading else question.message,
            FOUND: "\n".join(text[:_LONGEST_TEXT].replace(_MIDNIGHT, "") for text in question.examples),
            WHERE: _place(file, sheet) + (f", and {counted(len(others), 'more sheet')}" if others else ""),
        }
        hashes = {name: sha256_of(fleet / name if fleet.is_dir() else fleet) for name in sorted(files)}
        said = [way.settings for way in ways]
        identity = [question.code, question.heading, hashes, said, None if said else [file, question.message]]
        yield Listed(replace(_row(identity, cells, ways), hashes=hashes), sum(by_farm.values()) if by_farm else None)


def _about_task(task: Task, ways: tuple[Way, ...]) -> Listed:
    more = f", and {counted(task['rows'] - 1, 'more row')}" if task["rows"] > 1 and task["file"] else ""
    cells = {
        WHOSE: OFFICE if task["invoice_source"] is not None else task["whose"],
        FARM: task["farm_id"],
        FIELD: task["record_field"] or task["field_id"],
        YEAR: task["record_year"] or task["year"],
        QUESTION: _in_words(task),
        FOUND: _found(task),
        WHERE: _place(task["file"], task["sheet"], task["row"]) + more,
    }
    # Lists of the nearest names change as the fleet grows, so the ways with a gap stand for the question.
    settled_by = [way.settings for way in ways if way.has_gap] or [way.settings for way in ways]
    identity: list[Any] = [confirming(task).settings] if task["kind"] == DOUBT else settled_by
    identity = identity or [cells[name] for name in SEALED]
    return Listed(_row(identity, cells, ways), task["tonnes"])


def _in_words(task: Task) -> str:
    if task["invoice_source"] is not None:
        return (
            f"No fertilizer is on record for {counted(task['rows'], 'field')}, but a retailer's invoices name fields. "
            "Ask the growers for their passes with `nitroledger request`, or say here that the invoices give them."
        )
    if task["kind"] == UNSENT:
        return f"Nothing was received for {counted(task['rows'], 'enrolled field')}. Ask with `nitroledger request`."
    if task["kind"] == ERROR and task["reason"] in _WHICH:
        return _WHICH[task["reason"]].format(task["column"].replace("_", " "))
    column = TABLES[task["table_name"]].by_name.get(task["column"]) if task["table_name"] in TABLES else None
    unit = f" Give it in {unit}." if column and (unit := task["unit"] or column.unit) else ""
    if task["kind"] == UNPROVEN:
        return f"Please send {task['needed']}.{unit}"
    if task["kind"] == BLANK:
        return f"We need {task['needed'].rstrip('.')}.{unit}" if task["table_name"] else str(task["needed"])
    about = " of the ".join(filter(None, [task["column"], task["column"] != "product" and task["product"]]))
    message = task["needed"].partition("\n")[0]
    return f"{about}: {message}" if about else str(message)


def _found(task: Task) -> str:
    if task["kind"] == BLANK:
        return " ".join(filter(None, [task["product"], task["date"]]))
    # A typed answer is in the cell's own unit, so that is shown.
    held = " ".join(filter(None, [task["was"], task["unit"]])) if task["was"] else None
    return str((held if task["value"] in (None, task["was"]) else task["value"]) or "")[:_LONGEST_TEXT].replace(
        _MIDNIGHT, ""
    )


def _place(file: str | None, sheet: str | None, row: int | None = None) -> str:
    return " ".join(filter(None, [file, sheet and f"sheet {sheet}", row and f"row {row}"]))  # type: ignore[list-item]


def _row(identity: object, cells: Mapping[str, object], ways: tuple[Way, ...] = ()) -> QuestionRow:
    """Make an open row. Of several ways with a gap, only the first can have the typed answer."""
    gapped = [way for way in ways if way.has_gap]
    ways = tuple(replace(way, label=as_shown(way.label)) for way in ways if way not in gapped[1:])
    texts = {heading: as_shown(str(text)) for heading, text in cells.items() if text is not None}
    return QuestionRow(digest(identity), {STATUS: OPEN, **texts}, ways)


def _holds(earlier: Answered) -> bool:
    """Tell whether a row is worth carrying once its question is no longer asked."""
    return bool(earlier.question.cell(ANSWER)) and not earlier.is_stale and bool(earlier.question.ways)


def _carried(asked: Listed | None, earlier: Answered | None, faults: Mapping[tuple[str, int], str]) -> Listed:
    """Give a question as it is asked now, if it is, with what was filled in before."""
    if earlier is None:
        assert asked is not None
        return asked
    before = earlier.question
    is_filled = bool(before.cell(ANSWER))
    now = asked or Listed(before)
    fault = earlier.fault or faults.get((earlier.file, earlier.row))
    # Faults in a correction, a confirmation or an alias leave its question open, and say more than that does.
    unsettled = "The answer did not settle this." if asked and is_filled else None
    status = fault or unsettled or (OPEN if asked else ANSWERED)
    cells = {**now.row.cells, **{heading: before.cell(heading) for heading in TO_FILL_IN}, STATUS: status}
    # An open row that nobody has touched must not outrank a copy that someone is still filling in.
    carried = before.carried + (is_filled or before.carried > 0)
    return replace(now, row=replace(now.row, cells=cells, carried=carried))


def _confirmed(doubts: pl.DataFrame, known: set[str]) -> Iterator[Listed]:
    """List the doubts that other files confirm, so that this workbook can take the place of those."""
    for doubt in doubts.filter("confirmed").to_dicts():
        way = confirming(doubt)
        cells = {STATUS: ANSWERED, FARM: doubt["farm_id"], FIELD: doubt["field_id"], YEAR: doubt["year"]}
        cells |= {QUESTION: doubt["message"], FOUND: doubt["value"], ANSWER: CONFIRMED}
        cells |= {BY: doubt["confirmed_by"], EVIDENCE: doubt["evidence"]}
        cells |= {WHERE: _place(doubt["file"], doubt["sheet"], doubt["row"])}
        if (row := _row([way.settings], cells, (way,))).name not in known:
            yield Listed(row)
