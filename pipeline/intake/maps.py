"""Tells map files from tables, and matches a map's attributes as a table's headings are matched."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import polars as pl

from pipeline.intake.headers import read_heading
from pipeline.intake.layout import own_names
from schemas.columns import Table

_MAPS = (".geojson", ".geojson.gz", ".shp", ".kml", ".kmz", ".gpkg", ".geoparquet")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".fix", ".shp.xml")
_GEOJSON = re.compile(rb'"type"\s*:\s*"(Feature(Collection)?|(Multi)?Polygon)"|"features"\s*:\s*\[')


def map_files(fleet: Path) -> dict[str, Path]:
    files = {path.relative_to(fleet).as_posix(): path for path in sorted(fleet.rglob("*")) if path.is_file()}
    return maps_among({name: path for name, path in files.items() if not re.search(r"(^|/)[._]", name)})


def maps_among(files: Mapping[str, Path]) -> dict[str, Path]:
    """The maps among these files, with the sidecars of each shapefile."""
    sidecars = {name.lower()[:-4] + ending for name in files if name.lower().endswith(".shp") for ending in _SIDECARS}
    return {name: path for name, path in files.items() if name.lower() in sidecars or _is_map(path)}


def attribute_names(table: Table, attributes: Sequence[str], settings: Mapping[str, Any]) -> dict[str, str]:
    """For each of the table's columns that a map has, the attribute that holds it. The first of equals wins."""
    own = own_names(table, settings)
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
            return "geo" in pl.read_parquet_metadata(path)
    except (OSError, BadZipFile, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return False
    return name.endswith(_MAPS)
