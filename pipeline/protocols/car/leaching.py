"""FracLEACH, from tile drains or the water year's weather (Box 5.1, Appendix D)."""

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Tables, carried, count, equation, factors, lookup, settled, total, with_lookup
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.protocols.car.shared import FOLDER, ratio, sheet
from schemas import car, keys
from schemas.columns import Kind, year

_RECORDS = SHEETS[car.MONTHLY_WEATHER.name]
_WATER_YEAR = ("farm_key", "station_id", "year")
_ON_MONTH = {"station_id": "station_id", "calendar_year": "year", "month": "month"}
_LAST_MONTH = 9


@equation("mm", "Appendix D")
def evapotranspiration_mm() -> pl.Expr:
    """The month's potential evapotranspiration."""
    return col.evaporation_mm * col.evapotranspiration_factor


# A farm has its own rows, so that its claims can be worked out and shown without any other farm's.
WEATHER = sheet(
    f"{FOLDER}_weather",
    "farm, station and month of the water year that ends in September of a crop year",
    (*_WATER_YEAR, "month"),
    *(keys.FARM_ID, keys.FARM_KEY, _RECORDS["station_id"], keys.YEAR),
    *(year("calendar_year", "The month's own year"), _RECORDS["month"]),
    *(lookup(_RECORDS, name, _ON_MONTH) for name in ("precipitation_mm", "evaporation_mm")),
    *factors(car.MONTHS, "Table D.1", "evapotranspiration_factor"),
    evapotranspiration_mm,
)


@equation(clause="Box 5.1", kind=Kind.FLAG)
def drained() -> pl.Expr:
    """The field has tile drains in this year."""
    return pl.coalesce(col.year >= col.tile_year, col.tile_drained, False)


@equation("", "Appendix D")
def known_leaching_fraction() -> pl.Expr:
    """FracLEACH: 0.3 with tile drains, or where twelve months' rain is at least their evapotranspiration; else 0."""
    wet = settled(ratio(col.precipitation_mm, col.evapotranspiration_mm)).fill_null(1) >= 1
    on_record = col.weather_months == 12
    return pl.when(col.drained | (on_record & wet)).then(col.wet_leaching_fraction).when(on_record).then(0)


TERMS = (
    *carried(FIELD_SHEET, "tile_drained", "station_id"),
    count("weather_months", "Months of the water year on record", WEATHER.name, _WATER_YEAR, clause="Appendix D"),
    *(
        total(f"{name}_mm", f"The water year's {name}", WEATHER.name, f"{name}_mm", _WATER_YEAR, unit="mm")
        for name in ("precipitation", "evapotranspiration")
    ),
    *(drained, known_leaching_fraction),
)


def weather(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """The months on record for the claims whose leaching depends on the weather."""
    if tables[_RECORDS.name].is_empty():
        return WEATHER.empty()
    records = with_lookup(
        tables[_RECORDS.name], reference_data.load(FOLDER, car.MONTHS), ["month"], ["evapotranspiration_factor"]
    )
    months = records.lazy().with_columns(calendar_year=col.year, year=col.year + (col.month > _LAST_MONTH))
    needed = claims.lazy().filter(col.assessed & ~col.drained).select("farm_id", *_WATER_YEAR)
    needed = needed.unique(_WATER_YEAR, maintain_order=True)
    return WEATHER.finish(
        needed.join(months, on=["station_id", "year"], maintain_order="left_right").collect(engine="in-memory")
    )
