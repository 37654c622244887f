"""Totals by farm and by project."""

import polars as pl
from polars import col

from pipeline.equations.issuable import SHARES, issuable_t, proven_t, unproven_t, with_shares
from pipeline.equations.matching import from_fixed_point, to_fixed_point
from schemas import words
from schemas.columns import Kind, Table
from schemas.doubts import IN_DOUBT
from schemas.results import FARMS, PROJECTS, TOTALS
from schemas.validation import validate


def farm_totals(credits: pl.DataFrame) -> pl.DataFrame:
    # Doubts are laid over the verdicts, so theirs is the last reason.
    held = (credits["status"] == "held").arg_true()
    last_reasons = credits["reasons"].gather(held).list.last()
    in_doubt = pl.lit(pl.repeat(False, len(credits), eager=True).scatter(held, last_reasons == IN_DOUBT))
    shares = with_shares(credits.lazy()).select(
        *FARMS.key,
        *(share.name for share in SHARES),
        unproven_t=unproven_t.expr,
        in_doubt_t=pl.when(in_doubt).then(col.held_t).otherwise(0.0),
        in_doubt_claims=in_doubt.cast(pl.Int64),
        credited_area_ha=pl.when(col.status == "credited").then(col.area_ha).otherwise(0.0),
        claims=pl.lit(1, pl.Int64),
        **{f"{status}_claims": (col.status == status).cast(pl.Int64) for status in words.STATUSES},
    )
    return _totals(FARMS, shares)


def project_totals(farms: pl.LazyFrame) -> pl.DataFrame:
    return _totals(PROJECTS, farms)


def _totals(table: Table, shares: pl.LazyFrame) -> pl.DataFrame:
    rounded = {term.name: term.expr.cast(pl.Int64) for term in (issuable_t, proven_t)}
    added = [column for column in TOTALS if column.name not in rounded]
    floats = col([column.name for column in added if column.kind is not Kind.INTEGER])
    totals = shares.with_columns(to_fixed_point(floats)).group_by(table.key).agg(col(c.name).sum() for c in added)
    totals = totals.with_columns(from_fixed_point(floats)).with_columns(**rounded)
    return validate(table, totals.select(list(table.by_name)).sort(table.key).collect())
