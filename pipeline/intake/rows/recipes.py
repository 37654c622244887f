"""How a source's cells become typed rows. Sources with the same recipe are typed together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import polars as pl
from polars import col

from pipeline.intake.cells.outcome import BLANKS, SPACES
from pipeline.intake.headers import Heading
from pipeline.intake.shapes.candidates import PRODUCT_AND_RATE
from pipeline.intake.shapes.sheets import SETTINGS, Source
from pipeline.intake.shapes.unread import filled_down
from schemas.columns import Table

# A few columns that are not read go along, since one of them may say that a row is a total.
_MOST_OTHERS = 3
_NOTHING = [blank for blank in BLANKS if blank != "none"]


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
    shows_percents: bool
    guessed_encoding: bool
    year_by_date: bool  # a row's date comes before the year in a name
    source_if_unknown: bool  # the settings give a source, which a known product does not need
    zero_is_nothing: bool  # a column that is there for every field holds 0 where there was no such pass
    settings_text: str
    settings: dict[str, Any] = field(compare=False)
    place: str = field(compare=False)

    @classmethod
    def of(cls, source: Source) -> Self:
        group, page, given = source.group, source.page, source.given
        settings = {name: page.description.get(name, {}) for name in ("words", "formats")}
        is_pass = source.table.name == "applications"
        tests = [(True, tuple(cells)) for cells in source.where.values()]
        tests += [(False, tuple(cells)) for cells in source.not_made.values() if is_pass]
        headings = tuple(map(_unranked, group.headings.values()))
        return cls(
            source.table,
            headings,
            tuple(sorted(given)),
            frozenset(filter(_is_telling, headings)),
            tuple(source.missing),
            group.own if source.wide else (),
            tuple(tests),
            filled_down(source),
            page.form,
            page.shows_percents,
            page.guessed_encoding,
            is_pass
            and "date" in group.positions
            and "year" in given
            and given["year"].origin not in (SETTINGS, "the heading"),
            is_pass and "source" in given and given["source"].origin == SETTINGS and not page.description.get("rows"),
            is_pass and source.wide and "product" not in group.positions and "rate" in group.positions,
            repr(settings),
            settings,
            page.place,
        )

    def for_all(self, sources: Sequence[Source]) -> Self:
        """With every column that any of these sources has."""
        headings = {name: _unranked(heading) for s in sources for name, heading in s.group.headings.items()}
        given = {name for source in sources for name in source.given}
        ordered = tuple(headings[name] for name in self.table.by_name if name in headings)
        return replace(self, headings=ordered, given=tuple(sorted(given)))

    @property
    def for_typing(self) -> Self:
        """Without what only picks rows and fills in cells."""
        return replace(self, own=(), tests=(), filled_down=(), year_by_date=False)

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
        kept = [_plain(f"test {at}").is_in(texts) == keep for at, (keep, texts) in enumerate(self.tests)]
        if self.own:
            kept.append(pl.any_horizontal(~_plain(name).is_in(_NOTHING) for name in self.own))
        return cells.filter(kept) if kept else cells

    def with_given(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Fills in what holds for every row, from the columns `given farm_id` and so on."""
        filled = {name: col(f"given {name}") for name in self.given}
        for name in filled.keys() & set(self.in_cells):
            filled[name] = pl.when(_plain(name) != "").then(col(name).cast(pl.String)).otherwise(filled[name])
        if self.year_by_date:
            filled["year"] = pl.when(_plain("date").is_in(BLANKS)).then(filled["year"])
        if self.zero_is_nothing:
            zero = _plain("rate").str.contains(r"^0+([.,]0*)?$")
            filled["product"] = pl.when(zero).then(pl.lit("none")).otherwise(filled.get("product"))
        if self._rate_is_in_product:
            parts = col.product.cast(pl.String).str.extract_groups(PRODUCT_AND_RATE).struct
            filled["product"] = pl.coalesce(parts["product"], parts["last"], col.product.cast(pl.String))
            filled["rate"] = pl.coalesce(parts["rate"], parts["first"])
        return cells.with_columns(**filled) if filled else cells


def positions_of(source: Source, *, all_others: bool = False) -> dict[str, int]:
    """The block's columns that a recipe works on, by the names that it knows them by."""
    tested = [*source.where, *(source.not_made if source.table.name == "applications" else ())]
    named = {**source.group.positions, **{f"test {number}": at for number, at in enumerate(tested)}}
    others = [at for at in range(len(source.block.header)) if at not in source.group.positions.values()]
    return named | {f"other {number}": at for number, at in enumerate(others if all_others else others[:_MOST_OTHERS])}


@lru_cache(maxsize=1024)
def _unranked(heading: Heading) -> Heading:
    return replace(heading, rank=0, implies=())


def _is_telling(heading: Heading) -> bool:
    column = heading.column
    is_needed = column.required and not column.name.endswith("unit")
    return is_needed or heading != Heading(column, 0)


def _plain(name: str) -> pl.Expr:
    return col(name).cast(pl.String).str.strip_chars(SPACES).str.to_lowercase().fill_null("")
