"""A fleet's files, as the rest of the pipeline sees them: batches of typed rows, and an account of all other cells."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.intake.answer_books import Answers, read_answers
from pipeline.intake.documents.sorting import (
    DocumentFiles,
    DocumentSorter,
    add_naming_hints,
)
from pipeline.intake.files.grid import shown
from pipeline.intake.files.machine_logs import machine_logs
from pipeline.intake.files.walking import is_in_documents
from pipeline.intake.maps import maps_among, maps_beside
from pipeline.intake.propose.descriptions import Describer
from pipeline.intake.propose.fleet import Proposal, Stuck, propose
from pipeline.intake.propose.opening import ignored, keep_copy, open_files
from pipeline.intake.read.reader import Batch
from pipeline.intake.settings import only_warns
from pipeline.intake.sources import layouts_table, sources_table
from pipeline.intake.unread.account import CellAccount, Unread
from pipeline.intake.unread.answers import alike_sheets
from pipeline.intake.unread.entries import Standing
from pipeline.intake.unread.other_files import machine_log
from pipeline.intake.unread.whole_field_rates import whole_field_questions
from pipeline.intake.ways import FILES, LayoutQuestion, Selector
from schemas.records import TABLES
from schemas.results import FINDINGS

__all__ = ["Inbox", "Stuck", "open_inbox"]

_UNUSED = "This [[files]] entry in the settings matches no file or sheet. Check its match, sheet and headings."


@dataclass(frozen=True)
class Inbox:
    _proposal: Proposal
    _account: CellAccount
    settings: Mapping[str, Any]
    # About the files as such. An error with a `farm_id` makes that farm's claims invalid.
    findings: list[pl.DataFrame]
    # The map files, which `pipeline.land` reads, by their paths in the fleet. A shapefile's sidecars are among them.
    maps: Mapping[str, Path]
    documents: DocumentFiles
    answers: Answers  # from the workbooks of questions
    stuck: Stuck | None = None  # why no table can be read, if that was asked to be borne

    @property
    def tables(self) -> frozenset[str]:
        return frozenset(source.table.name for source in self._proposal.catalog.sources)

    @property
    def sources(self) -> pl.DataFrame:
        """The run's table `sources`. It has the number of rows only for the tables that have been read."""
        return sources_table(self._proposal.catalog.sources, self._proposal.catalog.row_counts)

    @property
    def layouts(self) -> pl.DataFrame:
        """The run's table `layouts`."""
        return layouts_table(self._proposal.sheets)

    @property
    def merged_cells(self) -> pl.DataFrame:
        """The run's table `merged_cells`, for the tables that have been read."""
        return self._proposal.catalog.merged_cells

    def batches(self, table_name: str) -> Iterator[Batch]:
        """Give a table's rows from all its sources, with the findings on them. Batches may differ in their columns."""
        return self._proposal.catalog.batches(TABLES[table_name])

    def correction_findings(self) -> list[pl.DataFrame]:
        """Report the aliases and corrections that name nothing. Call it once every table has been read."""
        return self._proposal.catalog.correction_findings()

    def sheets_like(self, source_key: int) -> Selector:
        """Give the settings that pick out every sheet with the headings of this source's, or else just that one."""
        return alike_sheets(self._proposal.catalog.sources[source_key].layout)

    def questions(self) -> list[LayoutQuestion]:
        """List the open questions about files and sheets. Reading the tables may raise more."""
        proposal = self._proposal
        of_headings = (*self._account.questions(), *whole_field_questions(proposal.sheets))
        return [*proposal.questions, *proposal.catalog.questions, *of_headings]

    def unread(self) -> Unread:
        """Account for the cells that gave no value. Call it once every table has been read."""
        return self._account.close(only_warn=only_warns(self.settings))


def open_inbox(
    fleet: Path,
    settings: Mapping[str, Any],
    *,
    optional: tuple[str, ...] = (),
    keep_in: Path | None = None,
    recorded: pl.DataFrame | None = None,
    may_be_stuck: bool = False,
) -> Inbox:
    """Lay out a fleet's files. With `keep_in`, the tables' files are copied there and the copies are read.

    `recorded` stands in for the documents' files, as in `DocumentFiles`. With `may_be_stuck`, a fleet that
    cannot be read is given back for its questions, and not refused.
    """
    sorter = DocumentSorter(fleet, settings, recorded)
    files = sorter.early
    answers = read_answers(files, settings, keep_in)
    told = answers.under(settings)
    describer, logs = Describer(told), machine_logs(files)
    of_logs = {name for _, names in logs.values() for name in names}
    others = {name: path for name, path in files.items() if name not in of_logs}
    maps = maps_beside(fleet) if fleet.is_file() else maps_among(others)
    left = [name for name in (*maps, *logs) if describer.of(shown(name))[0].get("ignore")]
    tables = {name: path for name, path in others.items() if name not in maps}
    maps = maps_among({name: path for name, path in maps.items() if name not in left})
    opened = open_files(
        tables, describer, area_may_lack=bool(maps), keep_in=keep_in, then=sorter.set_apart, answer_books=answers.files
    )
    opened.choices += answers.choices(told)
    opened.skipped += answers.strays
    add_naming_hints(opened)
    maps = {name: path for name, path in maps.items() if not (name in sorter.listed and is_in_documents(name))}
    opened.skipped += [ignored(shown(name)) for name in left]
    for name, (kind, _) in logs.items():
        if name not in left and name not in sorter.listed:
            opened.skipped.append(machine_log(shown(name), kind))
            if keep_in:
                keep_copy(files[name], keep_in / name)
    try:
        proposal, stuck = propose(fleet, opened, optional), None
    except Stuck as cause:
        if not may_be_stuck:
            raise
        proposal, stuck = cause.proposal, cause
    account = CellAccount(proposal.sheets, proposal.catalog, proposal.hints, proposal.skipped)
    if keep_in:
        # The run keeps every file that had a say in it, so that its inputs give the same result.
        used = proposal.files_with_a_say | {source.layout.file for source in proposal.catalog.sources}
        used |= answers.files | {entry.file for entry in account.entries if entry.standing is Standing.OPEN}
        for name in (name for name in (*tables, *sorter.late) if shown(name) not in used):
            _remove(keep_in, name)
    # An answer outlives the files that it was for, and then has no effect.
    own = [entry for entry in describer.unused() if entry in settings.get(FILES, ())]
    unused = [{"code": "unused_setting", "value": entry.get("match")} for entry in own]
    found = [*proposal.findings, *(each | {"severity": "warning", "message": _UNUSED} for each in unused)]
    found += answers.findings
    findings = [pl.DataFrame(found, schema=FINDINGS.empty().schema)] if found else []
    return Inbox(proposal, account, settings, findings, maps, sorter.documents, answers, stuck)


def _remove(folder: Path, name: str) -> None:
    (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()
