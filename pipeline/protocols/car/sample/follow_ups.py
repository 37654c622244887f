"""What §8.8.1 asks once a field has failed: more of its manager's fields, which must not fail too."""

import polars as pl
from polars import col

from schemas.sample import FAILED, FOLLOW_UP, PASSED

_LEAST_FIELDS = 2
_ONE_IN = 20


def managers(fields: pl.DataFrame) -> pl.DataFrame:
    """For each manager, whether all their fields are `forfeited`, and how many follow-ups are `outstanding`.

    `fields` has every claim with its `check` and `result`. Where no row is marked as a follow-up, the order of
    the visits is unknown, and all that was examined beside one failed field is taken as its follow-up.
    """
    marked = (col.check == FOLLOW_UP) & col.result.is_not_null()
    failed = col.result == FAILED
    counts = fields.group_by("farm_id", maintain_order=True).agg(
        fields=pl.len(),
        failed=failed.sum(),
        passed=(col.result == PASSED).sum(),
        marked=marked.sum(),
        marked_failed=(marked & failed).sum(),
    )
    counts = counts.with_columns(pl.exclude("farm_id").cast(pl.Int64))
    done = pl.when(col.marked > 0).then(col.marked).otherwise(col.passed)
    remaining = col.fields - col.failed - col.passed + done
    due = pl.min_horizontal(remaining, pl.max_horizontal(_LEAST_FIELDS, (remaining + _ONE_IN - 1) // _ONE_IN))
    forfeited = pl.when(col.marked > 0).then(col.marked_failed > 0).otherwise(col.failed > 1)
    outstanding = pl.when((col.failed > 0) & ~forfeited).then((due - done).clip(lower_bound=0)).otherwise(0)
    return counts.select("farm_id", forfeited=forfeited, outstanding=outstanding)


def with_forfeits(fields: pl.DataFrame) -> pl.DataFrame:
    """The same rows, with the flag `forfeited`."""
    flags = managers(fields).select("farm_id", "forfeited")
    return fields.join(flags, on="farm_id", how="left", maintain_order="left")
