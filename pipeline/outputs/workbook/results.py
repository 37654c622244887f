"""The `claims` and `totals` sheets, each with the run's own figure beside the live one.

The engine's verdicts and totals are plain code, so they are restated here as terms. Where these do not give the
run's statuses, as when another version wrote it, the run's are shown as values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl
from polars import col

from pipeline.equations import Equation, Rule, Sheet, count, equation, settled, total
from pipeline.outputs.slices import OWNERS
from pipeline.outputs.workbook.page import Page
from pipeline.outputs.workbook.selection import CLAIM_KEY
from schemas import words
from schemas.columns import Column, Kind, flag, number
from schemas.results import CREDITS, PROJECTS, STATUS

_REPEATED = (
    STATUS,
    number("net_t_co2e", "Net reduction, whatever the status", "t CO2e"),
    flag("registry_basis", "A registry stands behind the text and all the factors"),
)


def _tonnes(name: str, meaning: str, value: pl.Expr) -> Equation:
    return Equation(name=name, meaning=meaning, unit="t CO2e", formula=lambda: value)


def _in_run(column: Column) -> Column:
    return replace(column, name=f"run_{column.name}", meaning="As the run has it; this never changes")


def _share(name: str, condition: pl.Expr, value: pl.Expr) -> Equation:
    return _tonnes(name, PROJECTS[name].meaning, pl.when(condition).then(value).otherwise(0.0))


@equation(kind=Kind.FLAG)
def differs() -> pl.Expr:
    """The status or the tonnes are no longer the run's."""
    return (col.status != col.run_status) | ((col.credited_t_co2e - col.run_credited_t_co2e).abs() > 1e-6)


@equation("t CO2e", kind=Kind.INTEGER)
def issuable_t() -> pl.Expr:
    """registry_t less held_negative_t, rounded down, at least 0."""
    return settled(col.registry_t - col.held_negative_t).floor().clip(lower_bound=0)


_CREDITED, _HELD = col.status == "credited", col.status == "held"
_SHARES = (
    _share("registry_t", col.registry_basis, col.credited_t_co2e),
    _share("estimated_t", ~col.registry_basis, col.credited_t_co2e),
    _share("held_t", _HELD, col.net_t_co2e.fill_null(0)),
    _share("held_negative_t", _HELD & (col.net_t_co2e < 0), -col.net_t_co2e),
)
_CLAIMS = Sheet(
    "claims",
    "claim in scope",
    (
        *(CREDITS[name] for name in ("field_id", "farm_id", "project_id", "protocol", "year", "crop")),
        *_REPEATED,
        _tonnes(
            "credited_t_co2e",
            "The reduction if credited, else 0",
            pl.when(_CREDITED).then(col.net_t_co2e).otherwise(0.0),
        ),
        *_SHARES,
        *(_in_run(CREDITS[name]) for name in ("status", "reasons", "credited_t_co2e")),
        differs,
    ),
)
_RUN_TOTALS = ("issuable_t", "registry_t", "estimated_t", "held_t")
_TOTALS = Sheet(
    "totals",
    "project, protocol and year, over the claims in scope",
    (
        *(PROJECTS[name] for name in PROJECTS.key),
        issuable_t,
        *(total(s.name, s.meaning, _CLAIMS.name, s.name, ["total_key"], unit=s.unit) for s in _SHARES),
        count("changed_claims", "Claims that are no longer as in the run", _CLAIMS.name, ["total_key"], "differs"),
        *(_in_run(PROJECTS[name]) for name in _RUN_TOTALS),
        # A project may be blank on an invalid claim, and a blank key matches nothing.
        number("total_key", "The row's position"),
    ),
)


def result_pages(pages: Mapping[str, Page], credits: pl.DataFrame, totals: pl.DataFrame) -> dict[str, Page]:
    """Also adds a live `status` to each page of workings."""
    totals = totals.sort(PROJECTS.key).with_row_index("total_key")
    claims = credits.join(totals.select("total_key", *PROJECTS.key), on=PROJECTS.key, nulls_equal=True)
    claims = claims.sort("total_key", "farm_id", "field_id").with_columns(
        net_t_co2e=col.reduction_t_co2e,
        registry_basis=col.basis == "registry",
        run_status=col.status,
        run_reasons=col.reasons.list.join(", "),
        run_credited_t_co2e=col.credited_t_co2e,
    )
    places: list[tuple[str, int] | None] = [None] * len(claims)
    for page in pages.values():
        if page.name in OWNERS and page.name == OWNERS[page.name].workings.name:
            claims = _take_from(page, claims, places)
    claims = _CLAIMS.extend(claims.drop("credited_t_co2e"))
    repeats = {c.name: [place and (*place, c.name) for place in places] for c in _REPEATED}
    totals = totals.select("total_key", *PROJECTS.key, *(col(name).alias(f"run_{name}") for name in _RUN_TOTALS))
    totals = _TOTALS.extend(totals, {_CLAIMS.name: claims})
    return {
        _TOTALS.name: Page(_TOTALS.name, _TOTALS.grain, list(_TOTALS.columns[:-1]), totals),
        _CLAIMS.name: Page(_CLAIMS.name, _CLAIMS.grain, list(_CLAIMS.columns), claims, repeats),
    }


def _take_from(workings: Page, claims: pl.DataFrame, places: list[tuple[str, int] | None]) -> pl.DataFrame:
    """Note in `places` the row of workings for each of the protocol's claims, and take its values."""
    if not {"net_t_co2e", "registry_basis"} <= set(workings.rows.columns):
        return claims
    protocol = OWNERS[workings.name]
    status = _status([rule for rule in protocol.workings.rules if rule.name in workings.rows.columns])
    rows = workings.rows.with_columns(status.expr.alias(status.name))
    own = claims.with_row_index("claim").filter(col.protocol == protocol.name).select("claim", "run_status", *CLAIM_KEY)
    own = own.join(rows.select(*CLAIM_KEY, *(c.name for c in _REPEATED)).with_row_index("position"), on=CLAIM_KEY)
    if (own["status"] != own["run_status"].cast(pl.String)).any():
        return claims
    workings.rows = rows
    workings.columns.append(status)
    for claim, position in own.select("claim", "position").iter_rows():
        places[claim] = (workings.name, position)
    values = own.select("claim", "net_t_co2e", "registry_basis")
    return claims.with_row_index("claim").update(values, on="claim", include_nulls=True).drop("claim")


def _status(rules: Sequence[Rule]) -> Equation:
    unknown = pl.any_horizontal(col.net_t_co2e.is_null(), *(col(rule.name).is_null() for rule in rules))
    status = pl.when(unknown).then(pl.lit("held")).otherwise(pl.lit("credited"))
    for word in reversed(words.STATUSES):
        if failures := [col(rule.name) for rule in rules if rule.status == word]:
            status = pl.when(pl.any_horizontal(failures)).then(pl.lit(word)).otherwise(status)
    meaning = "The worst status of the rules failed; held if a rule or the tonnes are unknown"
    return Equation(name=STATUS.name, meaning=meaning, kind=Kind.WORD, words=words.STATUSES, formula=lambda: status)
