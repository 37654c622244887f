"""Writes each project's files for its registry, and says what the registry would still want."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.crediting import STORED_TABLES
from pipeline.engine.sharding import Progress
from pipeline.equations import settled
from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR
from pipeline.ledger.book import Book
from pipeline.ledger.run_faults import refuse_faults
from pipeline.ledger.store import open_book
from pipeline.normalize.enrollment_runs import covers
from pipeline.outputs.claim_evidence import knows_of_evidence
from pipeline.outputs.destination import name_for_file, new_folder, provenance
from pipeline.outputs.registry import findings, reductions
from pipeline.outputs.registry.verified import VerifiedRun, given_results, verified_run
from pipeline.outputs.spreadsheet_csv import CONVENTION, write_csv
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.filings import Filing, FilingRequest
from pipeline.protocols.protocol import Protocol
from pipeline.runs.formats import RunView, predates_doubts
from pipeline.runs.run import protocol_notes
from pipeline.wording import counted

_LAYOUT = "Files are named protocol_project_year_kind. They follow the protocols' texts, not a registry's template."


def export_registry(
    run: RunView,
    out: Path,
    *,
    project: str | None = None,
    year: int | None = None,
    results: Path | None = None,
    ledger: Path | None = None,
    progress: Progress = lambda stage: None,
) -> list[str]:
    """Write the files, and give what must be put right before they are submitted."""
    tables = {name: run.scan(name) for name in STORED_TABLES}
    verified = None
    if results or ledger:
        book = open_book(ledger) if ledger else Book()
        verified = verified_run(run, tables, book, given_results(run, book, results, project, year) if results else [])
        tables = verified.tables
    requests = dict(_requests(tables, project, year))
    files = [(p.name, filing) for p, request in requests.items() for filing in _filings(p, request)]
    if not files:
        wanted = (f" for {project!r}" if project is not None else "") + (f" in {year}" if year else "")
        raise NitroledgerError(
            f'{run.path} has no claims{wanted}. To list its projects and years: nitroledger sql RUN "FROM projects"'
        )
    refuse_faults(run, project, None if year is None else [year], nothing="Nothing was exported", progress=progress)
    if verified:
        files += [(protocol.name, verified.filing(request)) for protocol, request in requests.items()]
        files = [(name, filing) for name, filing in files if len(filing.rows)]
    notes = [*_cautions(run, requests), *_unverified(requests, verified), *_missing_items(files)]
    before = ["Before you submit:\n" + "\n".join(f"- {note}" for note in notes)] if notes else []
    about = dict.fromkeys(filing.about for _, filing in files)
    with new_folder(out, "\n\n".join([provenance(run), *before, _LAYOUT, *about, CONVENTION])) as folder:
        for protocol, filing in files:
            parts = filing.rows.partition_by(["project_id", "year"] if filing.yearly else "project_id", as_dict=True)
            for (project_id, *years), part in parts.items():
                name = "_".join([protocol, name_for_file(project_id), *map(str, years), filing.kind])
                write_csv(part.with_columns(settled(col(pl.Float64))), folder / f"{name}.csv")
    return notes


def _requests(
    tables: dict[str, pl.LazyFrame], project: str | None, year: int | None
) -> Iterator[tuple[Protocol, FilingRequest]]:
    chosen = col.project_id.is_not_null() if project is None else col.project_id == project
    vintages, enrollments = (tables[name].filter(chosen).collect() for name in ("projects", "enrollments"))
    if year is not None:
        enrollments = enrollments.filter(covers(pl.lit(year)))
    for name, protocol in PROTOCOLS.items():
        if not (own := enrollments.filter(col.protocol == name)).is_empty():
            yield protocol, FilingRequest(tables, vintages.filter(col.protocol == name), own, year)


def _filings(protocol: Protocol, request: FilingRequest) -> list[Filing]:
    """Give the protocol's files, if it has any for this request, and then what a verifier must see beside them."""
    asked = [reductions.filing(protocol, request)] if protocol.registry_group else []
    if protocol.filings:
        asked += protocol.filings(request)
    asked = [filing for filing in asked if not filing.rows.is_empty()]
    return [*asked, *findings.filings(protocol, request)] if asked else []


def _cautions(run: RunView, requests: dict[Protocol, FilingRequest]) -> Iterator[str]:
    if errors := run.scan("findings").filter(IS_ERROR).select(pl.len()).collect().item():
        yield f"The run's records have {counted(errors, 'error')}, whose mending can change the tonnes."
    if predates_doubts(run):
        yield "An earlier version wrote this run. It looked for no doubts, and kept more blank flags as no."
    if not knows_of_evidence(run):
        yield "The version that wrote this run tested no evidence, so `missing` leaves much out."
    for protocol, request in requests.items():
        name, rows = protocol.name, request.vintages
        if rows["estimated_t"].abs().sum():
            yield f"{name}: {rows['estimated_t'].sum():,.1f} t are estimates, and in no registry figure."
            yield from protocol_notes(run, [name])
        if knows_of_evidence(run) and (unproven := (rows["issuable_t"] - rows["proven_t"]).sum()):
            yield f"{name}: {unproven:,} issuable t are not proven. --format binder lists the gaps."
        if held := rows["held_claims"].sum():
            yield f"{name}: {counted(int(held), 'claim')} held, and not credited."


def _unverified(requests: dict[Protocol, FilingRequest], verified: VerifiedRun | None) -> Iterator[str]:
    """Count the vintages whose tonnes are as reported, where the protocol's verifier may lower them."""
    for protocol, request in requests.items():
        vintages = request.vintages.filter(col.issuable_t > 0)
        if verified:
            vintages = vintages.join(verified.filing(request).rows, on=["project_id", "year"], how="anti")
        if protocol.issuance.sample and protocol.issuance.sample.reminder and len(vintages):
            yield (
                f"{protocol.name}: {counted(len(vintages), 'vintage')} as reported. "
                "For the tonnes that a verifier left, give --results or --ledger."
            )


def _missing_items(files: list[tuple[str, Filing]]) -> Iterator[str]:
    for protocol, filing in files:
        if "missing" in (rows := filing.rows).columns:
            counts = rows["missing"].drop_nulls().str.split("; ").explode().value_counts().sort("missing")
            for what, count in counts.iter_rows():
                yield f"{protocol} {filing.kind}: {count:,} of {len(rows):,} rows lack {what}."
