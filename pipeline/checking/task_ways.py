"""The ways to answer a row of `to_do`: by a word, an alias, a correction, a confirmation or a column."""

import difflib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import polars as pl

import reference_data
from pipeline import spellings
from pipeline.checking.finding import Checked
from pipeline.intake.cells.words import FLAG_WORDS
from pipeline.intake.ways import GAP, WORDS, Selector, Way, by_name
from schemas import records, reference
from schemas.answers import ALIASES, CORRECTIONS, MADE
from schemas.columns import Column, Kind, Table
from schemas.doubts import CONFIRMATIONS
from schemas.figures import INVOICES
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import APPLICATIONS, ENROLLMENTS, SEASONS, TABLES
from schemas.to_do import BLANK, DOUBT, ERROR

Task = Mapping[str, Any]  # a row of `Gathered.tasks`, with its place

# Errors that one answer settles for every row with the same value: in the fleet, on a farm, or in a file.
UNKNOWN_WORDS, UNKNOWN_FARM = ("unknown_word", "unknown_product"), "unknown_farm"
UNKNOWN_FIELD = "unknown_field"
_FLAGS = [column.name for table in TABLES.values() for column in table.columns if column.kind is Kind.FLAG]
IS_AMBIGUOUS = pl.col.reason.is_in(["ambiguous_word", "which_gallon"]) | (
    (pl.col.reason == "unreadable") & pl.col.column.is_in(_FLAGS)
)
CONFIRMED = "It is right as it is"
_NEAREST = 8
_NO_SEASON = ("season_missing", "nothing_received")
_OF_A_DRIED_YIELD = ("dry_yield_with_moisture", "dry_yield_without_moisture")
_NOT_CORRECTED = (*records.REFERENCE_TABLES, *records.FLEET_TABLES, CORRECTIONS, ALIASES, CONFIRMATIONS)


def confirming(doubt: Task) -> Way:
    """Make the way to confirm a doubt, which has its `reason` or `code` and the record's names."""
    row = {"code": doubt.get("reason") or doubt["code"]} | {
        n: doubt[n] for n in ("farm_id", "field_id", "year", "value")
    }
    return Way(CONFIRMED, _given(row), CONFIRMATIONS.name)


class TaskWays:
    def __init__(self, checked: Checked, fields: pl.DataFrame) -> None:
        self._inbox, self._fields, self._sources = checked.inbox, fields, checked.all_sources
        corrections = self._sources.filter(table_name=CORRECTIONS.name)["source_key"].implode()
        corrected = checked.merged_cells.filter((pl.col.row_key // ROWS_PER_SOURCE_KEY).is_in(corrections))
        self._corrected = set(corrected.select("record_key", "column").rows())

    def of(self, task: Task) -> tuple[Way, ...]:
        table = TABLES.get(task["table_name"])
        column = table.by_name.get(task["column"]) if table else None
        if task["invoice_source"] is not None:
            return tuple(self._invoices_as_passes(task["invoice_source"]))
        if table is SEASONS and task["reason"] in _NO_SEASON and task["field_id"]:
            return (_leaving(task),) if task["start_year"] and task["start_year"] < task["year"] else ()
        is_of_a_value = task["kind"] == ERROR and task["value"] and table not in (CORRECTIONS, ALIASES, CONFIRMATIONS)
        if is_of_a_value and column and (ways := tuple(self._for_every_row(task, column))):
            return ways
        ways = (confirming(task),) if task["kind"] == DOUBT else ()
        # A faulty row may have given no record. Any other task with none is about a sum of rows.
        is_a_row = task["has_record"] or (task["kind"] == ERROR and task["row_key"] is not None)
        if table and table not in _NOT_CORRECTED and task["farm_id"] and is_a_row:
            ways += tuple(self._corrections(task, table, column))
        if task["kind"] == BLANK and column and is_a_row:
            ways += tuple(self._other_columns(task, column))
        return ways

    def _for_every_row(self, task: Task, column: Column) -> Iterator[Way]:
        code, theirs = task["reason"], task["value"]
        if code in UNKNOWN_WORDS and column.kind in (Kind.WORD, Kind.NAME):
            if column.kind is Kind.NAME:
                yield Way("It holds no N", {column.name: {theirs: "none"}}, WORDS)
            words = _nearest_first(theirs, choices_for(column))
            yield Way("It is our word", {column.name: {theirs: GAP}}, WORDS, suggestions=words)
        elif task["is_ambiguous"]:
            # What one grower means by a word says nothing of another, so the person says how far it holds.
            alike = self._alike(task["row_key"] // ROWS_PER_SOURCE_KEY)
            scopes = {"this file": by_name(task["file"]), "every file with these headings": alike}
            for word in _meanings(theirs, column):
                said = {WORDS: {column.name: {theirs: word}}}
                yield from (Way(f"{word}, in {name}", {**scope, **said}) for name, scope in scopes.items() if scope)
        elif code == UNKNOWN_FARM:
            farms = _nearest_first(theirs, self._fields_by_farm.keys())[:_NEAREST]
            yield Way("It is this farm", {"farm_id": GAP, "alias": theirs}, ALIASES.name, suggestions=farms)
        elif code == UNKNOWN_FIELD:
            yield from self._field_aliases(task)

    def _field_aliases(self, task: Task) -> Iterator[Way]:
        farm_id, theirs = task["farm_id"], task["field_id"]
        if own := self._fields_by_farm.get(farm_id):
            row = {"farm_id": farm_id, "field_id": GAP, "alias": theirs}
            yield Way("It is this field", row, ALIASES.name, suggestions=_nearest_first(theirs, own)[: 5 * _NEAREST])
        else:
            key = spellings.key(theirs)
            near = self._fields.filter(pl.col.field_id.str.to_lowercase().str.contains(key[:3], literal=True))
            names = {f"{field} of {farm}": (farm, field) for farm, field in near.head(200).rows()}
            for name in _nearest_first(theirs, names)[:_NEAREST]:
                row = dict(zip(("farm_id", "field_id"), names[name], strict=True)) | {"alias": theirs}
                yield Way(name, row, ALIASES.name)

    def _corrections(self, task: Task, table: Table, column: Column | None) -> Iterator[Way]:
        record = self._picking(task, table)
        if table is APPLICATIONS and task["has_record"] and task["kind"] in (ERROR, DOUBT):
            yield Way("This pass was not made", record | {"column": MADE, "value": "no"}, CORRECTIONS.name)
        # A cell that has a correction is mended by changing that one.
        if not column or column.name in ("farm_id", "field_id") or (task["row_key"], column.name) in self._corrected:
            return
        cell, was = record | {"column": column.name}, task["was"]
        if task["reason"] in _OF_A_DRIED_YIELD:
            row = record | {"column": "standard_moisture_pct", "value": GAP}
            yield Way("The yield is stated at this moisture, in %", row, CORRECTIONS.name)
            return
        if task["reason"] == "rows_disagree":
            other = task["value"].partition(" ")[0] if column.numeric else task["value"]
            if was:
                for right, wrong in ((was, other), (other, was)):
                    yield Way(f"{right} is right", cell | {"was": wrong, "value": right}, CORRECTIONS.name)
            return
        if was is None and task["kind"] == ERROR and task["reason"] != "blank":
            was = task["value"]
        if was and not column.required:
            yield Way("The cell should be blank", cell | {"was": was, "value": "blank"}, CORRECTIONS.name)
        row = _given(cell | {"was": was, "value": GAP})
        yield Way("It should be", row, CORRECTIONS.name, suggestions=choices_for(column))

    def _picking(self, task: Task, table: Table) -> dict[str, Any]:
        """Give the cells by which a correction picks the task's record. One that is itself corrected cannot."""
        row = {"table": table.name, "farm_id": task["farm_id"], "field_id": task["record_field"] or task["field_id"]}
        row["year"] = task["record_year"] if task["has_record"] else task["year"] if "year" in table.by_name else None
        picking = ["product", "date"] if task["is_one_of_several"] else ["product"]
        row |= {name: task[name] for name in picking if (task["row_key"], name) not in self._corrected}
        return _given(row)

    def _other_columns(self, task: Task, column: Column) -> Iterator[Way]:
        """Offer the sheet's other dates for a date that it lacks, as where fertilizer goes on with the seed."""
        source = self._source_of(task)
        if column.kind is not Kind.DATE or column.name in source["columns"]:
            return
        beside = self._sources.filter(pl.col.sheet.eq_missing(source["sheet"]), file=source["file"]).to_dicts()
        for each in (each for each in beside if each["table_name"] != source["table_name"]):
            for name, theirs in zip(each["columns"], each["headings"], strict=True):
                if TABLES[each["table_name"]][name].kind is Kind.DATE and (alike := self._alike(source["source_key"])):
                    said = {"columns": {source["table_name"]: {theirs: column.name}}}
                    yield Way(f"It is the {theirs!r}, in every file with these headings", {**alike, **said})

    def _invoices_as_passes(self, source_key: int) -> Iterator[Way]:
        source = self._sources.row(source_key, named=True)
        theirs = dict(zip(source["columns"], source["headings"], strict=True))
        ours = {"farm_id": "farm_id", "field_id": "field_id", "product": "product"}
        ours |= {"quantity": "rate", "unit": "rate_unit", "date": "date"}
        if ours.keys() - {"date"} <= theirs.keys() and (alike := self._alike(source_key)):
            columns = {APPLICATIONS.name: {theirs[name]: ours[name] for name in ours if name in theirs}}
            said = {**alike, "table": [INVOICES.name, APPLICATIONS.name], "columns": columns}
            yield Way("Each line went on the field that it names, on about the day of its invoice", said)

    def _alike(self, source_key: int) -> Selector | None:
        alike = self._inbox.sheets_like(source_key)
        return alike if "headings" in alike else None

    def _source_of(self, task: Task) -> dict[str, Any]:
        return self._sources.row(task["row_key"] // ROWS_PER_SOURCE_KEY, named=True)

    @cached_property
    def _fields_by_farm(self) -> dict[str, list[str]]:
        return defaultdict(list, self._fields.group_by("farm_id", maintain_order=True).agg("field_id").rows())


def _leaving(task: Task) -> Way:
    """Make the way to say that a field has no season because it has left."""
    last_year = task["year"] - 1
    row = {"table": ENROLLMENTS.name, "farm_id": task["farm_id"], "field_id": task["field_id"]}
    row |= {"column": "end_year", "value": last_year}
    return Way(f"The field has left: its last year was {last_year}", row, CORRECTIONS.name)


def choices_for(column: Column) -> tuple[str, ...]:
    """List what a column's drop-down offers."""
    if column.name == "product":
        return tuple(reference_data.load("common", reference.PRODUCTS)["product"])
    return FLAG_WORDS if column.kind is Kind.FLAG else column.words


def _meanings(theirs: str, column: Column) -> list[str]:
    gallons = [word for kind in ("US", "imp") if (word := theirs.replace("gal", f"{kind} gal")) in column.words]
    return gallons or spellings.meanings(theirs, choices_for(column)) or list(choices_for(column))


def _nearest_first(theirs: str, names: Collection[str]) -> tuple[str, ...]:
    by_key = {spellings.key(name): name for name in names}
    nearest = difflib.get_close_matches(spellings.key(theirs), by_key, n=_NEAREST, cutoff=0.5)
    return tuple(dict.fromkeys([*(by_key[key] for key in nearest), *names]))


def _given(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if value is not None}
