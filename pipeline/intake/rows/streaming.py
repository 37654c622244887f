"""Types a large source in batches, so that no file needs to fit in memory."""

from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.findings import finding
from pipeline.intake import limits, quick_stats
from pipeline.intake.cells.conventions import Conventions
from pipeline.intake.cells.outcome import as_text
from pipeline.intake.files.grid import GUESSED_ENCODING, OVERFLOW, Request, numbered, too_long
from pipeline.intake.rows import reading
from pipeline.intake.rows.reading import Batch
from pipeline.intake.rows.recipes import Recipe, positions_of
from pipeline.intake.rows.watching import Watch
from pipeline.intake.shapes import unread
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.sheets import Source
from schemas.columns import Kind
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import APPLICATIONS


def streamed(source: Source, choice: Choice, field_ids: Collection[str]) -> Iterator[Batch]:
    """At least one batch. A fault in the file as a whole raises."""
    if source.group.quick_stats:
        yield from _quick_stats(source)
        return
    block, recipe, positions = source.block, Recipe.of(source), source.group.positions
    grid = block.grid
    assert grid is not None
    amounts = frozenset(at for name, at in positions.items() if source.table[name].kind is Kind.NUMBER)
    wanted = positions_of(source, all_others=True)
    # Only one of a block's sources looks at what none of them reads.
    is_last = source is choice.sources[-1]
    watched = unread.watched(choice) if is_last and not block.page.table else []
    headless = [at for at in choice.unread if is_last and not block.header[at].strip()]
    watch = Watch(choice, watched)
    request = Request(block.first_row, len(block.header), {}, amounts, watch.positions)

    def reread(names: Sequence[str]) -> Iterator[pl.DataFrame]:
        dtypes: dict[int, Any] = {positions[name]: pl.String for name in names}
        for cells in grid.batches(replace(request, dtypes=dtypes, watched=frozenset(), wanted_only=True)):
            yield pl.DataFrame([cells[str(positions[name])].alias(name) for name in names])

    def choose_dtypes() -> None:
        request.dtypes.update(dict.fromkeys((*watch.telling, *source.where, *source.not_made), pl.String))
        request.dtypes.update({at: typist.dtype_to_try(name) for name, at in positions.items()})

    columns = [source.table[name] for name in positions]
    typist = reading.typist_for(recipe, Conventions(columns, grid.form, recipe.settings["formats"], reread))
    header = {name: block.header[at] for name, at in positions.items()}
    above: dict[str, Any] = {}
    for batch in _one_ahead(grid.batches(request), choose_dtypes):
        _check_lengths(batch, block.page.place)
        watch.see(batch)
        # A column with no heading is worth a word only once it is seen to hold something.
        noticed = [at for at in headless if _has_text(batch, str(at))]
        headless = [at for at in headless if at not in noticed]
        cells = pl.DataFrame(
            [
                batch["row"] + source.key * ROWS_PER_SOURCE_KEY,
                *(batch[str(at)].alias(name) for name, at in wanted.items() if str(at) in batch.columns),
                *(batch[name] for name in (OVERFLOW, GUESSED_ENCODING) if name in batch.columns),
            ]
        )
        if recipe.filled_down:
            cells, above = _filled_down(recipe, cells, above)
        if source.given:
            cells = cells.with_columns(pl.lit(given.value).alias(f"given {n}") for n, given in source.given.items())
        rows, findings = reading.typed(recipe, typist, recipe.with_given(recipe.chosen(cells)), header, field_ids)
        if source.table is APPLICATIONS:
            _check_filled_down(source, rows)
        yield rows, [*(finding(**unread.warning_for(choice, at)) for at in noticed), *findings]
    watch.judge()


def _one_ahead(batches: Iterator[pl.DataFrame], prepare: Callable[[], None]) -> Iterator[pl.DataFrame]:
    """Parse the next batch while this one is used. `prepare` runs between parses, so timing changes no result."""
    with ThreadPoolExecutor(1) as thread:
        prepare()
        cells = next(batches, None)
        while cells is not None:
            prepare()
            coming = thread.submit(next, batches, None)
            yield cells
            cells = coming.result()


def _quick_stats(source: Source) -> Iterator[Batch]:
    block, found = source.block, source.group.quick_stats
    request = Request(block.first_row, len(block.header), dict.fromkeys(found.values(), pl.String))
    names = {str(at): name for name, at in found.items()}

    def plain(_: Sequence[str] = ()) -> Iterator[pl.DataFrame]:
        if block.grid:
            batches = (cells.select("row", *names).rename(names) for cells in block.grid.batches(request))
        else:
            whole = pl.DataFrame({name: block.cells(at) for name, at in found.items()}, dict.fromkeys(found, pl.String))
            batches = (numbered(cells.select(pl.all().replace("", None)), block.first_row) for cells in [whole])
        return quick_stats.county_yields(batches, block.page.place)

    recipe = Recipe.of(source)
    typist = reading.typist_for(
        recipe, Conventions([source.table["yield"]], recipe.form, recipe.settings["formats"], plain)
    )
    for cells in plain():
        yield reading.typed(recipe, typist, cells.with_columns(col.row + source.key * ROWS_PER_SOURCE_KEY), {}, ())


def _filled_down(recipe: Recipe, cells: pl.DataFrame, above: dict[str, Any]) -> tuple[pl.DataFrame, dict[str, Any]]:
    """The cells, and the last of each column for the next batch to start from."""
    cells = cells.with_columns(as_text(cells[name]) for name in recipe.filled_down)
    cells = cells.with_columns(reading.filled_down(recipe))
    filled = pl.any_horizontal(col(recipe.in_cells).is_not_null())
    cells = cells.with_columns(col(name).fill_null(pl.when(filled).then(pl.lit(last))) for name, last in above.items())
    last = cells.select(col(recipe.filled_down).drop_nulls().last()).row(0, named=True)
    return cells, above | {name: text for name, text in last.items() if text is not None}


def _has_text(cells: pl.DataFrame, name: str) -> bool:
    return name in cells.columns and bool((as_text(cells[name].drop_nulls()).str.strip_chars() != "").any())


def _check_filled_down(source: Source, rows: pl.DataFrame) -> None:
    if "rate" in rows.columns and rows["field_id"].has_nulls():
        named = rows["field_id"].is_not_null()
        gaps = rows["row_key"].filter(~named & named.shift(fill_value=False) & rows["rate"].is_not_null())
        if len(gaps) >= unread.GAPS_THAT_SHOW_A_HABIT:
            raise NitroledgerError(unread.blank_fields(source, list(gaps[:3] % ROWS_PER_SOURCE_KEY)).message)


def _check_lengths(cells: pl.DataFrame, place: str) -> None:
    for column in cells:
        if column.dtype == pl.String and (column.str.len_bytes() > limits.CELL_CHARACTERS).any():
            rows = cells["row"].filter(column.str.len_chars() > limits.CELL_CHARACTERS)
            if len(rows):
                raise too_long(f"{place} row {rows[0]}")
