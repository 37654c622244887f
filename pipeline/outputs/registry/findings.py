"""The warnings and confirmations that go with a project's claims, under any protocol."""

from collections.abc import Iterator

import polars as pl
from polars import col

from pipeline.normalize.enrollment_runs import LAST_YEAR
from pipeline.outputs.claim_findings import findings_on
from pipeline.protocols.filings import Filing, FilingRequest
from pipeline.protocols.protocol import Protocol
from schemas.records import REFERENCE_TABLES

_WARNINGS = """\
*_warnings.csv: the warnings, open doubts and errors on the records behind a project's claims, and those on the fleet
as a whole. year is the record's, which may be a baseline year. A project with none has no such file."""
_CONFIRMATIONS = """\
*_confirmations.csv: each record that looked like a slip and that a person confirmed, with who did and on what
evidence. It has a line for each year whose claims rest on that record. A project with none has no such file."""
_PLACE = ("file", "sheet", "row", "column", "value")


def filings(protocol: Protocol, request: FilingRequest) -> Iterator[Filing]:
    yield Filing("warnings", _warnings(protocol, request), _WARNINGS)
    yield Filing("confirmations", _confirmations(request), _CONFIRMATIONS)


def _warnings(protocol: Protocol, request: FilingRequest) -> pl.DataFrame:
    findings = request.tables["findings"]
    until = col.end_year.fill_null(LAST_YEAR).clip(upper_bound=request.year or LAST_YEAR).alias("last_year")
    names = request.tables["fields"].select("field_key", "farm_id", "field_id")
    enrolled = request.enrollments.lazy().select("project_id", "field_key", until).join(names, on="field_key")
    # Where a farm shares its baseline, any of its fields' records can move a claim.
    of_farms = findings_on(enrolled.drop("field_key"), findings, reaches_farm=protocol.farm_shares_faults)
    is_fleets = col.row.is_null() | col.table_name.is_in([table.name for table in REFERENCE_TABLES])
    of_fleet = findings.with_row_index("finding").filter(col.farm_id.is_null(), col.field_id.is_null(), is_fleets)
    projects = enrolled.group_by("project_id").agg(col.last_year.max())
    return (
        pl.concat([of_farms, of_fleet.join(projects, how="cross")])
        .filter(col.year.fill_null(0) <= col.last_year)
        .unique(["project_id", "finding"])
        .select("project_id", "severity", "code", "farm_id", "field_id", "year", *_PLACE, "message")
        .sort(pl.all())
        .collect()
    )


def _confirmations(request: FilingRequest) -> pl.DataFrame:
    doubt = ("farm_id", "doubt_number")
    claims = request.tables["doubted_claims"].filter("confirmed")
    claims = claims.join(request.vintages.lazy(), on=["project_id", "protocol", "year"], how="semi")
    doubts = request.tables["doubts"].select(
        *(*doubt, "code", "field_id", col.year.alias("record_year"), *_PLACE, "message", "confirmed_by", "evidence")
    )
    counted = claims.group_by("project_id", "year", *doubt).agg(claims=pl.len())
    return (
        counted.join(doubts, on=doubt)
        .drop("doubt_number")
        .sort("project_id", "year", "farm_id", "code", "field_id", "record_year", *_PLACE)
        .collect()
    )
