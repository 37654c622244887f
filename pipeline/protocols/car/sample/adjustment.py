"""What a verifier's results leave of a project's tonnes (§8.8.1, §8.8.1.1). It can only lower them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import exact_sum, settled
from pipeline.errors import NitroledgerError
from pipeline.protocols.car.sample.pool import Pool, sample_sizes
from pipeline.protocols.car.sample.worksheet import DECIMALS, FAILED, PASSED, REVISIT, SITE, Entry
from pipeline.wording import counted

THRESHOLD = 0.05
_ROUNDING_T = 10.0**-DECIMALS
_KINDS = ("registry", "estimate", "held")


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


def adjust(pool: Pool, entries: Sequence[Entry]) -> Adjustment:
    _refuse_other_claims(pool, entries)
    _refuse_unfinished(pool, entries)
    results = pl.DataFrame(
        [(entry.field, entry.result, entry.verified_t) for entry in entries if entry.result],
        schema={"field_id": pl.String, "result": pl.String, "verified_t_co2e": pl.Float64},
        orient="row",
    )
    fields = pool.claims.rename({"reduction_t_co2e": "reported_t_co2e"})
    fields = fields.join(results, on="field_id", how="left", maintain_order="left")
    reported, examined = col.reported_t_co2e, col.result.is_not_null()
    # A figure copied from the worksheet differs from the run's only by rounding.
    found = pl.when(reported - col.verified_t_co2e > _ROUNDING_T).then(col.verified_t_co2e).otherwise(reported)
    confirmed = pl.when(col.result == FAILED).then(found.clip(upper_bound=0)).otherwise(found)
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
    # Cutting a negative claim would raise the total.
    fields = fields.with_columns(
        adjusted_t_co2e=pl.when(examined).then(confirmed).otherwise(reported - reported.clip(lower_bound=0) * cut)
    )
    issuable_t = (_issuable_t(fields, reported), _issuable_t(fields, col.adjusted_t_co2e))
    tonnes = {kind: _tonnes(fields, kind) for kind in _KINDS}
    return Adjustment(fields, count, failed, error_rate, failed / count, cut, tonnes, issuable_t, _follow_ups(fields))


def _of_kind(kind: str) -> pl.Expr:
    return col.status == "held" if kind == "held" else (col.status == "credited") & (col.basis == kind)


def _tonnes(fields: pl.DataFrame, kind: str) -> tuple[float, float]:
    return fields.filter(_of_kind(kind)).select(exact_sum(col("reported_t_co2e", "adjusted_t_co2e"))).row(0)


def _issuable_t(fields: pl.DataFrame, t_co2e: pl.Expr) -> int:
    counted = _of_kind("registry") | (_of_kind("held") & (t_co2e < 0))
    return max(0, math.floor(fields.filter(counted).select(settled(exact_sum(t_co2e))).item()))


def _follow_ups(fields: pl.DataFrame) -> dict[str, int]:
    farms = fields.group_by("farm_id", maintain_order=True).agg(
        failed=(col.result == FAILED).any(), left=col.result.null_count()
    )
    rows = farms.filter(col.failed, col.left > 0).select("farm_id", "left").iter_rows()
    return {farm: min(left, max(2, -(-left // 20))) for farm, left in rows}


def _refuse_other_claims(pool: Pool, entries: Sequence[Entry]) -> None:
    claims = {
        field: (farm, t) for field, farm, t in pool.claims.select("field_id", "farm_id", "reduction_t_co2e").rows()
    }
    seen = set()
    for entry in entries:
        if (entry.project, entry.year) != (pool.project, pool.year):
            fault = f"is of {entry.project!r} in {entry.year}. Check --project and --year."
        elif entry.field not in claims or claims[entry.field][0] != entry.farm:
            fault = (
                f"names field {entry.field!r} of farm {entry.farm!r}, which has no tonnes in this project and year. "
                "Check that a spreadsheet did not change either name, as by dropping leading zeros."
            )
        elif entry.field in seen:
            fault = f"repeats field {entry.field!r}. Keep one row."
        elif entry.reported_t is None or abs(entry.reported_t - claims[entry.field][1]) > _ROUNDING_T:
            fault = (
                f"does not have this run's reported_t_co2e, {claims[entry.field][1]:.{DECIMALS}f}. "
                "Use the run that the sample was drawn from, and put findings in verified_t_co2e."
            )
        else:
            seen.add(entry.field)
            continue
        raise NitroledgerError(f"{entry.place} {fault}")


def _refuse_unfinished(pool: Pool, entries: Sequence[Entry]) -> None:
    """Results that leave out a manager could leave out the errors."""
    examined = {entry.farm for entry in entries if entry.result}
    for entry in entries:
        if entry.check == REVISIT and not entry.result:
            raise NitroledgerError(f"{entry.place}: this field failed last year, so it needs a result.")
        if entry.farm not in examined:
            raise NitroledgerError(
                f"{entry.place}: farm {entry.farm!r} has no result. Enter {PASSED} or {FAILED} for each field examined."
            )
    site, desktop = sample_sizes(pool.managers)
    visited = {entry.farm for entry in entries if entry.check == SITE}
    available = pool.claims["farm_id"].n_unique()
    if len(visited) < min(site, available) or len(examined) < min(site + desktop, available):
        raise NitroledgerError(
            f"The results cover {counted(len(examined), 'field manager')}, {len(visited)} of them on site. "
            f"§8.2 asks for {min(site + desktop, available)}, with {min(site, available)} on site. "
            "Restore the worksheet's rows."
        )
