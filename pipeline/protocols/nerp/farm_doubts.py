"""Doubts that the rest of a NERP farm's records raise: its place, its rotation, and a lack of any applications."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables
from pipeline.suspects.declaring import Gain, doubt, suspects
from pipeline.suspects.figures import typed
from pipeline.suspects.rows import as_fields, as_seasons, of_reference

_SOUTH, _NORTH, _WEST, _EAST = 49, 60, -120, -110
# The border with British Columbia keeps east of a straight line from here, on the 49th parallel, to the 120th meridian.
_DIVIDE_LONGITUDE, _DIVIDE_LATITUDE = -114.07, 53.8
_MARGIN_DEGREES = 0.02
_POINT = pl.format("{} N, {} E", typed(col.latitude.round(4)), typed(col.longitude.round(4)))


@doubt(
    *("fields", "latitude", Gain.FIELD),
    value=_POINT,
    saw=_POINT + " is not in Alberta, where NERP applies",
    check="Check the coordinates, their order, and the minus sign of the longitude.",
)
def outside_alberta() -> pl.Expr:
    """A NERP field's coordinates are outside Alberta."""
    up_the_divide = ((col.latitude - _SOUTH) / (_DIVIDE_LATITUDE - _SOUTH)).clip(0, 1)
    west = _DIVIDE_LONGITUDE + (_WEST - _DIVIDE_LONGITUDE) * up_the_divide
    in_latitude = col.latitude.is_between(_SOUTH - _MARGIN_DEGREES, _NORTH + _MARGIN_DEGREES)
    return ~(in_latitude & col.longitude.is_between(west - _MARGIN_DEGREES, _EAST + _MARGIN_DEGREES))


@doubt(
    *("seasons", "crop", Gain.SEASON),
    saw="The field has a seed crop two years running, where Table E-1 allows one only if an annual crop follows it",
    check="A stand that is kept is a perennial: write perennial_forage. Otherwise confirm that it was seeded anew.",
)
def seed_crop_repeated() -> pl.Expr:
    """A claimed seed crop has another on its field in the year before or after."""
    return col.seed_crops_beside > 0


@doubt(
    *("applications", None, Gain.FIELD),
    value=pl.lit("no rows"),
    saw="The farm has no applications in any year, so nothing shows that its 4R plan was followed",
    check="Add them. If a season had no fertilizer at all, give it a row with the product `none`.",
)
def no_applications_on_farm() -> pl.Expr:
    """A farm claims for a crop that needs no N, and has no application rows at all."""
    return col.farm_applications == 0


DOUBTS = (outside_alberta, seed_crop_repeated, no_applications_on_farm)


def find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    def of_farm(claims: pl.DataFrame) -> pl.DataFrame:
        return of_reference(claims).with_columns(claim_protocol="protocol")

    naming = ("field_id", "farm_id", "year", "protocol", "season_key", "field_key", "farm_key", "crop")
    claims = workings.select(naming)
    point = {axis: pl.coalesce(f"map_{axis}", axis) for axis in ("latitude", "longitude")}
    abroad = tables["fields"].select("field_key", "row_key", **point)
    abroad = claims.join(abroad.filter(outside_alberta.as_check.when), on="field_key")
    seed = claims.filter(col.crop == "forage_seed")
    unfertilized = claims.filter(workings["application_rows"] == 0)
    return [
        *suspects(abroad, [outside_alberta], lambda rows: as_fields(rows, col.row_key)),
        *suspects(_with_seed_crops(seed, tables), [seed_crop_repeated], lambda rows: as_seasons(rows, tables)),
        *suspects(_with_farm_applications(unfertilized, tables), [no_applications_on_farm], of_farm),
    ]


def _with_seed_crops(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    if claims.is_empty():
        return claims
    seasons = tables["seasons"]
    keys = seasons["season_key"].filter(seasons["crop"] == "forage_seed").implode()
    return claims.with_columns(seed_crops_beside=pl.sum_horizontal((col.season_key + by).is_in(keys) for by in (-1, 1)))


def _with_farm_applications(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    if claims.is_empty():
        return claims
    return claims.with_columns(farm_applications=Match(claims, tables["applications"], ["farm_key"]).counts)
