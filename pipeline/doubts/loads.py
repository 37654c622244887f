"""Doubts that a harvest's scale tickets raise."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.suspects.declaring import Gain, doubt, suspects
from pipeline.suspects.figures import CROP, YIELD, about, percent, quantity, typed
from schemas.keys import ROWS_PER_SOURCE_KEY

_HARVEST = ["harvest_key"]
_RECORDED = pl.concat_str(YIELD, "at " + typed(col.moisture_pct) + "%", separator=" ", ignore_nulls=True)
_VALUE = pl.format("{} beside {} kg", _RECORDED, typed(col.loads_kg.round()))
_SAW = pl.format(
    "{} makes {} {}% {} its loads, which weigh {} kg",
    _RECORDED,
    pl.when(col.weighed_field.is_null()).then("the farm's " + CROP).otherwise(pl.lit("the harvest")),
    percent((col.loads_ratio - 1).abs()).str.strip_suffix("%"),
    pl.when(col.loads_ratio > 1).then(pl.lit("more than")).otherwise(pl.lit("less than")),
    about(col.loads_kg, 6),
)
_CHECK = "Check the yield, its moisture and the area, and that each load is there once. A blank yield takes the loads'."


@doubt("seasons", "yield", Gain.MORE_YIELD, code="yield_unlike_loads", value=_VALUE, saw=_SAW, check=_CHECK)
def yield_above_loads() -> pl.Expr:
    """The harvest is over 5% above its loads."""
    return ~col.agrees_with_loads & (col.loads_ratio > 1)


@doubt("seasons", "yield", Gain.LESS_YIELD, code="yield_unlike_loads", value=_VALUE, saw=_SAW, check=_CHECK)
def yield_below_loads() -> pl.Expr:
    """The harvest is over 5% below its loads."""
    return ~col.agrees_with_loads & (col.loads_ratio < 1)


@doubt(
    *("loads", "net_weight", Gain.MORE_YIELD),
    value=pl.concat_str("ticket " + col.ticket, quantity("net_weight", "unit"), separator=", ", ignore_nulls=True),
    saw="An earlier load of this harvest has the same ticket, or is in another sheet with the same day and weight",
    check="If it is one load, remove one of the rows.",
)
def repeated_load() -> pl.Expr:
    """A harvest has one ticket twice, or two sheets give it the same load."""
    sheet = col.row_key // ROWS_PER_SOURCE_KEY
    same_ticket = col.ticket.is_not_null() & (col.row_key > col.row_key.min().over("harvest_key", "field_id", "ticket"))
    return same_ticket | (col.ticket.is_null() & (sheet > sheet.min().over("harvest_key", "date", "net_kg")))


def find(tables: Tables) -> list[pl.DataFrame]:
    if tables["harvests"].is_empty():
        return []
    seasons = tables["seasons"].drop_nulls("harvest_key")
    harvests = tables["harvests"].rename({"field_id": "weighed_field"})
    weighed = with_lookup(seasons, harvests, _HARVEST, ["loads_kg", "weighed_field"])

    def with_fields(loads: pl.DataFrame) -> pl.DataFrame:
        return loads.drop("field_key").join(seasons.select("harvest_key", "field_key"), on=_HARVEST)

    loads = tables["loads"].drop_nulls("harvest_key")
    return suspects(weighed, [yield_above_loads, yield_below_loads]) + suspects(loads, [repeated_load], with_fields)
