"""Chooses the field managers to verify: by risk first, and then at random (§8.2, §8.2.1)."""

import hashlib
import math
from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.errors import NitroledgerError
from pipeline.protocols.car.sample.pool import Pool, sample_sizes
from pipeline.protocols.car.sample.worksheet import DECIMALS, DESKTOP, FAILED, REVISIT, SITE, Entry


def draw(pool: Pool, seed: int, risky: Sequence[str] = (), earlier: Sequence[Entry] = ()) -> pl.DataFrame:
    """The worksheet: a row for each field to verify. `earlier` holds past years' worksheets."""
    _refuse_other_worksheets(pool, earlier)
    site, desktop = sample_sizes(pool.managers)
    tonnes = pool.claims.group_by("farm_id").agg(exact_sum(col.reduction_t_co2e))
    by_size = tonnes.sort("reduction_t_co2e", "farm_id", descending=[True, False])["farm_id"].to_list()
    if unknown := [farm for farm in risky if farm not in by_size]:
        raise NitroledgerError(f"--risk {unknown[0]!r} is no farm with tonnes in {pool.project!r} in {pool.year}.")
    # Half the visits are left to chance, so that a small manager can get one too.
    by_risk = dict.fromkeys(risky or by_size[: -(-site // 2)], "verifier's risk assessment" if risky else "most tonnes")
    rest = _shuffled(pool, [farm for farm in by_size if farm not in by_risk], seed, earlier)
    visits = max(0, site - len(by_risk))
    chosen = [
        *((farm, SITE, why) for farm, why in by_risk.items()),
        *((farm, SITE, "random") for farm in rest[:visits]),
        *((farm, DESKTOP, "random") for farm in rest[visits : visits + desktop]),
    ]
    managers = pl.DataFrame(chosen, schema=["farm_id", "check", "chosen_by"], orient="row").with_row_index("order")
    failed = [entry.field for entry in earlier if entry.result == FAILED and entry.year == pool.year - 1]
    revisit = col.field_id.is_in(pl.Series(failed, dtype=pl.String).implode()) & col.check.ne_missing(SITE)
    return (
        pool.claims.join(managers, on="farm_id", how="left")
        .with_columns(
            check=pl.when(revisit).then(pl.lit(REVISIT)).otherwise(col.check),
            chosen_by=pl.when(revisit).then(pl.lit("failed last year")).otherwise(col.chosen_by),
        )
        .drop_nulls("check")
        .sort("order", "farm_id", "field_id", nulls_last=True)
        .select(
            pl.lit(pool.project).alias("project_id"),
            pl.lit(pool.year).alias("year"),
            pl.lit(seed).alias("seed"),
            *("farm_id", "check", "chosen_by", "field_id", "crop", col.area_ha.round(2), "status", "basis"),
            reported_t_co2e=col.reduction_t_co2e.round(DECIMALS),
            result=pl.lit(None, pl.String),
            verified_t_co2e=pl.lit(None, pl.Float64),
        )
    )


def _shuffled(pool: Pool, farms: list[str], seed: int, earlier: Sequence[Entry]) -> list[str]:
    """A weighted random order. It rests on SHA-256 alone, so anyone can repeat it in any language."""
    seen = {entry.farm for entry in earlier}
    # Those never chosen gain weight with each verification, and nobody's chance is 0.
    unseen_weight = 1 + len({entry.year for entry in earlier})

    def wait(farm: str) -> float:
        digest = hashlib.sha256(f"{seed}\n{pool.project}\n{pool.year}\n{farm}".encode()).digest()
        uniform = (int.from_bytes(digest[:6], "big") + 1) / 2**48
        return -math.log(uniform) / (1 if farm in seen else unseen_weight)

    return sorted(farms, key=lambda farm: (wait(farm), farm))


def _refuse_other_worksheets(pool: Pool, earlier: Sequence[Entry]) -> None:
    for entry in earlier:
        if entry.project != pool.project or entry.year >= pool.year:
            raise NitroledgerError(
                f"{entry.place} is of {entry.project!r} in {entry.year}. "
                f"--earlier takes worksheets of {pool.project!r} from before {pool.year}."
            )
