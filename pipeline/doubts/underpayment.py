"""Estimates what the slips that lower a credit cost each farm, by crediting it again with them undone."""

from collections.abc import Callable

import polars as pl
from polars import col

from pipeline.doubts.undoing import can_be_undone, with_slips_undone
from pipeline.equations import Tables, exact_sum, settled
from pipeline.suspects.thresholds import LIMIT
from schemas.doubts import UNDERPAYMENTS
from schemas.validation import validate

_MOST_NAMED = 3
# Gives one protocol's verdicts on some farms' claims, from those farms' tables.
Crediting = Callable[[str, pl.DataFrame, Tables], pl.DataFrame]


def underpayments(
    harmless: pl.DataFrame, claims: pl.DataFrame, credits: pl.DataFrame, tables: Tables, credit: Crediting
) -> pl.DataFrame:
    """Make the run's `underpayments`. `harmless` are the suspects that raise no claim and that no one has confirmed."""
    slips = harmless.filter(can_be_undone())
    if slips.is_empty():
        return UNDERPAYMENTS.empty()
    on_farms = col.farm_key.is_in(slips["farm_key"].unique().implode())
    recorded = tables["seasons"].filter(on_farms)
    seasons = with_slips_undone(recorded, slips)
    figures = ["season_key", "synthetic_n_kg_ha", "manure_n_kg_ha", "yield_kg_ha", "moisture_pct"]
    changed = seasons.join(recorded, on=figures, how="anti", nulls_equal=True)
    slips = slips.join(changed, on=["field_key", "year"], how="semi")
    on_farms = col.farm_key.is_in(slips["farm_key"].unique().implode())
    claims = claims.filter(on_farms, ~col.faulty)
    if claims.is_empty():
        return UNDERPAYMENTS.empty()
    own = {name: rows.filter(on_farms) if "farm_key" in rows.columns else rows for name, rows in tables.items()}
    own["seasons"] = seasons.filter(on_farms)
    likely = pl.concat(credit(name, claims, own) for name in claims["protocol"].unique())
    now = credits.filter(col.farm_id.is_in(slips["farm_id"].unique().implode()))
    tonnes = pl.concat(
        rows.select(*UNDERPAYMENTS.key, t=col.reduction_t_co2e * sign) for rows, sign in ((likely, 1), (now, -1))
    )
    farms = tonnes.group_by(UNDERPAYMENTS.key).agg(underpaid_t=exact_sum(col.t))
    farms = farms.filter(settled(col.underpaid_t) >= LIMIT.least_underpaid_t)
    return validate(UNDERPAYMENTS, _with_records(farms, slips).sort(UNDERPAYMENTS.key))


def _with_records(farms: pl.DataFrame, slips: pl.DataFrame) -> pl.DataFrame:
    """Name the first few suspect records of each farm, up to the vintage."""
    seasons = slips.sort("code").unique(["farm_id", "field_id", "year"], keep="first")
    named = seasons.select("farm_id", slip_year="year", name=pl.format("{} on {} in {}", "code", "field_id", "year"))
    rows = farms.join(named, on="farm_id")
    # Under CAR, a later season can also release an earlier claim.
    rows = rows.sort(col.slip_year > col.year, col.slip_year != col.year, "slip_year", "name")
    return rows.group_by(*UNDERPAYMENTS.key, "underpaid_t").agg(records=col("name").head(_MOST_NAMED).str.join("; "))
