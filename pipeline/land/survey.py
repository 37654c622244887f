"""Adds to the typed fields what maps and legal descriptions say of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
from polars import col

from pipeline.earth import distance_m
from pipeline.field_matching import point_key
from pipeline.findings import Check, run_checks, warning
from pipeline.land import field_regions
from pipeline.land.geo_extra import require_geo
from pipeline.land.legal_descriptions import cells_of, cells_without_meridian
from pipeline.land.thresholds import threshold
from pipeline.land.townships import CELL_HA
from pipeline.normalize.rows import completed
from pipeline.normalize.units import hectares
from schemas import records
from schemas.land import BOUNDARIES
from schemas.validation import validate

if TYPE_CHECKING:
    from pipeline.land.boundaries import Keyer

_MEASURES = ("boundary_ha", "least_shape_ha", "corner_latitude", "corner_longitude")
_PLACE = ("map_latitude", "map_longitude", "place_from", "mapped_place", "ecodistrict", "county_fips")
_IN_US = col.county_fips.is_not_null() | (col.ecodistrict.is_null() & col.state.is_not_null())


@dataclass
class Survey:
    fields: pl.DataFrame
    boundaries: pl.DataFrame = field(default_factory=BOUNDARIES.empty)
    # The cells of each legal description; None if there are no descriptions.
    cells: pl.DataFrame | None = None
    # For each field whose coordinates are only its farm's yard, the middle of its legal land, as text.
    within_yard: pl.Series | None = None
    # Fields that the boundaries put on the same ground, whatever they claim; None without boundaries.
    shared: pl.DataFrame | None = None
    # Each layer that was read: its table_name, file, layer, attribute and shapes, and a region map's sha256.
    maps: list[dict[str, Any]] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)


def survey_land(
    typed: pl.DataFrame, maps: Mapping[str, Path], settings: Mapping[str, Any], keyed: "Keyer", keep_in: Path | None
) -> Survey:
    """Locate and measure the fleet's `typed` fields, which are in order of `field_key`."""
    survey = Survey(typed)
    described = "legal_land" in typed and typed["legal_land"].is_not_null().any()
    fields = completed(records.FIELDS, typed)
    if not (maps or described):
        if fields["latitude"].is_not_null().any():
            located_by = pl.when(col.longitude.is_not_null()).then(pl.lit("coordinates"))
            fields = fields.with_columns(located_by=located_by, map_latitude="latitude").drop_nulls("latitude")
            survey.findings += field_regions.unplaced_findings(fields, set())
        return survey
    cells = cells_of(fields["legal_land"])
    unread = fields.filter(~_IN_US, ~col.legal_land.is_in(cells["legal_land"].unique().implode()))["legal_land"]
    sized = cells if unread.is_empty() else pl.concat([cells, cells_without_meridian(unread)])
    survey.cells = sized if described else None
    sizes = sized.group_by("legal_land").agg(legal_ha=pl.len() * CELL_HA)
    fields = fields.join(sizes, on="legal_land", how="left", maintain_order="left")
    if maps:
        fields = _with_maps(fields, survey, cells, maps, settings, keyed, keep_in)
    else:
        fields = _located(fields, None, cells)
    mapped = {
        region for region in field_regions.REGIONS if any(m["table_name"] == region.table_name for m in survey.maps)
    }
    survey.findings += [*run_checks("fields", fields, _checks()), *field_regions.unplaced_findings(fields, mapped)]
    survey.fields = typed.with_columns(*fields.select(*_MEASURES, "legal_ha", *_PLACE))
    middle = pl.format("{} {}", "legal_latitude", "legal_longitude")
    survey.within_yard = fields.select(pl.when("at_yard").then(middle)).to_series()
    return survey


def _with_maps(
    fields: pl.DataFrame,
    survey: Survey,
    cells: pl.DataFrame,
    maps: Mapping[str, Path],
    settings: Mapping[str, Any],
    keyed: "Keyer",
    keep_in: Path | None,
) -> pl.DataFrame:
    """Locate the fields with the fleet's maps too, and note in the survey what those hold."""
    require_geo(f"The map {next((name for name in maps if name.lower().endswith('.shp')), min(maps))}")
    from pipeline.land import map_survey
    from pipeline.land.atlas import read_atlas
    from pipeline.land.boundaries import field_boundaries

    atlas = read_atlas(maps, fields, settings, keep_in)
    boundaries = field_boundaries(drawn, fields, keyed, atlas.findings) if (drawn := atlas.of("boundaries")) else None
    fields = _located(fields, boundaries.table if boundaries else None, cells)
    if len(drawn) < len(atlas.maps):
        fields = map_survey.with_regions(fields, atlas, boundaries, cells, keep_in)
    if boundaries:
        survey.boundaries = validate(BOUNDARIES, boundaries.table.select(list(BOUNDARIES.by_name)))
        survey.shared = map_survey.shared_ground(fields, boundaries)
    survey.maps = [{"table_name": each.reading.table_name, **each.origin} for each in atlas.maps]
    survey.findings += atlas.findings
    return fields


def _located(fields: pl.DataFrame, boundaries: pl.DataFrame | None, cells: pl.DataFrame) -> pl.DataFrame:
    """Add a point for each field from the best that it has, and `located_by`, which says what that was."""
    if boundaries is None:
        measures = dict.fromkeys((*_MEASURES, "latitude", "longitude"), pl.Float64)
        boundaries = pl.DataFrame(schema={"field_key": pl.Int64, **measures})
    drawn = boundaries.select("field_key", *_MEASURES, drawn_latitude="latitude", drawn_longitude="longitude")
    described = cells.group_by("legal_land").agg(
        legal_latitude=((col.south.min() + col.north.max()) / 2).round(6),
        legal_longitude=((col.west.min() + col.east.max()) / 2).round(6),
    )
    fields = fields.join(drawn, on="field_key", how="left", maintain_order="left")
    fields = fields.join(described, on="legal_land", how="left", maintain_order="left")
    fields = fields.with_columns(at_yard=_at_yard())
    prefixes = {"boundary": "drawn_", "coordinates": "", "legal_land": "legal_"}
    has = {name: col(f"{p}latitude").is_not_null() & col(f"{p}longitude").is_not_null() for name, p in prefixes.items()}
    has["coordinates"] &= ~col.at_yard
    fields = fields.with_columns(
        *(
            pl.coalesce(pl.when(has[name]).then(p + axis) for name, p in prefixes.items()).alias(f"map_{axis}")
            for axis in ("latitude", "longitude")
        ),
        located_by=pl.coalesce(pl.when(has[name]).then(pl.lit(name)) for name in prefixes),
        place_from=pl.lit(None, pl.String),
        mapped_place=pl.lit(None, pl.String),
    )
    return fields.with_columns(coordinates_far=_far(""), legal_far=_far("legal_"))


def _at_yard() -> pl.Expr:
    """Tell whether fields on different legal land give one point. That is their farm's yard, and locates none."""
    point = [point_key(col(axis)) for axis in ("latitude", "longitude")]
    north, east = ((col(name).max() - col(name).min()).over(point) for name in ("legal_latitude", "legal_longitude"))
    spread = distance_m(north, east, col.latitude) > threshold("legal_apart_m")
    return (spread & col.legal_latitude.is_not_null() & col.longitude.is_not_null()).fill_null(False)


def _far(prefix: str) -> pl.Expr:
    """Tell whether the point in the columns with this prefix is far from the one that placed the field."""
    north, east = (col(prefix + axis) - col(f"map_{axis}") for axis in ("latitude", "longitude"))
    breadth_m = (pl.coalesce(hectares(col.area, col.area_unit), "boundary_ha", 0) * 10_000).sqrt()
    return distance_m(north, east, col.map_latitude) > threshold("location_conflict_km") * 1000 + breadth_m


def _checks() -> tuple[Check, ...]:
    conflict = pl.format("This is far from the field's {}, which was used to place it. Correct one.", "located_by")
    return (
        warning(
            "unreadable_legal_land",
            "legal_land",
            col.legal_land.is_not_null() & col.legal_latitude.is_null() & ~_IN_US,
            "This is not a place in the Alberta Township System, so it does not locate the field. "
            "Give the quarter, section, township, range and meridian, as in NW-12-45-20-W4.",
        ),
        warning("location_conflict", "latitude", col.coordinates_far, conflict),
        warning("location_conflict", "legal_land", col.legal_far, conflict),
    )
