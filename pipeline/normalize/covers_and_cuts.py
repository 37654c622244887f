"""Makes one season of a year's rows, where the others are a cover crop's or further cuts of one forage."""

import polars as pl
from polars import col

import reference_data
from pipeline.equations import exact_sum, step
from pipeline.findings import run_checks, warning
from schemas import records, reference
from schemas.columns import Kind
from schemas.keys import ROWS_PER_SOURCE_KEY

COVER_ROW = step("cover_row", "The row that gives the year's cover crop, in its own sheet", "Records", Kind.INTEGER)
# Yields can be added only where all these are the same.
_MEASURE = ("area", "area_unit", "yield_unit", "moisture_pct", "standard_moisture_pct", "yield_is_dry")
_OF_A_CUT = (*_MEASURE, "yield", "harvest_date", "mass_method", "crop_failure")
_OF_A_COVER = (
    *(*_OF_A_CUT, "crop", "crop_is_cover", "planting_date", "irrigated", "claim"),
    *("exclude_from_baseline", "recommended_n", "recommended_n_unit"),
)
_NO_SEASON = warning(
    "cover_crop_alone",
    "crop",
    col.row_key >= 0,
    "A cover crop is not a season, and the field has no other row in this year. Add the year's crop, or fallow.",
    value=pl.lit(None),
)


def is_forage() -> pl.Expr:
    """Test whether the crop is a perennial forage, whose yield no protocol uses."""
    return col.crop.is_in(reference_data.load("common", reference.CROPS).filter("perennial")["crop"].implode())


def one_row_a_season(seasons: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Fold those rows into their season. Where they disagree on the season itself they stay, and repeat its key."""
    seasons = seasons.with_columns(cover_row=pl.lit(None, pl.Int64))
    harvested = col("yield") > 0 if "yield" in seasons.columns else pl.lit(False)
    named = col.crop_is_cover if "crop_is_cover" in seasons.columns else pl.lit(False)
    is_cover = (named & ~harvested.fill_null(False)).fill_null(False)
    keys = seasons.select(col.season_key.filter(is_cover | is_forage())).to_series().drop_nulls()
    if keys.is_empty():
        return seasons
    rows = seasons.filter(col.season_key.is_in(keys.implode())).with_columns(is_cover=is_cover)
    alone = rows.filter(col.is_cover.all().over("season_key"))
    findings += run_checks("seasons", alone, [_NO_SEASON])
    folded = _folded(rows.filter(pl.len().over("season_key") > 1, ~col.is_cover.all().over("season_key")))
    gone = pl.concat([alone["season_key"], folded["season_key"]])
    kept = seasons.filter(~col.season_key.is_in(gone.implode()).fill_null(False))
    return pl.concat([kept, folded.select(seasons.columns)])


def _folded(rows: pl.DataFrame) -> pl.DataFrame:
    """Give one row for each season whose rows are of one harvest, or of cuts, and agree on all else."""
    cells = [name for name in records.SEASONS.by_name if name in rows.columns]
    rows = rows.with_columns(pl.when(~col.is_cover).then(col(name)) for name in _OF_A_COVER if name in cells)
    of_cuts: dict[str, pl.Expr] = {
        name: pl.when(_agree(name)).then(_given(name)) for name in _OF_A_CUT if name in cells
    }
    if "harvest_date" in cells:
        of_cuts["harvest_date"] = col.harvest_date.max()
    if "yield" in cells:
        is_alike = pl.all_horizontal(True, *(_agree(name) for name in _MEASURE if name in cells))
        added = pl.when(is_alike).then(exact_sum(col("yield").drop_nulls()))
        of_cuts["yield"] = pl.when(col("yield").count() > 1).then(added).otherwise(_given("yield"))
    shared = [name for name in cells if name not in of_cuts]
    is_one_crop = ((~col.is_cover).sum() == 1) | is_forage().filter(~col.is_cover).fill_null(False).all()
    seasons = rows.sort("is_cover", "row_key").group_by("season_key")
    folded = seasons.agg(
        col(name for name in ("row_key", "field_key", "farm_key") if name in rows.columns).first(),
        *map(_given, shared),
        **of_cuts,
        cover_row=(col.row_key % ROWS_PER_SOURCE_KEY).filter("is_cover").first(),
        is_sound=is_one_crop & pl.all_horizontal(map(_agree, shared)),
    )
    return folded.filter("is_sound")


def _agree(name: str) -> pl.Expr:
    return col(name).drop_nulls().n_unique() <= 1


def _given(name: str) -> pl.Expr:
    return col(name).drop_nulls().first()
