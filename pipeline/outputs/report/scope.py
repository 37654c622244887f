"""The part of a run that a page covers, and the capped lists that it shows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl
from polars import col

from pipeline.findings import place_of
from pipeline.outputs.origins import Origins, cell_place
from pipeline.outputs.plain_words import heading_of
from pipeline.runs.formats import RunView

Row = dict[str, Any]


@dataclass(frozen=True)
class Scope:
    """A whole run, or one farm. A grower's statement reads through this, so it shows no other farm."""

    run: RunView
    farm: str | None = None

    def scan(self, table: str) -> pl.LazyFrame:
        rows = self.run.scan(table)
        return rows if self.farm is None else rows.filter(col.farm_id == self.farm)

    @cached_property
    def origins(self) -> Origins:
        return Origins(self.run)

    def place(self, row: Row) -> str:
        """Put a doubt's place in words, under the grower's own heading."""
        return cell_place(self._headed(row | self.origins.cell(row["row_key"], row["column"])))

    def finding_place(self, row: Row) -> str:
        return place_of(self._headed(row))

    def _headed(self, row: Row) -> Row:
        """Give a row a plain heading on a statement, where the grower's sheet has none for its column."""
        lacking = self.farm is not None and row["column"] and not row.get("heading")
        return row | {"heading": heading_of(row["column"])} if lacking else row

    def query(self, table: str, *conditions: str) -> str:
        """Write SQL that gives the same rows."""
        if self.farm is not None:
            quoted = self.farm.replace("'", "''")
            conditions = (f"farm_id = '{quoted}'", *conditions)
        return f"FROM {table}" + (f" WHERE {' AND '.join(conditions)}" if conditions else "")


@dataclass(frozen=True)
class Listing:
    """The first rows of a list, how many more there are, and SQL that gives them all."""

    rows: list[Row]
    left_out: int
    query: str


def capped(rows: pl.LazyFrame, most: int, query: str) -> Listing:
    first, count = pl.collect_all([rows.head(most), rows.select(pl.len())])
    return Listing(first.to_dicts(), count.item() - len(first), query)
