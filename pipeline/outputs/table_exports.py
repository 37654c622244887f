"""Exports every table of a run, as a folder of CSV files or as one DuckDB database."""

import json
from pathlib import Path

import duckdb
import polars as pl

from pipeline.databases import database
from pipeline.errors import NitroledgerError
from pipeline.outputs.destination import new_file, new_folder, provenance
from pipeline.outputs.spreadsheet_csv import CONVENTION, write_csv
from pipeline.runs.dictionary import described_tables, dictionary
from pipeline.runs.run import StoredRun, manifest_sha256, scan_stored
from pipeline.runs.sql import add_comments, relation

DICTIONARY = "data_dictionary"
ABOUT = "nitroledger_run"
_SPREADSHEET_ROWS = 1_048_575


def export_csv(run: StoredRun, out: Path) -> list[str]:
    """Write a CSV file for each table, and give what the user should know about them."""
    rows = {name: scan_stored(run, name).select(pl.len()).collect().item() for name in run.tables}
    notes = [
        f"{name}.csv has {count:,} rows, more than a spreadsheet opens. Use --format duckdb to see them all."
        for name, count in rows.items()
        if count > _SPREADSHEET_ROWS
    ]
    contents = (
        f"There is a file for each table of the run. {DICTIONARY}.csv gives each column's unit and meaning.\n"
        "Start with projects.csv and credits.csv. A list, such as a claim's reasons, has spaces between its items."
    )
    with new_folder(out, "\n\n".join([provenance(run), contents, CONVENTION, *notes])) as folder:
        for name in run.tables:
            write_csv(scan_stored(run, name), folder / f"{name}.csv")
        write_csv(dictionary(described_tables(run)), folder / f"{DICTIONARY}.csv")
    return notes


def export_duckdb(run: StoredRun, out: Path) -> None:
    with new_file(out, _is_export) as draft:
        try:
            with database(draft) as connection:
                _fill(connection, run)
                connection.execute("CHECKPOINT")  # closing would do it too, but fail silently
        except duckdb.Error as cause:
            raise NitroledgerError(f"{out} could not be written: {cause}. Check the disk's space.") from cause


def _fill(connection: duckdb.DuckDBPyConnection, run: StoredRun) -> None:
    for name in run.tables:
        relation(connection, run, name).create(name)
    add_comments(connection, run, "TABLE")
    connection.from_arrow(dictionary(described_tables(run)).to_arrow()).create(DICTIONARY)
    connection.execute(f"CREATE TABLE {ABOUT} (manifest_sha256 VARCHAR, manifest VARCHAR)")
    connection.execute(f"INSERT INTO {ABOUT} VALUES (?, ?)", [manifest_sha256(run), json.dumps(run.manifest)])


def _is_export(path: Path) -> bool:
    """Tell whether a file is an earlier export to which nobody has added a table or a view."""
    try:
        with database(path, read_only=True) as connection:
            ((manifest,),) = connection.execute(f"SELECT manifest FROM {ABOUT}").fetchall()
            tables = {
                name for (name,) in connection.execute("SELECT table_name FROM information_schema.tables").fetchall()
            }
    except (duckdb.Error, ValueError):
        return False
    return tables <= {*json.loads(manifest)["tables"], DICTIONARY, ABOUT}
