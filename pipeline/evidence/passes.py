"""What several protocols' requirements ask of a season's applications."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup

_ALWAYS_TAKEN = ("season_key", "farm_key", "year", "synthetic_n_kg_ha")
_DAYS = 1 << 20  # more than there are between any two dates
# Over the columns that `with_baseline_days` adds.
HAS_MORE_DAYS = (col.most_days > col.baseline_days).fill_null(False)


def season_facts(workings: pl.DataFrame, tables: Tables, *columns: str) -> pl.DataFrame:
    """Give these columns of the seasons of the workings' farms, their days of application, and the state of their N.

    A row with no date may have had a day of its own, or not, so both `most_days` and `least_days` are given.
    """
    farms = workings["farm_key"].unique().implode()
    seasons, rows = tables["seasons"], tables["applications"]
    seasons = seasons.select(*dict.fromkeys((*_ALWAYS_TAKEN, *columns))).filter(seasons["farm_key"].is_in(farms))
    rows = rows["season_key", "date"].filter(rows["farm_key"].is_in(farms) & (rows["n_kg_ha"] > 0))
    # Sorting one integer takes a fraction of the time of counting distinct dates in groups.
    order = col.season_key * _DAYS + col.date.cast(pl.Int64) + _DAYS // 2
    days = rows.drop_nulls().with_columns(order=order).sort("order").filter(col.order.ne_missing(col.order.shift()))
    last_days = days.filter(col.season_key.ne_missing(col.season_key.shift(-1)))
    dated, undated = (Match(seasons, own, ["season_key"]).counts for own in (days, rows.filter(col.date.is_null())))
    of_farms = Match(seasons, seasons.filter(col.synthetic_n_kg_ha > 0), ["farm_key", "year"])
    return with_lookup(seasons, tables["purchases"], ["farm_key", "year"], ["reconciles"]).with_columns(
        last_application=Match(seasons, last_days, ["season_key"]).value(last_days["date"]),
        most_days=dated + undated,
        least_days=pl.max_horizontal(dated, undated.clip(upper_bound=1)),
        farm_used_n=of_farms.counts > 0,
    )


def with_baseline_days(
    claims: pl.DataFrame, baseline: pl.DataFrame, on: tuple[str, ...], facts: pl.DataFrame
) -> pl.DataFrame:
    """Add `baseline_days`, the most days of application in any season of the claim's baseline. Null with none."""
    baseline = with_lookup(baseline.select("season_key", *on), facts, ["season_key"], ["least_days"])
    return with_lookup(claims, baseline.group_by(on).agg(baseline_days=col.least_days.max()), on, ["baseline_days"])
