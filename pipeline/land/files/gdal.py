"""Reads shapefiles and GeoPackages, through GDAL.

GDAL picks its driver by a file's content, and some drivers open other files. So it sees only checked copies,
under plain names in a folder of their own.
"""

import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import pyogrio
from pyogrio import errors, raw

from pipeline.land import limits
from pipeline.land.files.layer import Layer, MapFault, check_count, texts_of
from pipeline.land.projections import check_self_contained

_SHAPEFILE_START = b"\0\0\x27\x0a"
_SQLITE_START = b"SQLite format 3\0"
_GDAL_ERRORS = (errors.DataSourceError, errors.DataLayerError, errors.CRSError, LookupError, ValueError)
_SPATIAL_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree ?\([\w ,"]*\)', re.I)


def read_shapefile(parts: Mapping[str, bytes]) -> list[Layer]:
    """Read a shapefile from its `parts`, by their endings."""
    if not parts[".shp"].startswith(_SHAPEFILE_START):
        raise MapFault("is not a shapefile. Export it again.")
    if missing := [ending for ending in (".shx", ".dbf") if ending not in parts]:
        raise MapFault(f"lacks its {' and '.join(missing)}. A shapefile is several files: put them all beside it.")
    check_self_contained(parts.get(".prj", b"").decode("latin-1"))
    with tempfile.TemporaryDirectory() as folder, _holes_by_position():
        for ending, content in parts.items():
            Path(folder, f"map{ending}").write_bytes(content)
        path = str(Path(folder, "map.shp"))
        # GDAL does not know Windows's number for UTF-8.
        is_declared = ".cpg" in parts and b"65001" not in parts[".cpg"]
        try:
            return [_read(path, encoding=None if is_declared else "UTF-8")]
        except MapFault as fault:
            if not isinstance(fault.__cause__, UnicodeDecodeError):
                raise
            return [replace(_read(path, encoding="cp1252"), guessed_encoding=True)]


@contextmanager
def _holes_by_position() -> Iterator[None]:
    """Have GDAL take a ring within another for a hole, whichever way it is wound."""
    option = "OGR_ORGANIZE_POLYGONS"
    before = pyogrio.get_gdal_config_option(option)
    pyogrio.set_gdal_config_options({option: "DEFAULT"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({option: before})


def read_geopackage(content: bytes, log: bytes) -> tuple[list[Layer], list[str]]:
    """Give a GeoPackage's layers, and the names of its tables that have no shapes. `log` is its -wal file."""
    if not content.startswith(_SQLITE_START):
        raise MapFault("is not a GeoPackage. Export it again.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "map.gpkg")
        path.write_bytes(content)
        if log:
            _merge_log(path, log)
        kinds = _contents(path)
        layers = [_read_layer(path, name) for name in kinds if kinds[name] == "features"]
        return layers, [name for name in kinds if kinds[name] == "attributes"]


def _merge_log(path: Path, log: bytes) -> None:
    """Bring in the edits that a GIS has saved to the write-ahead log, and not yet to the file itself."""
    Path(f"{path}-wal").write_bytes(log)
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.Error:
        raise MapFault(
            "has edits in a -wal file that cannot be read. Close it in the GIS, and copy it again."
        ) from None


def _read_layer(path: Path, name: str) -> Layer:
    return replace(_read(str(path), layer=name, return_fids=True), name=name)


def _contents(path: Path) -> dict[str, str]:
    """Give the kind of each table, or raise if GDAL would run a view or a virtual table.

    Those are programs, which could read other files or never end.
    """
    program = MapFault("holds a view or a virtual table. Export the layer alone to a new GeoPackage.")
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            defined = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master").fetchall()
            views = {name.lower() for kind, name, _, _ in defined if kind == "view"}
            virtual = (sql for kind, _, page, sql in defined if kind == "table" and not page)
            if not all(map(_SPATIAL_INDEX.fullmatch, virtual)) or any(v.startswith(("gpkg", "rtree")) for v in views):
                raise program
            listed = database.execute("SELECT table_name, data_type FROM gpkg_contents ORDER BY 1")
            kinds = {str(name): str(kind) for name, kind in listed}
            if any(name.lower() in views and kind == "features" for name, kind in kinds.items()):
                raise program
            used = "SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id IN (SELECT srs_id FROM gpkg_geometry_columns)"
            check_self_contained(str(database.execute(used).fetchall()))
            return kinds
    except (sqlite3.Error, AttributeError, TypeError, UnicodeDecodeError):
        raise MapFault("is damaged, or is not a GeoPackage of shapes. Export it again.") from None


def _read(path: str, **options: Any) -> Layer:
    try:
        with warnings.catch_warnings():
            # GDAL warns of unclosed rings and the like, which are reported as findings.
            warnings.simplefilter("ignore")
            about, keys, shapes, columns = raw.read(
                path, force_2d=True, datetime_as_string=True, max_features=limits.SHAPES + 1, **options
            )
            key_name = pyogrio.read_info(path, layer=options["layer"])["fid_column"] if keys is not None else ""
    except _GDAL_ERRORS as cause:
        raise MapFault("is damaged, and cannot be read. Export it again.") from cause
    shapes = [] if shapes is None else shapes.tolist()
    check_count(len(shapes))
    named = zip(about["fields"], columns, strict=True)
    attributes = texts_of([pl.Series(name, c.tolist() if c.dtype == object else c, strict=False) for name, c in named])
    return Layer(
        None, attributes, shapes, about["crs"], key=pl.Series(key_name, keys).cast(pl.String) if key_name else None
    )
