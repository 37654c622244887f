"""The core: a function from some whole farms' records to their claims."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl
from polars import col

from pipeline import normalize
from pipeline.doubts import holding
from pipeline.doubts.underpayment import underpayments
from pipeline.doubts.unread import unread_suspects
from pipeline.engine import proving, verdicts
from pipeline.engine.claims import list_claims, protocol_findings
from pipeline.engine.faults import with_farms
from pipeline.engine.repeated_warnings import said_once, without_required_cells
from pipeline.engine.to_do import gather_to_do
from pipeline.engine.totals import farm_totals
from pipeline.engine.unread_words import with_unread_words_excused
from pipeline.engine.unsent import NO_VINTAGES, unsent_seasons
from pipeline.equations import Tables
from pipeline.evidence.settings import is_required
from pipeline.findings import IS_DOUBT, IS_ERROR, combined
from pipeline.normalize.rows import completed
from pipeline.protocols import PROTOCOLS, TRAITS
from pipeline.protocols.protocol import FarmRecords, ProtocolResult
from schemas import land, records, results
from schemas.columns import Table
from schemas.deadlines import DEADLINES
from schemas.doubts import UNDERPAYMENTS
from schemas.evidence import DOCUMENTS
from schemas.keys import PLACE
from schemas.to_do import TO_DO
from schemas.validation import validate

# Every table of a run, by name.
RUN_TABLES: dict[str, Table] = {
    **{table.name: table for table in (*results.TABLES, TO_DO, DEADLINES, *land.RUN_TABLES)},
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


@dataclass(frozen=True)
class Context:
    """What all farms share."""

    reference: Mapping[str, pl.DataFrame]  # the user's reference tables and `documents`, normalized
    settings: Mapping[str, Any]
    supplied: frozenset[str]
    # None where one shard is the whole fleet, and can survey itself.
    surveys: Mapping[str, pl.DataFrame] | None = None
    land: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # what the maps show across the whole fleet
    # The questions about unread cells that may concern any farm.
    open_on_the_fleet: pl.DataFrame = field(default_factory=results.FINDINGS.empty)
    vintages: pl.DataFrame = field(default_factory=NO_VINTAGES.clone)  # each protocol's years that have a claim


@dataclass(frozen=True)
class _Applied:
    """What one protocol makes of its sound claims."""

    outcome: ProtocolResult
    proof: proving.Proof
    to_do: pl.DataFrame
    suspects: list[pl.DataFrame]


def credit_farms(
    typed: Tables, context: Context, finished: normalize.Finished = lambda tables: None
) -> dict[str, pl.DataFrame]:
    """Credit some whole farms' typed records, and give all their tables for the run, by name."""
    tables, found = normalize.normalize(typed, TRAITS, finished)
    found += protocol_findings(tables)
    read, questions = typed["findings"].filter(~IS_DOUBT), typed["findings"].filter(IS_DOUBT)
    findings = with_unread_words_excused(with_farms(_after_reading(read, combined(found)), typed), tables)
    claims = list_claims(tables, findings)
    seen = {**tables, **context.reference, **context.land}
    in_use = set(claims["protocol"].filter(~claims["faulty"]).unique())
    names = [name for name in PROTOCOLS if name in in_use]

    def survey(name: str) -> pl.DataFrame | None:
        return (_surveys(seen, typed, [name]) if context.surveys is None else context.surveys).get(name)

    def apply(name: str) -> _Applied:
        return _apply(name, claims, seen, context, survey(name), finished)

    def credit_again(name: str, some: pl.DataFrame, changed: Tables) -> pl.DataFrame:
        protocol = PROTOCOLS[name]
        outcome = _credit(name, some, changed, context, survey(name))
        return verdicts.judge(outcome.tables[protocol.workings.name], protocol.workings.rules)

    # Side by side, so that one computes while the other is in Python.
    with ThreadPoolExecutor(2) as threads:
        results_of = threads.map(apply, names)
        unsent = threads.submit(unsent_seasons, tables, context.vintages)
        in_records = threads.submit(holding.in_records, {**seen, "claims": claims})
    applied = dict(zip(names, results_of, strict=True))
    tables |= {name: frame for own in applied.values() for name, frame in own.outcome.tables.items()}
    tables |= proving.gathered([own.proof for own in applied.values()])
    finished(tables)
    found = [part for own in applied.values() for part in own.outcome.findings]
    unread = unread_suspects(questions, context.open_on_the_fleet, typed["fields"])
    doubted = holding.lay_over(
        {name: own.proof.credits for name, own in applied.items()},
        [*in_records.result(), *unread, *(part for own in applied.values() for part in own.suspects)],
        {**seen, **tables},
        pl.concat([findings, with_farms(combined(found), typed)]),
        needs_documents=is_required(context.settings),
    )
    credits = validate(
        results.CREDITS, pl.concat([verdicts.invalid(claims.filter("faulty")), *doubted.credits.values()])
    )
    blanks = pl.concat([TO_DO.empty(), *(own.to_do for own in applied.values())])
    lacking = [part for own in applied.values() for part in own.proof.to_do]
    to_do = gather_to_do(blanks, unsent.result(), doubted.findings, doubted.tables["doubts"], credits, lacking)
    tables[UNDERPAYMENTS.name] = underpayments(doubted.harmless, claims, credits, seen, credit_again)
    tables |= {**doubted.tables, "credits": credits, TO_DO.name: to_do}
    # A firm that keeps no register, and requires no evidence, does not look at its requirements.
    minds_evidence = is_required(context.settings) or DOCUMENTS.name in context.supplied
    findings = without_required_cells(doubted.findings, tables) if minds_evidence else doubted.findings
    finished(tables)
    return {**tables, "farms": farm_totals(credits), "findings": said_once(findings)}


def _apply(
    name: str,
    claims: pl.DataFrame,
    tables: Tables,
    context: Context,
    survey: pl.DataFrame | None,
    finished: normalize.Finished,
) -> _Applied:
    protocol = PROTOCOLS[name]
    outcome = _credit(name, claims, tables, context, survey)
    workings = outcome.tables[protocol.workings.name]
    finished(outcome.tables)
    tables = {**tables, **outcome.tables}
    credits = verdicts.judge(workings, protocol.workings.rules)
    proof = proving.prove(protocol, credits, tables, required=is_required(context.settings))
    return _Applied(outcome, proof, protocol.to_do(tables), protocol.doubts.find(workings, tables) + proof.suspects)


def _credit(
    name: str, claims: pl.DataFrame, tables: Tables, context: Context, survey: pl.DataFrame | None
) -> ProtocolResult:
    protocol = PROTOCOLS[name]
    sound = claims.filter(~col.faulty & (col.protocol == name)).drop("faulty", "double")
    outcome = protocol.credit(FarmRecords(sound, tables, context.settings.get(name, {}), context.supplied, survey))
    if not outcome.tables[protocol.workings.name]["season_key"].equals(sound["season_key"]):
        raise AssertionError(f"{name} did not return exactly the claims that it was given")
    return outcome


def survey_farms(typed: Tables, names: list[str]) -> dict[str, pl.DataFrame]:
    """Gather these farms' part of what each named protocol needs from the whole fleet."""
    return _surveys(normalize.normalize_fields(typed, TRAITS)[0], typed, names)


def _surveys(normalized: Tables, typed: Tables, names: list[str]) -> dict[str, pl.DataFrame]:
    tables = {name: normalized[name] for name in ("fields", "enrollments")}
    tables["seasons"] = completed(records.SEASONS, typed["seasons"])
    return {name: survey(tables) for name in names if (survey := PROTOCOLS[name].survey)}


def _after_reading(read: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    """Join the findings, but for later ones on a cell that could not be read, which those checks saw as blank."""
    place = ["table_name", "row_key", "column"]
    if not later.is_empty() and not (errors := read.filter(IS_ERROR)).is_empty():
        later = later.join(errors.select(place), on=place, how="anti", maintain_order="left")
    return pl.concat([read, later])
