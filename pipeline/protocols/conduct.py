"""What a quote assumes of a grower who has not signed yet. It fills in blanks, and changes no record."""

from typing import NamedTuple

import polars as pl
from polars import col


class Assumption(NamedTuple):
    in_words: str
    table_name: str
    # By column, the value for a row whose first such column is blank. Seasons also have `synthetic_n_kg_ha`.
    cells: dict[str, pl.Expr]
    in_every_year: bool = False  # and not only in those of the project


N_IS_SYNTHETIC = Assumption(
    "N with no product named is synthetic",
    "applications",
    {"source": pl.when(col.product.is_null()).then(pl.lit("synthetic"))},
    in_every_year=True,
)
