"""Names the evidence that a claim gained or lost between two runs."""

import polars as pl
from polars import col

from pipeline.evidence.settings import is_required
from pipeline.runs.formats import RunView
from schemas.evidence import EVIDENCE_GAPS, UNPROVEN

_VINTAGE = ("farm_id", "protocol", "year")


def changed_evidence(changes: pl.DataFrame, before: RunView, after: RunView) -> pl.DataFrame:
    """Give a `cause` to each of the changed claims that became, or ceased to be, held as unproven."""
    was, now = (col(name).str.contains(UNPROVEN).fill_null(False) for name in ("reasons_before", "reasons"))
    claims = changes.filter(was != now).with_columns(pl.coalesce("farm_id", "farm_id_before"), is_held=now)
    old, new = (str(is_required(run.manifest["settings"])).lower() for run in (before, after))
    if old != new or claims.is_empty():
        return claims.with_columns(cause=pl.lit(f"setting required: {old} → {new}"))
    parts = []
    for run, is_held, words in ((after, True, "now lacking"), (before, False, "supplied")):
        gaps = run.scan(EVIDENCE_GAPS.name).with_columns(col.protocol.cast(pl.String)).group_by(_VINTAGE)
        codes = gaps.agg(cause=f"evidence {words}: " + col.lacks.explode().unique().sort().str.join(", ")).collect()
        parts.append(claims.filter(is_held=is_held).join(codes, on=_VINTAGE))
    return pl.concat(parts)
