"""Puts a few everyday slips into the demo's honest records, and one true surprise with its confirmation."""

import polars as pl
from polars import col

Tables = dict[str, pl.DataFrame]
_VINTAGE = 2023


def with_slips(honest: Tables) -> Tables:
    tables = dict(honest)
    seasons, applications = tables["seasons"], tables.get("applications")
    if (wheat := _seasons(tables, "nerp-2", "spring_wheat", _VINTAGE)) is not None:
        # 0 for a moisture that nobody measured.
        seasons = _changed(seasons, wheat[0], moisture_pct=pl.lit(0.0))
        bumper = wheat[1]
        bu_ac = round(bumper["yield"].item() * 1.8)
        seasons = _changed(seasons, bumper, **{"yield": pl.lit(bu_ac)})
        tables["confirmations"] = bumper.select(
            pl.lit("yield_far_above_farm").alias("code"),
            *("farm_id", "field_id", "year"),
            value=pl.lit(f"{bu_ac} bu/ac"),
            confirmed_by=pl.lit("Demo records desk"),
            evidence=pl.lit("Synthetic example: the elevator's tickets add up to this yield"),
        )
    if applications is not None:
        if (corn := _seasons(tables, "car-nmp", "corn_grain", _VINTAGE - 1)) is not None:
            # A baseline year's starter, pasted twice.
            starter = applications.filter(_is(corn[0]), product="map")
            applications = pl.concat([applications, starter])
        if (corn := _seasons(tables, "millar-2010", "corn_grain", _VINTAGE)) is not None:
            # 0 for a rate whose invoice is not in yet.
            unknown = _is(corn[0]) & (col.product == "dap")
            applications = applications.with_columns(rate=pl.when(unknown).then(0).otherwise(col.rate))
        tables["applications"] = applications
    return tables | {"seasons": seasons}


def _seasons(tables: Tables, protocol: str, crop: str, year: int) -> pl.DataFrame | None:
    """One such season from each of the protocol's farms, or None if the demo leaves the protocol out."""
    enrolled = tables["enrollments"].filter(protocol=protocol).select("field_id")
    fields = tables["fields"].select("field_id", "farm_id").join(enrolled, on="field_id")
    seasons = tables["seasons"].filter(crop=crop, year=year).join(fields, on="field_id").sort("field_id")
    return None if seasons.is_empty() else seasons.filter(col.farm_id.is_first_distinct())


def _is(season: pl.DataFrame) -> pl.Expr:
    return (col.field_id == season["field_id"].item()) & (col.year == season["year"].item())


def _changed(seasons: pl.DataFrame, season: pl.DataFrame, **cells: pl.Expr) -> pl.DataFrame:
    return seasons.with_columns(
        pl.when(_is(season)).then(cell).otherwise(name).alias(name) for name, cell in cells.items()
    )
