"""What a verifier's results leave of a project's tonnes (§8.8.1, §8.8.1.1). It can only lower them."""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.protocols.car.sample import completeness, follow_ups
from pipeline.protocols.issuance import after_cut
from pipeline.protocols.pools import Pool, confirmed_t, found_t, refuse_other_claims, totals, with_results
from schemas.sample import FAILED

THRESHOLD = 0.05
_KINDS = {"registry": "registry_t", "estimate": "estimated_t", "held": "held_t"}


@dataclass(frozen=True)
class Adjustment:
    # Every claim with tonnes: what was reported, the result, and what is left.
    fields: pl.DataFrame
    examined: int
    failed: int
    error_rate: float
    failure_rate: float
    # The share taken off the fields that were not examined.
    cut: float
    # Reported and adjusted tonnes: on a registry basis, estimated, and held.
    tonnes: dict[str, tuple[float, float]]
    issuable_t: tuple[int, int]
    # For each manager with a failed field, how many more of their fields §8.8.1 wants visited.
    follow_ups: dict[str, int]


def adjust(pool: Pool, worksheet: pl.DataFrame) -> Adjustment:
    refuse_other_claims(pool, worksheet)
    completeness.refuse_unfinished(pool, worksheet)
    fields = follow_ups.with_forfeits(with_results(pool, worksheet))
    completeness.refuse_too_few_successes(pool, fields)
    reported, examined = col.reported_t_co2e, col.result.is_not_null()
    found, confirmed = found_t(), confirmed_t()
    overstated_t, sampled_t, count, failed = (
        fields.filter(examined)
        .select(
            overstated_t=exact_sum(reported - confirmed),
            sampled_t=exact_sum(reported.clip(lower_bound=0)),
            count=pl.len(),
            failed=(col.result == FAILED).sum(),
        )
        .row(0)
    )
    error_rate = min(1.0, overstated_t / sampled_t) if sampled_t else float(overstated_t > 0)
    rate = max(error_rate, failed / count)
    # The text covers below 5% and above it. Exactly 5% is cut.
    cut = rate if round(rate, 9) >= THRESHOLD else 0.0
    adjusted = pl.when(col.forfeited).then(found.clip(upper_bound=0)).when(examined).then(confirmed)
    fields = fields.select(
        pl.exclude("check", "forfeited"),
        adjusted.otherwise(after_cut(reported, cut)).alias("adjusted_t_co2e"),
        *("check", "forfeited"),
    )
    before, after = (totals(fields, name) for name in ("reported_t_co2e", "adjusted_t_co2e"))
    outstanding = follow_ups.managers(fields).filter(col.outstanding > 0).select("farm_id", "outstanding")
    return Adjustment(
        *(fields, count, failed, error_rate, failed / count, cut),
        tonnes={kind: (before[name], after[name]) for kind, name in _KINDS.items()},
        issuable_t=(int(before["issuable_t"]), int(after["issuable_t"])),
        follow_ups=dict(outstanding.iter_rows()),
    )
