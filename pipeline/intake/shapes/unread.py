"""Judges what a block's sources leave unread: a warning if it is harmless, and else a trouble."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.intake.headers import nearest_column
from pipeline.intake.shapes import advice, hazards
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.columns import MANURE, SYNTHETIC
from pipeline.intake.shapes.groups import names_land
from pipeline.intake.shapes.sheets import Block, Source, Trouble
from pipeline.intake.values import implied_units
from pipeline.normalize import products
from schemas.records import APPLICATIONS, SEASONS

# Fewer gaps than this are slips, and each is an error of its own.
GAPS_THAT_SHOW_A_HABIT = 3
# A row with fewer cells is a title, a total or a remark.
CELLS_OF_A_RECORD = 3


def troubles_of(choice: Choice) -> Iterator[Trouble]:
    """For a block that gave some table. A large block's unread columns are judged once it has been read."""
    block = choice.block
    for source in [*choice.lacking[:1], *filter(advice.is_a_bare_rate, choice.lacking[1:])]:
        yield advice.lacks_columns(source, choice.unread)
    for source in choice.sources:
        for clash in source.group.clashes[:1]:
            yield advice.two_columns(source, *clash)
        try:
            implied_units(source.table, source.group.headings, block.page.place)
        except NitroledgerError as fault:
            yield Trouble(block.page.file, block.page.name, "unit_conflict", str(fault))
    passes = [source for source in choice.sources if source.table is APPLICATIONS]
    if passes and block.has_rows and (line := hazards.line_of_plans(block)):
        yield advice.planned_below(block.page, line)
    elif passes and block.has_rows and hazards.is_a_plan(block):
        yield advice.planned_sheet(block.page, list(dict.fromkeys(source.table.name for source in choice.sources)))
    told = block.page.table or block.page.description.get("header_row")
    if not told and (title := hazards.title_with_n(block)):
        yield advice.above_header(block, title)
    for at in choice.unread:
        if hazards.is_a_lost_heading(block.header[at]) and block.all_cells(at):
            yield advice.lost_heading(block, at)
    if block.grid is None and not choice.lacking:
        yield from in_cells(choice, {at: _distinct_cells(block, at) for at in watched(choice)})
        yield from _blank_fields(passes)
    if not choice.lacking:
        yield from _rows_left_out(choice)
        yield from _planned_dates(choice, passes)
        yield from _namesakes(passes)
        yield from _sum_among_passes(passes)
        yield from _manure_told_twice(passes)


def watched(choice: Choice) -> list[int]:
    """The columns whose cells could show that the block is not read rightly."""
    if not any("field_id" in source.table.key or source.table is APPLICATIONS for source in choice.sources):
        return []
    clashing = {at for source in choice.sources for _, _, at in source.group.clashes}
    return [at for at in (*choice.unread, *choice.sources[0].not_made) if at not in clashing]


def in_cells(choice: Choice, cells_by_position: Mapping[int, Collection[str]]) -> Iterator[Trouble]:
    """Given each column's distinct cells, with a blank among them only if some record leaves it blank."""
    block, tables = choice.block, {source.table for source in choice.sources}
    outranked = {at: name for source in choice.sources for at, name in source.group.outranked.items()}
    said = choice.sources[0].not_made
    # A vendor's layout vouches for the columns that it leaves.
    is_undescribed = block.page.description.get("warn_of_unread", True)
    is_tested = any(source.group.positions.keys() & {"n_test", "n_pct"} for source in choice.sources)
    in_percent = [s.group.positions["n_pct"] for s in choice.sources if _may_be_no_percentage(s)]
    for at, cells in cells_by_position.items():
        heading = block.header[at]
        if APPLICATIONS in tables:
            cells = [cell for cell in cells if cell.lower() not in said.get(at, ())]
            planned = hazards.cells_not_made(heading, cells)
            if planned and not (
                at in said and hazards.tells_of_status(heading) and not hazards.cells_not_made("", planned)
            ):
                yield advice.planned_rows(block, at, [*said.get(at, ()), *planned])
                continue
            if cell := hazards.cell_that_scales(heading, cells):
                yield advice.unread_share(block, at, cell)
                continue
            if in_percent and (cell := hazards.cell_with_test_unit(cells)):
                yield advice.unread_test_unit(block, at, in_percent[0], cell)
                continue
            if is_tested and hazards.heads_part_of_a_test(heading):
                continue
            if cell := hazards.cell_with_test(heading, cells):
                yield advice.unread_test(block, at, cell)
                continue
        # A second name for the product, such as its grade, holds no more N. The first column may only count rows.
        is_free = at not in said and outranked.get(at, "rate") == "rate" and (at or heading)
        cell = hazards.cell_with_n(heading, cells, beside_passes=APPLICATIONS in tables) if is_free else None
        if is_free and not cell and APPLICATIONS in tables and is_undescribed:
            cell = hazards.cell_like_a_rate(heading, cells)
        if cell:
            yield advice.unread_n(block, at, cell)


def _may_be_no_percentage(source: Source) -> bool:
    """Whether `n_pct` is read from a heading, such as `N content`, that does not say its unit."""
    at = source.group.positions.get("n_pct")
    return at is not None and not re.search(r"(?i)%|pct|per ?cent", source.block.header[at])


def warning_for(choice: Choice, position: int) -> dict[str, Any]:
    """The finding on a harmless column that is not read."""
    block, source = choice.block, choice.sources[-1]
    text, message = block.heading(position), "This column is not one of the table's, and was ignored."
    rivals = (s for s in choice.sources if position in s.group.outranked)
    if not block.header[position].strip():
        message = "This column has no heading, and was ignored. Give it one."
    elif rival := next(rivals, None):
        name = rival.group.outranked[position]
        if name in rival.group.positions:
            message = (
                f"This column was ignored, since {name} is read from {block.heading(rival.group.positions[name])!r}."
            )
        else:
            message = "This column was ignored, since it names none of the fleet's farms."
    elif (near := nearest_column(source.table, text)) and near not in source.group.positions:
        message += f" Did you mean {near}? Until it is renamed, {near} is blank in every row."
    place = {"file": block.page.file, "sheet": block.page.name, "table_name": source.table.name, "column": text[:200]}
    return {"severity": "warning", "code": "unknown_column", "message": message, **place}


def _distinct_cells(block: Block, position: int) -> set[str]:
    cells = zip(map(str.strip, block.cells(position)), block.rows, strict=True)
    return {cell for cell, row in cells if cell or len(row) - row.count("") >= CELLS_OF_A_RECORD}


def _blank_fields(passes: list[Source]) -> Iterator[Trouble]:
    """Where a field is named only on its first row, the other rows' N would count against no claim."""
    for source in passes[:1]:
        block, positions = source.block, source.group.positions
        if "field_id" not in positions or "rate" not in positions or "field_id" in filled_down(source):
            continue
        fields, rates = block.cells(positions["field_id"]), block.cells(positions["rate"])
        gaps = [at for at in range(1, len(fields)) if not fields[at] and fields[at - 1] and rates[at]]
        if len(gaps) >= GAPS_THAT_SHOW_A_HABIT:
            yield blank_fields(source, [block.first_row + at for at in gaps])


def blank_fields(source: Source, rows: list[int]) -> Trouble:
    positions = source.group.positions
    headings = [source.block.heading(positions[name]) for name in ("farm_id", *SEASONS.key) if name in positions]
    return advice.blank_fields(source.block, headings, rows)


def _namesakes(passes: list[Source]) -> Iterator[Trouble]:
    """One client's farms Home and Rented may each have a field named North. Two operators may drive on one."""
    for source in (source for source in passes[:1] if "field_id" in source.group.positions):
        block, positions = source.block, source.group.positions
        keys = [positions[name] for name in ("field_id", "farm_id", "year") if name in positions]
        for at, name in source.group.outranked.items():
            is_of_drivers = "operator" in spellings.tokens(block.header[at])
            if name == "farm_id" and names_land(block.header[at]) and not is_of_drivers:
                fields = Counter(row[1:] for row in block.distinct(at, *keys) if row[0] and row[1])
                if twice := min((key[0] for key, count in fields.items() if count > 1), default=None):
                    yield advice.namesakes(block, at, twice)


def _planned_dates(choice: Choice, passes: list[Source]) -> Iterator[Trouble]:
    """A row with a planned date and no date of application may never have been made."""
    block = choice.block
    dated = [s.group.positions["date"] for s in passes if "date" in s.group.positions and not s.group.labels]
    for at in choice.unread if dated and dated[0] not in passes[0].not_made else ():
        pairs = block.distinct(at, dated[0]) if hazards.heads_a_planned_date(block.header[at]) else ()
        if any(planned and not made for planned, made in pairs):
            yield advice.undated_rows(block, at, dated[0])


def filled_down(source: Source) -> tuple[str, ...]:
    """Our names for the columns in which, by the settings, a blank is the same as above."""
    keys = {spellings.key(theirs) for theirs in source.page.description.get("fill_down", ())}
    positions = source.group.positions.items() if keys else ()
    return tuple(name for name, at in positions if spellings.key(source.block.heading(at)) in keys)


def _sum_among_passes(passes: list[Source]) -> Iterator[Trouble]:
    """A plain `N` beside `Starter N` and `Sidedress N` is a third pass, unless it is always their sum."""
    rated = [s for s in passes if "rate" in s.group.positions and not s.group.total and "year" not in s.group.given]
    plain = [
        source for source in rated if source.group.labels <= {SYNTHETIC} and "product" not in source.group.positions
    ]
    if len(rated) < 3 or not plain or plain[0].page.description.get("rows"):
        return
    if not plain[0].group.headings["rate"].rank:
        return
    distinct = plain[0].block.distinct(*(source.group.positions["rate"] for source in (plain[0], *rated)))
    adds_up: Counter[bool] = Counter()
    for texts, count in distinct.items():
        figures = list(map(rough_figure, texts))
        adds_up[abs(2 * figures[0] - sum(figures[1:])) < 0.6] += count if figures[0] else 0
    if adds_up[True] > adds_up[False]:
        yield advice.sum_or_pass(plain[0])


def rough_figure(text: str) -> float:
    """Near enough to compare cells by, whatever the decimal mark or the unit. A dash or a remark counts as nothing."""
    found = re.match(r"\d*[.,]?\d+", text)
    return float(found[0].replace(",", ".")) if found else 0.0


def _manure_told_twice(passes: list[Source]) -> Iterator[Trouble]:
    """On a row whose product is a manure, `Manure N` may be that manure's N, and no further pass."""
    plain = [s.group.positions["product"] for s in passes if not s.group.labels and "product" in s.group.positions]
    for source in (s for s in passes if plain and s.group.labels == {MANURE} and "rate" in s.group.positions):
        beside = {product for product, rate in source.block.distinct(plain[0], source.group.positions["rate"]) if rate}
        if source.group.headings["rate"].rank and any(
            "manure" in (products.product_name(p) or p.lower()) for p in beside
        ):
            yield advice.pass_or_its_n(source)


def _rows_left_out(choice: Choice) -> Iterator[Trouble]:
    """A kind of row that no `where` takes may be of one more product."""
    passes = [source for source in choice.sources if source.table is APPLICATIONS]
    for at in {at for source in choice.sources for at in source.where} if all(s.where for s in passes) else ():
        taken = {
            cell for source in choice.sources for cell in (*source.where.get(at, ()), *source.not_made.get(at, ()))
        }
        left = sorted(text for text in choice.block.all_cells(at) if text.lower() not in taken)
        if cell := next((text for text in left if hazards.suggests_n(text) or products.is_source_of_n(text)), None):
            yield advice.rows_left_out(choice.block, at, cell)
