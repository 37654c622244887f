"""Makes the run's table `field_overlaps`: fields that claim one practice on the same ground in the same year."""

from collections.abc import Callable

import polars as pl
from polars import col

from pipeline.field_matching import point_key
from pipeline.land.legal_land_occupancy import holdings, overclaimed
from pipeline.land.survey import Survey
from pipeline.land.townships import CELL
from pipeline.normalize.rows import completed
from pipeline.normalize.units import hectares
from schemas import records
from schemas.land import OVERLAPS
from schemas.validation import validate

# For some field keys: a row of field_key, year, practice and the season's own area_ha, for each thing claimed.
ClaimsOf = Callable[[pl.Series], pl.DataFrame]

_WHEN = ("year", "practice")
_POINT = ("north", "east", "within_yard")
_PAIR = ("field_key", "other_key", *_WHEN, "overlap_ha", "found_by")


def double_claims(survey: Survey, claims_of: ClaimsOf) -> pl.DataFrame:
    """List the double claims. Claims are looked up only for the fields that share ground, which are usually none."""
    fields = _described(survey)
    at_one_point = fields.drop_nulls(_POINT).filter(pl.struct(_POINT).is_duplicated())
    suspects = [at_one_point["field_key"]]
    if survey.shared is not None:
        suspects += [survey.shared["field_key"], survey.shared["other_key"]]
    if survey.cells is not None:
        held, cells = holdings(fields, survey.cells)
        sharing = held.join(cells, on="legal_land").filter(pl.len().over(CELL) > 1)
        suspects.append(fields["field_key"].gather(sharing["position"]))
    if (keys := pl.concat(suspects).unique()).is_empty():
        return OVERLAPS.empty()

    about = fields.drop("field_id", "farm_id").rename({"area_ha": "field_ha"})
    claims = claims_of(keys).join(about, on="field_key").with_columns(col.area_ha.fill_null(col.field_ha))
    claims = claims.sort("field_key", *_WHEN)
    found = []
    if survey.shared is not None:
        found.append(_on_shared_ground(survey.shared, claims))
    if survey.cells is not None:
        found.append(_on_legal_land(survey.cells, claims))
    pairs = pl.concat(part.select(_PAIR) for part in (*found, _at_one_point(claims)))
    pairs = pairs.unique(_PAIR[:4], keep="first", maintain_order=True).sort(_PAIR[:4])
    ours, theirs = (fields["field_id", "farm_id"].gather(pairs[key]) for key in _PAIR[:2])
    pairs = pairs.with_columns(*ours, *theirs.select(pl.all().name.prefix("other_")), col.overlap_ha.fill_null(0))
    return validate(OVERLAPS, pairs.select(col(column.name).cast(column.dtype) for column in OVERLAPS.columns))


def _described(survey: Survey) -> pl.DataFrame:
    """Give each field with its area and all that locates it."""
    fields = completed(records.FIELDS, survey.fields)
    fields = fields.join(
        survey.boundaries.select("field_key", "wkt", drawn_ha="boundary_ha"),
        on="field_key",
        how="left",
        maintain_order="left",
    )
    return fields.select(
        *("field_key", "field_id", "farm_id", "legal_land", "latitude", "longitude", "wkt"),
        area_ha=pl.coalesce(hectares(col.area, col.area_unit), "drawn_ha"),
        drawn=col.wkt.is_not_null(),
        north=point_key(col.latitude),
        east=point_key(col.longitude),
        within_yard=pl.lit("") if survey.within_yard is None else pl.lit(survey.within_yard).fill_null(""),
    )


def _on_shared_ground(shared: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    both_ways = pl.concat([shared, shared.with_columns(field_key="other_key", other_key="field_key")])
    pairs = _with_other(both_ways.join(claims, on="field_key"), claims)
    return pairs.with_columns(col.overlap_ha.fill_null(pl.min_horizontal("area_ha", "other_ha").round(4)))


def _on_legal_land(cells: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    pairs = overclaimed(claims, cells.join(claims, on="legal_land", how="semi"), by=_WHEN)
    theirs = claims.select(other_key="field_key", other_drawn="drawn").gather(pairs["theirs"])
    pairs = claims.gather(pairs["ours"]).with_columns(*theirs, pairs["overlap_ha"], found_by=pl.lit("legal_land"))
    # Where both have boundaries, those decide.
    return pairs.filter(~(col.drawn & col.other_drawn))


def _at_one_point(claims: pl.DataFrame) -> pl.DataFrame:
    """Pair each claim with one other at its point. A farm may give the same coordinates for all its fields."""
    place = (*_POINT, *_WHEN)
    undrawn_first = claims.drop_nulls(_POINT).sort("drawn", "field_key").filter(~col.drawn.all().over(place))
    first, second = (col.field_key.slice(at, 1).first().over(place) for at in (0, 1))
    pairs = undrawn_first.with_columns(other_key=pl.when(col.field_key == first).then(second).otherwise(first))
    return _with_other(pairs, claims).with_columns(
        overlap_ha=pl.min_horizontal("area_ha", "other_ha").round(4), found_by=pl.lit("coordinates")
    )


def _with_other(pairs: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """Keep the pairs whose other field claims the same year and practice."""
    return pairs.join(claims.select(*_WHEN, other_key="field_key", other_ha="area_ha"), on=["other_key", *_WHEN])
