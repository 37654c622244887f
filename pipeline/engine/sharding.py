"""Reads a whole fleet once, and splits its records into shards that can be credited apart."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.engine.crediting import Context, survey_farms
from pipeline.engine.roster import Roster
from pipeline.engine.shards import Shard
from pipeline.engine.surveying import overlaps_in, survey_fleet, with_maps
from pipeline.engine.unsent import vintages_of
from pipeline.errors import NitroledgerError
from pipeline.evidence.register import make_register
from pipeline.findings import IS_DOUBT, IS_ERROR, combined, error, place_of, run_checks
from pipeline.intake.inbox import Inbox
from pipeline.intake.settings import ONLY_WARNS, only_warns
from pipeline.normalize import SHEETS
from pipeline.normalize.reference import normalize_reference
from pipeline.places import located
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.protocol import SURVEYED
from pipeline.wording import counted
from schemas import records
from schemas.columns import Table
from schemas.evidence import DOCUMENTS

SHARD_FIELDS = 62_500
# A larger fleet's shards wait on disk.
_MOST_FIELDS_IN_MEMORY = 200_000
_MOST_ERRORS_SHOWN = 20

Progress = Callable[[str], None]


@dataclass(frozen=True)
class ShardedFleet:
    shards: list[Shard]
    context: Context
    # The run's tables of those names.
    sources: pl.DataFrame
    merged_cells: pl.DataFrame
    unread: pl.DataFrame
    layouts: pl.DataFrame
    # The findings that belong to no farm.
    findings: pl.DataFrame
    protocols: tuple[str, ...]
    # The run's table of that name, which no shard needs.
    boundaries: pl.DataFrame
    # Each layer of a map that was read.
    maps: list[dict[str, Any]]

    def notes(self) -> list[str]:
        """What the fleet lacks for registry figures, by the protocols that it uses."""
        settings, supplied = self.context.settings, self.context.supplied
        notes = [
            f"{name}: {note}"
            for name in self.protocols
            for note in PROTOCOLS[name].notes(settings.get(name, {}), supplied)
        ]
        if only_warns(settings):
            questions = counted(self.unread["question"].drop_nulls().n_unique(), "question")
            notes.insert(0, f"{ONLY_WARNS} This run has {questions} about them, listed in its table unread.")
        return notes


def shard_fleet(
    inbox: Inbox,
    scratch: Path,
    *,
    always_spill: bool = False,
    keep_maps_in: Path | None = None,
    progress: Progress = lambda stage: None,
) -> ShardedFleet:
    """Shards spill into the folder `scratch` when they are many, or when other processes need them."""
    progress("Reading fields")
    fields, found = _read_whole(inbox, "fields")
    roster = Roster(fields, SHARD_FIELDS)
    folder = scratch if always_spill or len(roster.fields) > _MOST_FIELDS_IN_MEMORY else None
    shards = {number: Shard(number, folder) for number in roster.shards}
    loose: dict[str, list[pl.DataFrame]] = {name: [] for name in records.TABLES}

    def add_to_shards(table_name: str, rows: pl.DataFrame, findings: list[pl.DataFrame]) -> None:
        for number, part in roster.split(rows).items():
            shards[number].add(table_name, part)
        if findings:
            keyed = roster.keyed_findings(combined(findings))
            loose[table_name].append(keyed.filter(pl.col.farm_key.is_null()).drop("farm_key"))
            for number, part in roster.split(keyed.drop_nulls("farm_key")).items():
                shards[number].add_findings(table_name, part.drop("farm_key"))

    def read(*tables: Table) -> None:
        for table in (table for table in tables if table.name in inbox.tables):
            for typed, found in inbox.batches(table.name):
                if stopping.is_set():
                    return
                rows, unknown = roster.keyed(table, typed)
                add_to_shards(table.name, rows, found + unknown)
                if table is records.ENROLLMENTS:
                    enrolled.update(rows["protocol"].unique())
                    projects.update(rows["project_id"].unique())

    enrolled: set[str] = set()
    projects: set[str] = set()
    stopping = threading.Event()
    # Applications are half the work, and the reference tables are many small steps. Seasons wait for neither.
    with ThreadPoolExecutor(2) as threads:
        try:
            surveyed = (records.ENROLLMENTS, records.SEASONS)
            rest = threads.submit(
                read, *(t for t in (*records.SEASON_TABLES, *records.FARM_TABLES) if t not in surveyed)
            )
            referring = threads.submit(_read_reference, inbox)
            if inbox.maps:
                progress("Reading maps")
            land = survey_fleet(inbox, roster, keep_maps_in)
            add_to_shards("fields", land.fields, found + roster.findings + land.findings)
            progress("Reading seasons and applications")
            read(*surveyed)
            protocols = tuple(name for name in PROTOCOLS if name in enrolled)
            surveys = gather_surveys(list(shards.values()), protocols) if len(shards) > 1 else None
            overlaps = overlaps_in(land, list(shards.values()))
            vintages = vintages_of(list(shards.values()))
            reference, findings = referring.result()
            rest.result()
        finally:
            stopping.set()
    _refuse_unknown_projects(reference, projects, inbox)
    reference[DOCUMENTS.name], on_documents = _read_documents(inbox, roster, protocols)
    add_to_shards(DOCUMENTS.name, roster.fields.clear(), on_documents)
    add_to_shards("corrections", roster.fields.clear(), inbox.correction_findings())
    unread = inbox.unread()
    is_on_the_fleet = IS_DOUBT & pl.col.farm_id.is_null() & pl.col.field_id.is_null()
    of_files = [*roster.ambiguity_findings(), *inbox.findings, unread.findings.filter(~is_on_the_fleet)]
    add_to_shards("fields", roster.fields.clear(), of_files)
    # A blank template is no table.
    supplied = {name for name, frame in reference.items() if not frame.is_empty()}
    supplied.update(name for shard in shards.values() for name in inbox.tables if shard.parts.get(name))
    findings += [part for parts in loose.values() for part in parts]
    on_the_fleet = unread.findings.filter(is_on_the_fleet)
    context = Context(
        reference, inbox.settings, frozenset(supplied), surveys, {"field_overlaps": overlaps}, on_the_fleet, vintages
    )
    sources = with_maps(inbox.sources, land.maps)
    return ShardedFleet(
        shards=list(shards.values()),
        context=context,
        sources=sources,
        merged_cells=inbox.merged_cells,
        unread=unread.table,
        layouts=inbox.layouts,
        # A doubt on no known farm holds nothing.
        findings=combined(findings).with_columns(pl.col.severity.replace("doubt", "warning")),
        protocols=protocols,
        boundaries=land.boundaries,
        maps=land.maps,
    )


def gather_surveys(shards: list[Shard], protocols: tuple[str, ...]) -> dict[str, pl.DataFrame]:
    if not (names := [name for name in protocols if PROTOCOLS[name].survey]):
        return {}

    def survey(shard: Shard) -> dict[str, pl.DataFrame]:
        seasons = shard.columns("seasons", *SURVEYED)
        return survey_farms({**shard.load(["fields", "enrollments"]), "seasons": seasons}, names)

    with ThreadPoolExecutor(2) as threads:
        parts = list(threads.map(survey, shards))
    return {name: pl.concat(part[name] for part in parts).unique().sort(pl.all()) for name in names}


def _read_whole(inbox: Inbox, table_name: str) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    batches = list(inbox.batches(table_name))
    findings = [part for _, found in batches for part in found]
    return pl.concat((rows for rows, _ in batches), how="diagonal"), findings


def _read_documents(
    inbox: Inbox, roster: Roster, protocols: tuple[str, ...]
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    batches = list(inbox.batches(DOCUMENTS.name)) if DOCUMENTS.name in inbox.tables else []
    in_use = [PROTOCOLS[name].requirements for name in protocols]
    register, findings = make_register([rows for rows, _ in batches], inbox.documents, roster.fields, in_use)
    return register, [*(part for _, found in batches for part in found), *findings]


def _refuse_unknown_projects(reference: dict[str, pl.DataFrame], projects: set[str], inbox: Inbox) -> None:
    """Stop at a reference table's misspelt project, whose claims would take other figures without a word."""
    unknown = ~pl.col.project_id.is_in(list(projects - {None}))
    check = error(
        "unknown_project", "project_id", unknown, "No field is enrolled in this project. Correct it, or remove the row."
    )
    naming = {name: rows for name, rows in reference.items() if "project_id" in rows.columns}
    _stop_at_errors([part for name, rows in naming.items() for part in run_checks(name, rows, [check])], inbox)


def _read_reference(inbox: Inbox) -> tuple[dict[str, pl.DataFrame], list[pl.DataFrame]]:
    reference = {table.name: SHEETS[table.name].empty() for table in records.REFERENCE_TABLES}
    findings: list[pl.DataFrame] = []
    for table in records.REFERENCE_TABLES:
        if table.name in inbox.tables:
            typed, found = _read_whole(inbox, table.name)
            reference[table.name] = normalize_reference(table, typed, found)
            findings += found
    _stop_at_errors(findings, inbox)
    return reference, findings


def _stop_at_errors(findings: list[pl.DataFrame], inbox: Inbox) -> None:
    errors = combined(findings).filter(IS_ERROR)
    errors = errors.unique(["table_name", "row_key", "column"], keep="first", maintain_order=True)
    if not errors.is_empty():
        lines = [
            f"{place_of(row)}: {row['message']}"
            for row in located(errors.head(_MOST_ERRORS_SHOWN), inbox.sources).to_dicts()
        ]
        heading = f"The reference tables have {counted(len(errors), 'error')}, which could affect any claim:"
        raise NitroledgerError("\n  ".join([heading, *lines]))
