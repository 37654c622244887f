"""Reads a table that lies outside any fleet, such as a list of payees, with the same ease as a fleet's own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, combined, finding, place_of
from pipeline.intake.files import open_grids, sheet_names
from pipeline.intake.files.grid import Grid, shown
from pipeline.intake.rows.streaming import streamed
from pipeline.intake.shapes import advice, unread
from pipeline.intake.shapes.blocks import understand
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.descriptions import Describer
from pipeline.intake.shapes.sheets import Page
from pipeline.wording import counted
from schemas.columns import Table
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.validation import validate

_MOST_ERRORS_SHOWN = 10


def read_side_table(
    path: Path, table: Table, settings: Mapping[str, Any] | None = None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`row` and all the table's columns, typed, and the findings on them.

    A cell that cannot be read is null and has an error. Defaults are not filled in, and keys are not checked.
    A fault in the file as a whole raises.
    """
    if not path.is_file():
        raise NitroledgerError(f"{path}: no such file. Check the path.")
    rows, findings = read_one_table(path, table, settings or {})
    return pl.concat([table.empty(), rows], how="diagonal"), findings


def read_one_table(
    path: Path, table: Table, settings: Mapping[str, Any], sheet: str | None = None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`row` and the columns that the file has or implies, and the findings."""
    choice = _the_one(path, table, settings, sheet)
    if faults := [trouble.message for trouble in unread.troubles_of(choice)]:
        raise NitroledgerError("\n".join(faults))
    page = choice.block.page
    found = [finding(**unread.warning_for(choice, at)) for at in choice.unread if choice.block.header[at].strip()]
    parts = []
    for key, source in enumerate(choice.sources):
        source.key = key
        for rows, findings in streamed(source, choice, ()):
            parts.append(rows.select((pl.col.row_key % ROWS_PER_SOURCE_KEY).alias("row"), pl.exclude("row_key")))
            found += findings
    place = {"file": pl.lit(page.file), "sheet": pl.lit(page.name, pl.String), "row_key": pl.lit(None, pl.Int64)}
    return validate(table, pl.concat(parts, how="diagonal"), as_read=True), combined(found).with_columns(**place)


def _the_one(path: Path, table: Table, settings: Mapping[str, Any], sheet: str | None) -> Choice:
    file = shown(path.name)
    description, _ = Describer(settings, vendors=False).of(file)
    grids = open_grids(path, sheet, description.get("formats", {}).get("encoding"))
    ways: dict[str | None, Sequence[Grid]] = {None: grids}
    if grids[0].form == "workbook":
        ways = {name: [grid] for name, grid in zip([sheet] if sheet else sheet_names(path), grids, strict=True)}
    pages = {Page(file, name, g[0].form, g[0].shows_percents, description, table=table): g for name, g in ways.items()}
    choices = [understand(page, grids)[0] for page, grids in pages.items()]
    if len(whole := [choice.block.page.place for choice in choices if choice.is_whole]) > 1:
        raise NitroledgerError(f"{whole[0]} and {whole[1]} both hold {table.name}. Put all the rows on one sheet.")
    choice = max(choices, key=lambda each: each.merit)
    if not choice.block.header:
        raise NitroledgerError(f"{choice.block.page.place} is empty. Save it again, with a header row and the records.")
    if not choice.is_whole:
        source = (choice.lacking or choice.sources)[0]
        raise NitroledgerError(advice.lacks_columns(source, choice.unread).message)
    return choice


def stop_on_errors(path: Path, findings: pl.DataFrame) -> None:
    """Raise if any of the findings on this file is an error, and list the first few."""
    errors = findings.filter(IS_ERROR).with_columns(file=pl.lit(shown(path.name)), row=pl.coalesce("row", "row_key"))
    if not errors.is_empty():
        first = errors.sort("row", maintain_order=True).head(_MOST_ERRORS_SHOWN)
        lines = [f"{place_of(row)}: {row['message']}" for row in first.to_dicts()]
        raise NitroledgerError("\n  ".join([f"{path.name} has {counted(len(errors), 'error')}:", *lines]))
