"""How a part's cells become typed rows. Parts with the same recipe are typed together."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import polars as pl
from polars import col

from pipeline.intake.cells.derived_values import PRODUCT_AND_RATE, YEAR_DATES
from pipeline.intake.cells.outcome import BLANKS, NOTHING, SPACES
from pipeline.intake.layout import GivenBy, Heading
from pipeline.intake.read.sheets import NumberedPart
from schemas.columns import Table
from schemas.records import APPLICATIONS

# A few columns that are not read go along, since one of them may say that a row is a total.
_MOST_OTHERS = 3


@dataclass(frozen=True)
class Recipe:
    table: Table
    headings: tuple[Heading, ...] = field(compare=False)  # of the columns that have cells
    given: tuple[str, ...] = field(compare=False)
    # An optional column that a sheet lacks is a blank one, so only these set recipes apart.
    telling: frozenset[Heading]
    lacks: tuple[str, ...]  # required columns, which other sources are to give
    own: tuple[str, ...]  # where all these are blank there is no record
    tests: tuple[tuple[bool, tuple[str, ...]], ...]  # whether a row is kept, or left, for having one of the cells
    filled_down: tuple[str, ...]
    form: str
    guessed_encoding: bool
    dates_before_year: tuple[str, ...]  # a row's own dates, which come before the year in a name
    source_if_unknown: bool  # the settings give a source, which a known product does not need
    zero_is_nothing: bool  # a column that is there for every field holds 0 where there was no such pass
    settings_text: str
    settings: dict[str, Any] = field(compare=False)
    place: str = field(compare=False)

    @classmethod
    def of(cls, source: NumberedPart) -> Self:
        sheet, layout, part = source.sheet, source.layout, source.part
        settings = {"words": dict(layout.words), "formats": dict(layout.formats)}
        is_pass = part.table is APPLICATIONS
        headings = tuple(map(_unranked, part.headings.values()))
        year = part.given.get("year")
        is_year_guessed = year is not None and year.by not in (GivenBy.SETTINGS, GivenBy.HEADING)
        dates = [name for name in YEAR_DATES.get(part.table.name, ()) if name in part.positions]
        return cls(
            table=part.table,
            headings=headings,
            given=tuple(sorted(part.given)),
            telling=frozenset(filter(_is_telling, headings)),
            lacks=part.lacks,
            own=part.own,
            tests=tuple((keep, cells) for _, keep, cells in _tests_of(source)),
            filled_down=part.filled_down,
            form=sheet.form,
            guessed_encoding=sheet.guessed_encoding,
            dates_before_year=tuple(dates) if is_year_guessed else (),
            source_if_unknown=part.source_if_unknown,
            zero_is_nothing=is_pass and bool(part.own) and "product" not in part.positions and "rate" in part.positions,
            settings_text=repr(settings),
            settings=settings,
            place=layout.place,
        )

    def for_all(self, sources: Sequence[NumberedPart]) -> Self:
        """Widen the recipe to every column that any of these parts has."""
        headings = {name: _unranked(heading) for s in sources for name, heading in s.part.headings.items()}
        given = {name for source in sources for name in source.part.given}
        ordered = tuple(headings[name] for name in self.table.by_name if name in headings)
        return replace(self, headings=ordered, given=tuple(sorted(given)))

    @property
    def for_typing(self) -> Self:
        """Without what only picks rows and fills in cells."""
        return replace(self, own=(), tests=(), filled_down=(), dates_before_year=())

    @property
    def in_cells(self) -> list[str]:
        return [heading.column.name for heading in self.headings]

    @property
    def all_headings(self) -> dict[str, Heading]:
        added = [*self.given, *["product"] * self.zero_is_nothing, *["rate"] * self._rate_is_in_product]
        return {name: Heading(self.table[name], 0) for name in added} | dict(
            zip(self.in_cells, self.headings, strict=True)
        )

    @property
    def _rate_is_in_product(self) -> bool:
        return (
            self.table.name == "applications"
            and "product" in self.in_cells
            and "rate" not in (*self.in_cells, *self.given)
        )

    def chosen(self, cells: pl.DataFrame) -> pl.DataFrame:
        """The rows that are this group's."""
        kept = [has_one_of(f"test {at}", texts) == keep for at, (keep, texts) in enumerate(self.tests)]
        if self.own:
            kept.append(pl.any_horizontal(~_plain(name).is_in(NOTHING) for name in self.own))
        return cells.filter(kept) if kept else cells

    def with_given(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Fills in what holds for every row, from the columns `given farm_id` and so on."""
        filled = {name: col(f"given {name}") for name in self.given}
        for name in filled.keys() & set(self.in_cells):
            filled[name] = pl.when(_plain(name) != "").then(col(name).cast(pl.String)).otherwise(filled[name])
        if self.dates_before_year:
            undated = pl.all_horizontal(_plain(name).is_in(BLANKS) for name in self.dates_before_year)
            filled["year"] = pl.when(undated).then(filled["year"])
        if self.zero_is_nothing:
            zero = _plain("rate").str.contains(r"^0+([.,]0*)?$")
            filled["product"] = pl.when(zero).then(pl.lit("none")).otherwise(filled.get("product"))
        if self._rate_is_in_product:
            parts = col.product.cast(pl.String).str.extract_groups(PRODUCT_AND_RATE).struct
            filled["product"] = pl.coalesce(parts["product"], parts["last"], col.product.cast(pl.String))
            filled["rate"] = pl.coalesce(parts["rate"], parts["first"])
        return cells.with_columns(**filled) if filled else cells

    def without_missing_marks(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Blank the cells that hold one of the settings' marks for a missing value."""
        marks = [mark.strip().lower() for mark in self.settings["formats"].get("missing", ())]
        if not marks:
            return cells
        return cells.with_columns(pl.when(~has_one_of(name, marks)).then(col(name)) for name in self.in_cells)


def positions_of(source: NumberedPart, *, all_others: bool = False) -> dict[str, int]:
    """List the sheet's columns that a recipe works on, by the names that it knows them by."""
    positions = source.part.positions
    named = {**positions, **{f"test {number}": at for number, (at, _, _) in enumerate(_tests_of(source))}}
    others = [at for at in range(len(source.layout.header)) if at not in positions.values()]
    return named | {f"other {number}": at for number, at in enumerate(others if all_others else others[:_MOST_OTHERS])}


def has_one_of(name: str, cells: Collection[str]) -> pl.Expr:
    """Test whether a column's cell is one of these, which are in lower case. A spreadsheet's 1.0 is 1."""
    return _plain(name).is_in(list(cells)) | _plain(name).str.strip_suffix(".0").is_in(list(cells))


def _tests_of(source: NumberedPart) -> list[tuple[int, bool, tuple[str, ...]]]:
    """List each column that picks rows, whether a row is kept or left for having one of the cells, and the cells."""
    tests = [(at, True, cells) for kept in (source.part.where, source.layout.only) for at, cells in kept.items()]
    if source.table is APPLICATIONS:
        tests += [(at, False, cells) for at, cells in source.layout.not_made.items()]
    return tests


@lru_cache(maxsize=1024)
def _unranked(heading: Heading) -> Heading:
    return replace(heading, rank=0, implies=())


def _is_telling(heading: Heading) -> bool:
    column = heading.column
    is_needed = column.required and not column.name.endswith("unit")
    return is_needed or heading != Heading(column, 0)


def _plain(name: str) -> pl.Expr:
    return col(name).cast(pl.String).str.strip_chars(SPACES).str.to_lowercase().fill_null("")
