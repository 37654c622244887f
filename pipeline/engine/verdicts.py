"""From a protocol's workings to each claim's status, reasons and tonnes."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.engine.proving import CAN_BE_PROVEN
from pipeline.equations import Rule, with_lookup
from pipeline.protocols import PROTOCOLS
from schemas import words
from schemas.doubts import IN_DOUBT
from schemas.evidence import UNPROVEN
from schemas.results import BASIS, CREDITS, STATUS

NOT_COMPUTABLE = "not_computable"
# The reasons that belong to no one protocol: what each means, and its cure.
SHARED_REASONS = {
    "faulty_record": ("A record of this field or its farm has an error", "Mend the errors in the findings."),
    "double_enrollment": (
        "The field's nitrogen enrollments overlap",
        "Give the earlier enrollment an end_year.",
    ),
    IN_DOUBT: (
        "A likely slip, or a cell that was not read, may raise this claim or another that nets against it",
        "Correct the record in doubt, or confirm it in confirmations.",
    ),
    UNPROVEN: (
        "Evidence is required, and the claim lacks some",
        "Supply the documents and records that it lacks, which are listed under Evidence.",
    ),
    NOT_COMPUTABLE: (
        "No rule fails, yet a rule or the tonnes could not be worked out",
        "Look for blanks in the claim's workings, and report this as a fault in nitroledger.",
    ),
}


def judge(workings: pl.DataFrame, rules: Sequence[Rule]) -> pl.DataFrame:
    """Make the claims' rows of `credits`. Nothing is credited unless every rule is known to pass."""
    failed = [col(rule.name).fill_null(False).cast(pl.Int64) * (1 << bit) for bit, rule in enumerate(rules)]
    unknown = pl.any_horizontal(col.net_t_co2e.is_null(), *(col(rule.name).is_null() for rule in rules))
    judged = workings.with_columns(failed=pl.sum_horizontal(failed), unknown=unknown)
    # Few combinations of rules occur, so each is spelled out once.
    cases = judged.select("failed", "unknown").unique()
    verdicts = pl.DataFrame(
        [(*case, *_verdict(rules, *case)) for case in cases.iter_rows()],
        schema={**cases.schema, "status": STATUS.dtype, "reasons": CREDITS["reasons"].dtype},
        orient="row",
    )
    judged = with_lookup(judged, verdicts, cases.columns, ["status", "reasons"])
    reduction = pl.when(col.status.is_in(["credited", "held"])).then(col.net_t_co2e)
    basis = pl.when(col.registry_basis).then(pl.lit("registry")).otherwise(pl.lit("estimate"))
    return judged.with_columns(
        reduction_t_co2e=reduction,
        credited_t_co2e=pl.when(col.status == "credited").then(col.net_t_co2e).otherwise(0.0),
        basis=pl.when(reduction.is_not_null()).then(basis).cast(BASIS.dtype),
        proven=pl.lit(None, pl.Boolean),
    ).select(list(CREDITS.by_name))


def invalid(claims: pl.DataFrame) -> pl.DataFrame:
    """The rows of `credits` for claims with a faulty record."""
    reasons = pl.Series([["faulty_record"], ["faulty_record", "double_enrollment"]])
    return claims.with_columns(
        status=pl.lit("invalid", STATUS.dtype),
        reasons=reasons.gather(claims["double"].cast(pl.UInt32)),
        reduction_t_co2e=pl.lit(None, pl.Float64),
        credited_t_co2e=pl.lit(0.0),
        basis=pl.lit(None, BASIS.dtype),
        proven=pl.when(CAN_BE_PROVEN).then(False),
    ).select(list(CREDITS.by_name))


def per_reason(claims: pl.LazyFrame) -> pl.LazyFrame:
    """Give a row for each reason's `code` that led to the claim's status.

    An ineligible claim can also lack evidence, but that is not what lost it.
    """
    leads_to = {f"{name} {rule.code}": rule.status for name, p in PROTOCOLS.items() for rule in p.workings.rules}
    status = col.status.cast(pl.String)
    own_status = pl.format("{} {}", col.protocol, col.code).replace_strict(leads_to, default=status)
    return claims.explode("reasons").rename({"reasons": "code"}).filter(own_status == status)


def _verdict(rules: Sequence[Rule], failed: int, unknown: bool) -> tuple[str, list[str]]:
    failures = [rule for bit, rule in enumerate(rules) if failed >> bit & 1]
    failures.sort(key=lambda rule: words.STATUSES.index(rule.status))
    if not failures:
        return ("held", [NOT_COMPUTABLE]) if unknown else ("credited", [])
    return failures[0].status, [rule.code for rule in failures if rule.status != "not_claimed"]
