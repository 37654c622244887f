"""A fleet's files, as the rest of the pipeline sees them: batches of typed rows, each with its `row_key`."""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake.maps import map_files
from pipeline.intake.reading import Batch, check_header, read_batches
from pipeline.intake.sources import Source, find_sources
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.sources import SOURCES


@dataclass(frozen=True)
class Inbox:
    _sources: tuple[Source, ...]
    settings: Mapping[str, Any]
    # About the files as such. An error with a `farm_id` makes that farm's claims invalid.
    findings: list[pl.DataFrame]
    # The map files, which `pipeline.land` reads, by their paths in the fleet. A shapefile's sidecars are among them.
    maps: Mapping[str, Path]

    @property
    def tables(self) -> frozenset[str]:
        return frozenset(source.table_name for source in self._sources)

    @cached_property
    def sources(self) -> pl.DataFrame:
        """The run's table `sources`. It is asked for only after every table has been read."""
        rows = [(key, s.table_name, s.path.name, s.sheet) for key, s in enumerate(self._sources)]
        return pl.DataFrame(rows, schema=SOURCES.empty().schema, orient="row")

    def batches(self, table_name: str) -> Iterator[Batch]:
        """A table's rows from all its sources, with the findings on them. Batches may differ in their columns."""
        for key, source in enumerate(self._sources):
            if source.table_name == table_name:
                row_key = pl.col.row + key * ROWS_PER_SOURCE_KEY
                for rows, findings in read_batches(source, self.settings):
                    place = {"file": pl.lit(source.path.name), "sheet": pl.lit(source.sheet, pl.String)}
                    findings = [part.with_columns(row_key=row_key, **place) for part in findings]
                    yield rows.with_columns(row_key=row_key).drop("row"), findings


def open_inbox(
    fleet: Path, settings: Mapping[str, Any], *, optional: tuple[str, ...] = (), keep_in: Path | None = None
) -> Inbox:
    """With `keep_in`, the tables' files are copied there and the copies are read. Maps are never copied."""
    found, findings = find_sources(fleet, optional)
    sources = tuple(found.values())
    if keep_in is not None:
        for path in {source.path for source in sources}:
            shutil.copyfile(path, keep_in / path.name)
        sources = tuple(replace(source, path=keep_in / source.path.name) for source in sources)
    faults = []
    for source in sources:
        try:
            check_header(source, settings)
        except NitroledgerError as fault:
            faults.append(str(fault))
    if faults:
        raise NitroledgerError("\n".join(faults))
    return Inbox(sources, settings, findings, map_files(fleet))
