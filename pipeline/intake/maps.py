"""Tells map files from tables, and matches a map's attributes as a table's headings are matched."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import polars as pl

from pipeline import spellings
from pipeline.intake.headers import read_heading
from pipeline.intake.layout import IGNORE
from pipeline.intake.propose.descriptions import for_table
from schemas.columns import Table

# Maps that we know and cannot read. Every file geodatabase has the last of these in its folder.
UNREAD_MAPS = (".fgb", ".gml", ".topojson", "a00000001.gdbtable")
_MAPS = (".geojson", ".geojson.gz", ".shp", ".kml", ".kmz", ".gpkg", ".geoparquet", *UNREAD_MAPS)
_SIDECARS = (
    *(".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".fix"),
    *(".shp.xml", ".shp.iso.xml", ".shp.ea.iso.xml"),
)
_MAP_NAMES = r"(field.?)?boundar(y|ies)|fields|ecodistricts?|counties|ca_all_slc|(cb|tl)_\d+_\w+_county"
_GEOJSON = re.compile(rb'"type"\s*:\s*"(Feature(Collection)?|(Multi)?Polygon)"|"features"\s*:\s*\[')


def maps_among(files: Mapping[str, Path]) -> dict[str, Path]:
    """The maps among these files, with the sidecars of each shapefile. A name that starts with _ is left out."""
    files = {name: path for name, path in files.items() if not re.search(r"(^|/)_", name)}
    sidecars = {name.lower()[:-4] + ending for name in files if name.lower().endswith(".shp") for ending in _SIDECARS}
    sidecars |= {name.lower() + end for name in files if name.lower().endswith(".gpkg") for end in ("-wal", "-shm")}
    return {name: path for name, path in files.items() if name.lower() in sidecars or _is_map(path)}


def maps_beside(workbook: Path) -> dict[str, Path]:
    """The maps that go with a fleet of one workbook: named for it, for their table, or as their publisher has them."""
    ours = re.compile(rf"({re.escape(workbook.stem)}|{_MAP_NAMES})(?![a-z0-9])", re.I)
    with suppress(OSError):
        return maps_among({p.name: p for p in sorted(workbook.parent.iterdir()) if ours.match(p.name) and p.is_file()})
    return {}


def attribute_names(table: Table, attributes: Sequence[str], settings: Mapping[str, Any]) -> dict[str, str]:
    """Find the attribute that holds each of the table's columns. The first of equals wins."""
    own = {spellings.key(theirs): ours for theirs, ours in for_table(settings.get("columns", {}), table.name).items()}
    own = {theirs: ours for theirs, ours in own.items() if ours == IGNORE or read_heading(table, ours, {})}
    headings = [(heading, name) for name in attributes if (heading := read_heading(table, name, own))]
    headings.sort(key=lambda pair: pair[0].rank)
    return {heading.column.name: name for heading, name in reversed(headings)}


def _is_map(path: Path) -> bool:
    name = path.name.lower()
    try:
        if name.endswith(".json"):
            with path.open("rb") as file:
                return bool(_GEOJSON.search(file.read(1 << 16)))
        if name.endswith(".zip"):
            with ZipFile(path) as archive:
                return any(member.lower().endswith(_MAPS) for member in archive.namelist())
        if name.endswith((".parquet", ".pq")):
            return _is_geoparquet(path)
    except (OSError, BadZipFile):
        return False
    return name.endswith(_MAPS)


def _is_geoparquet(path: Path) -> bool:
    with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException), path.open("rb") as file:
        return "geo" in pl.read_parquet_metadata(file)
    # polars cannot open GeoParquet 2's type for shapes. pyarrow can, but is slow to import.
    import pyarrow as pa
    import pyarrow.parquet as pq

    with suppress(pa.ArrowException), path.open("rb") as file:
        return b"geo" in (pq.read_metadata(file).metadata or {})
    return False
