"""Reads map files into layers. A reader is given bytes, never a path, so a map cannot lead to another file."""

import gzip
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from io import BytesIO
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

from pipeline.intake.files.walking import TABLE_ENDINGS
from pipeline.intake.maps import UNREAD_MAPS
from pipeline.intake.names import stem, tables_named
from pipeline.land import limits
from pipeline.land.files.geojson import read_geojson
from pipeline.land.files.kml import read_kml
from pipeline.land.files.layer import Layer, MapFault, check_bytes

_ARCHIVES = (".zip", ".kmz")
_MAPS = (
    ".geojson",
    ".json",
    ".gz",
    ".shp",
    ".kml",
    ".gpkg",
    ".geoparquet",
    ".parquet",
    ".pq",
    *_ARCHIVES,
    *UNREAD_MAPS,
)
_MEMBERS = (".geojson", ".geojson.gz", ".shp", ".kml", ".kmz", ".gpkg", ".geoparquet", *UNREAD_MAPS)
_PARTS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}
# What macOS adds to an archive, and what the user has set aside.
_HIDDEN = re.compile(r"(^|/)(_|\.[^./])")


def bundles(names: Iterable[str], endings: tuple[str, ...] = _MAPS) -> dict[str, list[str]]:
    """List each map among the names, with the files that make it up."""
    names = sorted(names)
    by_lower = {name.lower(): name for name in names}

    def parts(name: str) -> list[str]:
        wanted = (name.lower().removesuffix(_ending(name)) + ending for ending in _PARTS.get(_ending(name), ()))
        return [by_lower[part] for part in wanted if part in by_lower]

    return {name: [name, *parts(name)] for name in names if name.lower().endswith(endings)}


def contents_of(paths: Mapping[str, Path]) -> dict[str, bytes]:
    try:
        check_bytes(sum(path.stat().st_size for path in paths.values()))
        return {name: path.read_bytes() for name, path in paths.items()}
    except OSError as cause:
        raise MapFault(f"cannot be opened: {cause.strerror}. Check its permissions.") from None


def read_map(name: str, contents: Mapping[str, bytes]) -> tuple[list[Layer], list[str]]:
    """Give a map's layers, and the names of any tables in it that may be records."""
    reader = _Reader()
    return reader.layers(name, contents), reader.tables


class _Reader:
    """Reads one file, and counts what it unpacks to, however it is nested."""

    def __init__(self) -> None:
        self._unpacked_bytes = 0
        self.tables: list[str] = []

    def layers(self, name: str, contents: Mapping[str, bytes], depth: int = 0) -> list[Layer]:
        content, ending = contents[name], _ending(name)
        if ending in _ARCHIVES:
            return self._archive(content, depth)
        if name.lower().endswith(UNREAD_MAPS):
            raise MapFault("is in a format that is not read. Export it as GeoJSON, a shapefile, KML or GeoPackage.")
        if ending == ".kml":
            return read_kml(content)
        if ending in (".geoparquet", ".parquet", ".pq"):
            from pipeline.land.files.geoparquet import read_geoparquet

            return read_geoparquet(content)
        if ending in (".shp", ".gpkg"):
            from pipeline.land.files.gdal import read_geopackage, read_shapefile

            parts = {_ending(part): held for part, held in contents.items()}
            if ending == ".shp":
                return read_shapefile(parts)
            layers, tables = read_geopackage(content, parts.get(".gpkg-wal", b""))
            self.tables += filter(tables_named, tables)
            return layers
        return read_geojson(self._gunzipped(content) if ending == ".gz" else content)

    def _archive(self, content: bytes, depth: int) -> list[Layer]:
        if depth > 1:
            raise MapFault("holds archives within archives. Unzip it.")
        layers = []
        for name, contents in self._members(content).items():
            try:
                found = self.layers(name, contents, depth + 1)
            except MapFault as fault:
                raise MapFault(f"holds {name}, which {fault}", fault.code) from None
            layers += [replace(layer, name="/".join(filter(None, [name, layer.name]))) for layer in found]
        return layers

    def _members(self, content: bytes) -> dict[str, dict[str, bytes]]:
        try:
            with ZipFile(BytesIO(content)) as archive:
                if len(archive.infolist()) > limits.ARCHIVE_MEMBERS:
                    raise MapFault(f"holds over {limits.ARCHIVE_MEMBERS:,} files. Split it.", "too_large")
                names = [name for name in archive.namelist() if not _HIDDEN.search(name)]
                maps = bundles(names, _MEMBERS)
                self.tables += (name for name in names if name not in maps and _may_be_records(name))
                self._count(sum(archive.getinfo(part).file_size for parts in maps.values() for part in parts))
                return {name: {part: _member(archive, part) for part in parts} for name, parts in maps.items()}
        except (BadZipFile, RuntimeError, EOFError, OSError, ValueError, zlib.error):
            raise MapFault("is damaged, or has a password. Zip it again without one.") from None

    def _gunzipped(self, content: bytes) -> bytes:
        blocks = []
        try:
            with gzip.GzipFile(fileobj=BytesIO(content)) as file:
                while block := file.read(1 << 20):
                    self._count(len(block))
                    blocks.append(block)
        except (OSError, EOFError, zlib.error):
            raise MapFault("is damaged, or is not gzipped. Download it again.") from None
        return b"".join(blocks)

    def _count(self, size: int) -> None:
        self._unpacked_bytes += size
        check_bytes(self._unpacked_bytes)


def _may_be_records(name: str) -> bool:
    """Tell whether a file in an archive may be a table. A .txt is usually a note on the map."""
    return name.lower().endswith(TABLE_ENDINGS) and (_ending(name) != ".txt" or bool(tables_named(stem(name))))


def _member(archive: ZipFile, name: str) -> bytes:
    """Read no more of a member than the archive declares, even if there is more."""
    with archive.open(name) as file:
        return file.read(archive.getinfo(name).file_size)


def _ending(name: str) -> str:
    return PurePosixPath(name.lower()).suffix
