"""The claims in scope, and the rows and columns that they draw on."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import Equation, Term, Total
from pipeline.equations.graph import Place, read_by, upstream
from pipeline.equations.terms import Link
from pipeline.errors import NitroledgerError
from pipeline.outputs.farm_slice import INTEGER_KEYS, PROTOCOL_OF_SHEET, FarmSlice
from pipeline.outputs.workbook.links import Pairs, fixed_keys, runs_of_rows
from pipeline.outputs.workbook.page import TablePage
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.protocol import Protocol
from pipeline.runs.formats import RunView
from schemas.columns import Column, Table

CLAIM_KEY = ["farm_id", "field_id", "year"]
_FIRST = ("field_id", "farm_id", "year", "crop", "file", "sheet", "row")


@dataclass(frozen=True)
class ClaimFilter:
    """The project, year and farm that a workbook is limited to."""

    project: str | None
    year: int | None
    farm: str | None

    @property
    def _limits(self) -> dict[str, str | int]:
        given = {"project_id": self.project, "year": self.year, "farm_id": self.farm}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def condition(self) -> pl.Expr:
        return pl.all_horizontal(True, *(col(name) == value for name, value in self._limits.items()))

    def __str__(self) -> str:
        return ", ".join(f"{name.removesuffix('_id')} {value}" for name, value in self._limits.items())

    def totals(self, run: RunView) -> pl.DataFrame:
        """Read the run's own totals for these claims."""
        totals = run.scan("projects" if self.farm is None else "farms").filter(self.condition).collect()
        if totals.is_empty():
            raise NitroledgerError(
                f"{run.path} has no claims{f' for {self}' if self._limits else ''}. "
                f'`nitroledger sql {run.path} "FROM farms"` lists its farms, projects and years.'
            )
        return totals


def drawn_on(farms: FarmSlice, claims: pl.DataFrame) -> dict[str, TablePage]:
    """Make a page for each table that the claims draw on: the records first, then each protocol's workings."""
    taken: dict[str, pl.DataFrame] = {}
    for name, protocol in PROTOCOLS.items():
        own = claims.filter(col.protocol == name)
        if not own.is_empty():
            table = protocol.workings.name
            taken[table] = farms.rows(table).with_row_index().join(own, on=CLAIM_KEY, how="semi")
            for other in _unlinked(protocol):
                rows = farms.rows(other).with_row_index()
                taken[other] = rows.join(own, on=[key for key in ("farm_id", "year") if key in rows], how="semi")
    roots = [(table, name) for table in taken for name in farms.tables[table].by_name]
    needed = set(upstream(farms.tables, [place for place in roots if place not in farms.added]))
    shown = {
        table.name: [c for c in table.columns if (table.name, c.name) in needed or not isinstance(c, Term)]
        for table in farms.tables.values()
    }
    links = {
        table: {column: fixed_keys(farms.tables, table, column) for column in columns if isinstance(column, Link)}
        for table, columns in shown.items()
    }
    _follow(farms, links, taken)
    names = [table for table in farms.tables if len(taken.get(table, ()))]
    moving = {
        table: {link.name: tuple(pair for pair in link.on if pair not in on) for link, on in links[table].items()}
        for table in names
    }
    read = _read_columns({table: shown[table] for table in names}, moving)
    pages = {}
    for name in names:
        sheet, rows = farms.tables[name], taken[name].sort("index").drop("index")
        columns = [c for c in _in_order(sheet, shown[name]) if _is_shown(c, rows, (name, c.name) in read)]
        origin = "" if name in PROTOCOL_OF_SHEET else ", from the records"
        rows = _arranged(name, rows, {link: on for user in names for link, on in links[user].items()})
        pages[name] = TablePage(name, sheet.grain + origin, columns, rows, moving_keys=moving[name])
    return pages


def _unlinked(protocol: Protocol) -> list[str]:
    """Name the protocol's tables that no formula reads, such as the trials behind a choice that code made."""
    linked = {
        c.table for sheet in protocol.sheets for c in sheet.columns if isinstance(c, Link) and c.table != sheet.name
    }
    return [sheet.name for sheet in protocol.supporting if sheet.name not in linked]


def _follow(farms: FarmSlice, links: Mapping[str, Mapping[Link, Pairs]], taken: dict[str, pl.DataFrame]) -> None:
    """Add the rows that the rows taken link to, until there are no more."""
    waiting = list(taken.items())
    while waiting:
        table, rows = waiting.pop(0)
        for target, on in dict.fromkeys((link.table, on) for link, on in links[table].items()):
            keys = rows.select(col(ours).alias(theirs) for ours, theirs in on).unique()
            found = farms.rows(target).with_row_index()
            found = found.join(keys, on=keys.columns, how="semi") if on else found
            if target in taken:
                found = found.join(taken[target], on="index", how="anti")
            if not found.is_empty():
                taken[target] = pl.concat([taken.get(target, found.clear()), found])
                waiting.append((target, found))


def _read_columns(shown: Mapping[str, list[Column]], moving: Mapping[str, Mapping[str, Pairs]]) -> set[Place]:
    read: set[Place] = set()
    for table, columns in shown.items():
        for column in columns:
            if isinstance(column, Equation):
                read.update((table, name) for name in column.needs)
            elif isinstance(column, Link):
                read.update((column.table, name) for name in read_by(column))
                for ours, theirs in moving[table][column.name]:
                    read.update([(table, ours), (column.table, theirs)])
    return read


def _is_shown(column: Column, rows: pl.DataFrame, is_read: bool) -> bool:
    if is_read or isinstance(column, Term):
        return True
    return column.name not in INTEGER_KEYS and rows[column.name].null_count() < len(rows)


def _in_order(table: Table, columns: list[Column]) -> list[Column]:
    """Order the columns: what names a row, then its records, then each term after those that it uses."""
    by_name = {column.name: column for column in columns}
    first = [name for name in _FIRST if name in by_name]
    plain = [name for name, column in by_name.items() if not isinstance(column, Term)]
    # The tonnes come before the rules, as in a protocol.
    ends = [(table.name, name) for name in ("net_t_co2e", *by_name)]
    terms = [name for _, name in upstream({table.name: table}, ends) if name in by_name]
    return [by_name[name] for name in dict.fromkeys([*first, *plain, *terms])]


def _arranged(name: str, rows: pl.DataFrame, links: Mapping[Link, Pairs]) -> pl.DataFrame:
    """Sort the rows so that those which each link takes lie most nearly together, and its formula is short."""
    ranged = (on for link, on in links.items() if link.table == name and (isinstance(link, Total) or on != link.on))
    keys = sorted({tuple(theirs for _, theirs in on) for on in ranged if on})

    def most_runs(order: pl.DataFrame) -> int:
        return max((len(runs) for key in keys for runs in runs_of_rows(order, key).values()), default=0)

    return min([rows, *(rows.sort(key, maintain_order=True) for key in keys)], key=most_runs)
