"""Doubts about an application that its own row shows: its rate, unit, N content and date."""

import sys
from functools import partial

import polars as pl
from polars import col

from pipeline.doubts.seasons import AS_N, AS_PRODUCT, WHICH_TON
from pipeline.equations import Tables
from pipeline.suspects.declaring import Gain, doubt, doubts_in, suspects
from pipeline.suspects.figures import KG_HA_PER_LB_AC, about, quantity, typed
from pipeline.suspects.rows import with_field
from pipeline.suspects.thresholds import LIMIT
from schemas.nerp import AIR_READINGS, SOIL_READINGS

_RATE = pl.when(col.rate.is_not_null()).then(quantity("rate", "rate_unit"))
_STATED = pl.when(col.stated_n.is_not_null()).then(quantity("stated_n", "stated_n_unit"))
APPLIED = pl.concat_str(pl.coalesce(_RATE, _STATED), col.product.cast(pl.String), separator=" of ", ignore_nulls=True)
# The columns that `DATED` needs.
NAMING = ("product", "rate", "rate_unit", "stated_n", "stated_n_unit", "date")
# A spreadsheet would rewrite a value that was only a date.
DATED = pl.concat_str(APPLIED, col.date.cast(pl.String), separator=" on ", ignore_nulls=True)

_IN_N = col.rate_measure == "nitrogen"
_N_PCT = pl.when(col.n_pct > 0).then(col.n_pct).otherwise(col.usual_n_pct)
_PRODUCT_KG_HA = col.n_kg_ha * 100 / _N_PCT
_MOST_PRODUCT_KG_HA = (
    pl.when(_N_PCT < 25).then(LIMIT.most_weak_product_kg_ha).otherwise(LIMIT.most_strong_product_kg_ha)
)
_USUAL_N = pl.format("{}% N, where such a product has {}", typed(col.n_pct), col.expected_n_pct)
_AS_PERCENTAGE = "Give it as a percentage: 46, not 0.46, and 0.5 for 10 lb N/ton."
# A litre of manure weighs about a kilogram.
_TESTED_PCT = col.n_test * col.n_test_unit_size * 100
_TEST = quantity("n_test", "n_test_unit")
_USUAL_TEST = pl.format("{} is about {}% N, where such manure has {}", _TEST, about(_TESTED_PCT, 2), col.expected_n_pct)
_CHECK_TEST = "Check the test's unit against the lab's report."
_odd_n_test = partial(
    doubt, "applications", "n_test", code="odd_n_test", value=_TEST, saw=_USUAL_TEST, check=_CHECK_TEST
)
_DENSITY = quantity("density", "density_unit")
_NO_SUCH_DENSITY = _DENSITY + ", where water is 1 kg/L or 8.34 lb/gal"
_CHECK_DENSITY = "No liquid fertilizer or manure has this density. Check it and its unit."
_MISDATED = pl.format("{}, which is in crop year {}, not {}", DATED, col.claim_year, col.year)
_CHECK_YEAR = "An application from 1 September on is for the next year's crop. Check the date and the year."
_NOT_MADE = r"(?i)\b(plan(ned)?|not|never|cancel\w*|skipped|postponed|recommended|proposed|optional|if needed)\b"
_FIRST_MONTH_OF_NEXT_YEAR, _FIRST_MONTH_OF_SUMMER = 9, 6


def _product(kg_ha: pl.Expr) -> pl.Expr:
    in_acres = pl.coalesce(col.rate_unit_ha < 1, col.field_area_unit == "ac")
    return pl.when(in_acres).then(about(kg_ha / KG_HA_PER_LB_AC, 2) + " lb/ac").otherwise(about(kg_ha, 2) + " kg/ha")


def _first_day(month: int, years_before: int = 0) -> pl.Expr:
    """Give the first day of that month, by the row's crop year. A list of years is faster than a date for each row."""
    days = pl.select(pl.date(pl.int_range(2201) - years_before, month, 1)).to_series()
    return pl.lit(days).gather(col.year)


@doubt(
    *("applications", "rate", Gain.LESS_N),
    value=APPLIED,
    saw=APPLIED + ", where a fertilizer that was applied has a rate",
    check="Give the rate. If nothing was applied, write `none` for the product.",
    only=col.n_kg_ha == 0,
)
def zero_rate() -> pl.Expr:
    """A product that carries N has a rate of 0."""
    return (
        (pl.coalesce("rate", "stated_n") == 0)
        & (col.n_kg_ha == 0)
        & ~col.carries_nothing
        & col.usual_n_pct.ne_missing(0)
    )


@doubt(
    *("applications", "n_pct", Gain.LESS_N),
    value=APPLIED,
    saw=pl.format("{} with 0% N, where it usually has {}", APPLIED, col.expected_n_pct),
    check="Give its N content, or leave that blank for the usual one.",
)
def zero_n_content() -> pl.Expr:
    """A product that usually carries N is given an N content of 0."""
    known = col.product_name.is_not_null() | ~col.is_synthetic
    carries_n = (col.usual_n_pct > 0) | (col.usual_n_pct.is_null() & known)
    return (col.n_kg_ha == 0) & (col.rate > 0) & carries_n


@doubt(
    *("applications", "n_pct", Gain.LESS_N), code="odd_n_pct", saw=_USUAL_N, check=_AS_PERCENTAGE, only=col.n_pct > 0
)
def n_content_too_low() -> pl.Expr:
    """The N content is far below that of such a fertilizer or manure."""
    least_pct = pl.max_horizontal(col.usual_n_pct * (1 - LIMIT.n_pct_spread), 1)
    low = (col.is_synthetic & (col.n_pct < least_pct)) | (col.is_manure & (col.n_pct < LIMIT.least_manure_n_pct))
    return ~_IN_N & (col.n_pct > 0) & low


@doubt(
    *("applications", "n_pct", Gain.MORE_N), code="odd_n_pct", saw=_USUAL_N, check=_AS_PERCENTAGE, only=col.n_pct > 0
)
def n_content_too_high() -> pl.Expr:
    """The N content is far above that of such a fertilizer or manure."""
    synthetic = col.is_synthetic & (col.n_pct > col.usual_n_pct * (1 + LIMIT.n_pct_spread))
    return ~_IN_N & (synthetic | (col.is_manure & (col.n_pct > LIMIT.most_manure_n_pct)))


@_odd_n_test(Gain.LESS_N, only=col.n_test.is_not_null())
def n_test_too_low() -> pl.Expr:
    """A manure's test is far below any manure's N."""
    return col.is_manure & _TESTED_PCT.is_between(0, LIMIT.least_manure_n_pct, "none")


@_odd_n_test(Gain.MORE_N, only=col.n_test.is_not_null())
def n_test_too_high() -> pl.Expr:
    """A manure's test is far above any manure's N."""
    return col.is_manure & (LIMIT.most_manure_n_pct < _TESTED_PCT)


@doubt(
    *("applications", "density", Gain.LESS_N),
    code="odd_density",
    value=_DENSITY,
    saw=_NO_SUCH_DENSITY,
    check=_CHECK_DENSITY,
)
def density_too_low() -> pl.Expr:
    """The density is far below any liquid's."""
    return col.density_kg_l < LIMIT.least_density_kg_l


@doubt(
    *("applications", "density", Gain.MORE_N),
    code="odd_density",
    value=_DENSITY,
    saw=_NO_SUCH_DENSITY,
    check=_CHECK_DENSITY,
)
def density_too_high() -> pl.Expr:
    """The density is far above any liquid's."""
    return col.density_kg_l > LIMIT.most_density_kg_l


@doubt(
    *("applications", "rate_unit", Gain.MORE_N),
    code="odd_unit",
    value=APPLIED,
    saw=APPLIED + " was read as metric tonnes, where a US grower usually means short tons",
    check=WHICH_TON,
)
def rate_in_metric_tonnes() -> pl.Expr:
    """A US field's rate is in t/ac."""
    return (col.rate_unit == "t/ac") & (col.country == "US") & (col.n_kg_ha > 0)


@doubt(
    *("applications", "rate_unit", Gain.LESS_N),
    code="odd_unit",
    value=APPLIED,
    saw=APPLIED + " for the whole field, which leaves next to nothing on each acre",
    check="If it is a rate, add /ac or /ha to its unit.",
    only=col.rate_unit_ha.is_null(),
)
def rate_as_amount() -> pl.Expr:
    """An amount for the whole field is so small that it may be a rate."""
    little_n = col.n_kg_ha.is_between(0, LIMIT.least_whole_field_n_kg_ha, "none")
    whole_field = col.rate_unit_ha.is_null() & col.treated_area.is_null()
    in_tons = col.is_synthetic & col.rate_unit.is_in(["t", "ton"])
    return whole_field & ~in_tons & little_n & (_PRODUCT_KG_HA.fill_null(0) < LIMIT.least_whole_field_kg_ha)


@doubt(
    *("applications", "rate", Gain.MORE_N),
    value=APPLIED,
    saw=pl.format(
        "{} would take {} of it, where we expect at most {}",
        *(APPLIED, _product(_PRODUCT_KG_HA), _product(_MOST_PRODUCT_KG_HA)),
    ),
    check=AS_PRODUCT,
)
def product_as_n() -> pl.Expr:
    """A rate in N would take an unusual amount of the product."""
    return _IN_N & col.is_synthetic & (col.rate > 0) & (_PRODUCT_KG_HA > _MOST_PRODUCT_KG_HA)


@doubt(
    *("applications", "rate", Gain.LESS_N),
    value=APPLIED,
    saw=pl.format("{}, where manure is spread at over {}", APPLIED, _product(pl.lit(LIMIT.least_manure_kg_ha))),
    check=f"Check that the unit is not tons or thousands of gallons. {AS_N}",
    only=col.is_manure,
)
def n_as_product() -> pl.Expr:
    """A whole field was given very little manure."""
    whole_area = col.treated_area.is_null() & (col.n_kg_ha > 0)
    return col.is_manure & ~_IN_N & whole_area & (LIMIT.least_manure_kg_ha > _PRODUCT_KG_HA)


# If the year is the slip, the N is in the wrong season. If the date is, the rules for fall may not have been tested.
@doubt(
    *("applications", "date", Gain.MORE_N | Gain.MISPLACED_N | Gain.PRACTICE),
    value=DATED,
    saw=_MISDATED,
    check=_CHECK_YEAR,
)
def date_outside_crop_year() -> pl.Expr:
    """N is dated from 1 September of its crop year on, or before June of the year before."""
    within = col.date.is_between(_first_day(_FIRST_MONTH_OF_SUMMER, 1), _first_day(_FIRST_MONTH_OF_NEXT_YEAR), "left")
    return ~within & (col.n_kg_ha > 0)


@doubt(
    *("applications", "cool_soil", Gain.PRACTICE),
    value="yes for " + DATED,
    saw=pl.format("The soil is said to be below 10 °C on {}, which is in summer", col.date),
    check="Check the date, the order of its day and month, and the soil's temperature.",
    only=col.cool_soil,
)
def cool_soil_in_summer() -> pl.Expr:
    """The soil is said to be cool in June, July or August before the crop year."""
    summer = (_first_day(_FIRST_MONTH_OF_SUMMER, 1), _first_day(_FIRST_MONTH_OF_NEXT_YEAR, 1))
    return col.cool_soil & col.is_synthetic & col.date.is_between(*summer, "left")


@doubt(
    *("applications", None, Gain.PRACTICE),
    value="0 °C for " + DATED,
    saw="Every temperature reading is exactly 0 °C, where real readings vary",
    check="If the temperature was not taken, leave the readings blank.",
    only=col(SOIL_READINGS[0]).is_not_null() | col(AIR_READINGS[0]).is_not_null(),
)
def zero_temperatures() -> pl.Expr:
    """The readings that show a cool soil before the crop year are all 0."""
    soil, air = (pl.all_horizontal(col(name) == 0 for name in names) for names in (SOIL_READINGS, AIR_READINGS))
    return (soil | air) & col.is_synthetic & (col.date < _first_day(3))


@doubt(
    *("applications", "timing", Gain.MORE_N),
    saw=pl.format("{} has the timing {}, so it may not have been applied to this crop", APPLIED, col.timing),
    check="Remove the row if the pass was not made. If it was for a cover crop, set cover_crop to yes.",
    only=col.timing.is_not_null(),
)
def odd_timing() -> pl.Expr:
    """A pass's timing says that it was only planned, was not made, or was for a cover crop."""
    timing = col.timing.cast(pl.String)
    for_cover = timing.str.contains(r"(?i)\bcover\b") & ~col.cover_crop
    return (timing.str.contains(_NOT_MADE) | for_cover) & (col.n_kg_ha > 0)


DOUBTS = doubts_in(sys.modules[__name__])


def find(tables: Tables) -> list[pl.DataFrame]:
    def described(rows: pl.DataFrame) -> pl.DataFrame:
        manure = f"{LIMIT.least_manure_n_pct:g} to {LIMIT.most_manure_n_pct:g}%"
        return with_field(rows, tables, "farm_id").with_columns(
            expected_n_pct=pl.coalesce(
                "about " + typed(col.usual_n_pct) + "%",
                pl.when(col.is_synthetic).then(pl.lit("over 1%")).otherwise(pl.lit(manure)),
            ),
            claim_year=col.date.dt.year() + (col.date.dt.month() >= _FIRST_MONTH_OF_NEXT_YEAR),
        )

    return suspects(tables["applications"], DOUBTS, described)
