"""Gathers the protocols' deadlines into the run's table. They cross farms, so this comes after the shards."""

from collections.abc import Iterable

import polars as pl
from polars import col

from pipeline.protocols import PROTOCOLS
from pipeline.protocols.fixed_facts import Scan
from schemas.deadlines import DEADLINES, MET, MISSED, OPEN
from schemas.validation import validate

_STATUS = pl.when(col.done <= col.due).then(pl.lit(MET)).when(col.done > col.due).then(pl.lit(MISSED))


def fleet_deadlines(protocols: Iterable[str], scan: Scan) -> pl.DataFrame:
    """Make the run's `deadlines`, from its other tables."""
    parts = [
        _shaped(rows.with_columns(protocol=pl.lit(name), status=_STATUS.otherwise(pl.lit(OPEN))))
        for name in protocols
        if (listed := PROTOCOLS[name].deadlines)
        for rows in listed(scan)
    ]
    if not parts:
        return DEADLINES.empty()
    return validate(
        DEADLINES, pl.concat(parts).sort("project_id", "protocol", "kind", "farm_id", "field_id", "year").collect()
    )


def _shaped(rows: pl.LazyFrame) -> pl.LazyFrame:
    given = rows.collect_schema()
    return rows.select(
        (col(c.name) if c.name in given else pl.lit(None)).cast(c.dtype).alias(c.name) for c in DEADLINES.columns
    )
