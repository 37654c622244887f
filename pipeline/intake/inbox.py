"""A fleet's files, as the rest of the pipeline sees them: batches of typed rows, each with its `row_key`."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.intake.files.grid import shown
from pipeline.intake.maps import maps_among, maps_beside
from pipeline.intake.rows.catalog import Catalog
from pipeline.intake.rows.reading import Batch
from pipeline.intake.shapes.descriptions import Describer
from pipeline.intake.sorting.opening import open_files
from pipeline.intake.sorting.walking import files_of
from pipeline.intake.sorting.whole_fleet import Stuck, Survey
from pipeline.intake.sources import sources_table
from schemas.records import TABLES
from schemas.results import FINDINGS

__all__ = ["Inbox", "Stuck", "open_inbox"]

_UNUSED = "This [[files]] entry in the settings matches no file or sheet. Check its match, sheet and headings."


@dataclass(frozen=True)
class Inbox:
    _catalog: Catalog
    settings: Mapping[str, Any]
    # About the files as such. An error with a `farm_id` makes that farm's claims invalid.
    findings: list[pl.DataFrame]
    # The map files, which `pipeline.land` reads, by their paths in the fleet. A shapefile's sidecars are among them.
    maps: Mapping[str, Path]
    # The files and sheets that the settings, or a vendor's layout, say to ignore.
    ignored: tuple[str, ...] = ()

    @property
    def tables(self) -> frozenset[str]:
        return frozenset(source.table.name for source in self._catalog.sources)

    @property
    def sources(self) -> pl.DataFrame:
        """The run's table `sources`. It has the number of rows only for the tables that have been read."""
        return sources_table(self._catalog.sources, self._catalog.row_counts)

    def batches(self, table_name: str) -> Iterator[Batch]:
        """A table's rows from all its sources, with the findings on them. Batches may differ in their columns."""
        return self._catalog.batches(TABLES[table_name])


def open_inbox(
    fleet: Path, settings: Mapping[str, Any], *, optional: tuple[str, ...] = (), keep_in: Path | None = None
) -> Inbox:
    """With `keep_in`, the tables' files are copied there and the copies are read. Maps are never copied."""
    files, describer = files_of(fleet), Describer(settings)
    maps = maps_beside(fleet) if fleet.is_file() else maps_among(files)
    tables = {name: path for name, path in files.items() if name not in maps}
    ignored = [name for name in maps if describer.of(shown(name))[0].get("ignore")]
    maps = maps_among({name: path for name, path in maps.items() if name not in ignored})
    opened = open_files(tables, describer, area_may_lack=bool(maps), keep_in=keep_in)
    # The run keeps every file that had a say in it, so that its inputs give the same result.
    used = {choice.block.page.file for choice in opened.choices if choice.sources}
    survey = Survey(fleet, opened, optional)
    used |= {source.page.file for source in survey.catalog.sources} | {trouble.file for trouble in survey.troubles}
    used |= {found["file"] for found in survey.findings if found.get("table_name")}
    if keep_in:
        for name in (name for name in tables if shown(name) not in used):
            _remove(keep_in, name)
    unused = [{"code": "unused_setting", "value": entry.get("match")} for entry in describer.unused()]
    found = [*survey.findings, *(each | {"severity": "warning", "message": _UNUSED} for each in unused)]
    findings = [pl.DataFrame(found, schema=FINDINGS.empty().schema)] if found else []
    return Inbox(survey.catalog, settings, findings, maps, (*opened.ignored, *map(shown, ignored)))


def _remove(folder: Path, name: str) -> None:
    (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()
