"""Baselines, per field and crop, from the seasons before the field's start."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, Total, carried, count, equation, lookup, step, total, with_lookup
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.car.shared import (
    FIELD_CROP,
    FOLDER,
    LB_AC_PER_KG_HA,
    LB_N_AC,
    SEASON,
    field_crop_order,
    lookup_in,
    ratio,
    running_count,
    sheet,
)
from pipeline.protocols.shared_terms import purchase_flag
from schemas import car, keys
from schemas.columns import Kind, flag

LOOK_BACK = 3
APPROACHES = ("records", "recommendation", "county")
CREDITED_EEFS = ("nitrification_inhibitor", "slow_release")
_HISTORY, _BASELINES = f"{FOLDER}_history", f"{FOLDER}_baselines"
_COUNTY_YIELDS, _BENCHMARKS = SHEETS[car.COUNTY_YIELDS.name], SHEETS[car.COUNTY_BENCHMARKS.name]

COUNTY_YIELD = lookup(
    _COUNTY_YIELDS, "yield_kg_ha", _COUNTY_YIELDS.key, "county_yield_kg_ha", "The county's yield that year", "Eq. 5.17"
)


@equation("", "Eq. 5.17")
def normalized_yield() -> pl.Expr:
    """The field's yield over the county's. A county yield under 1 kg/ha is unknown, as a zero is."""
    return pl.when(col.county_yield_kg_ha >= 1).then(col.yield_kg_ha / col.county_yield_kg_ha)


@equation(LB_N_AC, "Eq. 5.5–5.7")
def synthetic_lb_ac() -> pl.Expr:
    """Synthetic N, dry and liquid, without the cover crop's."""
    return (col.synthetic_n_kg_ha - col.cover_synthetic_n_kg_ha) * LB_AC_PER_KG_HA


@equation(LB_N_AC, "Eq. 5.9–5.11")
def organic_lb_ac() -> pl.Expr:
    """Organic N, solid and liquid, without the cover crop's."""
    return (col.manure_n_kg_ha + col.other_organic_n_kg_ha - col.cover_organic_n_kg_ha).clip(0) * LB_AC_PER_KG_HA


@equation(clause="§5.1.2.1.2", kind=Kind.FLAG)
def gives_advice() -> pl.Expr:
    """A look-back season with a recommended rate."""
    return col.in_look_back & col.recommended_n_kg_ha.is_not_null()


@equation(clause="§3.5.1.1.1", kind=Kind.FLAG)
def gives_yield() -> pl.Expr:
    """A look-back season with a yield."""
    return col.in_look_back & col.yield_kg_ha.is_not_null()


@equation("", "§5.1.3.2")
def squared_deviation() -> pl.Expr:
    """Squared distance of the normalized yield from its mean."""
    return (col.normalized_yield - col.mean_normalized_yield).pow(2)


@equation("", "§5.1.3.2")
def mean_normalized_yield() -> pl.Expr:
    """Mean normalized yield over the yield history."""
    return ratio(col.normalized_yield_sum, col.history_years)


@equation("", "§5.1.3.2")
def normalized_yield_sd() -> pl.Expr:
    """Sample standard deviation of the normalized yields."""
    return ratio(col.squared_deviation_sum, col.history_years - 1).sqrt()


@equation("", "§5.1.3.2")
def yield_threshold() -> pl.Expr:
    """The lowest normalized yield that is no significant loss. With under two years, the county's own."""
    t_value = pl.when(col.history_years == 2).then(col.t_two_years).otherwise(col.t_three_years)
    tested = col.mean_normalized_yield - t_value * col.normalized_yield_sd
    return pl.when(col.history_years < 2).then(1).otherwise(tested)


@equation(LB_N_AC, "§3.5.1.1")
def usual_synthetic_lb_ac() -> pl.Expr:
    """Mean synthetic N over the look-back, however short. With none, 0 for a crop that needs no N."""
    return _usual(col.synthetic_sum_lb_ac)


@equation(LB_N_AC, "§3.5.1.1")
def usual_organic_lb_ac() -> pl.Expr:
    """Mean organic N over the look-back, however short. With none, 0 for a crop that needs no N."""
    return _usual(col.organic_sum_lb_ac)


def _usual(added: pl.Expr) -> pl.Expr:
    return pl.when(col.look_back_years > 0).then(added / col.look_back_years).when(~col.needs_applications).then(0)


@equation(clause="§5.1.2.1", kind=Kind.WORD, words=APPROACHES)
def baseline_approach() -> pl.Expr:
    """The first that the records allow: three seasons (1), an advisor's rates (2), the county's rate (3)."""
    return (
        pl.when(col.look_back_years == LOOK_BACK)
        .then(pl.lit("records"))
        .when(col.advice_years > 0)
        .then(pl.lit("recommendation"))
        .when(col.county_n_lb_ac.is_not_null())
        .then(pl.lit("county"))
    )


@equation(LB_N_AC, "Eq. 5.4")
def baseline_synthetic_lb_ac() -> pl.Expr:
    """Baseline synthetic N rate."""
    advised = ratio(col.advice_sum_kg_ha, col.advice_years) * LB_AC_PER_KG_HA
    return pl.when(_BY_RECORDS).then(col.usual_synthetic_lb_ac).otherwise(pl.coalesce(advised, col.county_n_lb_ac))


@equation(LB_N_AC, "Eq. 5.8")
def baseline_organic_lb_ac() -> pl.Expr:
    """Baseline organic N rate, which is 0 without three seasons of records."""
    return pl.when(_BY_RECORDS).then(col.usual_organic_lb_ac).otherwise(0)


_BY_RECORDS = col.look_back_years == LOOK_BACK


@equation(LB_N_AC, "Eq. 3.4")
def baseline_total_lb_ac() -> pl.Expr:
    """Baseline total N rate."""
    return col.baseline_synthetic_lb_ac + col.baseline_organic_lb_ac


@equation("lb/lb N", "§3.5.1.1.1")
def baseline_nue() -> pl.Expr:
    """The NUE that a first try must beat: the look-back's mean yield, else the county's, over baseline N."""
    own = ratio(col.yield_sum_kg_ha, col.yield_years) * LB_AC_PER_KG_HA
    return ratio(pl.coalesce(own, col.county_yield_lb_ac), col.baseline_total_lb_ac)


@equation(clause="§2.2.1.2", kind=Kind.FLAG)
def eef_is_new() -> pl.Expr:
    """No row names an inhibitor or slow-release product, from the look-back's first year to the start."""
    return col.last_eef_year.fill_null(-1) < col.first_look_back_year.fill_null(0)


def _sum(name: str, meaning: str, column: str, where: str, unit: str = "") -> Total:
    return total(name, meaning, _HISTORY, column, FIELD_CROP, where, unit=unit)


HISTORY = sheet(
    _HISTORY,
    "season before the field's start, of a crop grown since",
    SEASON,
    *(keys.FIELD_ID, keys.YEAR, keys.CROP, keys.SEASON_KEY, keys.FIELD_KEY),
    *carried(FIELD_SHEET, "county_fips"),
    *carried(SEASON_SHEET, "synthetic_n_kg_ha", "manure_n_kg_ha", "other_organic_n_kg_ha"),
    *carried(SEASON_SHEET, "cover_synthetic_n_kg_ha", "cover_organic_n_kg_ha", "recommended_n_kg_ha"),
    *carried(SEASON_SHEET, "yield_kg_ha", "exclude_from_baseline"),
    step("in_look_back", "One of the crop's three latest seasons before the start", "§5.1.2", Kind.FLAG),
    step(
        "in_yield_history",
        "One of the three latest that have a normalized yield and are not excluded",
        "§5.1.3.2",
        Kind.FLAG,
    ),
    step(
        "overstated_look_back",
        "In the look-back, and the farm's applications that year are over 5% above its purchases",
        kind=Kind.FLAG,
    ),
    *(synthetic_lb_ac, organic_lb_ac, gives_advice, gives_yield, COUNTY_YIELD, normalized_yield),
    lookup_in(_BASELINES, mean_normalized_yield, FIELD_CROP, "", "", "§5.1.3.2"),
    squared_deviation,
)
BASELINES = sheet(
    _BASELINES,
    "field and crop grown since its start",
    FIELD_CROP,
    *(keys.FIELD_ID, keys.CROP, keys.FIELD_KEY, flag("needs_applications", SEASON_SHEET["needs_applications"].meaning)),
    *carried(FIELD_SHEET, "county_fips"),
    lookup(_BENCHMARKS, "n_rate_lb_ac", _BENCHMARKS.key, "county_n_lb_ac", clause="§5.1.2.1.3"),
    lookup(_BENCHMARKS, "yield_lb_ac", _BENCHMARKS.key, "county_yield_lb_ac", clause="Table 6.1"),
    count("look_back_years", "Seasons in the look-back", _HISTORY, FIELD_CROP, "in_look_back", "§5.1.2"),
    count("advice_years", "Those with a recommended rate", _HISTORY, FIELD_CROP, "gives_advice", "§5.1.2.1.2"),
    count("yield_years", "Those with a yield", _HISTORY, FIELD_CROP, "gives_yield", "§3.5.1.1.1"),
    count("history_years", "Seasons in the yield history", _HISTORY, FIELD_CROP, "in_yield_history", "§5.1.3.2"),
    count("overstated_years", "Look-back seasons above the purchases", _HISTORY, FIELD_CROP, "overstated_look_back"),
    _sum("synthetic_sum_lb_ac", "Synthetic N over the look-back", "synthetic_lb_ac", "in_look_back", LB_N_AC),
    _sum("organic_sum_lb_ac", "Organic N over the look-back", "organic_lb_ac", "in_look_back", LB_N_AC),
    _sum("advice_sum_kg_ha", "Recommended N over the look-back", "recommended_n_kg_ha", "gives_advice", "kg N/ha"),
    _sum("yield_sum_kg_ha", "Yield over the look-back", "yield_kg_ha", "gives_yield", "kg/ha"),
    _sum("normalized_yield_sum", "Sum of the normalized yields", "normalized_yield", "in_yield_history"),
    _sum("squared_deviation_sum", "Sum of their squared deviations", "squared_deviation", "in_yield_history"),
    step("first_look_back_year", "The look-back's first year", "§5.1.2", Kind.INTEGER),
    step(
        "last_eef_year",
        "The last year before the start with an inhibitor or slow-release product, on any crop",
        "§2.2.1.2",
        Kind.INTEGER,
    ),
    *(usual_synthetic_lb_ac, usual_organic_lb_ac, baseline_approach, baseline_synthetic_lb_ac),
    *(baseline_organic_lb_ac, baseline_total_lb_ac, baseline_nue, eef_is_new),
    *(mean_normalized_yield, normalized_yield_sd, yield_threshold),
)


def work_out(claims: pl.DataFrame, eef_rows: pl.DataFrame, tables: Tables) -> dict[str, pl.DataFrame]:
    """Work out the history and the baselines. `eef_rows` are the applications of the two enhanced types."""
    pairs = claims.select("field_id", *FIELD_CROP, "needs_applications", "start_year", order=field_crop_order())
    pairs = pairs.sort("order").filter(col.order.ne_missing(col.order.shift()))
    history = _history(pairs, tables)

    first = history.filter("in_look_back").filter(field_crop_order().ne_missing(field_crop_order().shift(-1)))
    pairs = pairs.with_columns(
        first_look_back_year=Match(pairs, first, FIELD_CROP).value(first["year"]),
        last_eef_year=_last_eef_year(pairs, eef_rows),
    )
    pairs = BASELINES.extend(pairs, {**tables, _HISTORY: history})
    history = HISTORY.finish(history, {_BASELINES: pairs})
    return {_HISTORY: history, _BASELINES: BASELINES.finish(pairs, {_HISTORY: history})}


def _history(pairs: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """The seasons before the start, by field and crop, latest first."""
    seasons = tables["seasons"].select(
        "field_id", "year", "season_key", "farm_key", *FIELD_CROP, order=field_crop_order()
    )
    seasons = with_lookup(seasons, pairs, ["order"], ["start_year"]).filter(col.year < col.start_year)
    history = HISTORY.extend(seasons.sort(col.order * keys.YEARS_PER_FIELD_KEY - col.year), tables)
    usable = col.normalized_yield.is_not_null() & ~col.exclude_from_baseline
    history = history.with_columns(
        in_look_back=running_count(col.year.is_not_null()) <= LOOK_BACK,
        in_yield_history=usable & (running_count(usable) <= LOOK_BACK),
    )
    overstated = col.in_look_back & purchase_flag(history, tables, "n_overstated")
    return HISTORY.extend(history.with_columns(overstated_look_back=overstated))


def _last_eef_year(pairs: pl.DataFrame, eef_rows: pl.DataFrame) -> pl.Series:
    starts = pairs.select("field_key", "start_year").filter(col.field_key.ne_missing(col.field_key.shift()))
    earlier = with_lookup(eef_rows.select("field_key", "year"), starts, ["field_key"], ["start_year"])
    latest = earlier.filter(col.year < col.start_year).group_by("field_key").agg(col.year.max())
    return Match(pairs, latest, ["field_key"]).value(latest["year"])
