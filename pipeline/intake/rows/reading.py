"""Types sources. Small ones are pooled, since typing costs about the same for ten rows as for ten thousand."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl
from polars import col

from pipeline.findings import error, run_checks
from pipeline.intake.cells.conventions import Conventions, alike
from pipeline.intake.files.grid import GUESSED_ENCODING, OVERFLOW
from pipeline.intake.headers import unit_column
from pipeline.intake.rows.non_records import non_records
from pipeline.intake.rows.recipes import Recipe, positions_of
from pipeline.intake.shapes.hazards import is_no_synthetic
from pipeline.intake.shapes.sheets import Given, Source
from pipeline.intake.values import Typist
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


def pooled(sources: Sequence[Source], field_ids: Collection[str]) -> Iterator[Batch]:
    """For sources whose rows are in memory. Each file keeps its own date order and decimal mark."""
    pools = defaultdict(list)
    for source in map(_with_units_given, sources):
        pools[Recipe.of(source)].append(source)
    # Once each has picked its rows, many pools are typed alike.
    frames: dict[Recipe, list[pl.DataFrame]] = defaultdict(list)
    members_of: dict[Recipe, list[Source]] = defaultdict(list)
    for recipe, members in pools.items():
        whole, cells = recipe.for_all(members), _cells(members)
        if whole.filled_down:
            cells = cells.with_columns(filled_down(whole).over(col.row // ROWS_PER_SOURCE_KEY))
        frames[recipe.for_typing].append(whole.with_given(whole.chosen(cells)))
        members_of[recipe.for_typing] += members
    for recipe, members in members_of.items():
        recipe, cells = recipe.for_all(members), pl.concat(frames.pop(recipe), how="diagonal_relaxed")
        if recipe.guessed_encoding:
            cells = cells.with_columns(pl.lit(True).alias(GUESSED_ENCODING))
        columns = [heading.column for heading in recipe.all_headings.values()]
        orders = {name: heading.date_order for name, heading in recipe.all_headings.items()}
        for part in alike(cells, columns, recipe.form, recipe.settings["formats"], orders):
            conventions = Conventions.of_cells(part, columns, recipe.form, recipe.settings["formats"])
            yield typed(recipe, typist_for(recipe, conventions), part, {}, field_ids)


def typist_for(recipe: Recipe, conventions: Conventions) -> Typist:
    return Typist(recipe.table, recipe.all_headings, recipe, conventions, recipe.settings)


def filled_down(recipe: Recipe) -> pl.Expr:
    """A blank row stays blank."""
    filled = pl.any_horizontal(col(recipe.in_cells).is_not_null())
    return pl.when(filled).then(col(recipe.filled_down).forward_fill())


def typed(
    recipe: Recipe, typist: Typist, cells: pl.DataFrame, header: Mapping[str, str], field_ids: Collection[str]
) -> Batch:
    """`cells` has the `row_key` as `row`."""
    frame = typist.read(cells)
    skipped, findings = non_records(recipe, cells, frame, header, field_ids)
    frame = frame.hstack([cells[name] for name in (OVERFLOW, GUESSED_ENCODING) if name in cells.columns])
    if skipped is not None:
        frame = frame.filter(~col.row.is_in(skipped.implode()))
    if OVERFLOW in cells.columns:
        findings += run_checks(recipe.table.name, frame, [_EXTRA_CELLS])
    frame, faults = typist.finish(frame)
    if recipe.source_if_unknown and "product" in frame.columns:
        typed_names = frame["product"].unique().drop_nulls()
        is_synthetic = (frame["source"] == "synthetic").any()
        known = [n for n in typed_names if products.product_name(n) or (is_synthetic and is_no_synthetic(n))]
        frame = frame.with_columns(source=pl.when(~col.product.is_in(known).fill_null(False)).then(col.source))
    keyed = [part.with_columns(row_key="row", row=col.row % ROWS_PER_SOURCE_KEY) for part in findings + faults]
    return frame.rename({"row": "row_key"}), [part for part in keyed if not part.is_empty()]


def _with_units_given(source: Source) -> Source:
    """A heading's unit as a cell of every row, so that sheets in different units can share a pool."""
    group, given = source.group, {}
    headings = dict(group.headings)
    for name, heading in group.headings.items():
        units = unit_column(source.table, heading.column) if heading.unit else None
        if heading.unit and units and units.name not in group.positions:
            given[units.name] = Given(heading.unit, "the heading")
            headings[name] = replace(heading, unit=None)
    return replace(source, group=replace(group, headings=headings), given=source.given | given) if given else source


def _cells(sources: Sequence[Source]) -> pl.DataFrame:
    """The text of sources that share a recipe, in one frame."""
    columns: dict[str, list[str]] = defaultdict(list)
    row_keys: list[int] = []
    overflow: list[bool] = []
    # The sheets of a file share a date order and a decimal mark, so they go by the key of its first source.
    first_keys: dict[str, int] = {}
    file_keys: list[int] = []
    for source in sources:
        block, height = source.block, len(source.block.rows)
        texts = {name: block.cells(at) for name, at in positions_of(source).items()}
        texts |= {f"given {name}": [given.value] * height for name, given in source.given.items()}
        for name, cells in texts.items():
            columns[name] += [""] * (len(row_keys) - len(columns[name])) + cells
        first = source.key * ROWS_PER_SOURCE_KEY + block.first_row
        row_keys += range(first, first + height)
        file_keys += [first_keys.setdefault(source.page.file, source.key)] * height
        overflow += [
            len(row) > len(block.header) and any(map(str.strip, row[len(block.header) :])) for row in block.rows
        ]
    padded = {name: cells + [""] * (len(row_keys) - len(cells)) for name, cells in columns.items()}
    frame = pl.DataFrame(padded, schema=dict.fromkeys(padded, pl.String)).select(pl.when(pl.all() != "").then(pl.all()))
    keys = [pl.Series("row", row_keys, pl.Int64), pl.Series("source_key", file_keys, pl.Int64)]
    marks = [pl.Series(OVERFLOW, overflow)] * any(overflow)
    return frame.hstack([*keys, *marks])
