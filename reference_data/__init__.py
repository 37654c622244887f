"""The protocols' figures as CSV files, with a source on every row."""

from pathlib import Path

import polars as pl

from schemas.caching import once
from schemas.columns import Kind, Table
from schemas.validation import validate

ROOT = Path(__file__).parent


@once
def load(folder: str, table: Table) -> pl.DataFrame:
    """Read `folder/<table's name>.csv` and check it against the table's schema."""
    schema = {c.name: pl.String if c.kind is Kind.FLAG else c.dtype for c in table.columns}
    frame = pl.read_csv((ROOT / folder / f"{table.name}.csv").read_bytes(), schema_overrides=schema)
    flags = [column.name for column in table.columns if column.kind is Kind.FLAG]
    frame = frame.with_columns(pl.col(flags).replace_strict({"yes": True, "no": False}, return_dtype=pl.Boolean))
    return validate(table, frame)


def files() -> list[Path]:
    return sorted([*ROOT.glob("*/*.csv"), *ROOT.glob("*/*.toml")])
