"""Adds to suspect rows the columns that a doubt's message, value and keys need."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup

SEASON = ["season_key"]


def with_n_unit(seasons: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add whether the grower works `by_the_acre`: by the season's rates, or with none by the field's area."""
    rows = tables["applications"]
    rows = rows.select("season_key", "rate_unit_ha").filter(rows["season_key"].is_in(seasons["season_key"].implode()))
    units = rows.group_by(SEASON).agg(by_the_acre=col.rate_unit_ha.min() < 1)
    fields = tables["fields"]
    in_acres = Match(seasons, fields, ["field_key"]).value(fields["area_unit"]) == "ac"
    return with_lookup(seasons, units, SEASON, ["by_the_acre"]).with_columns(col.by_the_acre.fill_null(in_acres))


def with_season(rows: pl.DataFrame, tables: Tables, *columns: str) -> pl.DataFrame:
    return with_lookup(rows, tables["seasons"], SEASON, columns)


def with_field(rows: pl.DataFrame, tables: Tables, *columns: str) -> pl.DataFrame:
    return with_lookup(rows, tables["fields"], ["field_key"], columns)


def of_reference(claims: pl.DataFrame) -> pl.DataFrame:
    """Blank the claims' field and year, so that a reference table's row is doubted once for each farm."""
    no_place = {"field_id": pl.lit(None, pl.String), "year": pl.lit(None, pl.Int64)}
    return claims.with_columns(claim_year="year", **no_place)


def as_seasons(claims: pl.DataFrame, tables: Tables, *columns: str) -> pl.DataFrame:
    """Add each claim's season's row, and confine the doubt to the claim's protocol."""
    claims = with_n_unit(with_season(claims, tables, "row_key", *columns), tables)
    return claims.with_columns(claim_protocol=col.protocol)


def as_fields(claims: pl.DataFrame, row_key: pl.Series | pl.Expr) -> pl.DataFrame:
    """Point claims at their field's one row of a table, for a doubt that is confirmed once for all years."""
    no_year = pl.lit(None, pl.Int64)
    return claims.with_columns(row_key=row_key, claim_year="year", claim_protocol=col.protocol, year=no_year)
