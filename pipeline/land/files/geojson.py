"""Reads GeoJSON. GDAL is not used, as it would fetch a `crs` that is a link."""

import json
import re
from typing import Any

from pipeline.land.files.layer import DEGREES, Layer, MapFault, attributes_of, check_count, joined, multipolygon

# A feature's own `id`, which is often only its position.
_FEATURE_ID = "feature id"


def read_geojson(content: bytes) -> list[Layer]:
    guessed = False
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        text, guessed = content.decode("cp1252", errors="replace"), True
    try:
        document = json.loads(text, object_hook=_packed)
    except (ValueError, RecursionError) as cause:
        raise MapFault(f"is not valid GeoJSON ({cause}). Export it again.") from None
    if isinstance(document, bytes):
        document = {"type": "Feature", "geometry": document}
    features = None
    if isinstance(document, dict):
        features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or not all(isinstance(f, dict) and "attributes" not in f for f in features):
        raise MapFault("is not a GeoJSON feature collection. Export it again as GeoJSON.")
    check_count(len(features))
    shapes = [shape if isinstance(shape := feature.get("geometry"), bytes) else None for feature in features]
    return [Layer(None, attributes_of([_properties(f) for f in features]), shapes, _crs(document), guessed)]


def _packed(member: dict[str, Any]) -> Any:
    """Pack each polygon as soon as it is parsed, since lists of numbers take ten times the memory."""
    kind = member.get("type")
    if kind in ("Polygon", "MultiPolygon") and "coordinates" in member:
        return multipolygon([member["coordinates"]] if kind == "Polygon" else member["coordinates"])
    if kind == "GeometryCollection" and isinstance(parts := member.get("geometries"), list):
        return joined([part for part in parts if isinstance(part, bytes)])
    return member


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = found if isinstance(found := feature.get("properties"), dict) else {}
    return {**properties, _FEATURE_ID: feature["id"]} if "id" in feature else properties


def _crs(document: dict[str, Any]) -> str:
    if not (named := json.dumps(document.get("crs"))).startswith(("{", '"')) or re.search(r"CRS:?84", named):
        return DEGREES
    if '"link"' not in named and (code := re.search(r'(EPSG|ESRI)(?:[:/][\d.]*[:/]|:|".*"code": "?)(\d+)', named)):
        return f"{code[1]}:{code[2]}"
    raise MapFault("names its CRS by a link or in a way that is not known. Export it in WGS 84 (EPSG:4326).", "no_crs")
