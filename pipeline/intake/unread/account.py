"""Gathers all that a fleet's layouts did not take, as the run's table `unread` and as findings."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from pipeline.intake.read.catalog import Catalog
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.sources import table_of
from pipeline.intake.unread.columns import account_for_columns
from pipeline.intake.unread.entries import Entry, Hint, Standing
from pipeline.intake.unread.questions import alike_entries, layout_questions, printed_answer
from pipeline.intake.unread.reach import open_findings
from pipeline.intake.unread.rows import account_for_rows, account_for_skipped
from pipeline.intake.unread.sheets import account_for_sheet
from pipeline.intake.ways import LayoutQuestion
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.results import FINDINGS
from schemas.sources import UNREAD

_EXAMPLES = 3


class Unread(NamedTuple):
    table: pl.DataFrame  # the run's table of that name
    # Each open entry's are of the severity `doubt`. One that names no farm and no field is on the whole fleet.
    findings: pl.DataFrame


class CellAccount:
    """Opened before the tables are read, so that the reader can report on its rows, and closed after."""

    def __init__(
        self, sheets: Sequence[LaidSheet], catalog: Catalog, hints: Mapping[LaidSheet, Hint], skipped: Iterable[Entry]
    ) -> None:
        self._catalog, self.entries = catalog, list(skipped)
        for sheet in sheets:
            if sheet.layout.parts:
                self.entries += [*account_for_columns(sheet), *account_for_rows(sheet)]
            elif entry := account_for_sheet(sheet, hints.get(sheet)):
                self.entries.append(entry)
        asked: dict[LaidSheet, set[int]] = defaultdict(set)
        for entry in self.entries:
            if entry.standing is Standing.OPEN and entry.laid:
                asked[entry.laid].update(filter(None, entry.rows))
        catalog.follow(asked)

    def close(self, *, only_warn: bool) -> Unread:
        """Finish the account, once every table has been read."""
        entries = self._with_skipped_rows()
        questions = alike_entries(entries)
        numbers = {entry: number for number, alike in enumerate(questions, 1) for entry in alike}
        answers = {alike[0]: printed_answer(alike) for alike in questions}
        rows = [_row(entry) | {"question": numbers.get(entry), "answer": answers.get(entry)} for entry in entries]
        table = table_of(UNREAD, rows)
        warnings = [_warning(entry) for entry in entries if entry.standing is Standing.WARNING]
        warnings += [_warning(entry) for entry in _our_files(entries)]
        if only_warn:
            table = table.with_columns(pl.col.standing.replace("open", "warning"))
            warnings += map(_warning, numbers)
        findings = pl.DataFrame(warnings, schema=FINDINGS.empty().schema)
        if numbers and not only_warn:
            findings = pl.concat([findings, open_findings(numbers, self._catalog)])
        return Unread(table, findings)

    def questions(self) -> list[LayoutQuestion]:
        """List the open questions, with the ways to answer each."""
        return [each for alike in alike_entries(self._with_skipped_rows()) for each in layout_questions(alike)]

    def _with_skipped_rows(self) -> list[Entry]:
        """Add the totals and remarks that the reader met. Their cells are judged with them, and not by column."""
        skipped: dict[LaidSheet, dict[int, bool]] = defaultdict(dict)
        for row_key, is_total in sorted(self._catalog.skipped.items()):
            source_key, row = divmod(row_key, ROWS_PER_SOURCE_KEY)
            rows = skipped[self._catalog.sources[source_key].sheet]
            rows[row] = is_total or rows.get(row, False)
        entries = []
        for entry in self.entries:
            if entry.laid in skipped and entry.rows:
                kept = [at for at, row in enumerate(entry.rows) if row not in skipped[entry.laid]]
                entry = replace(entry, rows=[entry.rows[at] for at in kept], texts=[entry.texts[at] for at in kept])
                entries += [entry] if kept else []
            else:
                entries.append(entry)
        entries += [entry for sheet, rows in skipped.items() for entry in account_for_skipped(sheet, rows)]
        return sorted(entries, key=lambda entry: (entry.file, entry.sheet or ""))


def _our_files(entries: Sequence[Entry]) -> list[Entry]:
    """Give one entry for each exported folder or workbook. A template's own pages give none."""
    ours = (e for e in entries if e.standing is Standing.OURS and e.sheet in (None, "about"))
    homes = {entry.file if entry.sheet else entry.file.rpartition("/")[0] or ".": entry for entry in ours}
    return [replace(entry, file=home, sheet=None, code="unknown_file") for home, entry in homes.items()]


def _row(entry: Entry) -> dict[str, Any]:
    examples: dict[str, None] = {}
    for text in entry.texts:
        examples[" ".join(text[:200].split())] = None
        if len(examples) == _EXAMPLES:
            break
    return {
        "file": entry.file,
        "sheet": entry.sheet,
        "heading": entry.heading,
        "standing": entry.standing.value,
        "code": entry.code,
        "cells": len(entry.rows) or None,
        "examples": list(filter(None, examples)),
        "message": entry.message,
    }


def _warning(entry: Entry) -> dict[str, Any]:
    table_name = entry.laid.layout.parts[-1].table.name if entry.laid else None
    place = {"file": entry.file, "sheet": entry.sheet, "table_name": table_name, "column": entry.heading}
    value = entry.texts[0][:200] if entry.is_free_text else None
    return {"severity": "warning", "code": entry.code, "message": entry.message, "value": value, **place}
