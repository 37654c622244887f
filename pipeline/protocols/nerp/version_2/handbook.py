"""The GWP and fuel factors that each claim takes from Alberta's Handbook: its project's row, or else the settings."""

import polars as pl
from polars import col

from pipeline.equations import constants, step, with_lookup
from pipeline.equations.terms import UserFactor
from pipeline.protocols.protocol import Settings
from schemas.columns import Kind, text
from schemas.nerp import HANDBOOK, HANDBOOK_FACTORS, HANDBOOK_FIGURES
from schemas.words import FUELS

SOURCE = text("handbook_source", "The edition and tables that those figures are from")
SETTINGS = (*HANDBOOK_FIGURES, SOURCE)
_START = ("farm_key", "farm_start_year")
_FUEL_FACTORS = tuple(f"{fuel}_kg_co2e_per_l" for fuel in FUELS)
_GIVEN = f"Settings or {HANDBOOK_FACTORS.name}"
_DEFAULT_GWP = constants("nerp_2")["gwp_n2o"].value

TERMS = (
    UserFactor(name="gwp_is_set", meaning="You gave gwp_n2o", clause=_GIVEN, kind=Kind.FLAG),
    *(
        UserFactor(
            name=f"handbook_{name}",
            meaning=f"The Handbook's factor for {fuel}, if you gave it",
            unit="kg CO2e/L",
            clause=_GIVEN,
        )
        for fuel, name in zip(FUELS, _FUEL_FACTORS, strict=True)
    ),
    step(SOURCE.name, "Where you say that the GWP and fuel factors are from", _GIVEN, Kind.NAME),
    # An older run had one GWP for all its vintages.
    step(
        "gwp_ratio",
        "This vintage's GWP over the one at the farm's start, at which the baseline is stated",
        "§4.1.1",
        default=1.0,
    ),
)


def with_factors(claims: pl.DataFrame, table: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add each claim's figures, and `start_gwp_n2o` for its baseline. A row is never mixed with the settings."""
    stated = {name: pl.lit(settings.get(name), pl.Float64) for name in ("gwp_n2o", *_FUEL_FACTORS)}
    stated["source"] = pl.lit(settings.get(SOURCE.name), pl.String)
    start_gwp = stated["gwp_n2o"].fill_null(_DEFAULT_GWP)
    if not table.is_empty():
        rows = _in_force(claims.select("project_id", "year"), table)
        has_row = pl.lit(rows["gwp_n2o"].is_not_null())
        start_gwp = pl.lit(_at_start(claims, table, stated["gwp_n2o"]))
        stated = {name: pl.when(has_row).then(pl.lit(rows[name])).otherwise(value) for name, value in stated.items()}
    gwp = stated["gwp_n2o"].fill_null(_DEFAULT_GWP)
    return claims.with_columns(
        gwp_n2o=gwp,
        gwp_is_set=stated["gwp_n2o"].is_not_null(),
        start_gwp_n2o=start_gwp,
        gwp_ratio=gwp / start_gwp,
        handbook_source=stated["source"].cast(pl.Categorical),
        **{f"handbook_{name}": stated[name] for name in _FUEL_FACTORS},
    )


def notes(settings: Settings, supplied: frozenset[str]) -> list[str]:
    """Say which figures the claims still lack."""
    if HANDBOOK_FACTORS.name in supplied:
        uncovered = "takes the figures in settings.toml" if "gwp_n2o" in settings else "is an estimate"
        return [f"a vintage that no row of {HANDBOOK_FACTORS.name} covers {uncovered}."]
    if "gwp_n2o" not in settings:
        return [f"estimates until settings.toml gives gwp_n2o, and the fuel factors, from {HANDBOOK}."]
    unset = " or ".join(name for name in _FUEL_FACTORS if name not in settings)
    return [f"a claim with extra fuel is an estimate until settings.toml gives {unset}."] if unset else []


def _in_force(vintages: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """Give each `project_id` and `year` its project's latest row that has begun, or nulls."""
    begun = vintages.unique().join(table, on="project_id").filter(col.first_year <= col.year)
    latest = begun.filter(col.first_year == col.first_year.max().over("project_id", "year"))
    return with_lookup(vintages, latest, ["project_id", "year"], ["gwp_n2o", *_FUEL_FACTORS, "source"])


def _at_start(claims: pl.DataFrame, table: pl.DataFrame, set_gwp: pl.Expr) -> pl.Series:
    """Give the GWP of each claim's baseline: that of the farm's start, or failing that its project's first."""
    starts = claims.group_by(_START).agg(col.project_id.min()).with_columns(year="farm_start_year")
    earliest = table.sort("first_year").unique("project_id", keep="first").rename({"gwp_n2o": "earliest"})
    starts = with_lookup(starts, earliest, ["project_id"], ["earliest"])
    own = pl.lit(_in_force(starts.select("project_id", "year"), table)["gwp_n2o"])
    starts = starts.with_columns(gwp=pl.coalesce(own, set_gwp, "earliest", _DEFAULT_GWP))
    return with_lookup(claims.select(_START), starts, _START, ["gwp"])["gwp"]
