"""From the primary reduction to the claim: more organic N, secondary emissions and public funding."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, rule
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.car.shared import LB_N_AC
from pipeline.protocols.shared_terms import N2O_PER_N

_STACKING_SCENARIO = 4
STACKS = pl.coalesce(col.nrcs_scenario, col.first_nrcs_scenario, 0) == _STACKING_SCENARIO

INPUTS = carried(SEASON_SHEET, "public_funding_pct")


def _as_t_co2e(lb_n2o_n: pl.Expr) -> pl.Expr:
    return lb_n2o_n * N2O_PER_N * col.gwp_n2o / col.lb_per_t


@equation(LB_N_AC, "Eq. 5.23")
def organic_increase_lb_ac() -> pl.Expr:
    """Organic N above the baseline."""
    return (col.project_organic_lb_ac - col.baseline_organic_lb_ac).clip(0)


@equation("t CO2e/ac", "Eq. 5.20, 5.21")
def organic_direct_t_ac() -> pl.Expr:
    """Its direct emissions: by the MSU-EPRI curve for North Central corn, else by the IPCC default."""
    curve = col.tier_2_scale * ((col.tier_2_exponent * col.organic_increase_lb_ac).exp() - 1)
    default = col.tier_1_fraction * col.organic_increase_lb_ac
    return _as_t_co2e(pl.when(col.north_central_corn).then(curve).otherwise(default))


@equation("t CO2e/ac", "Eq. 5.22")
def organic_indirect_t_ac() -> pl.Expr:
    """Its emissions by volatilization and leaching. An unknown FracLEACH is taken as 0.3."""
    volatilized = col.organic_volatilized_fraction * col.volatilized_emission_fraction
    leached = pl.coalesce(col.known_leaching_fraction, col.wet_leaching_fraction) * col.leached_emission_fraction
    return _as_t_co2e(col.organic_increase_lb_ac * (volatilized + leached))


@equation("t CO2e", "Eq. 5.19")
def organic_t() -> pl.Expr:
    """The field's emissions from more organic N.

    The protocol's Eq. 5.19 leaves out the acres, which is a misprint: emissions from organic N are multiplied by them.
    """
    return (col.organic_direct_t_ac + col.organic_indirect_t_ac) * col.area_ac


@equation("t CO2e", "Eq. 5.1")
def reduction_t() -> pl.Expr:
    """The primary reduction, less organic and secondary emissions."""
    return col.primary_t - col.organic_t - col.secondary_t


@rule(
    "held",
    "Table 3.1",
    "Give public_funding_pct, which is 0 in a year with no payment.",
    no_tonnes=True,
    tested=lambda: col.assessed & STACKS,
)
def funding_share_missing() -> pl.Expr:
    """The field stacks an NRCS payment, and the share that it paid for is blank."""
    return col.assessed & STACKS & col.public_funding_pct.is_null()


@equation("t CO2e", "§3.5.3.2")
def net_t_co2e() -> pl.Expr:
    """The claim's reduction, less the publicly funded share of a positive one."""
    funded = col.reduction_t.clip(0) * col.public_funding_pct.fill_null(0) / 100
    return pl.when(~col.fails_funding_share_missing).then(col.reduction_t - funded)
