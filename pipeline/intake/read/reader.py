"""Types the parts of sheets. Small ones are pooled and large ones come in batches, and both take the same steps."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl
from polars import col

from pipeline.findings import error, run_checks
from pipeline.intake.cells.conventions import Conventions, alike
from pipeline.intake.cells.derived_values import is_no_synthetic
from pipeline.intake.cells.outcome import as_text
from pipeline.intake.files.grid import GUESSED_ENCODING, OVERFLOW
from pipeline.intake.layout import Given, GivenBy, unit_column
from pipeline.intake.read import quick_stats
from pipeline.intake.read.cell_frames import LargeSheetCells, pooled_cells
from pipeline.intake.read.non_records import non_records
from pipeline.intake.read.recipes import Recipe
from pipeline.intake.read.sheets import NumberedPart
from pipeline.intake.read.typist import Typist
from pipeline.normalize import products
from schemas.keys import ROWS_PER_SOURCE_KEY

# Typed rows with their `row_key`, and the findings on them.
Batch = tuple[pl.DataFrame, list[pl.DataFrame]]

_EXTRA_CELLS = error(
    "extra_cells",
    None,
    col(OVERFLOW),
    "This row has more cells than the header. Put quotes around any cell that holds the separator.",
)


class Typed(NamedTuple):
    rows: pl.DataFrame
    findings: list[pl.DataFrame]
    # By `row_key`, whether each filled row that was no record looks like a total.
    skipped: Mapping[int, bool]


def read_small(sources: Sequence[NumberedPart], field_ids: Collection[str]) -> Iterator[Typed]:
    """Type parts whose rows are in memory. Typing costs about the same for ten rows as for ten thousand."""
    pools = defaultdict(list)
    for source in map(_with_units_given, sources):
        pools[Recipe.of(source)].append(source)
    # Once each has picked its rows, many pools are typed alike.
    frames: dict[Recipe, list[pl.DataFrame]] = defaultdict(list)
    members_of: dict[Recipe, list[NumberedPart]] = defaultdict(list)
    for recipe, members in pools.items():
        frames[recipe.for_typing].append(_picked(recipe.for_all(members), pooled_cells(members), members, {}))
        members_of[recipe.for_typing] += members
    for recipe, members in members_of.items():
        recipe, cells = recipe.for_all(members), pl.concat(frames.pop(recipe), how="diagonal_relaxed")
        if recipe.guessed_encoding:
            cells = cells.with_columns(pl.lit(True).alias(GUESSED_ENCODING))
        columns = [heading.column for heading in recipe.all_headings.values()]
        orders = {name: heading.date_order for name, heading in recipe.all_headings.items()}
        # Each file keeps its own date order and decimal mark.
        for part in alike(cells, columns, recipe.form, recipe.settings["formats"], orders):
            conventions = Conventions.of_cells(part, columns, recipe.form, recipe.settings["formats"])
            yield _typed(recipe, _typist(recipe, conventions), part, {}, field_ids)


def read_large(source: NumberedPart, field_ids: Collection[str]) -> Iterator[Typed]:
    """Type one part in batches, of which there is at least one. A fault in the file as a whole raises."""
    recipe, formats = Recipe.of(source), source.layout.formats
    if source.part.quick_stats:
        yields = quick_stats.CountyYields(source)
        typist = _typist(recipe, Conventions([source.table["yield"]], recipe.form, formats, yields.batches))
        for cells in yields.batches():
            yield _typed(recipe, typist, cells.with_columns(col.row + source.key * ROWS_PER_SOURCE_KEY), {}, ())
        return
    sheet, positions = LargeSheetCells(source), source.part.positions
    columns = [source.table[name] for name in positions]
    typist = _typist(recipe, Conventions(columns, recipe.form, formats, sheet.reread))
    header = {name: source.layout.header[at] for name, at in positions.items()}
    above: dict[str, Any] = {}
    for cells in sheet.batches(typist.dtype_to_try):
        yield _typed(recipe, typist, _picked(recipe, cells, [source], above), header, field_ids)


def _picked(
    recipe: Recipe, cells: pl.DataFrame, sources: Sequence[NumberedPart], above: dict[str, Any]
) -> pl.DataFrame:
    """Keep the rows that the layout takes, and fill in what it gives. `above` carries cells from batch to batch."""
    if recipe.filled_down:
        cells = _filled_down(recipe, cells, above)
    if left_out := [s.key * ROWS_PER_SOURCE_KEY + row for s in sources for row in s.sheet.left_out]:
        cells = cells.filter(~col.row.is_in(left_out))
    return recipe.with_given(recipe.chosen(recipe.without_missing_marks(cells)))


def _filled_down(recipe: Recipe, cells: pl.DataFrame, above: dict[str, Any]) -> pl.DataFrame:
    """Fill each blank from the cell above it. A blank row stays blank."""
    cells = cells.with_columns(as_text(cells[name]) for name in recipe.filled_down)
    is_filled = pl.any_horizontal(col(recipe.in_cells).is_not_null())
    cells = cells.with_columns(
        pl.when(is_filled).then(
            col(name).forward_fill().over(col.row // ROWS_PER_SOURCE_KEY).fill_null(pl.lit(above.get(name), pl.String))
        )
        for name in recipe.filled_down
    )
    last = cells.select(col(recipe.filled_down).drop_nulls().last()).row(0, named=True)
    above.update({name: text for name, text in last.items() if text is not None})
    return cells


def _typist(recipe: Recipe, conventions: Conventions) -> Typist:
    return Typist(recipe.table, recipe.all_headings, recipe.place, conventions, recipe.settings)


def _typed(
    recipe: Recipe, typist: Typist, cells: pl.DataFrame, header: Mapping[str, str], field_ids: Collection[str]
) -> Typed:
    """Type the records among `cells`, which has the `row_key` as `row`."""
    frame = typist.read(cells)
    others = non_records(recipe, cells, frame, header, field_ids)
    frame = frame.hstack([cells[name] for name in (OVERFLOW, GUESSED_ENCODING) if name in cells.columns])
    findings = list(others.findings) if others else []
    if others:
        frame = frame.filter(~col.row.is_in(others.rows.implode()))
    if OVERFLOW in cells.columns:
        findings += run_checks(recipe.table.name, frame, [_EXTRA_CELLS])
    frame, faults = typist.finish(frame)
    if recipe.source_if_unknown and "product" in frame.columns:
        typed_names = frame["product"].unique().drop_nulls()
        is_synthetic = (frame["source"] == "synthetic").any()
        known = [n for n in typed_names if products.product_name(n) or (is_synthetic and is_no_synthetic(n))]
        frame = frame.with_columns(source=pl.when(~col.product.is_in(known).fill_null(False)).then(col.source))
    keyed = [part.with_columns(row_key="row", row=col.row % ROWS_PER_SOURCE_KEY) for part in findings + faults]
    keyed = [part for part in keyed if not part.is_empty()]
    return Typed(frame.rename({"row": "row_key"}), keyed, others.are_totals if others else {})


def _with_units_given(source: NumberedPart) -> NumberedPart:
    """Make a heading's unit a cell of every row, so that sheets in different units can share a pool."""
    part, given = source.part, {}
    headings = dict(part.headings)
    for name, heading in part.headings.items():
        units = unit_column(part.table, heading.column) if heading.unit else None
        if heading.unit and units and units.name not in part.positions:
            given[units.name] = Given(heading.unit, GivenBy.HEADING)
            headings[name] = replace(heading, unit=None)
    return source._replace(part=replace(part, headings=headings, given={**part.given, **given})) if given else source
