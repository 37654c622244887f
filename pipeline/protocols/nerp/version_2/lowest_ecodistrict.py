"""§1.3(5): a farm that spans ecodistricts is worked out in each, as if it lay there whole, and takes the lowest."""

from collections.abc import Callable

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Sheet, Tables, equation, lookup, settled, step, total, with_lookup
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.protocols.nerp.rule_reach import FARM_YEAR
from schemas import keys
from schemas.columns import Kind, flag
from schemas.nerp import ECODISTRICT_FACTORS

SETTING = flag("lowest_ecodistrict", "Work each farm out in each of its ecodistricts, and take the lowest (§1.3(5))")
_CLAUSE = "§1.3(5)"
_NAME = "nerp_2_ecodistrict_trials"


@equation(clause="§1.2(2)", kind=Kind.INTEGER, replaces=True)
def ecodistrict() -> pl.Expr:
    """The ecodistrict whose factors apply: the field's, unless the farm is worked out in its lowest."""
    return pl.coalesce(col.lowest_ecodistrict, col.field_ecodistrict)


@equation("t CO2e", _CLAUSE)
def counted_t_co2e() -> pl.Expr:
    """What the claim adds to the farm's total: nothing if it is ineligible, or has no tonnes yet."""
    return pl.when(col.in_farm_total).then(col.net_t_co2e.fill_null(0)).otherwise(0)


TERMS = (
    lookup(FIELD_SHEET, "ecodistrict", FIELD_SHEET.key, "field_ecodistrict", "The field's own ecodistrict"),
    step(SETTING.name, "The farm's ecodistrict that earns least that year, if the settings ask", _CLAUSE, Kind.INTEGER),
    ecodistrict,
)
_RESULTS = (
    step("baseline_kg_co2e_per_kg", "The baseline intensity in this ecodistrict", _CLAUSE, unit="kg CO2e/kg"),
    step("baseline_kg_co2e", "Baseline emissions in this ecodistrict", _CLAUSE, unit="kg CO2e"),
    step("project_kg_co2e", "Project emissions in this ecodistrict", _CLAUSE, unit="kg CO2e"),
    step("net_t_co2e", "The reduction in this ecodistrict, net of fuel", _CLAUSE, unit="t CO2e"),
    step("in_farm_total", "The claim would be credited or held", _CLAUSE, Kind.FLAG),
)
_KEYS = (keys.FIELD_ID, keys.FARM_ID, keys.YEAR, keys.ECODISTRICT, keys.SEASON_KEY, keys.FARM_KEY)
TRIALS = Sheet(
    _NAME,
    "claim and ecodistrict that it was tried in, under the setting lowest_ecodistrict",
    (
        *(*_KEYS, *_RESULTS, counted_t_co2e),
        total(
            "farm_t_co2e",
            "The farm's total that year in this ecodistrict",
            _NAME,
            "counted_t_co2e",
            (*FARM_YEAR, "ecodistrict"),
            unit="t CO2e",
        ),
    ),
    ("season_key", "ecodistrict"),
)


def with_lowest(
    claims: pl.DataFrame, tables: Tables, work_out: Callable[[pl.DataFrame], pl.DataFrame]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The claims with `lowest_ecodistrict`, and the trials. Each year has its own, so a later one moves no tonne."""
    listed = reference_data.load("nerp_2", ECODISTRICT_FACTORS)["ecodistrict"].implode()
    fields = tables["fields"].select("field_key", "farm_key", "ecodistrict").filter(col.ecodistrict.is_in(listed))
    options = fields.select("farm_key", "ecodistrict").unique().sort("farm_key", "ecodistrict")
    options = options.filter(col.farm_key.is_duplicated(), col.farm_key.is_in(claims["farm_key"].unique().implode()))
    options = options.with_columns(turn=pl.int_range(pl.len()).over("farm_key"))

    def placed(rows: pl.DataFrame, places: pl.DataFrame, on: tuple[str, ...]) -> pl.DataFrame:
        """Set `lowest_ecodistrict`. A field whose own is unknown could lie in a lower one, and stays unknown."""
        found = with_lookup(rows.select(on), places, on, ["ecodistrict"])["ecodistrict"]
        is_listed = col.field_key.is_in(fields["field_key"].implode())
        return rows.with_columns(lowest_ecodistrict=pl.when(is_listed).then(found))

    tried = []
    # Once for each ecodistrict of the widest farm, with all farms at a time.
    for places in options.partition_by("turn"):
        spanning = claims.filter(col.farm_key.is_in(places["farm_key"].implode()))
        workings = work_out(placed(spanning, places, ("farm_key",))).drop_nulls(SETTING.name)
        tried.append(workings.select(column.name for column in (*_KEYS, *_RESULTS)))
    trials = TRIALS.finish(pl.concat(tried).sort(TRIALS.key)) if tried else TRIALS.empty()
    lowest = trials.sort(settled(col.farm_t_co2e), "ecodistrict").unique(FARM_YEAR, keep="first")
    return placed(claims, lowest, FARM_YEAR), trials
