"""Appendix B.4: from state N rates to county rates, and with county yields to an NUE."""

from dataclasses import dataclass

import polars as pl
from polars import col

import reference_data
from pipeline.equations import exact_sum
from pipeline.normalize.counties import state_fips
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from schemas import car

YEARS = 3
# The Reserve itself carries the 2015 survey of oats back to 2010.
MOST_YEARS_FROM_SURVEY = 5
_GROUP_OF = {
    **dict.fromkeys(("corn_grain", "corn_silage"), "corn"),
    **dict.fromkeys(("winter_wheat", "spring_wheat", "durum_wheat"), "wheat"),
}
_STATE_CROP = ["state", "crop"]
_COUNTY_CROP = ["county_fips", "crop"]
# The optional steps of the method, by the flag that says whether a benchmark has had it.
STEPS = {
    "by_planted_acres": "planted acres (B.4.2)",
    "by_county_inputs": "county N inputs (B.4.3)",
    "by_treated_share": "treated share (B.4.3)",
}


@dataclass(frozen=True)
class Estimate:
    # The columns of `county_benchmarks`, and a flag for each of `STEPS`.
    benchmarks: pl.DataFrame
    # How many counties' crops have no benchmark, by reason.
    left_out: dict[str, int]


def estimate(
    yields: pl.DataFrame, rates: pl.DataFrame, planted: pl.DataFrame, inputs: pl.DataFrame, first_year: int
) -> Estimate:
    """Estimate each county's benchmarks. A step is applied only where its figures are there for all three years."""
    last_year = first_year + YEARS - 1
    listed = reference_data.load("car_nmp", car.LISTED_CROPS)
    listed = listed.select(col.crop.cast(pl.String), state=state_fips(col.state_code))
    years = yields.filter(col.year.is_between(first_year, last_year), col.yield_kg_ha > 0)
    years = years.with_columns(state=col.county_fips.str.head(2))
    state_rates = _state_rates(listed, rates, planted, range(first_year, last_year + 1))
    scale = pl.coalesce(_if("by_treated_share", col.treated_scale), _if("by_county_inputs", col.input_scale), 1)
    counties = (
        years.join(listed.with_columns(listed=True), on=_STATE_CROP, how="left")
        .join(state_rates, on=[*_STATE_CROP, "year"], how="left")
        .join(_county_scales(inputs), on=["county_fips", "year"], how="left")
        .with_columns(
            by_county_inputs=col.input_scale.is_not_null().all().over(_COUNTY_CROP),
            by_treated_share=col.treated_scale.is_not_null().all().over(_COUNTY_CROP),
        )
        .with_columns(n_lb_ac=col.state_lb_ac * scale)
        .group_by(_COUNTY_CROP)
        .agg(
            col("listed", *STEPS, "by_group", "survey_years").first(),
            years=pl.len(),
            rated_years=col.n_lb_ac.count(),
            n_rate_lb_ac=exact_sum(col.n_lb_ac.clip(upper_bound=1e9)) / YEARS,
            yield_lb_ac=exact_sum(col.yield_kg_ha) * HA_PER_AC / KG_PER_LB / YEARS,
        )
    )
    reasons = {
        "not listed for the state in Table 2.2": col.listed.is_null(),
        "without a yield in all three years": col.years < YEARS,
        f"without a state N rate within {MOST_YEARS_FROM_SURVEY} years of each": col.rated_years < YEARS,
        f"with an N rate outside 1 to {car.MOST_N_LB_AC} lb/ac": ~col.n_rate_lb_ac.is_between(1, car.MOST_N_LB_AC),
    }
    left_out = {}
    for reason, applies in reasons.items():
        left_out[reason] = len(counties.filter(applies))
        counties = counties.filter(~applies)
    return Estimate(_as_benchmarks(counties, f"{first_year}-{last_year}"), left_out)


def _if(flag: str, value: pl.Expr) -> pl.Expr:
    return pl.when(flag).then(value)


def _for_crops(listed: pl.DataFrame, table: pl.DataFrame, column: str) -> pl.DataFrame:
    """A table's figures for each listed crop: its own rows, or if the state has none, its group's."""
    known = table.drop_nulls(column)
    own = listed.join(known, on=_STATE_CROP).with_columns(by_group=False)
    others = listed.join(own, on=_STATE_CROP, how="anti").with_columns(group=col.crop.replace(_GROUP_OF))
    grouped = others.join(known.rename({"crop": "group"}), on=["state", "group"]).drop("group")
    return pl.concat([own, grouped.with_columns(by_group=True)])


def _state_rates(listed: pl.DataFrame, rates: pl.DataFrame, planted: pl.DataFrame, years: range) -> pl.DataFrame:
    """B.4.2: each year takes a survey's rate, times the change in planted acres since that survey.

    The survey is the nearest within the three years, as in Table B.2, or failing that the nearest of all.
    """
    surveys = _for_crops(listed, rates, "n_rate_lb_ac").rename({"year": "survey_year"})
    acres = _for_crops(listed, planted, "planted_ac").drop("by_group")
    surveyed_acres = acres.rename({"year": "survey_year", "planted_ac": "surveyed_ac"})
    distance = (col.year - col.survey_year).abs()
    weight = pl.when(distance == 0).then(1).otherwise(col.planted_ac / col.surveyed_ac)
    return (
        surveys.join(pl.DataFrame({"year": years}), how="cross")
        .filter(distance <= MOST_YEARS_FROM_SURVEY)
        .sort(~col.survey_year.is_in(list(years)), distance, "survey_year")
        .unique([*_STATE_CROP, "year"], keep="first")
        .join(acres, on=[*_STATE_CROP, "year"], how="left")
        .join(surveyed_acres, on=[*_STATE_CROP, "survey_year"], how="left")
        .with_columns(
            by_planted_acres=(weight.is_not_null().all() & (distance > 0).any()).over(_STATE_CROP),
            survey_years=col.survey_year.unique().sort().cast(pl.String).str.join(" and ").over(_STATE_CROP),
        )
        .with_columns(state_lb_ac=col.n_rate_lb_ac * _if("by_planted_acres", weight).fill_null(1))
        .select(*_STATE_CROP, "year", "state_lb_ac", "by_planted_acres", "by_group", "survey_years")
    )


def _county_scales(inputs: pl.DataFrame) -> pl.DataFrame:
    """B.4.3: the county's N input over its state's, per acre of all cropland and per fertilized acre."""
    states = inputs.filter(col.county_fips.is_null()).drop("county_fips")
    counties = inputs.drop_nulls("county_fips").join(states, on=["state", "year"], suffix="_state")
    scale = col.n_input_lb_ac / col.n_input_lb_ac_state
    treated_scale = scale * col.treated_pct_state / col.treated_pct
    return counties.select("county_fips", "year", input_scale=scale, treated_scale=treated_scale)


def _as_benchmarks(counties: pl.DataFrame, years: str) -> pl.DataFrame:
    surveyed = pl.when("by_group").then(pl.format("all {}", col.crop.replace(_GROUP_OF))).otherwise(col.crop)
    method = pl.concat_str(
        pl.format("Appendix B.4 for {}: state N rate of {} in {}", pl.lit(years), surveyed, "survey_years"),
        *(_if(flag, pl.lit(f"scaled by {step}")) for flag, step in STEPS.items()),
        separator="; ",
        ignore_nulls=True,
    )
    return counties.sort(_COUNTY_CROP).select(
        *_COUNTY_CROP,
        (col.yield_lb_ac / col.n_rate_lb_ac).round(2).alias("nue"),
        col("n_rate_lb_ac", "yield_lb_ac").round(2),
        pl.lit(None, pl.String).alias("ceap_region"),
        pl.lit("yes").alias("estimated"),
        method.alias("method"),
        *STEPS,
    )
