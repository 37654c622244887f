"""The core: a function from some whole farms' records to their claims."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import polars as pl
from polars import col

from pipeline import normalize
from pipeline.engine import verdicts
from pipeline.engine.claims import enrollment_findings, list_claims
from pipeline.engine.faults import with_farms
from pipeline.engine.totals import farm_totals
from pipeline.findings import IS_ERROR, combined
from pipeline.normalize.rows import completed
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.protocol import Farms, Outcome, Tables
from schemas import land, records, results
from schemas.columns import Table
from schemas.keys import PLACE

# Every table of a run, by name.
RUN_TABLES: dict[str, Table] = {
    **{table.name: table for table in (*results.TABLES, *getattr(land, "RUN_TABLES", ()))},
    **normalize.SHEETS,
    **{sheet.name: sheet for protocol in PROTOCOLS.values() for sheet in protocol.sheets},
}
# The same as a run stores them: a record's place stands beside its key.
STORED_TABLES = {
    name: replace(table, columns=(*table.columns, *PLACE))
    if "row_key" in table.by_name and name != "findings"
    else table
    for name, table in RUN_TABLES.items()
}
_COUNTRY_OF = {name: protocol.country for name, protocol in PROTOCOLS.items()}


@dataclass(frozen=True)
class Context:
    """What all farms share."""

    reference: Mapping[str, pl.DataFrame]  # the user's reference tables, normalized
    settings: Mapping[str, Any]
    supplied: frozenset[str]
    surveys: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    land: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # what the maps show across the whole fleet


def credit_farms(typed: Mapping[str, pl.DataFrame], context: Context) -> dict[str, pl.DataFrame]:
    """Normalized tables, workings, `credits`, `farms` and `findings`, from typed records and their findings."""
    tables, found = normalize.normalize(typed, _COUNTRY_OF)
    found += enrollment_findings(tables["enrollments"])
    findings = with_farms(_after_reading(typed["findings"], combined(found)), tables)
    claims = list_claims(tables, findings)
    seen = {**tables, **context.reference, **context.land}
    in_use = set(claims["protocol"].filter(~claims["faulty"]).unique())
    names = [name for name in PROTOCOLS if name in in_use]
    # Side by side, so that one computes while the other is in Python.
    with ThreadPoolExecutor(2) as threads:
        outcomes = list(threads.map(partial(_apply, claims=claims, tables=seen, context=context), names))
    credits = [verdicts.invalid(claims.filter("faulty")), *(judged for _, judged in outcomes)]
    tables |= {name: frame for outcome, _ in outcomes for name, frame in outcome.tables.items()}
    found = [part for outcome, _ in outcomes for part in outcome.findings]
    tables["credits"] = results.CREDITS.validate(pl.concat(credits))
    tables["farms"] = farm_totals(tables["credits"])
    tables["findings"] = pl.concat([findings, with_farms(combined(found), tables)])
    return tables


def _apply(name: str, claims: pl.DataFrame, tables: Tables, context: Context) -> tuple[Outcome, pl.DataFrame]:
    """A protocol's outcome for its sound claims, and their rows of `credits`."""
    protocol = PROTOCOLS[name]
    sound = claims.filter(~col.faulty & (col.protocol == name)).drop("faulty", "double")
    settings, survey = context.settings.get(name, {}), context.surveys.get(name)
    outcome = protocol.credit(Farms(sound, tables, settings, context.supplied, survey))
    workings = outcome.tables[protocol.workings.name]
    if not workings["season_key"].equals(sound["season_key"]):
        raise AssertionError(f"{name} did not return exactly the claims that it was given")
    return outcome, verdicts.judge(workings, protocol.workings.rules)


def survey_farms(typed: Mapping[str, pl.DataFrame], names: list[str]) -> dict[str, pl.DataFrame]:
    """These farms' part of what each named protocol gathers over the whole fleet."""
    tables, _ = normalize.normalize_fields(typed, _COUNTRY_OF)
    tables["seasons"] = completed(records.SEASONS, typed["seasons"])
    return {name: survey(tables) for name in names if (survey := PROTOCOLS[name].survey)}


def _after_reading(read: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    """A cell that could not be read is blank to later checks. Report it once, as what it is."""
    place = ["table_name", "row_key", "column"]
    if not later.is_empty() and not (errors := read.filter(IS_ERROR)).is_empty():
        later = later.join(errors.select(place), on=place, how="anti", maintain_order="left")
    return pl.concat([read, later])
