"""Picks the seasons of the demo's honest records into which a protocol puts a slip."""

import polars as pl
from polars import col

from pipeline.equations import Tables

SLIP_YEAR = 2023


def one_season_a_farm(tables: Tables, protocol: str, crop: str, year: int) -> pl.DataFrame:
    enrolled = tables["enrollments"].filter(protocol=protocol).select("field_id")
    fields = tables["fields"].select("field_id", "farm_id").join(enrolled, on="field_id")
    seasons = tables["seasons"].filter(crop=crop, year=year).join(fields, on="field_id").sort("field_id")
    return seasons.filter(col.farm_id.is_first_distinct())


def in_season(season: pl.DataFrame) -> pl.Expr:
    return (col.field_id == season["field_id"].item()) & (col.year == season["year"].item())
