"""The `claims` and `totals` sheets, each with the run's own figure beside the live one.

The engine's verdicts are plain code, so they are restated here as terms. Where these do not give the
run's statuses, as when another version wrote it, the run's are shown as values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl
from polars import col

from pipeline.equations import Equation, Rule, Sheet, count, equation, total
from pipeline.equations.issuable import SHARES, issuable_t
from pipeline.outputs.farm_slice import PROTOCOL_OF_WORKINGS
from pipeline.outputs.workbook.page import TablePage
from pipeline.outputs.workbook.selection import CLAIM_KEY
from schemas import words
from schemas.columns import Column, Kind, flag, number
from schemas.doubts import IN_DOUBT
from schemas.results import CREDITS, PROJECTS, STATUS

_RULE_STATUS = replace(STATUS, name="rule_status", meaning="The status by the protocol's rules, before doubts")
# The claim's columns that repeat its workings, with their names there.
_REPEATED = {
    _RULE_STATUS: STATUS.name,
    number("net_t_co2e", "Net reduction, whatever the status", "t CO2e"): "net_t_co2e",
    flag("registry_basis", "A registry stands behind the text and all the factors"): "registry_basis",
}
_RUN_TOTALS = ("issuable_t", "registry_t", "estimated_t", "held_t", "in_doubt_t")


def _run_copy(column: Column) -> Column:
    return replace(column, name=f"run_{column.name}", meaning="As the run has it; this never changes")


@equation(kind=Kind.WORD, words=words.STATUSES)
def status() -> pl.Expr:
    """The rules' status, but held if a doubt holds a claim that they would credit."""
    return pl.when(col.in_doubt & (col.rule_status == "credited")).then(pl.lit("held")).otherwise(col.rule_status)


@equation("t CO2e")
def reduction_t_co2e() -> pl.Expr:
    """Net reduction, if credited, or held and computable."""
    return pl.when(col.status.is_in(["credited", "held"])).then(col.net_t_co2e)


@equation(kind=Kind.WORD, words=words.BASES)
def basis() -> pl.Expr:
    """Where there is a reduction: whether a registry stands behind it."""
    word = pl.when(col.registry_basis).then(pl.lit("registry")).otherwise(pl.lit("estimate"))
    return pl.when(col.reduction_t_co2e.is_not_null()).then(word)


@equation("t CO2e")
def credited_t_co2e() -> pl.Expr:
    """The reduction if credited, else 0."""
    return pl.when(col.status == "credited").then(col.net_t_co2e).otherwise(0.0)


@equation("t CO2e")
def in_doubt_t() -> pl.Expr:
    """The part of held_t that a doubt holds."""
    return pl.when(col.in_doubt).then(col.held_t).otherwise(0.0)


@equation(kind=Kind.FLAG)
def differs() -> pl.Expr:
    """The status or the tonnes are no longer the run's."""
    return (col.status != col.run_status) | ((col.credited_t_co2e - col.run_credited_t_co2e).abs() > 1e-6)


def _sheets(uncounted: set[str]) -> tuple[Sheet, Sheet]:
    """Declare `claims` and `totals`. A share that the run's version left `uncounted` is 0 here too."""
    as_zero: dict[str, Any] = {"formula": lambda: pl.lit(0.0), "meaning": "The version that wrote the run had none"}
    shares = [replace(s, **as_zero) if s.name in uncounted else s for s in (*SHARES, in_doubt_t)]
    claims = Sheet(
        "claims",
        "claim in scope",
        (
            *(CREDITS[name] for name in ("field_id", "farm_id", "project_id", "protocol", "year", "crop")),
            *(status, *_REPEATED, flag("in_doubt", "A doubt holds the claim; the doubts sheet says which")),
            *(reduction_t_co2e, basis, credited_t_co2e, *shares),
            *(_run_copy(CREDITS[name]) for name in ("status", "reasons", "credited_t_co2e")),
            differs,
        ),
    )
    totals = Sheet(
        "totals",
        "project, protocol and year, over the claims in scope",
        (
            *(PROJECTS[name] for name in PROJECTS.key),
            issuable_t,
            *(total(s.name, s.meaning, claims.name, s.name, ["total_key"], unit=s.unit) for s in shares),
            count("changed_claims", "Claims that are no longer as in the run", claims.name, ["total_key"], "differs"),
            *(_run_copy(PROJECTS[name]) for name in _RUN_TOTALS if name not in uncounted),
            # A project may be blank on an invalid claim, and a blank key matches nothing.
            number("total_key", "The row's position"),
        ),
    )
    return claims, totals


def result_pages(
    pages: Mapping[str, TablePage], credits: pl.DataFrame, totals: pl.DataFrame, uncounted: set[str]
) -> dict[str, TablePage]:
    """Make the `totals` and `claims` pages, and add a live `status` to each page of workings."""
    claim_sheet, total_sheet = _sheets(uncounted)
    totals = totals.sort(PROJECTS.key).with_row_index("total_key")
    claims = credits.join(totals.select("total_key", *PROJECTS.key), on=PROJECTS.key, nulls_equal=True)
    claims = claims.sort("total_key", "farm_id", "field_id").with_columns(
        rule_status=col.status.cast(pl.String),
        net_t_co2e=col.reduction_t_co2e,
        registry_basis=col.basis == "registry",
        in_doubt=col.reasons.list.contains(IN_DOUBT),
        run_status=col.status,
        run_reasons=col.reasons.list.join(", "),
        run_credited_t_co2e=col.credited_t_co2e,
        **dict.fromkeys(("workings_position", "field_key", "season_key"), pl.lit(None, pl.Int64)),
    )
    live = {}
    for page in pages.values():
        if page.name in PROTOCOL_OF_WORKINGS:
            claims = _take_from(page, claims)
            live[PROTOCOL_OF_WORKINGS[page.name].name] = page.name if STATUS.name in page.rows.columns else None
    places = [(live.get(protocol), at) for protocol, at in claims["protocol", "workings_position"].iter_rows()]
    repeats = {
        column.name: [(page, at, theirs) if page and at is not None else None for page, at in places]
        for column, theirs in _REPEATED.items()
    }
    claims = claim_sheet.extend(claims.drop("status", "reduction_t_co2e", "basis", "credited_t_co2e"))
    kept = (col(name).alias(f"run_{name}") for name in _RUN_TOTALS)
    totals = total_sheet.extend(totals.select("total_key", *PROJECTS.key, *kept), {claim_sheet.name: claims})
    return {
        total_sheet.name: TablePage(total_sheet.name, total_sheet.grain, list(total_sheet.columns[:-1]), totals),
        claim_sheet.name: TablePage(claim_sheet.name, claim_sheet.grain, list(claim_sheet.columns), claims, repeats),
    }


def _take_from(workings: TablePage, claims: pl.DataFrame) -> pl.DataFrame:
    """Note the row of workings for each of the protocol's claims, and take its values if they give its status."""
    protocol = PROTOCOL_OF_WORKINGS[workings.name]
    shown = workings.letters()
    by_rules = _status_by_rules([rule for rule in protocol.workings.rules if rule.name in shown])
    rows = workings.rows.with_columns(by_rules.expr.alias(by_rules.name))
    keys = ("field_key", "season_key")
    theirs = rows.select(*CLAIM_KEY, *keys, *(col(name).alias(ours.name) for ours, name in _REPEATED.items()))
    claims = claims.with_row_index("claim")
    own = claims.filter(col.protocol == protocol.name).select("claim", "run_status", "in_doubt", *CLAIM_KEY)
    own = own.join(theirs.with_columns(workings_position=pl.int_range(pl.len())), on=CLAIM_KEY)
    taken = ["workings_position", *keys]
    if own.select((status.expr == col.run_status.cast(pl.String)).all()).item():
        workings.rows = rows
        workings.columns.append(by_rules)
        taken += [column.name for column in _REPEATED]
    return claims.update(own.select("claim", *taken), on="claim", include_nulls=True).drop("claim")


def _status_by_rules(rules: Sequence[Rule]) -> Equation:
    unknown = pl.any_horizontal(col.net_t_co2e.is_null(), *(col(rule.name).is_null() for rule in rules))
    worst = pl.when(unknown).then(pl.lit("held")).otherwise(pl.lit("credited"))
    for word in reversed(words.STATUSES):
        if failures := [col(rule.name) for rule in rules if rule.status == word]:
            worst = pl.when(pl.any_horizontal(failures)).then(pl.lit(word)).otherwise(worst)
    meaning = "The worst status of the rules failed; held if a rule or the tonnes are unknown"
    return Equation(name=STATUS.name, meaning=meaning, kind=Kind.WORD, words=words.STATUSES, formula=lambda: worst)
