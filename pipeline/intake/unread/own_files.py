"""Knows nitroledger's own exports and templates by their markers. A name alone never makes a sheet ours."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

import reference_data
from pipeline import markers
from pipeline.intake.files.grid import Grid
from pipeline.intake.files.walking import is_a_run
from pipeline.intake.unread.entries import Entry, Standing
from schemas import records, reference

# The sheets of an exported workbook that its sheet `columns` does not list.
_FRONT_SHEETS = ("about", "claim", "claim_lines", "columns")


def skipped(file: str, sheet: str | None) -> Entry:
    return Entry.of_page(file, sheet, Standing.OURS, "nitroledger wrote it, and it holds no records of its own.")


def exported_among(files: Mapping[str, Path]) -> set[str]:
    """Name the files of exported folders that are still as they were written, and the manifests of runs."""
    exported = {name for name, path in files.items() if path.suffix == ".json" and is_a_run(path.parent)}
    for name in (name for name, path in files.items() if path.name == markers.SUMS):
        folder = name.removesuffix(markers.SUMS)
        with suppress(OSError, KeyError):
            if files[folder + markers.README].read_text("utf-8", "replace").startswith(markers.EXPORT_HEADING):
                listed = (line.partition("  ") for line in files[name].read_text("utf-8", "replace").splitlines())
                hashes = {folder + own: digest for digest, _, own in listed if folder + own in files}
                exported |= {name, *(own for own, digest in hashes.items() if _sha256(files[own]) == digest)}
    return exported


def exported_sheets(sheets: Mapping[str, Grid]) -> set[str]:
    """Name the sheets that `export` wrote, if this is its workbook. Any that a person added are left to be read."""
    if not sheets.keys() >= {"about", "columns"} or _first_cell(sheets["about"].head()) != markers.WORKBOOK_TITLE:
        return set()
    return {*_FRONT_SHEETS, *(row[0] for row in sheets["columns"].rows() or () if row)}


def is_our_sheet(name: str | None, head: Sequence[Sequence[str]]) -> bool:
    """Tell whether a sheet is one of `check`'s lists of findings, or holds nothing but the template's own words."""
    if name in markers.FINDINGS_SHEETS:
        return bool(head) and {"Severity", "What to do"} <= set(head[0]) - {""} <= markers.FINDINGS_HEADINGS
    if name in ("About", "Lists"):
        cells = {text for row in head for text in row if text}
        return bool(cells) and cells <= _template_texts()
    return False


@cache
def _template_texts() -> set[str]:
    words = {word for table in records.TABLES.values() for column in table.columns for word in column.words}
    return {*markers.TEMPLATE_ABOUT, "yes", "no", *words, *reference_data.load("common", reference.PRODUCTS)["product"]}


def _first_cell(head: Sequence[Sequence[str]]) -> str:
    return head[0][0] if head and head[0] else ""


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
