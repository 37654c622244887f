"""The reference tables that users supply, such as average yields and benchmarks."""

import polars as pl
from polars import col

from pipeline.equations import settled
from pipeline.findings import error, run_checks, warning
from pipeline.normalize import SHEETS
from pipeline.normalize.ranges import of_crop
from pipeline.normalize.rows import completed, unique_rows
from pipeline.normalize.yields import COUNTRY_OF_AVERAGES, YIELD_CHECKS, with_yield_factors
from schemas.car import COUNTY_BENCHMARKS, REDUCTION_FACTORS
from schemas.columns import Table

_MOST_T_CO2E_PER_AC = 2
_OWN_NUE = col.yield_lb_ac / col.n_rate_lb_ac
# Figures that cannot be right. They could be behind any farm's claims, so they stop the run.
_IMPOSSIBLE = {
    REDUCTION_FACTORS.name: (
        error(
            "factor_too_large",
            "t_co2e_per_ac",
            col.t_co2e_per_ac > _MOST_T_CO2E_PER_AC,
            f"No cut in N saves over {_MOST_T_CO2E_PER_AC} t CO2e/ac. Give the factor in tonnes for one acre.",
        ),
        error(
            "step_as_fraction",
            "reduction_pct",
            col.reduction_pct.is_between(0, 1, "none"),
            "This step is under 1%. Give it as a percentage: 5, not 0.05.",
        ),
    ),
    COUNTY_BENCHMARKS.name: (
        error(
            "benchmark_inconsistent",
            "nue",
            ~settled(col.nue / _OWN_NUE).is_between(0.5, 2),
            pl.format(
                "This is under half or over twice the row's own yield over its rate, which is {}. "
                "Give the NUE and the yield in pounds, not bushels, and the rate in lb N/ac.",
                _OWN_NUE.round(1),
            ),
        ),
    ),
}


def normalize_reference(table: Table, typed: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    sheet = SHEETS[table.name]
    frame = unique_rows(table, completed(table, typed), findings)
    findings += run_checks(table.name, frame, _IMPOSSIBLE.get(table.name, ()))
    if country := COUNTRY_OF_AVERAGES.get(table.name):
        frame = sheet.extend(with_yield_factors(frame, pl.lit(country)))
        in_range = col.yield_kg_ha.is_between(of_crop("least_yield_kg_ha"), of_crop("most_yield_kg_ha"))
        odd = warning(
            "odd_yield", "yield", ~in_range & (col.yield_kg_ha > 0), "This is outside the crop's range. Check its unit."
        )
        findings += run_checks(table.name, frame, (*YIELD_CHECKS, odd))
    return sheet.finish(frame)
