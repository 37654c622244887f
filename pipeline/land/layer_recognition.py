"""Recognizes what a layer is a map of, and which of its attributes names each shape."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import polars as pl
from polars import col

import reference_data
from pipeline import spellings
from pipeline.intake.cells.identifiers import read_identifiers, read_remarks
from pipeline.intake.maps import attribute_names
from pipeline.intake.names import Farms
from pipeline.land.files.layer import Layer, MapFault
from schemas.land import BOUNDARY_RECORDS, COUNTIES

NO_IDENTIFIER = "no_identifier"
_FILE_NAME = "the file's name"
# The National Ecological Framework's own attributes. Any shapefile cuts `ecodistrict` short to the first.
_FRAMEWORK = ("ecodistric", "ecodistrictid")
# For each region map, the attributes that may hold its code, and the code within their values.
_REGIONS = {
    "ecodistricts": (("ecoid", "ecodistrict", *_FRAMEWORK), r"^0*([1-9]\d{0,3})(?:\.0+)?$"),
    "counties": (("geoid", "countyfips", "geoid20", "geoid10", "fips"), r"^(?:0500000US)?(\d{4,5})$"),
}
_ENDINGS = re.compile(r"(\.[A-Za-z]{2,10})+$")
_COUNTY_PARTS = {"statefp": 2, "countyfp": 3}
# What KML and fiboa call a shape.
_USUAL_NAMES = ("name", "id")


@dataclass(frozen=True)
class LayerReading:
    table_name: str
    attribute: str
    # Each shape's field or region.
    names: pl.Series
    farms: pl.Series | None = None
    # The attribute was chosen for its values alone.
    guessed: bool = False


@dataclass(frozen=True)
class FleetNames:
    """What the fleet's tables and settings say, against which a layer is recognized."""

    field_ids: frozenset[str]
    farm_ids: frozenset[str]
    settings: Mapping[str, Any]

    @cached_property
    def farms(self) -> Farms:
        return Farms(self.farm_ids)


def recognize_layer(file: str, layer: Layer, known: FleetNames, *, large: bool) -> LayerReading:
    """Read a layer as fields or as regions, or raise. `large` says that its shapes are the size of regions."""
    attributes = layer.attributes
    if layer.key is not None and "field_id" in attribute_names(BOUNDARY_RECORDS, [layer.key.name], known.settings):
        attributes = attributes.with_columns(layer.key)
    stems = [_ENDINGS.sub("", PurePosixPath(name).name) for name in (layer.name, file) if name]
    titles = {spellings.key(stem) for stem in stems}
    headed = attribute_names(BOUNDARY_RECORDS, attributes.columns, known.settings)
    region = None if "field_id" in headed or titles & {"boundaries", "fields"} else _region(attributes)
    if region and (layer.origin or region.table_name in titles):
        return _usable(region, attributes)

    def matches(name: str, *, telling: bool = False) -> int:
        """Count an attribute's values that are fields. With `telling`, what may be row numbers does not count."""
        values = read_identifiers(attributes[name]).values
        values = values.filter(~values.str.contains(r"^\d{1,5}$")) if telling else values
        return sum(value in known.field_ids for value in values)

    def by(name: str, *, guessed: bool = False) -> LayerReading:
        return LayerReading("boundaries", name, attributes[name], _farms(attributes, known), guessed)

    if fitting := next((name for name in _read_as("field_id", attributes, known) if matches(name)), None):
        return by(fitting)
    # A field may be named for its county. But a map of fields may give each one's region too.
    few = len(attributes) / 2 if region and large else 0
    usual = [name for name in attributes.columns if spellings.key(name) in _USUAL_NAMES]
    best = max(usual, key=matches, default=None)
    if best and matches(best) > few:
        return by(best)
    least = few if region else len(attributes) / 2
    others = (name for name in attributes.columns if name not in headed.values())
    if other := next((name for name in others if matches(name, telling=True) > least), None):
        return by(other, guessed=True)
    alike = attributes.is_empty() or attributes.n_unique() == 1
    if "field_id" not in headed and alike and (stem := next((s for s in stems if s in known.field_ids), None)):
        return LayerReading("boundaries", _FILE_NAME, pl.Series([stem] * len(layer.shapes)), _farms(attributes, known))
    if region and (large or not best) and (region.table_name != "counties" or _are_counties(region.names)):
        return _usable(region, attributes)
    if titles & _REGIONS.keys() or (large and "field_id" not in headed):
        raise MapFault(
            "has no attribute that gives each region's code. An ecodistrict map needs ECO_ID or ecodistrict, "
            "and a county map GEOID or county_fips. If it is another map, start its name with _ to leave it out.",
            NO_IDENTIFIER,
        )
    if name := headed.get("field_id", best):
        return by(name)
    example = max(attributes.columns, key=matches, default="ITS NAME")
    raise MapFault(
        f"has no attribute that names each shape's field (it has {', '.join(attributes.columns[:12]) or 'none'}). "
        f'Say which does in settings.toml, as in [columns.boundaries] "{example}" = "field_id". '
        "If it is not a map of fields, start its name with _ to leave it out.",
        NO_IDENTIFIER,
    )


def _read_as(column: str, attributes: pl.DataFrame, known: FleetNames) -> Iterator[str]:
    """Give each attribute that a table would read as the column, the likeliest first."""
    # A shapefile cuts names short at ten letters, as in CLIENT_NAM.
    whole = {name + "e" * (len(name) == 10 and name.lower().endswith("nam")): name for name in attributes.columns}
    names = {name: name for name in attributes.columns} | whole
    while found := attribute_names(BOUNDARY_RECORDS, list(names), known.settings).get(column):
        yield names.pop(found)


def _farms(attributes: pl.DataFrame, known: FleetNames) -> pl.Series | None:
    """Give each shape's farm. Farm software exports a client and a farm, and the one that fits best is taken."""
    readings = []
    for name in _read_as("farm_id", attributes, known):
        given = read_remarks(attributes[name]).values
        others = set(given.drop_nulls()) - known.farm_ids
        readings.append(given.replace({other: known.farms.called(other) or other for other in others}))
    return max(
        readings, key=lambda farms: farms.is_in(list(known.farm_ids)).sum() if len(readings) > 1 else 0, default=None
    )


def _are_counties(codes: pl.Series) -> bool:
    """Tell whether the codes are counties'. ZIP areas, districts and cities have a GEOID of five digits too."""
    listed = codes.drop_nulls().is_in(reference_data.load("land", COUNTIES)["county_fips"].implode())
    return listed.sum() >= 0.9 * len(listed)


def _usable(region: LayerReading, attributes: pl.DataFrame) -> LayerReading:
    """Give the reading back, or raise if it is of the wrong map of ecodistricts."""
    above = {spellings.key(name).removesuffix("id") for name in attributes.columns} & {"ecoregion", "ecozone"}
    if above and spellings.key(region.attribute) in _FRAMEWORK:
        raise MapFault(
            "is the National Ecological Framework's map, whose ecodistricts have other lines than the protocols'. "
            "Put Agriculture and Agri-Food Canada's Soil Landscapes of Canada 3.2 in its place.",
            "other_ecodistrict_map",
        )
    return region


def _region(attributes: pl.DataFrame) -> LayerReading | None:
    """Read the layer as a map of regions, if an attribute holds their codes."""
    by_key = {spellings.key(name): name for name in attributes.columns}
    if "geoid" not in by_key and _COUNTY_PARTS.keys() <= by_key.keys():
        parts = (col(by_key[key]).str.zfill(digits) for key, digits in _COUNTY_PARTS.items())
        attributes, by_key["geoid"] = attributes.select(GEOID=pl.concat_str(parts)), "GEOID"
    for table_name, (keys, pattern) in _REGIONS.items():
        for name in (by_key[key] for key in keys if by_key.get(key) in attributes.columns):
            codes = attributes[name].str.strip_chars().str.extract(pattern)
            # Lakes have no code. A map of states or tracts has a GEOID too, but of another length.
            if codes.null_count() <= len(codes) / 2:
                return LayerReading(table_name, name, codes.str.zfill(5) if table_name == "counties" else codes)
    return None
