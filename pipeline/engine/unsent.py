"""Finds the enrolled fields that sent nothing for a year, and so have no claim that could show it."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.engine.shards import Shard
from pipeline.equations import Tables
from pipeline.normalize.enrollment_runs import covers
from schemas.keys import PROTOCOL, YEAR, YEARS_PER_FIELD_KEY

NO_VINTAGES = pl.DataFrame(schema={column.name: column.dtype for column in (PROTOCOL, YEAR)})
_RUN = ["field_key", "protocol", "start_year", "end_year"]


def vintages_of(shards: Sequence[Shard]) -> pl.DataFrame:
    """List each protocol and year for which some field of the fleet has a claim."""
    parts = [NO_VINTAGES.lazy()]
    for shard in shards:
        runs = shard.columns("enrollments", *_RUN).lazy()
        if "end_year" not in runs.collect_schema():
            runs = runs.with_columns(end_year=pl.lit(None, pl.Int64))
        seasons = shard.columns("seasons", "field_key", "year").lazy()
        parts.append(seasons.join(runs, on="field_key").filter(covers(col.year)).select("protocol", "year").unique())
    return pl.concat(parts).drop_nulls().unique().sort(pl.all()).collect()


def unsent_seasons(tables: Tables, vintages: pl.DataFrame) -> pl.DataFrame:
    """List the seasons that an enrollment lacks: its first, and those of the years that others have sent."""
    runs = tables["enrollments"].lazy().select(_RUN).drop_nulls(["protocol", "start_year"])
    later = runs.join(vintages.lazy(), on="protocol").filter(col.year > col.start_year)
    due = pl.concat([runs.with_columns(year="start_year"), later]).filter(covers(col.year))
    due = due.with_columns(season_key=col.field_key * YEARS_PER_FIELD_KEY + col.year)
    lacking = due.join(tables["seasons"].lazy().select("season_key"), on="season_key", how="anti")
    named = lacking.join(tables["fields"].lazy().select("field_key", "farm_id", "field_id"), on="field_key")
    return named.sort("season_key", "protocol").select("farm_id", "field_id", "year", "protocol").collect()
