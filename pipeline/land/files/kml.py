"""Reads KML. Only its placemarks are read, so its links are never followed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from io import BytesIO
from xml.etree.ElementTree import Element, ParseError, iterparse

from pipeline.land.files.layer import BROKEN, DEGREES, Layer, MapFault, attributes_of, check_count, multipolygon


def read_kml(content: bytes) -> list[Layer]:
    """Give a layer for each folder."""
    # An entity can name another file, or expand without end.
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise MapFault("declares XML entities, which KML has no use for. Export it again.")
    if b"xmlns:xsi" not in content:
        # Google Earth uses this prefix without declaring it.
        content = content.replace(b" xsi:schemaLocation=", b" schemaLocation=")
    folders: dict[str, list[tuple[dict[str, str | None], bytes | None]]] = defaultdict(list)
    try:
        for count, (folder, placemark) in enumerate(_placemarks(content), 1):
            check_count(count)
            folders[folder].append((_attributes(placemark), _shape(placemark)))
    except (ParseError, ValueError, LookupError) as cause:
        raise MapFault(f"is not valid KML ({cause}). Export it again.") from None
    return [
        Layer(folder or None, attributes_of([row for row, _ in marks]), [shape for _, shape in marks], DEGREES)
        for folder, marks in folders.items()
    ]


def _placemarks(content: bytes) -> Iterator[tuple[str, Element]]:
    folders: list[Element] = []
    for event, element in iterparse(BytesIO(content.lstrip(b" \r\n")), ("start", "end")):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
        if element.tag == "Folder":
            folders = [*folders[-20:], element] if event == "start" else folders[:-1]
        elif element.tag == "Placemark" and event == "end":
            yield "/".join((folder.findtext("name") or "").strip() for folder in folders), element
            element.clear()


def _attributes(placemark: Element) -> dict[str, str | None]:
    data = {each.get("name", ""): each.findtext("value") for each in placemark.iter("Data")}
    typed = {each.get("name", ""): each.text for each in placemark.iter("SimpleData")}
    return {"name": placemark.findtext("name"), **data, **typed}


def _shape(placemark: Element) -> bytes | None:
    try:
        polygons = [
            [_ring(ring) for side in ("outer", "inner") for ring in polygon.iterfind(f"{side}BoundaryIs//coordinates")]
            for polygon in placemark.iter("Polygon")
        ]
    except ValueError:
        return BROKEN
    return multipolygon(polygons) if polygons else None


def _ring(coordinates: Element) -> list[list[float]]:
    positions = re.sub(r" ?, ?", ",", " ".join((coordinates.text or "").split())).split()
    return [[float(number) for number in position.split(",")[:2]] for position in positions]
