"""Some farms' rows of a run, with the terms that describe them."""

from dataclasses import asdict, replace
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.crediting import RUN_TABLES, STORED_TABLES
from pipeline.equations import Factor, Sheet
from pipeline.equations.graph import Place
from pipeline.equations.terms import UserFactor
from pipeline.outputs.origins import Origins
from pipeline.protocols import PROTOCOLS
from pipeline.runs.formats import RunView, filled_columns, scan_up_to_date
from pipeline.runs.older_equations import fit
from pipeline.runs.run import table_files
from pipeline.version import __version__
from pipeline.wording import first_few
from schemas.columns import Table
from schemas.keys import YEARS_PER_FIELD_KEY
from schemas.records import REFERENCE_TABLES

INTEGER_KEYS = ("season_key", "field_key", "farm_key", "row_key", "enrollment_key")
PROTOCOL_OF_SHEET = {sheet.name: protocol for protocol in PROTOCOLS.values() for sheet in protocol.sheets}
# Only the sheets that have a row for each claim.
PROTOCOL_OF_WORKINGS = {protocol.workings.name: protocol for protocol in PROTOCOLS.values()}
_MOST_NAMED = 8


class FarmSlice:
    """Some farms' rows. `tables` describes them, and `added` are the columns that the run's version did not write."""

    def __init__(self, run: RunView, farm_ids: list[str | None]) -> None:
        self.run = run
        self._version = run.manifest["package_version"]
        self.origins = Origins(run)
        known = [farm_id for farm_id in farm_ids if farm_id is not None]
        of_farms = col.farm_id == known[0] if len(known) == 1 else col.farm_id.is_in(known)
        self._of_farms = of_farms | col.farm_id.is_null() if None in farm_ids else of_farms
        fields = pl.scan_parquet(table_files(run, "fields"), glob=False, include_file_paths="part")
        self._keys = fields.filter(self._of_farms).select("field_key", "farm_key", "part").collect()
        # A row that names no farm may be in any part.
        self._shards = None if None in farm_ids else {Path(part).name for part in self._keys["part"].unique()}
        self._rows: dict[str, pl.DataFrame] = {}
        self.tables = {name: _with_settings(run, table) for name, table in STORED_TABLES.items()}
        sheets = {name: table for name, table in self.tables.items() if isinstance(RUN_TABLES[name], Sheet)}
        self.added: set[Place] = {(name, column) for name in sheets for column in filled_columns(run, name)}
        self._unexplained: list[Place] = []
        if self.added or self._version != __version__:
            fitted = fit(sheets, {name: self.rows(name) for name in sheets}, self.added)
            self.tables |= fitted.tables
            self._rows |= fitted.rows
            self._unexplained = fitted.unexplained

    def rows(self, name: str) -> pl.DataFrame:
        """Give the farms' rows of a table, or all of a reference table. Words come as plain text."""
        if name not in self._rows:
            self._rows[name] = self._scan(name).cast({pl.Enum: pl.String, pl.Categorical: pl.String}).collect()
        return self._rows[name]

    def _scan(self, name: str) -> pl.LazyFrame:
        rows = scan_up_to_date(self.run, name, self._shards)
        columns = [column for column in rows.collect_schema() if column in self.tables[name].by_name]
        rows = rows.select(columns)
        for key in ("farm_key", "field_key", "season_key"):
            if key in columns:
                size = YEARS_PER_FIELD_KEY if key == "season_key" else 1
                wanted = self._keys["farm_key" if key == "farm_key" else "field_key"].unique().sort()
                # A range is quicker to test than a list, and leaves few rows for it.
                within = col(key).is_between(wanted[0] * size, (wanted[-1] + 1) * size - 1)
                return rows.filter(within).filter((col(key) // size).is_in(wanted.implode()))
        return rows.filter(self._of_farms) if "farm_id" in columns else rows

    def version_notes(self, protocols: list[str]) -> list[str]:
        """Say what a reader must know about a run that another version wrote."""
        notes = []
        if self._version != __version__:
            notes.append(
                f"This run was written by nitroledger {self._version}. The values are the run's, but the equations "
                f"are those of {__version__} and may differ. `nitroledger verify` compares the two."
            )
        if names := [
            f"{t}.{c}"
            for t, c in self._unexplained
            if t not in PROTOCOL_OF_SHEET or PROTOCOL_OF_SHEET[t].name in protocols
        ]:
            notes.append(
                f"This version's equations do not give the run's {first_few(names, _MOST_NAMED)}, so "
                "those are shown as plain values. Credit the fleet again to see every step."
            )
        return notes


def _with_settings(run: RunView, table: Table) -> Table:
    """Describe a table with a `UserFactor` in place of each factor that the settings or a user's table give."""
    given = (
        run.manifest["settings"].get(PROTOCOL_OF_SHEET[table.name].name, {}) if table.name in PROTOCOL_OF_SHEET else {}
    )
    clauses = dict.fromkeys(given, "Settings")
    for supplied in (each for each in REFERENCE_TABLES if each.name in run.manifest["sources"]):
        if table.name in PROTOCOL_OF_SHEET:
            names = {setting.name for setting in PROTOCOL_OF_SHEET[table.name].settings} & supplied.by_name.keys()
            if names and not run.scan(supplied.name).head(1).collect().is_empty():
                clauses |= dict.fromkeys(names, f"Settings or {supplied.name}")
    own = list(table.columns)
    for position, column in enumerate(own):
        if isinstance(column, Factor) and column.name in clauses:
            own[position] = replace(UserFactor(**asdict(column)), clause=clauses[column.name])
    return Table(table.name, table.grain, tuple(own), table.key)
