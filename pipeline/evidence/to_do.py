"""Lists the evidence that held claims wait for, as rows for the run's `to_do`."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.evidence.assessing import Assessment
from pipeline.evidence.declaring import Document, Grain, Requirement
from pipeline.evidence.tabulating import spelled_out
from schemas import records
from schemas.evidence import DOCUMENTS

# A code that several of these have is the column of the first.
_TABLES = (records.SEASONS, records.FIELDS, records.ENROLLMENTS, records.APPLICATIONS, records.PURCHASES)


def lacking_rows(assessment: Assessment, tonnes: pl.Series, protocol: str) -> pl.DataFrame:
    """Give a row for each thing that a farm lacks. `tonnes` are each claim's, and null where it does not wait."""
    rules = assessment.rules
    waits = _waiting_on_seasons(assessment, tonnes)
    each = spelled_out(waits.hstack(assessment.seasons[waits["position"]]), "lacks", rules)
    each = each.with_columns(
        pl.when(col.bit & rules.bits_at(Grain.SEASON, Grain.FIELD) != 0).then("field_id"),
        pl.when(col.bit & rules.bits_at(Grain.FIELD) == 0).then("year"),
        reason=col.code.cast(pl.String),
    )
    key = ("farm_id", "reason", "field_id", "year")
    rows = each.unique([*key, "group"]).group_by(key).agg(exact_sum(col.waiting_t))
    places = pl.DataFrame(
        [(each.code, each.ask, *_place(each)) for each in rules.declared],
        schema=dict.fromkeys(("reason", "ask", "table_name", "column"), pl.String),
        orient="row",
    )
    where = pl.concat_str("field_id", "year", separator=", ", ignore_nulls=True)
    rows = rows.join(places, on="reason").with_columns(needed=pl.format("{} ({})", col.ask, where))
    return rows.with_columns(protocol=pl.lit(protocol)).sort(key)


def _waiting_on_seasons(assessment: Assessment, tonnes: pl.Series) -> pl.DataFrame:
    """Give the tonnes that rest on each season's `position`. Seasons of one `group` bear the same claims."""
    claims = assessment.claims.with_row_index("position").with_columns(waiting_t=tonnes)
    parts = [claims.select("position", "waiting_t", group="position").drop_nulls()]
    for rows, on, _ in assessment.others:
        key = [*on, "project_id"]
        sums = claims.select(*key, "waiting_t").drop_nulls("waiting_t").group_by(key).agg(exact_sum(col.waiting_t))
        parts.append(rows.join(sums, on=key).select("position", "waiting_t", group=col.position.min().over(key)))
    return pl.concat(parts)


def _place(requirement: Requirement) -> tuple[str | None, str | None]:
    """Give the table and the column to fill in, as far as there are any."""
    code = requirement.code
    if isinstance(requirement.met_by, Document):
        return DOCUMENTS.name, None
    if code in records.TABLES:
        return code, None
    return next(((table.name, code) for table in _TABLES if code in table.by_name), (None, None))
