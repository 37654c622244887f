"""Why claims were not credited."""

import polars as pl
from polars import col

from pipeline.engine.verdicts import SHARED_REASONS, per_reason
from pipeline.equations import exact_sum
from pipeline.outputs.report.scope import Row, Scope
from pipeline.protocols import PROTOCOLS

CLAIM = ("farm_id", "field_id", "protocol", "year")


def described(protocol: str, code: str) -> Row:
    """Give a reason code's meaning, cure and clause."""
    for rule in PROTOCOLS[protocol].workings.rules:
        if rule.code == code:
            return {"code": code, "meaning": rule.meaning, "cure": rule.cure, "clause": rule.clause}
    # A run from another version can have a code that this one lacks.
    meaning, cure = SHARED_REASONS.get(code, ("This version of nitroledger does not know the rule", ""))
    return {"code": code, "meaning": meaning, "cure": cure, "clause": ""}


def by_reason(scope: Scope, status: str) -> list[Row]:
    """Add up the claims of one status by reason. A claim counts under each reason that leads to that status."""
    rows = per_reason(scope.scan("credits").filter(col.status == status)).group_by("protocol", "code")
    added = rows.agg(*sums(), farms=col.farm_id.n_unique(), area_ha=exact_sum(col.area_ha))
    ordered = added.sort("protocol", "held_t", "area_ha", "code", descending=[False, True, True, False])
    return _with_meanings(ordered.collect())


def area_ha(scope: Scope, status: str) -> float:
    """Add up the area of the claims of one status, each once, whatever its number of reasons."""
    return scope.scan("credits").filter(col.status == status).select(exact_sum(col.area_ha)).collect().item()


def sums() -> list[pl.Expr]:
    """Count some claims, their tonnes, and those whose tonnes are unknown."""
    return [
        pl.len().alias("claims"),
        exact_sum(col.reduction_t_co2e).alias("held_t"),
        col.reduction_t_co2e.null_count().alias("unknown"),
    ]


def _with_meanings(rows: pl.DataFrame) -> list[Row]:
    return [row | described(row["protocol"], row["code"]) for row in rows.to_dicts()]
