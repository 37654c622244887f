"""Ranks the evidence that is lacking by the tonnes that it would prove, from the run's `evidence_gaps`."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.protocols import PROTOCOLS


def by_requirement(gaps: pl.LazyFrame) -> pl.DataFrame:
    """Give the tonnes that wait for each requirement, and in `last_t` those that wait for nothing else, most first."""
    alike = gaps.group_by("protocol", "lacks").agg(col.claims.sum(), exact_sum(col.waiting_t))
    each = alike.with_columns(last_t=col.waiting_t * (col.lacks.list.len() == 1)).explode("lacks")
    sums = each.group_by("protocol", code="lacks").agg(col.claims.sum(), exact_sum(col("waiting_t", "last_t")))
    order = sums.sort("last_t", "waiting_t", "claims", "protocol", "code", descending=[True] * 3 + [False] * 2)
    return order.collect()


def by_farm(gaps: pl.LazyFrame) -> pl.LazyFrame:
    """Give each farm's vintages with all that they lack. Those with most tonnes for each thing to get come first."""
    key = ("farm_id", "project_id", "protocol", "year")
    farms = gaps.group_by(key).agg(col.lacks.explode().unique().sort(), col.claims.sum(), exact_sum(col.waiting_t))
    each_thing = (col(name) / col.lacks.list.len() for name in ("waiting_t", "claims"))
    return farms.sort(*each_thing, *key, descending=[True] * 2 + [False] * len(key))


def asked_for(protocol: str, code: str) -> str:
    """Say how to ask for a requirement. One that another version declared has only its code."""
    requirement = PROTOCOLS[protocol].requirements.by_code.get(code)
    return requirement.ask if requirement else code
