"""Helpers for the nitrogen protocols' warnings about records whose absence can raise a credit."""

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.findings import run_checks, warning

_APPLICATION_COLUMNS = ("row_key", "field_id", "year", "season_key", "n_pct", "n_is_usual")


def of_seasons(rows: pl.DataFrame, *seasons: pl.DataFrame) -> pl.DataFrame:
    """The rows that belong to any of these seasons."""
    if rows.is_empty():
        return rows
    keys = pl.concat(frame["season_key"] for frame in seasons)
    return rows.filter(rows["season_key"].is_in(keys.implode()))


def default_manure_findings(tables: Tables, advice: str, *seasons: pl.DataFrame) -> list[pl.DataFrame]:
    """Warn of manure, in the seasons that count, whose N content is a book value."""
    rows = tables["applications"]
    manure = rows.select(_APPLICATION_COLUMNS).filter(rows["is_manure"] & rows["n_is_usual"])
    check = warning("default_manure_n", "n_pct", col.n_is_usual, f"A default N content was used. {advice}")
    return [] if manure.is_empty() else run_checks("applications", of_seasons(manure, *seasons), [check])


def unrecorded_years(claims: pl.DataFrame, tables: Tables, first: str, stop: str) -> pl.Series:
    """How many years the claim's field has no season for, from the column `first` until just before `stop`."""
    season_keys = tables["seasons"]["season_key"].drop_nulls()
    field_start = claims["season_key"] - claims["year"]
    years = (claims[first].fill_null(claims[stop]), claims[stop])
    before_first, before_stop = (season_keys.search_sorted(field_start + year, "left").cast(pl.Int64) for year in years)
    return years[1] - years[0] - (before_stop - before_first)
