"""Doubts about the land: ground claimed twice, an area that the land does not hold, a place that the map denies."""

import polars as pl
from polars import col

from pipeline.equations import Tables, exact_sum, settled
from pipeline.land.thresholds import threshold
from pipeline.land.townships import CELL_HA
from pipeline.normalize.units import HA_PER_AC
from pipeline.protocols import PROTOCOLS
from pipeline.suspects.declaring import Doubt, Gain, doubt, suspects
from pipeline.suspects.figures import about, typed
from pipeline.suspects.thresholds import LIMIT

_OTHER = pl.format("{} of farm {}", "other_field_id", col.other_farm_id.fill_null("?"))
_SHARED = pl.format("{} ha with {}", typed(col.overlap_ha.round(2)), _OTHER)
_SHARED_HA = about(col.overlap_ha)
_BOUNDARY, _LEGAL = (
    pl.when(col.area_unit == "ac").then(ha / HA_PER_AC).otherwise(ha) for ha in (col.boundary_ha, col.legal_ha)
)
_TYPED_AREA = pl.format("{} {}", typed(col.area), col.area_unit)


@doubt(
    "fields",
    "field_id",
    Gain.FIELD,
    value=_SHARED,
    saw=pl.when(col.found_by == "boundary")
    .then(pl.format("Its boundary shares {} ha with {}, which claims the same year and practice", _SHARED_HA, _OTHER))
    .otherwise(
        pl.format(
            "It and {} claim the same year and practice on {} ha more than the legal land holds", _OTHER, _SHARED_HA
        )
    ),
    check="Correct the boundary, legal_land or area of one of them, or claim the ground under one field only.",
    beyond_belief=settled(col.shared_share) > LIMIT.most_shared_ground,
)
def overlap() -> pl.Expr:
    """Two fields claim the same ground."""
    return col.found_by != "coordinates"


@doubt(
    "fields",
    "latitude",
    Gain.FIELD,
    value=_SHARED,
    saw=pl.format("Coordinates put it at the same place as {}, which claims the same year and practice", _OTHER),
    check="If they are one field, keep one. If not, give each its own coordinates or boundary.",
)
def same_place() -> pl.Expr:
    """Two fields are at one place."""
    return col.found_by == "coordinates"


@doubt(
    "fields",
    "area",
    Gain.FIELD,
    value=pl.format("{} in a boundary of {}", _TYPED_AREA, about(_BOUNDARY)),
    saw=pl.format("{}, where its boundary holds {} {}", _TYPED_AREA, about(_BOUNDARY), col.area_unit),
    check="Check the area and its unit, or leave the area blank to take the boundary's.",
)
def area_above_boundary() -> pl.Expr:
    """The typed area is well above the boundary's."""
    return (col.area_ha / col.boundary_ha).round(9) > 1 + threshold("area_excess_pct") / 100


@doubt(
    "fields",
    "area",
    Gain.FIELD,
    value=pl.format("{} on {}", _TYPED_AREA, "legal_land"),
    saw=pl.format("{}, where its legal land holds {} {}", _TYPED_AREA, about(_LEGAL), col.area_unit),
    check="Check the area and its unit, or list all the field's quarters in legal_land.",
)
def larger_than_legal_land() -> pl.Expr:
    """The typed area is well above what the legal land holds."""
    # A single subdivision is a way to point at a place, and says nothing of its size.
    sized = col.boundary_ha.is_null() & (col.legal_ha > CELL_HA)
    return sized & ((col.area_ha / col.legal_ha).round(9) > 1 + threshold("legal_excess_pct") / 100)


@doubt(
    "fields",
    "area",
    Gain.FIELD,
    value=pl.format("{} ha", typed(col.boundary_ha.round(2))),
    saw=pl.format(
        "Its {} ha come from several shapes, the smallest of {} ha, which overlap, lie apart, "
        "or may include that of a field with no shape",
        about(col.boundary_ha),
        about(col.least_shape_ha),
    ),
    check="Keep only its present boundary under its name in the map, or type its area.",
)
def several_shapes() -> pl.Expr:
    """The area comes from shapes that may not all be the field's."""
    return col.area.is_null() & col.least_shape_ha.is_not_null()


def _contradicted(column: str, noun: str, applies: pl.Expr) -> Doubt:
    given = col(column).cast(pl.String)

    @doubt(
        "fields",
        column,
        Gain.FIELD,
        code="place_contradicted",
        value=pl.format("{} mapped in {}", given, "mapped_place"),
        saw=pl.format(f"{noun} {{}}, where the field's location is in {{}}", given, "mapped_place"),
        check="Correct the place or the location, or leave the place blank to take the map's.",
    )
    def test() -> pl.Expr:
        """The region map has the field well away from the typed place."""
        return col.mapped_place.is_not_null() & applies

    return test


_OF_COUNTY = col.ecodistrict.is_null() | col.mapped_place.cast(pl.String).str.starts_with("county")
ecodistrict_contradicted = _contradicted("ecodistrict", "Ecodistrict", ~_OF_COUNTY)
county_contradicted = _contradicted("county_fips", "County", _OF_COUNTY)


def find(tables: Tables) -> list[pl.DataFrame]:
    fields = tables["fields"]
    surveyed = fields.filter(pl.any_horizontal(col("boundary_ha", "legal_ha", "mapped_place").is_not_null()))
    of_area = (area_above_boundary, larger_than_legal_land, several_shapes)
    found = suspects(surveyed, (*of_area, ecodistrict_contradicted, county_contradicted))
    if (overlaps := tables.get("field_overlaps")) is None or overlaps.is_empty():
        return found
    practices = pl.DataFrame(
        [(name, "nitrogen" if protocol.nitrogen else "tillage") for name, protocol in PROTOCOLS.items()],
        schema={"claim_protocol": pl.String, "practice": overlaps["practice"].dtype},
        orient="row",
    )
    own = fields.select("field_key", "farm_key", "row_key", ground_ha=pl.coalesce("boundary_ha", "area_ha"))
    rows = overlaps.join(own, on="field_key", maintain_order="left")
    shared_ha = exact_sum(col.overlap_ha.filter(col.found_by != "coordinates")).over("field_key", "year", "practice")
    rows = rows.with_columns(shared_share=(shared_ha / col.ground_ha).max().over("field_key", "practice"))
    # One doubt covers all the years, so that one confirmation does.
    rows = rows.rename({"year": "claim_year"}).join(practices, on="practice", maintain_order="left_right")
    return found + suspects(rows, (overlap, same_place))
