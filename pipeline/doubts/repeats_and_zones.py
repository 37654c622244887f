"""Doubts about a season's applications together: the same one twice, and zones that leave some land out."""

import polars as pl
from polars import col

from pipeline.doubts.applications import DATED, NAMING
from pipeline.doubts.peers import CROP_PEERS
from pipeline.doubts.seasons import ALL_N_KG_HA
from pipeline.equations import Tables, exact_sum, settled, with_lookup
from pipeline.name_keys import name_key_expr
from pipeline.normalize.units import hectares
from pipeline.suspects.declaring import Excuse, Gain, doubt, suspects
from pipeline.suspects.figures import about
from pipeline.suspects.rows import SEASON, with_field
from pipeline.suspects.thresholds import LIMIT

_NAMING = ("row_key", "field_id", "year", "season_key", "field_key", "farm_key", "is_synthetic")
_PRODUCT = pl.coalesce("product_name", "product")
_ZONE_UNIT = pl.coalesce("treated_area_unit", "field_area_unit")
_ZONE_SHARE = hectares(col.treated_area, _ZONE_UNIT) / col.area_ha
_ZONE_COLUMNS = (
    "product",
    "product_name",
    "treated_area",
    "treated_area_unit",
    "field_area_unit",
    "area_ha",
    "n_kg_ha",
)
_COVERED = pl.format("{} {}", about(col.covered_share * col.season_area, 4), _ZONE_UNIT)
_NEIGHBOURS = 2
_CHANGE_KG_HA = -col.n_kg_ha * (col.copies - 1)
_EXCESS_KG_HA = col.season_kg_ha - col.usual_kg_ha
_AS_USUAL = (col.application_rows <= col.usual_rows) & (_EXCESS_KG_HA.abs() * 2 < (_EXCESS_KG_HA + _CHANGE_KG_HA).abs())


@doubt(
    *("applications", None, Gain.MORE_N),
    value=pl.format("{} times {}", col.copies, DATED),
    saw=pl.format("{} is in the season {} times, where we expect it once", DATED, col.copies),
    check="If the row was copied, remove the copy. If there were two such passes, give each its date or timing.",
    excuses=[Excuse(_AS_USUAL, "With them all, the season has the farm's usual passes and N.")],
    n_change_kg_ha=_CHANGE_KG_HA,
)
def repeated_application() -> pl.Expr:
    """The season has the same product, N, date and timing more than once, and not as equal zones."""
    return (col.copies > 1) & (settled(col.copies * _ZONE_SHARE.fill_null(1)) > LIMIT.most_cover)


@doubt(
    *("applications", "treated_area", Gain.LESS_N),
    value=_COVERED,
    saw=pl.format("The zones cover {}, where the season has {}", _COVERED, about(col.season_area, 4)),
    check="Add the missing zone, as the product `none` if it had no N. Check that zones are in the field's unit.",
)
def zones_incomplete() -> pl.Expr:
    """Most of the season's N is in zones, and they leave part of its area out."""
    return (settled(col.covered_share) < LIMIT.least_cover) & col.mostly_zoned


DOUBTS = (repeated_application, zones_incomplete)


def find(tables: Tables) -> list[pl.DataFrame]:
    def described(rows: pl.DataFrame) -> pl.DataFrame:
        return with_field(rows, tables, "farm_id")

    rows = tables["applications"]
    repeated = suspects(_with_copies(rows), [repeated_application], lambda odd: _with_usual(described(odd), tables))
    return repeated + suspects(_with_cover(rows), [zones_incomplete], described)


def _of_seasons(rows: pl.DataFrame, picked: pl.Series, *columns: str) -> pl.DataFrame:
    """Every row of the seasons in which a row is picked."""
    rows = rows.select(list(dict.fromkeys((*_NAMING, *_ZONE_COLUMNS, *columns))))
    return (
        rows.filter(col.season_key.is_in(rows["season_key"].filter(picked).implode())) if picked.any() else rows.clear()
    )


def _with_copies(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep the last of each set of like rows, with the number of `copies`.

    A season's rows are together, so most need only a look at their neighbours.
    """

    def same_season(back: int) -> pl.Expr:
        return col.season_key == col.season_key.shift(back)

    alike = (
        same_season(back) & ((col.n_kg_ha - col.n_kg_ha.shift(back)).abs() < 0.1) for back in range(1, _NEIGHBOURS + 1)
    )
    picked = rows.select(pl.any_horizontal(*alike, same_season(_NEIGHBOURS + 1))).to_series()
    rows = _of_seasons(rows, picked, *NAMING, "cover_crop", "timing").filter(col.n_kg_ha > 0)
    like = (col.season_key, _PRODUCT, col.n_kg_ha.round_sig_figs(4), col.date, col.cover_crop, col.treated_area)
    # A row with no timing may be a copy of any that has one.
    timing = name_key_expr(col.timing.cast(pl.String))
    untimed = col.timing.null_count().over(like)
    of_timing = pl.when(col.timing.is_null()).then(0).otherwise(pl.len().over(*like, timing))
    rows = rows.with_columns(copies=untimed + of_timing)
    return rows.sort("copies", "row_key").filter(pl.struct(like).is_last_distinct())


def _with_usual(repeats: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add the season's N and rows, and the medians of the farm's seasons of the crop that have no repeat."""
    seasons = (
        tables["seasons"].lazy().filter(col.farm_key.is_in(repeats["farm_key"].implode()), col.application_rows > 0)
    )
    totals = seasons.select(*SEASON, "application_rows", season_kg_ha=ALL_N_KG_HA, peers=CROP_PEERS).collect()
    plain = ~col.season_key.is_in(repeats["season_key"].implode())
    totals = totals.with_columns(
        usual_kg_ha=col.season_kg_ha.filter(plain).median().over("peers"),
        usual_rows=col.application_rows.filter(plain).median().over("peers"),
    )
    return with_lookup(repeats, totals, SEASON, ["application_rows", "season_kg_ha", "usual_kg_ha", "usual_rows"])


def _with_cover(rows: pl.DataFrame) -> pl.DataFrame:
    """Keep the last zone of each season that has zones, with the share of the area that they cover."""
    rows = _of_seasons(rows, rows["treated_area"].is_not_null())
    if rows.is_empty():
        return rows
    zoned = col.treated_area.is_not_null()
    # A starter on the whole field does not make up for a missing zone of the main fertilizer.
    whole_n, zoned_n = (exact_sum(col.n_kg_ha.filter(which)) for which in (~zoned, zoned & col.is_synthetic))
    rows = rows.with_columns(mostly_zoned=((whole_n == 0) | (whole_n < zoned_n / 2)).over(SEASON))
    zones = rows.filter(zoned).with_columns(share=_ZONE_SHARE)
    # Unless the zones add up to the season as they stand, two products on equal areas are taken to share a zone.
    nth_of_its_size = pl.int_range(pl.len()).over(*SEASON, _PRODUCT, "treated_area")
    zones = zones.with_columns(nth=nth_of_its_size)
    distinct = pl.struct(*SEASON, "treated_area", "nth").is_first_distinct()
    zones = zones.with_columns(distinct_share=pl.when(distinct).then(col.share).otherwise(0.0))
    added, distinct_added = (exact_sum(col(name)).over(SEASON) for name in ("share", "distinct_share"))
    adds_up = added.is_between(LIMIT.least_cover, LIMIT.most_cover)
    return zones.with_columns(
        covered_share=pl.when(adds_up).then(added).otherwise(distinct_added),
        season_area=col.treated_area / col.share,
    ).filter(col.row_key == col.row_key.max().over(SEASON), col.n_kg_ha.max().over(SEASON) > 0)
