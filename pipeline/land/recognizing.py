"""What a layer is a map of, and which of its attributes names each shape."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.intake.cells.identifiers import read_identifiers
from pipeline.intake.maps import attribute_names
from pipeline.land.files.layer import Layer, MapFault
from schemas.land import BOUNDARY_RECORDS

FILE_NAME = "the file's name"
# The National Ecological Framework's own attributes.
FRAMEWORK = ("ecodistric", "ecodistrictid")
# For each region map, the attributes that may hold its code, and the code within their values.
_REGIONS = {
    "ecodistricts": (("ecoid", "ecodistrict", *FRAMEWORK), r"^0*([1-9]\d{0,3})(?:\.0+)?$"),
    "counties": (("geoid", "countyfips", "geoid20", "geoid10", "fips"), r"^(?:0500000US)?(\d{4,5})$"),
}
_ENDINGS = re.compile(r"(\.[A-Za-z]{2,10})+$")
_COUNTY_PARTS = {"statefp": 2, "countyfp": 3}
# What KML and fiboa call a shape.
_USUAL_NAMES = ("name", "id")


@dataclass(frozen=True)
class Reading:
    table_name: str
    attribute: str
    # Each shape's field or region.
    names: pl.Series
    farms: pl.Series | None = None
    # The attribute was chosen for its values alone.
    guessed: bool = False


def recognized(file: str, layer: Layer, field_ids: frozenset[str], settings: Mapping[str, Any]) -> Reading:
    attributes = layer.attributes
    stems = [_ENDINGS.sub("", PurePosixPath(name).name) for name in (layer.name, file) if name]
    titles = {spellings.key(stem) for stem in stems}
    headed = attribute_names(BOUNDARY_RECORDS, attributes.columns, settings)
    region = None if "field_id" in headed or titles & {"boundaries", "fields"} else _region(attributes)
    if region and (layer.origin or region.table_name in titles):
        return region

    def matches(name: str, *, telling: bool = False) -> int:
        """Row numbers would match fields that are numbered, so with `telling` small numbers do not count."""
        values = read_identifiers(attributes[name]).values
        values = values.filter(~values.str.contains(r"^\d{1,5}$")) if telling else values
        return sum(value in field_ids for value in values)

    def by(name: str, *, guessed: bool = False) -> Reading:
        farms = attributes[headed["farm_id"]] if "farm_id" in headed else None
        return Reading("boundaries", name, attributes[name], farms, guessed)

    if "field_id" in headed and matches(headed["field_id"]):
        return by(headed["field_id"])
    usual = [name for name in attributes.columns if spellings.key(name) in _USUAL_NAMES]
    best = max(usual, key=matches, default=None)
    if best and matches(best) > (len(attributes) / 2 if region else 0):
        return by(best)
    others = (name for name in attributes.columns if name not in headed.values())
    if other := next((name for name in others if matches(name, telling=True) > len(attributes) / 2), None):
        return by(other, guessed=True)
    if region:
        return region
    if titles & _REGIONS.keys():
        raise MapFault(
            "has no attribute that gives each region's code. An ecodistrict map needs ECO_ID or ecodistrict, "
            "and a county map GEOID or county_fips.",
            "no_identifier",
        )
    alike = attributes.is_empty() or attributes.n_unique() == 1
    if "field_id" not in headed and alike and (stem := next((stem for stem in stems if stem in field_ids), None)):
        farms = attributes[headed["farm_id"]] if "farm_id" in headed else None
        return Reading("boundaries", FILE_NAME, pl.Series([stem] * len(layer.shapes)), farms)
    if name := headed.get("field_id", best):
        return by(name)
    example = max(attributes.columns, key=matches, default="ITS NAME")
    raise MapFault(
        f"has no attribute that names each shape's field (it has {', '.join(attributes.columns[:12]) or 'none'}). "
        f'Say which does in settings.toml, as in [columns.boundaries] "{example}" = "field_id". '
        "If it is not a map of fields, start its name with _ to leave it out.",
        "no_identifier",
    )


def _region(attributes: pl.DataFrame) -> Reading | None:
    by_key = {spellings.key(name): name for name in attributes.columns}
    if "geoid" not in by_key and _COUNTY_PARTS.keys() <= by_key.keys():
        parts = (col(by_key[key]).str.zfill(digits) for key, digits in _COUNTY_PARTS.items())
        attributes, by_key["geoid"] = attributes.select(GEOID=pl.concat_str(parts)), "GEOID"
    for table_name, (keys, pattern) in _REGIONS.items():
        for name in (by_key[key] for key in keys if by_key.get(key) in attributes.columns):
            codes = attributes[name].str.strip_chars().str.extract(pattern)
            # Lakes have no code. A map of states or tracts has a GEOID too, but of another length.
            if codes.null_count() <= len(codes) / 2:
                return Reading(table_name, name, codes.str.zfill(5) if table_name == "counties" else codes)
    return None
