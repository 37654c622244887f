"""A ledger in memory: its tables, and what they come to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import polars as pl
from polars import col

from pipeline.protocols import PROTOCOLS
from pipeline.protocols.issuance import IssuanceRules
from schemas import ledger as schema
from schemas.columns import Table
from schemas.ledger import CLAIM, FACT, FIELD, OLD_NAMES, VINTAGE

Tables = Mapping[str, pl.DataFrame]
NO_ROWS: Tables = {table.name: table.empty() for table in schema.TABLES}


def practice_of(protocol: str) -> str:
    """Name a protocol's practice. A field's year is issued once for each, and all nitrogen protocols are one."""
    return "nitrogen" if PROTOCOLS[protocol].nitrogen else protocol


class Vintage(NamedTuple):
    """A project's year under one protocol."""

    project_id: str
    protocol: str
    year: int

    def __str__(self) -> str:
        return f"{self.project_id}, {self.protocol}, {self.year}"

    @property
    def practice(self) -> str:
        return practice_of(self.protocol)

    @property
    def rules(self) -> IssuanceRules:
        return PROTOCOLS[self.protocol].issuance

    @property
    def rows(self) -> pl.Expr:
        """True for the rows of this vintage."""
        return (col.project_id == self.project_id) & (col.protocol == self.protocol) & (col.year == self.year)


def shaped(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Give the rows the table's own columns, in its order and types. One that the rows lack is blank."""
    if rows.is_empty():
        return NO_ROWS[table.name]
    return pl.DataFrame(
        rows[c.name].cast(c.dtype) if c.name in rows.columns else pl.Series(c.name, [None] * len(rows), c.dtype)
        for c in table.columns
    )


def latest(rows: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
    """Keep each key's row of the latest entry."""
    return rows.sort("entry", maintain_order=True).unique(key, keep="last", maintain_order=True)


def _renamed(rows: pl.DataFrame, renames: pl.DataFrame, columns: Mapping[str, str]) -> pl.DataFrame:
    """Apply the renames that came after each row. `columns` gives the rows' column for each of the renames' keys."""
    for of_entry in renames.sort("entry").partition_by("entry"):
        is_earlier = col.entry < of_entry["entry"][0]
        new_names = {f"new_{key}": name for key, name in columns.items() if f"new_{key}" in renames.columns}
        names = of_entry.select(*(col(key).alias(name) for key, name in columns.items()), *new_names)
        rows = rows.join(names, on=list(columns.values()), how="left", maintain_order="left")
        rows = rows.with_columns(
            pl.coalesce(pl.when(is_earlier).then(new), name).alias(name) for new, name in new_names.items()
        ).drop(new_names)
    return rows


@dataclass(frozen=True)
class Book:
    """A ledger's tables, which are only ever added to, and views that name each field and farm as they now are."""

    tables: Tables = field(default_factory=lambda: NO_ROWS)
    format_version: int | None = None  # of the file; None if there is none yet

    def extended(self, added: Tables) -> "Book":
        tables = {name: pl.concat([rows, added[name]]) if name in added else rows for name, rows in self.tables.items()}
        return Book(tables, self.format_version)

    def until(self, entry: int) -> "Book":
        """Give the ledger as it was once this entry was recorded."""
        last_issuance = self.issuances.filter(col.entry <= entry)["issuance"].max() or 0
        tables = {
            name: rows.filter(col.entry <= entry if "entry" in rows.columns else col.issuance <= last_issuance)
            for name, rows in self.tables.items()
        }
        return Book(tables, self.format_version)

    @property
    def next_entry(self) -> int:
        return len(self.tables["entries"].filter(col.entry > 0)) + 1

    @cached_property
    def issuances(self) -> pl.DataFrame:
        """The issuances in order, with each one's `entry` and `withheld_t`."""
        entries = self.tables["entries"].select("issuance", "entry", col.withheld_t.fill_null(0))
        return self.tables["issuances"].join(entries, on="issuance").sort("issuance")

    @cached_property
    def standing_history(self) -> pl.DataFrame:
        """Every standing that each claim has had. `first_name` is the name under which its farm was first issued."""
        rows = self._under_present_names(self.tables["standings"]).with_columns(first_name="issued_to")
        rows = self.with_present_farms(rows, "issued_to")
        return rows.with_columns(col.first_name.sort_by("entry").first().over("issued_to"))

    @cached_property
    def standings(self) -> pl.DataFrame:
        """Each claim's present standing."""
        return latest(self.standing_history, (*CLAIM, "project_id", "protocol"))

    @cached_property
    def issued(self) -> pl.DataFrame:
        """The standings of the claims that were issued."""
        return self.standings.filter(col.state != schema.LOSS)

    @cached_property
    def peaks(self) -> pl.DataFrame:
        """`peak_t`, the most that each issued claim ever counted for."""
        history = self.standing_history.filter(col.state != schema.LOSS)
        return history.group_by(*CLAIM, "project_id", "protocol").agg(peak_t=col.t_co2e.max())

    @cached_property
    def facts(self) -> pl.DataFrame:
        """The facts that are now fixed for each field."""
        return latest(self._under_present_names(self.tables["facts"].filter(col.field_id != "")), FACT)

    @cached_property
    def results(self) -> pl.DataFrame:
        """The results in force: those of each claim's latest verification."""
        rows = self._under_present_names(self.tables["results"])
        return rows.join(self.pools.select("entry", *CLAIM, "project_id"), on=["entry", *CLAIM])

    @cached_property
    def pools(self) -> pl.DataFrame:
        """Each claim that a verifier's results cover, with the `entry` and `cut` of its latest verification."""
        rows = latest(self._under_present_names(self.tables["pools"]), CLAIM)
        return rows.join(self.tables["entries"].select("entry", "cut"), on="entry", maintain_order="left")

    @cached_property
    def sales(self) -> pl.DataFrame:
        """The fields on land that changed hands, each with the field that the seller had there."""
        sellers = dict(zip(FIELD, (*OLD_NAMES, "practice"), strict=True))
        return _renamed(self._under_present_names(self.tables["sales"]), self.tables["renames"], sellers)

    @cached_property
    def payments(self) -> pl.DataFrame:
        """The rows of every payment and reversal."""
        return self.with_present_farms(self.tables["payments"])

    @cached_property
    def vintages(self) -> pl.DataFrame:
        """Each vintage's `issued_t`, `withheld_t`, and `over_issued_t`."""
        issued = self.issuances.group_by(VINTAGE).agg(col("issued_t", "withheld_t").sum())
        entries = self.tables["entries"].sort("entry").group_by(VINTAGE)
        rows = issued.join(entries.agg(col.over_issued_t.drop_nulls().last()), on=VINTAGE, how="left")
        return rows.with_columns(col.over_issued_t.fill_null(0)).sort("project_id", "year", "protocol")

    def project_facts(self, project_id: str) -> pl.DataFrame:
        """Give every value that a project's own facts have had, oldest first."""
        return self.tables["facts"].filter(project_id=project_id, field_id="").sort("entry", maintain_order=True)

    def owed_t(self, project_id: str) -> int:
        """Give the tonnes over-issued and not yet made good, or below 0, those withheld without need."""
        vintages = self.vintages.filter(project_id=project_id)
        return int((vintages["over_issued_t"] - vintages["withheld_t"]).sum())

    def with_present_farms(self, rows: pl.DataFrame, column: str = "farm_id") -> pl.DataFrame:
        """Give each row's farm the name that it has had since the row's `entry`."""
        return _renamed(rows, self.tables["farm_renames"], {"farm_id": column})

    def _under_present_names(self, rows: pl.DataFrame) -> pl.DataFrame:
        return _renamed(rows, self.tables["renames"], {name: name for name in FIELD})
