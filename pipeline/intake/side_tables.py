"""Reads a table that lies outside any fleet, such as a list of payees, with the same ease as a fleet's own."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, combined, finding, place_of
from pipeline.intake.files import open_grids, sheet_names
from pipeline.intake.files.grid import Grid, shown
from pipeline.intake.propose.ambiguities import ambiguities_of
from pipeline.intake.propose.blocks import understand
from pipeline.intake.propose.choosing import Choice
from pipeline.intake.propose.descriptions import Describer
from pipeline.intake.propose.freezing import frozen
from pipeline.intake.propose.lacking_columns import lacks_columns
from pipeline.intake.propose.pages import Page
from pipeline.intake.read.reader import read_large
from pipeline.intake.read.sheets import NumberedPart
from pipeline.intake.unread.columns import account_for_columns, why_not_read
from pipeline.intake.unread.entries import Standing
from pipeline.wording import counted
from schemas.columns import Table
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.validation import validate

_MOST_ERRORS_SHOWN = 10


def read_side_table(
    path: Path, table: Table, settings: Mapping[str, Any] | None = None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Read a file as `row` and all the table's columns, typed, and give the findings on them.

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
    """Read a file as `row` and the columns that it has or implies, and give the findings."""
    choice = _the_one(path, table, settings, sheet)
    if faults := [trouble.message for trouble in ambiguities_of(choice)]:
        raise NitroledgerError("\n".join(faults))
    page, laid = choice.block.page, frozen(choice)
    asked = (entry for entry in account_for_columns(laid) if entry.standing in (Standing.OPEN, Standing.WARNING))
    found = [
        finding("warning", "unknown_column", why_not_read(laid.layout, at), table_name=table.name, column=heading)
        for at, heading in {entry.position or 0: entry.heading for entry in asked}.items()
    ]
    parts = []
    for key, part in enumerate(laid.layout.parts):
        for rows, findings, _ in read_large(NumberedPart(key, laid, part), ()):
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
    pages = {Page(file, name, g[0].form, description, table=table): g for name, g in ways.items()}
    choices = [understand(page, grids)[0] for page, grids in pages.items()]
    if len(whole := [choice.block.page.place for choice in choices if choice.is_whole]) > 1:
        raise NitroledgerError(f"{whole[0]} and {whole[1]} both hold {table.name}. Put all the rows on one sheet.")
    choice = max(choices, key=lambda each: each.merit)
    if not choice.block.header:
        raise NitroledgerError(f"{choice.block.page.place} is empty. Save it again, with a header row and the records.")
    if not choice.is_whole:
        source = (choice.lacking or choice.sources)[0]
        raise NitroledgerError(lacks_columns(source).message)
    return choice


def stop_on_errors(path: Path, findings: pl.DataFrame) -> None:
    """Raise if any of the findings on this file is an error, and list the first few."""
    errors = findings.filter(IS_ERROR).with_columns(file=pl.lit(shown(path.name)), row=pl.coalesce("row", "row_key"))
    if not errors.is_empty():
        first = errors.sort("row", maintain_order=True).head(_MOST_ERRORS_SHOWN)
        lines = [f"{place_of(row)}: {row['message']}" for row in first.to_dicts()]
        raise NitroledgerError("\n  ".join([f"{path.name} has {counted(len(errors), 'error')}:", *lines]))
