"""Some farms' rows of a run, with the terms that describe them."""

from dataclasses import replace

import polars as pl
from polars import col

from pipeline.engine.crediting import RUN_TABLES, STORED_TABLES
from pipeline.equations import Factor, Sheet, Step
from pipeline.equations.graph import Place, sources
from pipeline.protocols import PROTOCOLS
from pipeline.runs.run import Run
from pipeline.version import __version__
from schemas.columns import Column, Table
from schemas.keys import YEARS_PER_FIELD_KEY

INTEGER_KEYS = ("season_key", "field_key", "farm_key", "row_key", "enrollment_key")
# The protocol that each sheet of workings belongs to.
OWNERS = {sheet.name: protocol for protocol in PROTOCOLS.values() for sheet in protocol.sheets}
_WORKED = [table for table in RUN_TABLES.values() if isinstance(table, Sheet)]
SET_BY_USER = "Settings"


class Slice:
    """`tables` describes what the run has. A term that draws on what it lacks is shown as a plain result."""

    def __init__(self, run: Run, farm_ids: list[str | None]) -> None:
        self.run = run
        self._scans = {name: _with_row_keys(run, name) for name in RUN_TABLES if name in run.tables}
        present = {(name, column) for name, scan in self._scans.items() for column in scan.collect_schema()}
        self.tables = {name: _with_settings(run, _as_written(STORED_TABLES[name], present)) for name in self._scans}
        self.missing = [(t.name, c) for t in _WORKED for c in t.by_name if (t.name, c) not in present]
        known = [farm_id for farm_id in farm_ids if farm_id is not None]
        of_farms = col.farm_id == known[0] if len(known) == 1 else col.farm_id.is_in(known)
        self.of_farms = of_farms | col.farm_id.is_null() if None in farm_ids else of_farms
        self._keys = self._scans["fields"].filter(self.of_farms).select("field_key", "farm_key").collect()
        self._rows: dict[str, pl.DataFrame] = {}

    def rows(self, name: str) -> pl.DataFrame:
        """The farms' rows of a table, or all of a reference table. Words come as plain text."""
        if name not in self._rows:
            self._rows[name] = self.scan(name).cast({pl.Enum: pl.String, pl.Categorical: pl.String}).collect()
        return self._rows[name]

    def scan(self, name: str) -> pl.LazyFrame:
        columns = self.tables[name].by_name
        rows = self._scans[name].select(list(columns))
        for key in ("farm_key", "field_key", "season_key"):
            if key in columns:
                size = YEARS_PER_FIELD_KEY if key == "season_key" else 1
                wanted = self._keys["farm_key" if key == "farm_key" else "field_key"].unique().sort()
                # The range lets the files' statistics skip the other farms' parts.
                within = col(key).is_between(wanted[0] * size, (wanted[-1] + 1) * size - 1)
                return rows.filter(within).filter((col(key) // size).is_in(wanted.implode()))
        return rows.filter(self.of_farms) if "farm_id" in columns else rows

    def version_notes(self, protocols: list[str]) -> list[str]:
        """What a reader must know about a run that another version wrote."""
        version = self.run.manifest["package_version"]
        notes = []
        if version != __version__:
            notes.append(
                f"This run was written by nitroledger {version}. The values are the run's, but the equations are "
                f"those of {__version__} and may differ. `nitroledger verify` compares the two."
            )
        lacking = [f"{t}.{c}" for t, c in self.missing if t not in OWNERS or OWNERS[t].name in protocols]
        if lacking:
            more = f" and {len(lacking) - 8:,} more" if len(lacking) > 8 else ""
            notes.append(
                f"The run lacks {', '.join(lacking[:8])}{more}. What draws on them is shown as a plain value. "
                "Credit the fleet again to see every step."
            )
        return notes


def _with_row_keys(run: Run, name: str) -> pl.LazyFrame:
    """In format 1 a table had one source, so a row's number was its key."""
    rows = run.scan(name)
    if run.manifest["format_version"] > 1 or "row" not in rows.collect_schema() or name == "findings":
        return rows
    source = run.manifest["sources"].get(name, {})
    return rows.with_columns(row_key="row", **{part: pl.lit(source.get(part), pl.String) for part in ("file", "sheet")})


def _with_settings(run: Run, table: Table) -> Table:
    """A factor that the user set is theirs, and no longer from the source of its default."""
    given = run.manifest["settings"].get(OWNERS[table.name].name, {}) if table.name in OWNERS else {}
    columns = (
        replace(c, clause=SET_BY_USER) if isinstance(c, Factor) and c.name in given else c for c in table.columns
    )
    return replace(table, columns=tuple(columns))


def _as_written(table: Table, present: set[Place]) -> Table:
    def shown(column: Column) -> Column:
        if all(place in present for place in sources(table.name, column)):
            return column
        described = {name: getattr(column, name) for name in ("name", "meaning", "kind", "unit", "words", "clause")}
        return Step(**described)

    columns = tuple(shown(column) for column in table.columns if (table.name, column.name) in present)
    return Table(table.name, table.grain, columns, table.key)
