"""Doubts about a figure that is like the farm's others, but in another unit."""

from functools import partial

import polars as pl
from polars import col

from pipeline.doubts.applications import APPLIED, NAMING
from pipeline.doubts.peers import CROP_PEERS, PRODUCT_PEERS, PRODUCTS, ends_of, positions_among
from pipeline.equations import Tables
from pipeline.suspects.declaring import Doubt, Gain, doubt, suspects
from pipeline.suspects.figures import YIELD
from pipeline.suspects.rows import with_field
from pipeline.suspects.thresholds import LIMIT

_KEYS = ("row_key", "field_id", "year", "field_key", "farm_key")


def _declared(
    table: str, column: str, seen: pl.Expr, less: Gain, more: Gain, n_change_kg_ha: pl.Expr | None = None
) -> tuple[Doubt, Doubt]:
    saw = pl.format("{}, where this farm's {} others are such figures in {}", seen, col.others, col.usual_unit)
    lone_unit = partial(
        doubt,
        table,
        column,
        code="lone_unit",
        value=seen,
        saw=saw,
        check="Check the unit.",
        n_change_kg_ha=n_change_kg_ha,
    )

    @lone_unit(less)
    def smaller() -> pl.Expr:
        """A rate of a product, or a yield of a crop, is in a smaller unit than the farm's like figures."""
        return col("size") < col.usual_size

    @lone_unit(more)
    def larger() -> pl.Expr:
        """A rate of a product, or a yield of a crop, is in a larger unit than the farm's like figures."""
        return col("size") > col.usual_size

    return smaller, larger


_OF_RATES = _declared(
    "applications", "rate_unit", APPLIED, Gain.LESS_N, Gain.MORE_N, col.n_kg_ha * (col.usual_size / col("size") - 1)
)
_OF_YIELDS = _declared("seasons", "yield_unit", YIELD, Gain.LESS_YIELD, Gain.MORE_YIELD)
DOUBTS = (*_OF_RATES, *_OF_YIELDS)


def find(tables: Tables) -> list[pl.DataFrame]:
    def described(rows: pl.DataFrame) -> pl.DataFrame:
        return with_field(rows, tables, "farm_id")

    applications, seasons = tables["applications"], tables["seasons"]
    in_rates = (applications, tables[PRODUCTS], PRODUCT_PEERS, "rate", col.n_kg_ha / col.treated_fraction)
    rates = _alone(*in_rates, "is_synthetic", "n_kg_ha", *NAMING)
    yields = _alone(seasons, _yield_units(seasons), CROP_PEERS, "yield", col.yield_kg_ha, "yield", "yield_unit")
    return suspects(rates, _OF_RATES, described) + suspects(yields, _OF_YIELDS, described)


def _yield_units(seasons: pl.DataFrame) -> pl.DataFrame:
    """The ends of the units of each farm's crops. Most fleets have one unit, and so nothing to compare."""
    units = seasons["yield_unit"].to_physical()
    rows = (seasons.clear() if units.min() == units.max() else seasons).select(
        peers=CROP_PEERS, unit=col.yield_unit.to_physical()
    )
    return rows.group_by("peers").agg(*ends_of("unit"), rows=pl.len())


def _alone(
    table: pl.DataFrame, ends: pl.DataFrame, peers: pl.Expr, number: str, converted: pl.Expr, *columns: str
) -> pl.DataFrame:
    """Rows in the rarer of their peers' two units, with figures much like the others. `size` is what 1 converts to."""
    unit = col(f"{number}_unit")
    mixed = ends.filter(col("least unit") != col("most unit"), col.rows >= LIMIT.rate_peers)["peers"]
    if mixed.is_empty():
        return table.clear()
    positions = positions_among(table, peers, mixed)
    rows = table.select("farm_key", peers=peers, unit=unit, figure=number, size=converted / col(number))[positions]
    rows = rows.with_columns(position=positions).filter(col("size").is_finite(), col("size") > 0)
    units = rows.group_by("farm_key", "peers", "unit").agg(
        col("figure", "size").median(), rows=pl.len(), least=col.figure.min(), most=col.figure.max()
    )
    # On a farm that mixes its units freely, some figures are alike by chance.
    units = units.with_columns(tidy=pl.len().over("farm_key") == 2).filter(pl.len().over("peers") == 2)
    usual = units.select(
        "peers", "least", "most", usual_unit="unit", usual_size="size", usual_figure="figure", others="rows"
    )
    pairs = units.drop("least", "most").join(usual, on="peers").filter(col.unit != col.usual_unit)
    # Near units, such as lb/ac and kg/ha, give like figures honestly. It takes a long habit, or the same figure.
    alike = col.figure.is_between(col.least * LIMIT.far_below, col.most * LIMIT.far_above)
    against_habit = (col.rows == 1) & (col.others >= LIMIT.pattern_peers) & alike
    far_units = _apart(col("size"), col.usual_size) > LIMIT.unit_gap
    same_figures = _apart(col.figure, col.usual_figure) < LIMIT.like_figures
    unchanged = (col.figure == col.usual_figure) & (_apart(col("size"), col.usual_size) > LIMIT.least_unit_gap)
    far_off = col.tidy & (col.rows <= col.others) & ((far_units & same_figures) | unchanged)
    odd = pairs.filter(against_habit | far_off).select("peers", "unit", "usual_unit", "usual_size", "others", "size")
    lone = rows.drop("size", "farm_key").join(odd, on=["peers", "unit"])
    return lone.hstack(table.select(*_KEYS, *columns)[lone["position"]])


def _apart(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    return pl.max_horizontal(one / other, other / one)
