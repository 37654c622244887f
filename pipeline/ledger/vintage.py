"""A project's year under one protocol."""

from typing import NamedTuple

import polars as pl
from polars import col

from pipeline.ledger.book import practice_of


class Vintage(NamedTuple):
    project_id: str
    protocol: str
    year: int

    def __str__(self) -> str:
        return f"{self.project_id}, {self.protocol}, {self.year}"

    @property
    def practice(self) -> str:
        return practice_of(self.protocol)

    @property
    def rows(self) -> pl.Expr:
        return (col.project_id == self.project_id) & (col.protocol == self.protocol) & (col.year == self.year)
