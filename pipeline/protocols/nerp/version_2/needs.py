"""What a held claim waits for under the rules that only NERP 2.0 has."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.needs import Need, Wait
from pipeline.protocols.nerp.baseline import UNIT, UNIT_YEAR
from pipeline.protocols.nerp.farm_starts import enrolled
from pipeline.protocols.nerp.needs import shared
from pipeline.protocols.nerp.version_2.crediting import NAME, VERSION
from pipeline.suspects.figures import spoken
from schemas.keys import YEARS_PER_FIELD_KEY


def _missing_seasons(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Give a row for each season that is missing, however many claims wait for it."""
    years = claims.unique(["farm_key", "year"], keep="first", maintain_order=True)
    fields = enrolled(tables, NAME).select("farm_key", "field_key", "field_id", "start_year", "end_year")
    due = years.select("farm_id", "farm_key", "year", "protocol", "holds_up").join(fields, on="farm_key")
    due = due.filter(covers(col.year)).with_columns(
        season_key=col.field_key * YEARS_PER_FIELD_KEY + col.year, row_key=pl.lit(None, pl.Int64)
    )
    return due.filter(Match(due, tables["seasons"], ["season_key"]).counts == 0)


def _unweighed_seasons(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Give a row for each claim and each yield that it rests on, and that was not weighed."""
    chosen = tables[VERSION.baseline.years.name].filter("unweighed_in_baseline")
    earlier = tables[VERSION.baseline.seasons.name].filter("unweighed").join(chosen, on=UNIT_YEAR, how="semi")
    own = claims.filter(col.unweighed & ~col.uses_default_yield).with_columns(weighed_key="season_key")
    leaning = claims.filter("baseline_unweighed").join(earlier.select(*UNIT, weighed_key="season_key"), on=UNIT)
    seasons = tables["seasons"].select("row_key", weighed_key="season_key", its_field="field_id", its_year="year")
    pairs = pl.concat([own, leaning]).sort("season_key", "weighed_key")
    return with_lookup(pairs, seasons, ["weighed_key"], ["row_key", "its_field", "its_year"])


_FARM = pl.lit("farm")
_WATER = pl.when(col.irrigated).then(pl.lit("irrigated")).otherwise(pl.lit("dryland"))
NEEDS = (
    *shared(VERSION),
    Need("evidence_missing", "seasons", "soil_tested", "whether the soil was tested", col.soil_tested.is_null()),
    Need(
        "evidence_missing",
        "seasons",
        "recommended_n",
        "the recommended N rate",
        col.dynamic & col.recommended_n_kg_ha.is_null(),
    ),
    Need(
        "default_yield_missing",
        "fields",
        "risk_area",
        pl.format("the AFSC risk area of {}", col.field_id),
        col.risk_area.is_null(),
        whole=True,
    ),
    Need(
        "default_yield_missing",
        "default_yields",
        None,
        pl.format("AFSC's average yield of {} {} in risk area {}, {}", _WATER, spoken("crop"), "risk_area", "year"),
        col.risk_area.is_not_null(),
        whole=True,
    ),
    Need(
        "crop_not_weighed",
        "seasons",
        "yield",
        pl.format("the yield by a scale or a bin's volume on {}, {}", col.its_field, col.its_year),
        rows=_unweighed_seasons,
        whole=True,
    ),
    Need("season_missing", "seasons", None, "the crop, or fallow,", rows=_missing_seasons),
    Wait(
        "season_missing",
        _FARM,
        pl.format("a season for each of the farm's enrolled fields in {}", col.year),
        because=("season_missing",),
        when=pl.lit(True),
    ),
    Wait(
        "farm_total_unknown",
        _FARM,
        pl.format("the tonnes of the farm's other fields in {}", col.year),
        because=tuple(rule.code for rule in VERSION.workings.rules if rule.no_tonnes),
        when=col.lacks_tonnes,
    ),
)
