"""Why claims were not credited, and what each farm can do about it."""

import polars as pl
from polars import col

from pipeline.engine.verdicts import SHARED_REASONS, per_reason
from pipeline.equations import exact_sum
from pipeline.outputs.report.scope import Listing, Row, Scope, capped
from pipeline.protocols import PROTOCOLS

_MOST_FARMS = 30
_MOST_FIELDS = 3
_MOST_OWN_FIELDS = 60
_FAULTS = ("held", "invalid")


def described(protocol: str, code: str) -> Row:
    """A reason code's meaning, cure and clause."""
    for rule in PROTOCOLS[protocol].workings.rules:
        if rule.code == code:
            return {"code": code, "meaning": rule.meaning, "cure": rule.cure, "clause": rule.clause}
    # A run from another version can have a code that this one lacks.
    meaning, cure = SHARED_REASONS.get(code, ("This version of nitroledger does not know the rule", ""))
    return {"code": code, "meaning": meaning, "cure": cure, "clause": ""}


def by_reason(scope: Scope, status: str) -> list[Row]:
    """A claim counts under each of its reasons that leads to this status."""
    rows = per_reason(scope.scan("credits").filter(col.status == status)).group_by("protocol", "code")
    sums = rows.agg(*_sums(), farms=col.farm_id.n_unique(), area_ha=exact_sum(col.area_ha))
    ordered = sums.sort("protocol", "held_t", "area_ha", "code", descending=[False, True, True, False])
    return _with_meanings(ordered.collect())


def area_ha(scope: Scope, status: str) -> float:
    """Each claim once, whatever its number of reasons."""
    return scope.scan("credits").filter(col.status == status).select(exact_sum(col.area_ha)).collect().item()


def to_do(scope: Scope) -> Listing:
    """Farms with held or invalid claims, those with most tonnes waiting first, each with its tasks."""
    waiting = scope.scan("credits").filter(col.status.is_in(_FAULTS)).with_columns(col.farm_id.fill_null(""))
    farms = waiting.group_by("farm_id").agg(_sums()).sort("held_t", "claims", "farm_id", descending=[True, True, False])
    listing = capped(farms, _MOST_FARMS, scope.query("credits", "status IN ('held', 'invalid')"))
    shown = per_reason(waiting.filter(col.farm_id.is_in([farm["farm_id"] for farm in listing.rows])))
    tasks = shown.group_by("farm_id", "protocol", "code").agg(
        *_sums(),
        years=col.year.unique().sort(),
        fields=col.field_id.unique().sort().head(_MOST_FIELDS if scope.farm is None else _MOST_OWN_FIELDS),
        field_count=col.field_id.n_unique(),
    )
    rows = _with_meanings(tasks.sort("protocol", "code").collect())
    for farm in listing.rows:
        farm["tasks"] = [task for task in rows if task["farm_id"] == farm["farm_id"]]
    return listing


def _sums() -> list[pl.Expr]:
    return [
        pl.len().alias("claims"),
        exact_sum(col.reduction_t_co2e).alias("held_t"),
        col.reduction_t_co2e.null_count().alias("unknown"),
    ]


def _with_meanings(rows: pl.DataFrame) -> list[Row]:
    return [row | described(row["protocol"], row["code"]) for row in rows.to_dicts()]
