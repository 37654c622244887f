"""Reads all of a fleet's maps, and keeps in the run what `verify` needs of them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import shapely

from pipeline.errors import NitroledgerError
from pipeline.findings import finding
from pipeline.intake.files.grid import shown
from pipeline.land.files import bundles, contents_of, read_map
from pipeline.land.files.layer import Layer, MapFault
from pipeline.land.geometry import hectares
from pipeline.land.layer_recognition import NO_IDENTIFIER, FleetNames, LayerReading, recognize_layer
from pipeline.land.polygons import polygons_of
from pipeline.land.projections import in_degrees
from pipeline.land.thresholds import threshold
from pipeline.wording import counted

# A layer, what it is a map of, its polygons and their faults.
_Understood = tuple[Layer, LayerReading, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Map:
    """A layer that has been understood."""

    file: str
    layer: str | None
    reading: LayerReading
    # Polygons in longitude and latitude; None for a point, a line or a faulty shape.
    shapes: np.ndarray
    # For each shape, the code of what is wrong with it, or an empty text.
    faults: np.ndarray
    # The farm that its path names.
    farm_id: str | None
    guessed_encoding: bool
    # Of a region map: the file as the user gave it.
    origin: Mapping[str, Any]
    # Where the run is to keep the part of it that is used; None if the file is kept whole.
    extract_name: str | None = None


@dataclass
class Atlas:
    maps: list[Map] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)

    def of(self, table_name: str) -> list[Map]:
        return [each for each in self.maps if each.reading.table_name == table_name]


def read_atlas(
    paths: Mapping[str, Path], fields: pl.DataFrame, settings: Mapping[str, Any], keep_in: Path | None
) -> Atlas:
    """Read every map. A faulty one makes its farm's claims invalid if its path names one, and else stops the run."""
    atlas, refusals = Atlas(), []
    known = FleetNames(frozenset(fields["field_id"]), frozenset(fields["farm_id"].drop_nulls()), settings)
    for file, parts in bundles(paths).items():
        contents: dict[str, bytes] = {}
        maps: list[Map] = []
        try:
            contents = contents_of({part: paths[part] for part in parts})
            maps = _maps(file, contents, known, atlas.findings)
        except MapFault as fault:
            # A file that could not even be read cannot be kept, so verify would not meet the same fault.
            if contents and (farm_id := known.farms.named_by(file)):
                place = {"table_name": "boundaries", "file": shown(file), "farm_id": farm_id}
                atlas.findings.append(finding("error", fault.code, f"This map {fault}", **place))
            else:
                refusals.append(f"{shown(file)} {fault}")
        atlas.maps += maps
        if keep_in and not (maps and maps[0].extract_name):
            # The very bytes that were read.
            for part, content in contents.items():
                (keep_in / part).parent.mkdir(parents=True, exist_ok=True)
                (keep_in / part).write_bytes(content)
    if refusals:
        raise NitroledgerError("\n".join(refusals))
    atlas.maps.sort(key=lambda each: (each.file, each.layer or ""))
    return atlas


def _understood(file: str, layers: list[Layer], known: FleetNames) -> tuple[list[_Understood], int]:
    """Give a file's layers of fields or regions, and how many of its shapes are no polygons."""
    understood: list[_Understood] = []
    nameless: list[tuple[MapFault, bool, _Understood]] = []
    others = 0
    for layer in layers:
        shapes, faults = polygons_of(layer.shapes)
        none = shapely.is_missing(shapes)
        others += int((none & (faults == "")).sum())
        if none.all() and not faults.any() and not layer.origin:
            continue
        large = False
        try:
            if not none.all():
                shapes, causes = in_degrees(shapes, layer.crs)
                faults = np.where(causes == "", faults, causes)
                large = bool(np.median(hectares(shapes[:: len(shapes) // 1000 + 1])) > threshold("region_ha"))
            understood.append((layer, recognize_layer(file, layer, known, large=large), shapes, faults))
        except MapFault as cause:
            fault = MapFault(f"holds {layer.name}, which {cause}" if layer.name else str(cause), cause.code)
            if cause.code != NO_IDENTIFIER:
                raise fault from None
            reading = LayerReading("boundaries", "no attribute", pl.Series([None] * len(shapes), dtype=pl.String))
            nameless.append((fault, large, (layer, reading, shapes, faults)))
    # A file may have more layers than we need, such as soils beside its fields, or states beside its counties.
    of_fields = any(reading.table_name == "boundaries" for _, reading, *_ in understood)
    for fault, large, _ in nameless:
        if not (of_fields or (understood and large)):
            raise fault
    return understood + [each for _, large, each in nameless if not large], others


def _maps(file: str, contents: Mapping[str, bytes], known: FleetNames, findings: list[pl.DataFrame]) -> list[Map]:
    """Read one file as a `Map` for each layer that is of use."""
    layers, tables = read_map(file, contents)
    understood, others = _understood(file, layers, known)
    # A publisher's tables say nothing of the fleet, but a grower's may.
    if tables and not (understood and all(reading.table_name != "boundaries" for _, reading, *_ in understood)):
        raise MapFault(
            f"also holds the table {shown(tables[0])}, which cannot be read from there. "
            "Put the tables in the fleet as files of their own, and keep only maps in this one.",
            "table_in_map",
        )
    regions_only = all(reading.table_name != "boundaries" for _, reading, *_ in understood)
    if not understood or (others and not regions_only):
        held = f"{counted(others, 'point, line or empty shape')}, which cannot be" if others else "nothing that can be"
        message = f"This map has {held} a boundary. Draw each field as a polygon."
        findings.append(finding("warning", "no_polygon", message, table_name="boundaries", file=shown(file)))
    sha256 = hashlib.sha256(contents[file]).hexdigest() if regions_only else None
    maps = []
    for number, (layer, reading, shapes, faults) in enumerate(understood, 1):
        about = {"file": shown(file), "layer": layer.name, "attribute": reading.attribute, "shapes": len(shapes)}
        origin = layer.origin if layer.origin and regions_only else {**about, "sha256": sha256}
        farm_id = known.farms.named_by(file) or known.farms.named_by(layer.name or "")
        extract = f"{file}.{number}.extract.parquet" if regions_only and not layer.origin else None
        place = (str(origin["file"]), str(origin["layer"]) if origin["layer"] else None)
        maps.append(Map(*place, reading, shapes, faults, farm_id, layer.guessed_encoding, origin, extract))
    return maps
