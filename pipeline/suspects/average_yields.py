"""Doubts about the average yields that users supply, by the crop's range and the same place's other years."""

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.normalize.ranges import of_crop
from pipeline.suspects.declaring import Doubt, Gain, doubt, suspects
from pipeline.suspects.figures import CROP, YIELD, as_yield
from pipeline.suspects.rows import of_reference
from pipeline.suspects.thresholds import LIMIT

_CHECK = "Check the figure and its unit against its source."
_LEAST_YEARS = 3


def _row(place: str) -> pl.Expr:
    return pl.format("{} for {} in {}, {}", YIELD, CROP, col(place), col.average_year)


def _saw(place: str) -> pl.Expr:
    in_range = pl.format("the crop yields {} to {}", as_yield(col.least_kg_ha), as_yield(col.most_kg_ha))
    return _row(place) + ", where " + pl.coalesce("its other years are about " + as_yield(col.middle_kg_ha), in_range)


_TOO_HIGH = (col.yield_kg_ha > col.most_kg_ha) | (col.yield_kg_ha > col.middle_kg_ha * LIMIT.average_gap)
# A county yield of 0 is unknown to the protocol already.
_TOO_LOW = (col.yield_kg_ha >= 1) & (
    (col.yield_kg_ha < col.least_kg_ha) | (col.yield_kg_ha * LIMIT.average_gap < col.middle_kg_ha)
)


@doubt(*("default_yields", "yield", Gain.FIELD), value=_row("risk_area"), saw=_saw("risk_area"), check=_CHECK)
def odd_default_yield() -> pl.Expr:
    """A default yield is above the crop's range, or far above the risk area's other years."""
    return _TOO_HIGH


# In the history, a slip either way widens the spread of yields, and so lowers the threshold for leakage.
@doubt(*("county_yields", "yield", Gain.FIELD), value=_row("county_fips"), saw=_saw("county_fips"), check=_CHECK)
def odd_county_yield() -> pl.Expr:
    """A county yield is outside the crop's range or far from the county's other years, in a way that hides leakage."""
    return _TOO_LOW | (_TOO_HIGH & col.in_history)


def in_default_yields(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    place = ["risk_area", "crop", "irrigated"]
    if (odd := _odd_rows(tables["default_yields"], place)).is_empty():
        return []
    claims = _claims(workings, *place, "default_yield_year").rename({"default_yield_year": "average_year"})
    return _found(claims.join(odd, on=[*place, "average_year"]), odd_default_yield)


def in_county_yields(workings: pl.DataFrame, history: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    place = ["county_fips", "crop"]
    if (odd := _odd_rows(tables["county_yields"], place)).is_empty():
        return []
    claims = _claims(workings, *place)
    earlier = history.select("field_key", "crop", average_year="year").filter(history["in_yield_history"])
    used = pl.concat(
        [
            claims.with_columns(average_year="year", in_history=False),
            claims.join(earlier, on=["field_key", "crop"]).with_columns(in_history=True),
        ]
    )
    return _found(used.join(odd, on=[*place, "average_year"]), odd_county_yield)


def _claims(workings: pl.DataFrame, *columns: str) -> pl.DataFrame:
    return workings.select("farm_id", "year", "field_key", "farm_key", *columns, claim_protocol="protocol")


def _odd_rows(averages: pl.DataFrame, place: list[str]) -> pl.DataFrame:
    if averages.is_empty():
        return averages
    enough = col.yield_kg_ha.count().over(place) >= _LEAST_YEARS
    return averages.select(
        *(*place, "row_key", "yield", "yield_unit", "yield_kg_ha"),
        average_year="year",
        least_kg_ha=of_crop("least_yield_kg_ha"),
        most_kg_ha=of_crop("most_yield_kg_ha"),
        middle_kg_ha=pl.when(enough).then(col.yield_kg_ha.median().over(place)),
    ).filter(_TOO_LOW | _TOO_HIGH)


def _found(claims: pl.DataFrame, odd: Doubt) -> list[pl.DataFrame]:
    return suspects(claims, [odd], of_reference)
