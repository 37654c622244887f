"""The project's N rates: what was applied, carry-over from a year that earned nothing, and leakage."""

import polars as pl
from polars import col

from pipeline.equations import Lookup, carried, equation, lookup, rule, settled
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols import shared_terms
from pipeline.protocols.car import baseline, legal_limits
from pipeline.protocols.car.shared import FIELD_CROP, LB_AC_PER_KG_HA, LB_N_AC, WORKINGS_NAME, lookup_in, ratio
from schemas import keys
from schemas.columns import Column, Kind, flag

_SOURCES = ("synthetic", "organic")
INPUTS = (
    *carried(baseline.BASELINES, "baseline_approach", "yield_threshold"),
    *(
        lookup(baseline.BASELINES, f"baseline_{source}_lb_ac", FIELD_CROP, f"uncapped_{source}_lb_ac")
        for source in _SOURCES
    ),
    *carried(SEASON_SHEET, "synthetic_n_kg_ha", "manure_n_kg_ha", "other_organic_n_kg_ha"),
    baseline.COUNTY_YIELD,
    baseline.normalized_yield,
)


def _capped(source: str) -> pl.Expr:
    return legal_limits.capped(source, col.uncapped_synthetic_lb_ac, col.uncapped_organic_lb_ac, col.legal_limit_lb_ac)


@equation(LB_N_AC, "Eq. 5.4, §3.5.2")
def baseline_synthetic_lb_ac() -> pl.Expr:
    """Baseline synthetic N rate, less what the total is over a legal limit."""
    return _capped("synthetic")


@equation(LB_N_AC, "Eq. 5.8, §3.5.2")
def baseline_organic_lb_ac() -> pl.Expr:
    """Baseline organic N rate, up to a legal limit."""
    return _capped("organic")


BASELINE_TOTAL = baseline.baseline_total_lb_ac


@equation(LB_N_AC, "Eq. 5.13, 5.14")
def applied_synthetic_lb_ac() -> pl.Expr:
    """Synthetic N applied, dry and liquid, cover crop included."""
    return col.synthetic_n_kg_ha * LB_AC_PER_KG_HA


@equation(LB_N_AC, "Eq. 5.25, 5.26")
def applied_organic_lb_ac() -> pl.Expr:
    """Organic N applied, solid and liquid, cover crop included."""
    return (col.manure_n_kg_ha + col.other_organic_n_kg_ha) * LB_AC_PER_KG_HA


@equation(kind=Kind.INTEGER)
def last_season_key() -> pl.Expr:
    """The season_key of the year before."""
    return col.season_key - 1


ON_LAST_YEAR = {"last_season_key": "season_key"}
OF_LAST_CROP = {"field_key": "field_key", "last_crop": "crop"}


def _last_year(column: Column, name: str, meaning: str, clause: str = "§5.1.3.1") -> Lookup:
    return lookup_in(WORKINGS_NAME, column, ON_LAST_YEAR, name, meaning, clause)


LAST_YEAR = (
    _last_year(keys.CROP, "last_crop", "Last year's crop, if the field was enrolled then"),
    _last_year(flag("earned", ""), "last_year_earned", "Last year earned credits"),
    _last_year(
        shared_terms.no_applications, "last_year_unrecorded", "Last year lacks the application rows that it needs"
    ),
    _last_year(applied_synthetic_lb_ac, "last_synthetic_lb_ac", "Last year's synthetic N", "Eq. 5.16"),
    _last_year(legal_limits.legal_limit_lb_ac, "last_legal_limit_lb_ac", "Last year's legal limit", "§3.5.2"),
    _last_year(applied_organic_lb_ac, "last_organic_lb_ac", "Last year's organic N", "Eq. 5.28"),
    *(
        lookup(
            baseline.BASELINES,
            f"usual_{source}_lb_ac",
            OF_LAST_CROP,
            f"last_usual_{source}_lb_ac",
            f"Usual {source} N on last year's crop, before the start",
            "§3.5.1.1",
        )
        for source in _SOURCES
    ),
)


def _last_uncapped(source: str) -> pl.Expr:
    own = col(f"uncapped_{source}_lb_ac")
    return pl.when(col.last_crop == col.crop).then(own).otherwise(pl.coalesce(col(f"last_usual_{source}_lb_ac"), own))


@equation(LB_N_AC, "Eq. 5.15")
def last_uncapped_synthetic_lb_ac() -> pl.Expr:
    """The synthetic baseline of last year's crop, or this crop's if it has none."""
    return _last_uncapped("synthetic")


@equation(LB_N_AC, "Eq. 5.27")
def last_uncapped_organic_lb_ac() -> pl.Expr:
    """The organic baseline of last year's crop, or this crop's if it has none."""
    return _last_uncapped("organic")


def _excess(source: str) -> pl.Expr:
    uncapped = col.last_uncapped_synthetic_lb_ac, col.last_uncapped_organic_lb_ac
    usual = legal_limits.capped(source, *uncapped, col.last_legal_limit_lb_ac)
    on_record = ~col.last_year_unrecorded.fill_null(True)
    return (
        pl.when(col.assessed & on_record).then((col(f"last_{source}_lb_ac") - usual).clip(0)).when(col.assessed).then(0)
    )


@equation(LB_N_AC, "Eq. 5.15")
def last_excess_synthetic_lb_ac() -> pl.Expr:
    """Last year's synthetic N above that baseline, under last year's legal limit."""
    return _excess("synthetic")


@equation(LB_N_AC, "Eq. 5.27")
def last_excess_organic_lb_ac() -> pl.Expr:
    """Last year's organic N above that baseline, under last year's legal limit."""
    return _excess("organic")


@equation(LB_N_AC, "§5.1.3.1")
def carried_synthetic_lb_ac() -> pl.Expr:
    """Synthetic N carried over: last year's excess, unless last year earned credits."""
    return pl.when(col.assessed & col.last_year_earned).then(0).otherwise(col.last_excess_synthetic_lb_ac)


@equation(LB_N_AC, "§5.1.4.4.1")
def carried_organic_lb_ac() -> pl.Expr:
    """Organic N carried over: last year's excess, unless last year earned credits."""
    return pl.when(col.assessed & col.last_year_earned).then(0).otherwise(col.last_excess_organic_lb_ac)


@rule(
    "held",
    "§5.1.3.2",
    "Add the county's yield for the crop and year to county_yields, once USDA publishes it. "
    "If USDA has published the year without this county, ask the Reserve for a substitute.",
    tested=lambda: col.assessed,
)
def county_yield_missing() -> pl.Expr:
    """There is no county yield for this year, so leakage cannot be tested."""
    return col.assessed & col.normalized_yield.is_null()


@equation("", "Eq. 5.18")
def yield_shortfall() -> pl.Expr:
    """Share by which the normalized yield falls short of the threshold."""
    short = settled(col.normalized_yield - col.yield_threshold) < 0
    return (
        pl.when(col.fails_county_yield_missing | ~short)
        .then(0)
        .otherwise(1 - ratio(col.normalized_yield, col.yield_threshold))
    )


@equation(LB_N_AC, "Eq. 5.18")
def leakage_lb_ac() -> pl.Expr:
    """N added for production that shifts elsewhere."""
    return col.yield_shortfall * (col.applied_synthetic_lb_ac + col.carried_synthetic_lb_ac)


@equation(LB_N_AC, "Eq. 5.12")
def project_synthetic_lb_ac() -> pl.Expr:
    """Project synthetic N rate."""
    return col.applied_synthetic_lb_ac + col.carried_synthetic_lb_ac + col.leakage_lb_ac


@equation(LB_N_AC, "Eq. 5.24")
def project_organic_lb_ac() -> pl.Expr:
    """Project organic N rate."""
    return col.applied_organic_lb_ac + col.carried_organic_lb_ac


@equation(LB_N_AC, "Eq. 3.2")
def project_total_lb_ac() -> pl.Expr:
    """Project total N rate."""
    return col.project_synthetic_lb_ac + col.project_organic_lb_ac


@rule(
    "ineligible",
    "Eq. 3.5",
    "Total N, with carry-over and leakage, must be below the baseline.",
    tested=lambda: col.assessed,
)
def total_n_not_reduced() -> pl.Expr:
    """Total N is not below the baseline."""
    return col.assessed & (settled(col.project_total_lb_ac - col.baseline_total_lb_ac) >= 0)
