"""A CAR claim's tonnes: the primary reduction, and what comes off it."""

import math

from tests.row_by_row.car_states import NORTH_CENTRAL, state_of
from tests.row_by_row.claims import N2O_PER_N, above
from tests.row_by_row.units import HA_PER_AC, KG_PER_LB, L_PER_US_GAL

GWP_N2O = 298  # Table 5.1
LB_PER_T = 2204.62  # as Eq. 5.20 to 5.22 print it
USUAL_STEPS_PCT = (5, 10, 15, 20, 25, 30)
EVAPOTRANSPIRATION = {5: 1.375, 6: 1.475, 7: 1.725, 8: 1.75, 9: 1.55}  # Table D.1; 1 in other months
NEGLIGIBLE_INCREASE = 0.05  # §5.2
G_PER_HP_HOUR = {"gasoline": 1311, "diesel": 904}  # Eq. 5.31
KG_PER_GALLON = {"gasoline": 17.4, "diesel": 13.7}  # Eq. 5.32


def steps_pct(fleet):
    if fleet.reduction_factors is None or fleet.county_benchmarks is None:
        return USUAL_STEPS_PCT
    return {scenario[-1] for scenario in fleet.reduction_factors}


def tabled_t(season, benchmark, eefs, step_pct, fleet):
    scenario = (benchmark.ceap_region, season.crop, season.irrigated, season.short_term_no_till)
    factors = [fleet.reduction_factors.get((*scenario, eef, step_pct)) for eef in ("none", *eefs)]
    factors = [factor for factor in factors if factor is not None]
    return max(factors) * season.area_ha / HA_PER_AC if factors else None


def estimated_t(field, season, baseline_lb_ac, step_pct, fleet):
    leached = leached_fraction(field, season.year, fleet, unknown=0)

    def n2o_n_kg_ha(n_kg_ha):
        return direct_n2o_n(field, season, n_kg_ha) + n_kg_ha * (0.1 * 0.01 + leached * 0.0075)

    baseline_kg_ha = baseline_lb_ac * KG_PER_LB / HA_PER_AC
    saved = n2o_n_kg_ha(baseline_kg_ha) - n2o_n_kg_ha(baseline_kg_ha * (1 - step_pct / 100))
    return saved * N2O_PER_N * GWP_N2O * season.area_ha / 1000


def net_t(field, season, primary_t, organic_increase_lb_ac, fleet):
    """Eq. 5.1, less the share that public money paid for."""
    tonnes = primary_t - organic_t(field, season, organic_increase_lb_ac, fleet) - energy_t(season)
    return tonnes * (1 - (season.public_funding_pct or 0) / 100) if tonnes > 0 else tonnes


def direct_n2o_n(field, season, n_rate):
    if season.crop in ("corn_grain", "corn_silage") and state_of(field) in NORTH_CENTRAL:
        return 0.67 * (math.exp(0.0067 * n_rate) - 1)
    return 0.01 * n_rate


def leached_fraction(field, year, fleet, unknown):
    """Box 5.1 and Appendix D."""
    tiled = field.tile_drained if field.tile_year is None else field.tile_year <= year
    if tiled:
        return 0.3
    precipitation_mm = evapotranspiration_mm = 0
    for month in range(1, 13):
        weather = (fleet.monthly_weather or {}).get((field.station_id, year - 1 if month >= 10 else year, month))
        if weather is None:
            return unknown
        precipitation_mm += weather[0]
        evapotranspiration_mm += weather[1] * EVAPOTRANSPIRATION.get(month, 1)
    return 0 if above(evapotranspiration_mm, precipitation_mm) else 0.3


def organic_t(field, season, increase_lb_ac, fleet):
    """Eq. 5.19 to 5.22."""
    if not increase_lb_ac:
        return 0
    leached = leached_fraction(field, season.year, fleet, unknown=0.3)
    n2o_n_lb_ac = direct_n2o_n(field, season, increase_lb_ac) + increase_lb_ac * (0.2 * 0.01 + leached * 0.0075)
    return n2o_n_lb_ac * N2O_PER_N * GWP_N2O / LB_PER_T * season.area_ha / HA_PER_AC


def counted_energy(season):
    return {
        source: use
        for source, use in season.energy.items()
        if use.baseline_use is None or above(use.increase, NEGLIGIBLE_INCREASE * use.baseline_use)
    }


def counted_operations(season):
    """Fuel records come before the estimate from machine passes (§5.2.2)."""
    return [] if season.energy.keys() & KG_PER_GALLON.keys() else season.operations


def unknown_deductions(field, season):
    """Why the deductions cannot be worked out."""
    found = set()
    scenario = field.run_in("car-nmp", season.year).nrcs_scenario or field.enrollments["car-nmp"].nrcs_scenario
    if scenario == 4 and season.public_funding_pct is None:  # Table 3.1
        found.add("funding_share_missing")
    electricity = counted_energy(season).get("electricity")
    if electricity and electricity.increase > 0 and electricity.kg_co2e_per_kwh is None:
        found.add("grid_factor_missing")
    if any(operation.hours is None for operation in counted_operations(season)):
        found.add("pass_time_missing")
    return found


def energy_t(season):
    """Eq. 5.29, 5.30 and 5.32."""
    electricity_t, fuel_t = 0, operations_t(counted_operations(season))
    for source, use in counted_energy(season).items():
        if source in KG_PER_GALLON:
            fuel_t += use.increase / L_PER_US_GAL * KG_PER_GALLON[source] / 1000
        elif use.increase > 0:
            electricity_t = use.increase * use.kg_co2e_per_kwh / 1000
    return electricity_t + max(fuel_t, 0)


def operations_t(operations):
    """Eq. 5.31."""
    tonnes = {"baseline": 0, "project": 0}
    for operation in operations:
        tonnes[operation.scenario] += G_PER_HP_HOUR[operation.fuel] * operation.horsepower * operation.hours / 1e6
    return tonnes["project"] - tonnes["baseline"]
