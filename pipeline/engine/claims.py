"""Lists the claims, and tells the sound ones from those that a faulty record makes invalid."""

import polars as pl
from polars import col

from pipeline.engine.faults import DOUBLE_ENROLLMENT, FAULT_FLAGS, faulty_fields
from pipeline.equations import Tables, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.normalize.enrollment_runs import LAST_YEAR, covers, enrollment_key
from pipeline.protocols import DEFAULT_BASELINE, NITROGEN_PROTOCOLS, PROTOCOLS, SHARING_FAULTS


def protocol_findings(tables: Tables) -> list[pl.DataFrame]:
    """Check the records by each protocol in use. An error here makes claims invalid, as any other does."""
    in_use = set(tables["enrollments"]["protocol"].unique())
    checks = (protocol.check_records for name, protocol in PROTOCOLS.items() if name in in_use)
    return enrollment_findings(tables["enrollments"]) + [part for check in checks if check for part in check(tables)]


def enrollment_findings(enrollments: pl.DataFrame) -> list[pl.DataFrame]:
    checks = [
        error(
            "unknown_baseline",
            "baseline",
            (col.protocol == name) & ~col.baseline.is_in(protocol.baselines),
            f"{name} has no such baseline. Use {' or '.join(protocol.baselines)}, or leave it blank.",
        )
        for name, protocol in PROTOCOLS.items()
        if protocol.baselines
    ]
    several = enrollments.filter(col.field_key.is_duplicated())
    return run_checks("enrollments", enrollments, checks) + _overlap_findings(several) + _switch_findings(several)


def _switch_findings(enrollments: pl.DataFrame) -> list[pl.DataFrame]:
    """Report a later run of years whose baseline is not that of the field's first. `enrollments` are in order."""
    approach = pl.when(DEFAULT_BASELINE.is_not_null()).then(pl.coalesce(col.baseline.cast(pl.String), DEFAULT_BASELINE))
    switched = approach != approach.first().over("field_key", "protocol")
    message = "The field's first row for this protocol has another baseline, which it must keep. Give the same one."
    return run_checks("enrollments", enrollments, [error("baseline_switched", "baseline", switched, message)])


def _overlap_findings(enrollments: pl.DataFrame) -> list[pl.DataFrame]:
    """Report the enrollments whose years overlap a nitrogen enrollment of the same field."""
    spans = enrollments.select(
        *("field_key", "field_id", "row_key", "protocol", "start_year"),
        last_year=col.end_year.fill_null(LAST_YEAR),
        nitrogen=col.protocol.is_in(NITROGEN_PROTOCOLS),
    )
    pairs = spans.join(spans, on="field_key", suffix="_other").filter(
        col.protocol != col.protocol_other,
        col.start_year <= col.last_year_other,
        col.start_year_other <= col.last_year,
    )
    overlaps = pairs.filter("nitrogen_other").unique("row_key").sort("row_key")
    checks = (
        error(
            DOUBLE_ENROLLMENT,
            "protocol",
            col.nitrogen,
            "The field's nitrogen enrollments overlap. Give the earlier enrollment an end_year.",
        ),
        warning(
            "stacked_protocols",
            "protocol",
            ~col.nitrogen,
            "The field is also in a nitrogen protocol, and both count some N2O. Tell the verifier.",
        ),
    )
    return run_checks("enrollments", overlaps, checks)


def list_claims(tables: Tables, findings: pl.DataFrame) -> pl.DataFrame:
    """Pairs each enrollment with the seasons that it covers, flagged `faulty` and `double`."""
    enrollments = with_lookup(
        tables["enrollments"], faulty_fields(tables["fields"], findings), ["field_key"], FAULT_FLAGS
    )
    enrollments = enrollments.filter(col.protocol.is_in(list(PROTOCOLS))).select(
        *("field_key", "protocol", "project_id", "start_year", "end_year", "double"),
        enrollment_key=enrollment_key(),
        faulty=col.field_faulty | (col.farm_faulty & col.protocol.is_in(SHARING_FAULTS)),
    )
    seasons = tables["seasons"].lazy()
    return (
        seasons.select(
            "field_id", "farm_id", "year", "crop", "area_ha", "season_key", "field_key", "farm_key", "row_key"
        )
        .join(enrollments.lazy(), on="field_key", maintain_order="left_right")
        # A start that could not be read leaves every season an invalid claim, rather than no claim.
        .filter(covers(col.year))
        .drop("start_year", "end_year")
        .collect()
    )
