"""Turns batches of cells into typed columns, and reports each cell that cannot be used."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.findings import Check, error, run_checks, warning
from pipeline.intake.cells import derived_values
from pipeline.intake.cells.by_crop_year import with_dates_as_yes, with_yearless_days
from pipeline.intake.cells.conventions import Conventions
from pipeline.intake.cells.cover_crops import with_cover_crops_marked
from pipeline.intake.cells.dates import LOOSE_YEAR, read_dates
from pipeline.intake.cells.faults import fault_checks, is_blank, quoted
from pipeline.intake.cells.heading_units import implied_units, with_header_areas, with_header_units
from pipeline.intake.cells.identifiers import read_codes, read_identifiers, read_remarks
from pipeline.intake.cells.numbers import NumberReader
from pipeline.intake.cells.outcome import Outcome, as_text, own_categories
from pipeline.intake.cells.units import with_cell_units
from pipeline.intake.cells.words import WordReader
from pipeline.intake.files import grid
from pipeline.intake.layout import Heading, of_nitrogen, unit_column
from pipeline.normalize import products
from schemas.columns import Column, Kind, Table
from schemas.figures import INVOICES, LOADS, STOCKS
from schemas.records import SEASON_TABLES

_FEW_VALUES = (Kind.WORD, Kind.NAME, Kind.DATE, Kind.CODE)
_FRACTION = "This is under 1%, and may be a fraction. For 14%, write 14."
_AFTER_A_NUMBER = re.compile(r"\s*[+-]?[\d., ]*\d\s*[x×]?\s*(.+)")


def follows(
    table: Table, cells: Mapping[str, Sequence[str | None]], headings: Mapping[str, Heading] | None = None
) -> set[str]:
    """The required columns that a file may lack, given the first cells and the headings of those that it has."""
    found, units = set(), set()
    for name, texts in cells.items():
        if name in table.by_name and (column := unit_column(table, table[name])):
            typed = {match[1] for text in texts if text and (match := _AFTER_A_NUMBER.fullmatch(text))}
            if known := {word for text in typed for word in spellings.meanings(text, column.words)}:
                found.add(column.name)
                units |= known
    if cells.keys() & set(derived_values.YEAR_DATES.get(table.name, ())):
        found.add("year")
    if table.name == "applications":
        rate = (headings or {}).get("rate")
        units |= {spellings.unit(text) or "" for text in cells.get("rate_unit", ()) if text}
        in_n = any(" N" in unit for unit in units) or (rate and (rate.nitrogen or " N" in (rate.unit or "")))
        if in_n or "stated_n" in cells or ("source" in cells and cells.keys() & {"n_pct", "n_test"}):
            found.add("product")
        blends = (products.is_in_pounds(text) for text in cells.get("product", ()) if text)
        if "rate" not in cells and ("stated_n" in cells or any(blends)):
            found |= {"rate", "rate_unit"}
    return {name for name in found if table[name].required and name not in cells}


class Typist:
    """Types one table. It remembers, from batch to batch, which columns were clean."""

    def __init__(
        self,
        table: Table,
        headings: Mapping[str, Heading],
        place: str,
        conventions: Conventions,
        settings: Mapping[str, Any],
    ) -> None:
        self._table, self._headings, self._conventions = table, dict(headings), conventions
        self._given, self._own_words = tuple(headings), settings.get("words", {})
        self._readers: dict[str, Callable[[pl.Series], Outcome]] = {}
        self._implied = implied_units(table, headings, place)

    def dtype_to_try(self, name: str) -> type[pl.DataType]:
        return reader.next_dtype if isinstance(reader := self._readers.get(name), NumberReader) else pl.String

    def read(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Give `row` and the typed values, with working columns that `finish` makes into findings."""
        cells = derived_values.with_cells_moved(cells.select("row", *self._given), self._table.name)
        if self._table.name == "seasons" and "crop" in cells.columns:
            cells = with_cover_crops_marked(cells, self._own_words.get("crop", {}))
        typed = {column.name: column for column in cells if column.name != "row"}
        few = (name for name, c in typed.items() if c.dtype == pl.String and self._table[name].kind in _FEW_VALUES)
        # One call, so that the columns are cast side by side.
        coded = cells.cast({name: own_categories() for name in few})
        read = {name: self._reader(name)(coded[name]) for name in typed}
        self._add_units(read, typed)
        self._add_years(read, typed)
        if "year" in read:
            self._read_by_year(read, typed)
        if "product" in read and (own := self._own_words.get("product")):
            read["product"] = replace(
                read["product"], values=derived_values.with_sprays_named(read["product"].values, cells, own)
            )
        columns = [cells["row"]]
        for name, outcome in read.items():
            columns += [outcome.values.alias(name), typed[name].alias(f"{name} typed")]
            if outcome.faults is not None:
                columns += [part.alias(f"{name} {part.name}") for part in outcome.faults]
        return pl.DataFrame(columns)

    def finish(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        names = [name.removesuffix(" typed") for name in frame.columns if name.endswith(" typed")]
        checks: list[Check] = []
        for name in names:
            if f"{name} code" in frame.columns:
                frame = self._settle_loose_years(frame, name)
                checks += fault_checks(frame, name)
        frame = with_header_units(self._table, self._implied, frame, checks)
        frame = with_header_areas(self._table, self._headings, frame, checks)
        for name in names:
            checks += self._value_checks(frame, self._table[name])
        kept = frame[list(dict.fromkeys(["row", *names, *self._implied]))]
        if shown := {check.column for check in checks} & set(names):
            frame = frame.with_columns(quoted(frame[f"{name} typed"]) for name in shown)
        if shown & {"quantity", "unit", "year"} and self._table in (INVOICES, STOCKS):
            frame = frame.with_columns(no_n=derived_values.are_no_fertilizer(frame))
            checks = [_unless_no_fertilizer(check) for check in checks]
        if shown & {"rate", "rate_unit"} and "product" in names:
            frame = frame.with_columns(no_n=derived_values.hold_no_n(frame["product"]))
            checks = [_unless_no_n(check) for check in checks]
        return kept, run_checks(self._table.name, frame, checks)

    def _reader(self, name: str) -> Callable[[pl.Series], Outcome]:
        if name not in self._readers:
            heading = self._headings.setdefault(name, Heading(self._table[name], 0))
            self._readers[name] = _reader(self._table, heading, self._conventions, self._own_words.get(name, {}))
        return self._readers[name]

    def _add_units(self, read: dict[str, Outcome], typed: dict[str, pl.Series]) -> None:
        """Fills each unit column from the units in its amounts' cells. A required one is there even if blank."""
        for name in list(read):
            if (units := unit_column(self._table, self._table[name])) is None:
                continue
            in_cells = read[name].units
            if units.name not in read and (
                in_cells is not None or (units.required and units.name not in self._implied)
            ):
                typed[units.name] = pl.Series(dtype=pl.String).extend_constant(None, len(typed[name]))
                read[units.name] = self._reader(units.name)(typed[units.name])
            if in_cells is not None:
                heading = self._headings[name]
                words = self._reader(units.name)(in_cells)
                of_n = {word: of_nitrogen(word) for word in units.words if of_nitrogen(word) in units.words}
                words = replace(words, values=words.values.replace(of_n)) if heading.nitrogen else words
                read[name], read[units.name] = with_cell_units(read[name], words, read[units.name], heading.unit)
                typed[units.name] = as_text(typed[units.name]).fill_null(in_cells)

    def _add_years(self, read: dict[str, Outcome], typed: dict[str, pl.Series]) -> None:
        dates = {
            name: read[name].values for name in derived_values.YEAR_DATES.get(self._table.name, ()) if name in read
        }
        if not dates or "year" not in self._table.by_name or ("year" in read and not read["year"].values.has_nulls()):
            return
        shown = pl.select(pl.coalesce(quoted(typed[name]) for name in dates)).to_series()
        if "year" not in read:
            typed["year"] = shown.clear(len(shown))
            read["year"] = self._reader("year")(typed["year"])
        # A load is dated at harvest, where other work in the fall is for the next crop.
        dates = {"harvest_date": dates["date"]} if self._table is LOADS else dates
        read["year"] = derived_values.with_years(read["year"], dates)
        typed["year"] = quoted(typed["year"]).fill_null(shown)

    def _read_by_year(self, read: dict[str, Outcome], typed: dict[str, pl.Series]) -> None:
        """Read again the faulty cells that the row's crop year can explain."""
        for name, outcome in read.items():
            column = self._table[name]
            if outcome.faults is not None and column.may_be_dated:
                read[name] = with_dates_as_yes(outcome, typed[name], read["year"].values)
            elif outcome.faults is not None and column.kind is Kind.DATE and self._table in SEASON_TABLES:
                read[name] = with_yearless_days(outcome, typed[name], read["year"].values, name == "harvest_date")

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

    def _value_checks(self, frame: pl.DataFrame, column: Column) -> list[Check]:
        name, heading, checks = column.name, self._headings[column.name], []
        values, typed = frame[name], col(f"{name} typed")
        if column.required and not column.may_be_blank and values.has_nulls():
            blank = is_blank(frame, name)
            blank &= col(f"{name} differs").is_null() if f"{name} differs" in frame else True
            checks.append(error("blank", name, blank, "This is blank. Fill it in.", value=typed))
        # A manure's N content is often under 1%, so that is judged later, beside its product.
        if column.unit == "%" and name != "n_pct" and ((values > 0) & (values < 1)).any():
            signed = typed.str.contains("%", literal=True)
            is_fraction = col(name).is_between(0, 1, "none") & ~signed
            checks.append(warning("fraction_as_percent", name, is_fraction, _FRACTION, value=typed))
        if name == "rate" and heading.nitrogen and not heading.unit and (units := unit_column(self._table, column)):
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


def _reader(
    table: Table, heading: Heading, conventions: Conventions, own_words: Mapping[str, str]
) -> Callable[[pl.Series], Outcome]:
    column = heading.column
    if column.numeric:
        takes_unit = unit_column(table, column) is not None
        return NumberReader(
            column, partial(conventions.decimal_mark, column), heading.scale, heading.offset, takes_unit
        )
    if column.kind is Kind.DATE:
        order = partial(conventions.date_order, column, heading.date_order)
        return partial(read_dates, order=order, swapped=partial(conventions.swapped, column))
    if column.kind is Kind.CODE:
        return partial(read_codes, column=column)
    if column.kind is Kind.TEXT:
        return read_identifiers if column.required else read_remarks
    return WordReader(column, own_words)


def _unless_no_n(check: Check) -> Check:
    """Spare a product with no N the checks of its rate, since a spray may be measured in any unit."""
    moot = check.column in ("rate", "rate_unit") and check.code != "out_of_range"
    return replace(check, when=check.when & ~col.no_n) if moot else check


def _unless_no_fertilizer(check: Check) -> Check:
    """Spare a charge, a spray or an unknown product its unit. Only what is known to hold no N is spared its year."""
    if check.column in ("quantity", "unit"):
        return replace(check, when=check.when & col.no_n.eq_missing(False))
    return replace(check, when=check.when & ~col.no_n.eq_missing(True)) if check.column == "year" else check
