"""Turns batches of cells into typed columns, and reports each cell that cannot be used."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.findings import Check, error, run_checks, warning
from pipeline.intake.cells.conventions import Conventions
from pipeline.intake.cells.dates import LOOSE_YEAR, read_dates
from pipeline.intake.cells.identifiers import LOOKS_LIKE_DATE, read_codes, read_identifiers, read_remarks
from pipeline.intake.cells.numbers import NumberReader
from pipeline.intake.cells.outcome import SPACES, Outcome, as_text, own_categories
from pipeline.intake.cells.words import WordReader
from pipeline.intake.files import grid
from pipeline.intake.headers import Heading, of_nitrogen, unit_column
from schemas.columns import Column, Kind, Table

_EMPTY_CELLS = {
    grid.ERROR_CELL: "This cell shows a spreadsheet error. Mend its formula, or type the value.",
    grid.UNCALCULATED_CELL: "This formula has no saved result. Open the workbook, recalculate it and save it.",
    grid.MERGED_CELL: "This cell is merged with another. Unmerge them, and give each its own value.",
}
_FEW_VALUES = (Kind.WORD, Kind.NAME, Kind.DATE, Kind.CODE)
_FRACTION = "This is under 1%, and may be a fraction. For 14%, write 14."


class Typist:
    """Types one table. It remembers, from batch to batch, which columns were clean."""

    def __init__(
        self,
        table: Table,
        headings: Mapping[str, Heading],
        source: grid.Grid,
        conventions: Conventions,
        settings: Mapping[str, Any],
    ) -> None:
        self._table, self._headings, self._grid = table, headings, source
        own_words = settings.get("words", {})
        self._readers = {name: _reader(h, conventions, own_words.get(name, {})) for name, h in headings.items()}
        self._implied = implied_units(table, headings, source.place)

    def dtype_to_try(self, name: str) -> type[pl.DataType]:
        return reader.next_dtype if isinstance(reader := self._readers[name], NumberReader) else pl.String

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        """`row` and the values, with working columns that `finish` makes into findings."""
        columns = [cells["row"]]
        few = (c.name for c in cells if c.dtype == pl.String and self._table[c.name].kind in _FEW_VALUES)
        # One call, so that the columns are cast side by side.
        coded = cells.cast({name: own_categories() for name in few})
        for name, reader in self._readers.items():
            outcome = reader(coded[name])
            columns += [outcome.values.alias(name), cells[name].alias(f"{name} typed")]
            if outcome.faults is not None:
                columns += [part.alias(f"{name} {part.name}") for part in outcome.faults]
        return pl.DataFrame(columns)

    def finish(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        checks: list[Check] = []
        for name in self._readers:
            if f"{name} code" in frame.columns:
                frame = self._settle_loose_years(frame, name)
                checks += _fault_checks(frame, name)
        frame = self._with_header_areas(self._with_header_units(frame, checks), checks)
        for name in self._readers:
            checks += self._value_checks(frame, self._table[name])
        kept = frame[list(dict.fromkeys(["row", *self._readers, *self._implied]))]
        if shown := {check.column for check in checks} & self._readers.keys():
            frame = frame.with_columns(_shown(frame[f"{name} typed"]) for name in shown)
        return kept, run_checks(self._table.name, frame, checks)

    def _settle_loose_years(self, frame: pl.DataFrame, name: str) -> pl.DataFrame:
        if self._table[name].kind is not Kind.DATE:
            return frame
        code = col(f"{name} code")
        near = (col(name).dt.year() - col.year).is_between(-1, 0).fill_null(True) if "year" in frame else pl.lit(True)
        loose = code.eq_missing(LOOSE_YEAR)
        return frame.with_columns(
            pl.when(~loose | near).then(col(name)),
            pl.when(~loose).then(code).when(~near).then(pl.lit("ambiguous_date")),
        )

    def _with_header_units(self, frame: pl.DataFrame, checks: list[Check]) -> pl.DataFrame:
        for name, heading in self._implied.items():
            unit = heading.unit or ""
            dtype = self._table[name].dtype if name in self._table.by_name else pl.String()
            if name not in self._readers:
                frame = frame.with_columns(pl.lit(unit, dtype).alias(name))
                continue
            words, same = self._table[name].words, col(name)
            if heading.nitrogen:
                # Under `N rate (lb/ac)`, lb/ac repeats the heading.
                same = same.replace({word: unit for word in words if of_nitrogen(word) == unit != word})
            agreeing = [word for word in words if word == unit or word.endswith(f" {unit}")]
            frame = frame.with_columns(same).with_columns((~col(name).is_in(agreeing)).alias(f"{name} differs"))
            message = f"The heading of {heading.column.name} says {unit}. Correct this, or take the unit out of it."
            checks.append(error("unit_conflict", name, col(f"{name} differs"), message, value=col(f"{name} typed")))
            filled = pl.when(_is_blank(frame, name)).then(pl.lit(unit, dtype)).when(~col(f"{name} differs"))
            frame = frame.with_columns(filled.then(col(name)).alias(name))
        return frame

    def _with_header_areas(self, frame: pl.DataFrame, checks: list[Check]) -> pl.DataFrame:
        """Under `Rate/ac`, the unit lb is lb/ac."""
        for heading in self._headings.values():
            if heading.per and (units := unit_column(self._table, heading.column)) and units.name in self._readers:
                name, per = units.name, f"/{heading.per}"
                unit = col(name).replace({word: word + per for word in units.words if word + per in units.words})
                frame = frame.with_columns(unit)
                differs = ~col(name).is_in([word for word in units.words if word.endswith(per)])
                message = f"The heading of {heading.column.name} says per {heading.per}. Correct this, or the heading."
                checks.append(error("unit_conflict", name, differs, message, value=col(f"{name} typed")))
        return frame

    def _value_checks(self, frame: pl.DataFrame, column: Column) -> list[Check]:
        name, heading, checks = column.name, self._headings[column.name], []
        values, typed = frame[name], col(f"{name} typed")
        if column.required and not column.may_be_blank and values.has_nulls():
            blank = _is_blank(frame, name)
            blank &= col(f"{name} differs").is_null() if f"{name} differs" in frame else True
            checks.append(error("blank", name, blank, "This is blank. Fill it in.", value=typed))
        # A manure's N content is often under 1%, so that is judged later, beside its product.
        if column.unit == "%" and name != "n_pct" and ((values > 0) & (values < 1)).any():
            signed = typed.str.contains("%", literal=True)
            severity = warning if self._grid.shows_percents else error
            checks.append(
                severity(
                    "fraction_as_percent", name, col(name).is_between(0, 1, "none") & ~signed, _FRACTION, value=typed
                )
            )
        if heading.nitrogen and not heading.unit and (units := unit_column(self._table, column)):
            of_product = col(units.name).is_in([word for word in units.words if " N" not in word]) & (col(name) > 0)
            message = (
                "The rate's heading says N, but this unit is of product. "
                "Write the unit as lb N/ac or kg N/ha, or if the rates are of product, head their column rate."
            )
            checks.append(error("unit_conflict", units.name, of_product, message, value=col(f"{units.name} typed")))
        if column.kind is Kind.TEXT and grid.GUESSED_ENCODING in frame:
            message = (
                "The file is not UTF-8, and was read as Windows-1252. If these letters are wrong, save it as "
                "CSV UTF-8, or set encoding under [formats] in settings.toml."
            )
            checks.append(warning("encoding_assumed", name, col(name).str.contains("[^ -~]"), message, value=typed))
        return checks


def implied_units(table: Table, headings: Mapping[str, Heading], place: str) -> dict[str, Heading]:
    """For each unit column, the heading that fills it. `treated_area` has none in its table, and is given one."""
    implied: dict[str, Heading] = {}
    for name, heading in headings.items():
        if heading.unit:
            units = unit_column(table, heading.column)
            other = implied.setdefault(units.name if units else f"{name}_unit", heading)
            if other.unit != heading.unit:
                raise NitroledgerError(f"{place} gives {other.column.name} and {name} different units. Use one.")
    return implied


def _reader(heading: Heading, conventions: Conventions, own_words: Mapping[str, str]) -> Callable[[pl.Series], Outcome]:
    column = heading.column
    if column.numeric:
        return NumberReader(column, partial(conventions.decimal_mark, column), heading.scale, heading.offset)
    if column.kind is Kind.DATE:
        order = partial(conventions.date_order, column, heading.date_order)
        return partial(read_dates, order=order, swapped=partial(conventions.swapped, column))
    if column.kind is Kind.CODE:
        return partial(read_codes, column=column)
    if column.kind is Kind.TEXT:
        return read_identifiers if column.required else read_remarks
    return WordReader(column, own_words)


def _is_blank(frame: pl.DataFrame, name: str) -> pl.Expr:
    return col(name).is_null() & col(f"{name} code").is_null() if f"{name} code" in frame else col(name).is_null()


def _fault_checks(frame: pl.DataFrame, name: str) -> list[Check]:
    code, typed = col(f"{name} code"), col(f"{name} typed")
    message = col(f"{name} message")
    for mark, cure in _EMPTY_CELLS.items():
        message = pl.when(typed == mark).then(pl.lit(cure)).otherwise(message)
    return [
        (warning if found == LOOKS_LIKE_DATE else error)(found, name, code == found, message, value=typed)
        for found in sorted(frame[f"{name} code"].drop_nulls().rle().struct["value"].unique())
    ]


def _shown(cells: pl.Series) -> pl.Series:
    """Cells as a finding quotes them."""
    if cells.dtype.is_float():
        return cells.cast(pl.String).str.strip_suffix(".0")
    return as_text(cells).str.strip_chars(SPACES)
