"""Which findings and doubts concern a claim. Explanations, the workbook, the report and registry files all ask here."""

import polars as pl
from polars import col

from pipeline.findings import IS_ERROR
from pipeline.outputs.farm_slice import FarmSlice
from pipeline.protocols import SHARING_FAULTS

_FIELD = ["farm_id", "field_id"]
_SEASON = [*_FIELD, "year"]
_CLAIM = [*_FIELD, "protocol", "year"]
_DOUBT = ["farm_id", "doubt_number"]
# What a doubt and its finding have in common.
DOUBTED_RECORD = ("code", "farm_id", "field_id", "year", "value")


def findings_on(fields: pl.LazyFrame, findings: pl.LazyFrame, *, reaches_farm: pl.Expr | bool = False) -> pl.LazyFrame:
    """Pair each row of `fields` with the findings on that field, and with those on its whole farm.

    A finding is on the whole farm if it names no field, or if `reaches_farm` is true of it. The result has the
    finding's columns, its position as `finding`, and the other columns of `fields`, with no row twice.
    """
    findings = findings.with_row_index("finding")
    is_farms = col.farm_id.is_not_null() & (col.field_id.is_null() | reaches_farm)
    on_field = findings.filter(~is_farms).join(fields.unique(), on=_FIELD, nulls_equal=True)
    on_farm = findings.filter(is_farms).join(fields.drop("field_id").unique(), on="farm_id")
    return pl.concat([on_field, on_farm]).sort("finding")


def without_doubts(findings: pl.LazyFrame, doubts: pl.LazyFrame) -> pl.LazyFrame:
    """Drop the findings that repeat these doubts. A confirmed doubt is also a warning, and is to be shown once."""
    return findings.join(doubts, on=DOUBTED_RECORD, how="anti", nulls_equal=True, maintain_order="left")


def claim_doubts(farms: FarmSlice, claims: pl.DataFrame) -> pl.DataFrame:
    """List the open and confirmed doubts of each claim, whose position in `claims` is `claim`.

    Those that the claim `gains` by come first. By the rest, it is only held with its farm's year.
    """
    numbered = claims.select(_CLAIM).cast({"protocol": pl.String}).with_row_index("claim")
    links = farms.rows("doubted_claims").join(numbered, on=_CLAIM).select("claim", "gains", *_DOUBT)
    return links.join(farms.rows("doubts"), on=_DOUBT).sort("claim", ~col.gains, "doubt_number")


def claim_findings(
    farms: FarmSlice, claims: pl.DataFrame, findings: pl.DataFrame, other_seasons: pl.DataFrame
) -> pl.DataFrame:
    """List those of `findings` that concern each claim, whose position in `claims` is `claim`.

    These are the errors that make it invalid, then the warnings about its farm, its field, its season and its
    `other_seasons`, such as baseline years. Those have the columns `claim`, `farm_id`, `field_id` and `year`.
    """
    numbered = claims.lazy().with_row_index("claim")
    rows = findings.lazy().with_row_index("position")
    # An error on a field that the farm does not list could be about any of its fields.
    listed = farms.rows("fields").select(pl.struct(_FIELD)).to_series()
    is_unlisted = ~pl.struct(_FIELD).is_in(listed.implode())
    invalid, shares_faults = numbered.filter(status="invalid"), col.protocol.cast(pl.String).is_in(SHARING_FAULTS)
    errors, warnings = rows.filter(IS_ERROR), rows.filter(severity="warning")
    own_warnings = findings_on(numbered.select("claim", *_FIELD, claim_year="year"), warnings)
    parts = (
        findings_on(invalid.filter(shares_faults).select("claim", *_FIELD), errors, reaches_farm=True),
        findings_on(invalid.filter(~shares_faults).select("claim", *_FIELD), errors, reaches_farm=is_unlisted),
        own_warnings.filter(col.year.is_null() | (col.year == col.claim_year)),
        warnings.join(other_seasons.lazy().cast({"claim": pl.UInt32}), on=_SEASON, nulls_equal=True),
    )
    pairs = pl.concat(part.select("claim", "position", *findings.columns) for part in parts)
    return pairs.unique(["claim", "position"]).sort("claim", ~IS_ERROR, "position").drop("position").collect()
