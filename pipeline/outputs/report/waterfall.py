"""The chart from baseline to net: each protocol's bars, added up over its credited claims."""

from dataclasses import dataclass
from itertools import accumulate

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.outputs.report.scope import Scope
from pipeline.protocols import PROTOCOLS

_UNEXPLAINED = "Not explained by the lines above"
_NOISE_T = 0.001


@dataclass(frozen=True)
class ChartRow:
    label: str
    t_co2e: float
    # The bar's place, in percent of the chart's width.
    left: float
    width: float


@dataclass(frozen=True)
class Waterfall:
    protocol: str
    basis: str
    claims: int
    steps: list[ChartRow]
    net: ChartRow
    zero: float


def waterfalls(scope: Scope, protocol: str) -> list[Waterfall]:
    """Make a protocol's chart for each basis, since estimates are never added to registry tonnes."""
    bars = PROTOCOLS[protocol].bars
    credited = scope.scan("credits").filter(col.protocol == protocol, col.status == "credited")
    workings = scope.scan(PROTOCOLS[protocol].workings.name)
    parts = workings.select("farm_id", "field_id", "year", *(bar.t_co2e.alias(bar.label) for bar in bars))
    sums = (
        credited.join(parts, on=["farm_id", "field_id", "year"], how="left")
        .group_by("basis")
        .agg(pl.len(), exact_sum(col.credited_t_co2e), *(exact_sum(col(bar.label)) for bar in bars))
        .sort("basis")
    )
    charts = []
    for basis, claims, net_t, *values in sums.collect().iter_rows():
        steps = {bar.label: value for bar, value in zip(bars, values, strict=True)}
        # The net is the run's own. Should the bars ever miss it, the page says so.
        if abs(gap := net_t - sum(values)) > _NOISE_T:
            steps[_UNEXPLAINED] = gap
        charts.append(_laid_out(protocol, basis, claims, steps, net_t))
    return charts


def _laid_out(protocol: str, basis: str, claims: int, steps: dict[str, float], net_t: float) -> Waterfall:
    levels = [0.0, *accumulate(steps.values())]
    low = min(levels)
    scale = 100 / ((max(levels) - low) or 1)

    def line(label: str, start: float, t_co2e: float) -> ChartRow:
        return ChartRow(label, t_co2e, (min(start, start + t_co2e) - low) * scale, abs(t_co2e) * scale)

    lines = [line(label, start, t_co2e) for (label, t_co2e), start in zip(steps.items(), levels, strict=False)]
    return Waterfall(protocol, basis, claims, lines, line("Net reduction", 0, net_t), -low * scale)
