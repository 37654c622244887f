"""The sources that a block would give for one table: each group, with what is given for it and what it lacks."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.cells.derived_values import PRODUCT_AND_RATE
from pipeline.intake.layout import IGNORE, OWN, Given, GivenBy, Tests, unit_column
from pipeline.intake.propose.descriptions import Description, for_table
from pipeline.intake.propose.groups import Group, find_groups
from pipeline.intake.propose.labels import OwnNames
from pipeline.intake.propose.legal_parts import with_legal_land_named
from pipeline.intake.propose.pages import Block, Source
from pipeline.intake.propose.vague_headings import explained_header
from pipeline.intake.read.typist import follows
from schemas.columns import Table
from schemas.doubts import CONFIRMATIONS
from schemas.figures import INVOICES
from schemas.records import APPLICATIONS, FIELDS, SEASONS

_FIRST_CELLS = 100
_HAS_A_RATE = re.compile(PRODUCT_AND_RATE)


def candidates(block: Block, table: Table, part: int | None = None) -> tuple[list[Source], set[int]]:
    """The sources, and the columns that the settings ignore. `part` is one of the description's `rows`."""
    description = block.page.description
    header = explained_header(block) if table in (SEASONS, APPLICATIONS) else block.header
    groups, ignored = _groups(description, table, with_legal_land_named(block, header), part)
    if not groups and (block.page.own_table == table.name or table.name in description.tables):
        groups = [Group(table, {}, {})]
    said = description.get("rows")[part] if part is not None else {}
    sources = [_source(block, group, said) for group in groups]
    if table is SEASONS and len(sources) == 2 and (whole := _as_one_season(*sources)):
        sources = [_source(block, whole, said)]
    return sources, ignored


def _as_one_season(one: Source, other: Source) -> Group | None:
    """Join `2023 Crop` and a plain `Yield`, on a sheet that is for 2023 anyway."""
    plain, dated = (one, other) if other.group.labels else (other, one)
    year = plain.given.get("year")
    if plain.group.labels or not year or dated.group.labels != {("year", year.value)}:
        return None
    if any(plain.group.positions.get(name, at) != at for name, at in dated.group.positions.items()):
        return None
    return replace(
        dated.group,
        positions={**plain.group.positions, **dated.group.positions},
        headings={**plain.group.headings, **dated.group.headings},
        own=(*plain.group.own, *dated.group.own),
        clashes=(*plain.group.clashes, *dated.group.clashes),
    )


@lru_cache(maxsize=4096)
def _groups(
    description: Description, table: Table, header: tuple[str, ...], part: int | None
) -> tuple[list[Group], set[int]]:
    own = for_table(description.get("columns", {}), table.name)
    if part is None:
        return find_groups(table, header, OwnNames(own), unaided=True)
    parts = description.get("rows")
    mine = parts[part].get("columns", {})
    taken = {theirs: IGNORE for other in parts for theirs in other.get("columns", {}) if theirs not in own}
    groups, _ = find_groups(table, header, OwnNames(own | taken | mine), unaided=False)
    # A part that names its own rate has no other, lest each part count a plain `Rate` column again.
    named = [group for group in groups if "rate" in group.headings and group.headings["rate"].rank == OWN]
    groups = [group for group in groups if group in named or "rate" not in group.headings] if named else groups
    return groups, find_groups(table, header, OwnNames(own | mine), unaided=False)[1]


def _source(block: Block, group: Group, part: Mapping[str, Any]) -> Source:
    page, table = block.page, group.table
    have = {
        *group.positions,
        *(u.name for h in group.headings.values() if h.unit and (u := unit_column(table, h.column))),
    }
    needs_year = "year" in table.by_name and table["year"].required and "year" not in have
    # A retailer's year is the calendar's, and its fall invoices are for the next crop.
    needs_year &= not (table is INVOICES and "date" in have)
    layers = (
        _constants(for_table(page.description.get("constants", {}), table.name)),
        _year_by_name(block) if needs_year and not page.table else {},
        {name: given for name, given in block.facts.items() if name == "field_id" or (name == "year" and needs_year)},
        _constants(for_table(page.description.constants, table.name)),
        page.given,
        _constants(part.get("constants", {})),
        {name: Given(value, GivenBy.HEADING) for name, value in group.given.items()},
    )
    given = {name: g for layer in layers for name, g in layer.items() if name in table.by_name and name not in have}
    missing = [c.name for c in table.columns if c.required and c.name not in have and c.name not in given]
    # Whose rows they are is settled with the whole fleet in view.
    spared = {"farm_id"} if not page.table and table is not CONFIRMATIONS else set()
    if table is FIELDS and page.area_may_lack and "area" in missing:
        spared |= {"area", "area_unit"}
    missing = [name for name in missing if name not in spared]
    if missing and table.columns[0].name not in missing:
        first = replace(block, rows=block.rows[:_FIRST_CELLS]) if len(block.rows) > _FIRST_CELLS else block
        cells = {name: first.cells(at) for name, at in group.positions.items()}
        cells |= {name: [each.value] for name, each in given.items()}
        following = follows(table, cells, group.headings)
        if table is APPLICATIONS and "rate" not in cells and any(map(_HAS_A_RATE.match, cells.get("product", ()))):
            following |= {"rate", "rate_unit"}
        missing = [name for name in missing if name not in following]
    if "product" in missing and any("manure" in spellings.tokens(name) for name in page.parts[-1:]):
        missing.remove("product")
        given["product"] = Given("manure", GivenBy.NAME)
    picking = [*part.get("where", {}), *page.description.get("only", {})]
    missing += [theirs for theirs in picking if not tests_in(block, {theirs: []})]
    return Source(block, group, given, missing, tests_in(block, part.get("where", {})))


def _constants(said: Mapping[str, Any]) -> dict[str, Given]:
    texts = {
        name: ("yes" if value else "no") if isinstance(value, bool) else str(value) for name, value in said.items()
    }
    return {name: Given(text, GivenBy.SETTINGS) for name, text in texts.items()}


def _year_by_name(block: Block) -> dict[str, Given]:
    page = block.page
    kinds = ["sheet"] * bool(page.name) + ["file"] + ["folder"] * len(page.parts)
    if any(map(names.names_the_fall, page.parts)):
        return {}
    years = ((names.year_in(part), kind) for part, kind in zip(reversed(page.parts), kinds, strict=False))
    return next(({"year": Given(year, GivenBy.PATH, kind)} for year, kind in years if year), {})


def tests_in(block: Block, said: Mapping[str, Any]) -> Tests:
    """Find the columns that a setting such as `not_made` names, each with the cells that it lists."""
    if not said:
        return {}
    wanted = {spellings.key(theirs): cells if isinstance(cells, list) else [cells] for theirs, cells in said.items()}
    keys = enumerate(map(spellings.key, block.header))
    return {at: tuple(str(cell).strip().lower() for cell in wanted[key]) for at, key in keys if key in wanted}
