"""A claim's baseline and project rates, the rules that it must pass, and its tonnes."""

import polars as pl
from polars import col

from pipeline.equations import carried, count, equation, factors, lookup, rule, total
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import ENROLLMENT_SHEET, FIELD_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from pipeline.protocols.millar.history import APPLIED, HISTORY, all_n_kg_ha
from schemas.columns import Kind
from schemas.millar import MRTN_RATES, PROFITABLE_RATES, STATES

_FIELD = ("field_key",)
ROTATION = {"state_code": "state", "previous_crop": "previous_crop"}
_OWN_RATES = SHEETS[MRTN_RATES.name]
INPUTS = (
    lookup(ENROLLMENT_SHEET, "first_start_year", ENROLLMENT_SHEET.key, "start_year"),
    *carried(ENROLLMENT_SHEET, "baseline"),
    *carried(FIELD_SHEET, "state_code"),
    *carried(SEASON_SHEET, *APPLIED),
    lookup(
        SEASON_SHEET, "crop", {"field_key": "field_key", "previous_year": "year"}, "previous_crop", "Last year's crop"
    ),
    *factors(PROFITABLE_RATES, "Table 1", "table_high_n_kg_ha"),
    lookup(_OWN_RATES, "high_rate", ROTATION, "own_high_rate", "High profitable rate in mrtn_rates"),
    lookup(_OWN_RATES, "rate_unit", ROTATION, "own_rate_unit", "Unit of that rate"),
    count("recorded_years", "Seasons on record in the five years before the start", HISTORY.name, _FIELD),
    count("corn_years", "Those that were grain corn", HISTORY.name, _FIELD, "grain_corn"),
    count("corn_years_with_rows", "Those of corn with application rows", HISTORY.name, _FIELD, "corn_with_rows"),
    count("overstated_years", "Those of corn that purchases contradict", HISTORY.name, _FIELD, "overstated_corn"),
    total(
        "corn_n_kg_ha",
        "N applied in those corn seasons, added up",
        HISTORY.name,
        "applied_n_kg_ha",
        _FIELD,
        "grain_corn",
        unit="kg N/ha",
    ),
)


@equation(kind=Kind.INTEGER)
def previous_year() -> pl.Expr:
    """The year before, whose crop settles the rotation."""
    return col.year - 1


@equation(clause="§3", kind=Kind.FLAG)
def uses_mrtn() -> pl.Expr:
    """The baseline is the high profitable rate, rather than the field's records."""
    return (col.baseline == "mrtn").fill_null(False)


@equation("kg N/ha", "§3, Table 1")
def high_n_kg_ha() -> pl.Expr:
    """High end of the profitable range: from mrtn_rates, else from Table 1."""
    in_pounds = col.own_rate_unit == "lb N/ac"
    own = pl.when(in_pounds).then(col.own_high_rate * KG_PER_LB / HA_PER_AC).otherwise(col.own_high_rate)
    return pl.coalesce(own, col.table_high_n_kg_ha)


@equation("kg N/ha", "§3")
def usual_n_kg_ha() -> pl.Expr:
    """Mean rate of the corn seasons that have application rows, in the five years before the start."""
    return pl.when(col.corn_years_with_rows > 0).then(col.corn_n_kg_ha / col.corn_years_with_rows)


@equation("kg N/ha", "§3")
def mrtn_n_kg_ha() -> pl.Expr:
    """The high profitable rate, but no more than the field's usual rate where that is known."""
    return pl.when(col.usual_n_kg_ha < col.high_n_kg_ha).then(col.usual_n_kg_ha).otherwise(col.high_n_kg_ha)


@equation("kg N/ha", "Appendix")
def records_n_kg_ha() -> pl.Expr:
    """Mean rate for corn in the five years before the start, if all five are on record."""
    complete = (col.recorded_years == col.baseline_years) & (col.corn_years > 0)
    return pl.when(complete).then(col.corn_n_kg_ha / col.corn_years)


@equation("kg N/ha", "Eq. 2")
def baseline_n_kg_ha() -> pl.Expr:
    """The rate before the project."""
    return pl.when(col.uses_mrtn).then(col.mrtn_n_kg_ha).otherwise(col.records_n_kg_ha)


@equation("kg N/ha", "Eq. 2")
def project_n_kg_ha() -> pl.Expr:
    """Synthetic and organic N applied, cover crop included. Unknown where the applications are."""
    return pl.when(~col.fails_no_applications).then(all_n_kg_ha())


@equation("t CO2e", "Eq. 1")
def net_t_co2e() -> pl.Expr:
    """The claim's reduction."""
    return col.reduction_t_co2e_ha * col.area_ha


@equation(kind=Kind.FLAG)
def registry_basis() -> pl.Expr:
    """Never: no registry issues credits under the paper itself."""
    return pl.lit(False)


@equation(kind=Kind.FLAG)
def leans_on_unreconciled_year() -> pl.Expr:
    """The baseline rests on a year of corn whose applications are above the farm's purchases."""
    return ~col.fails_ineligible_crop & (col.overstated_years > 0)


@rule("ineligible", "§4")
def ineligible_crop() -> pl.Expr:
    """The crop is not grain corn."""
    return col.crop != "corn_grain"


@rule("ineligible", "§1.2.1", "Check the field's county_fips.")
def outside_region() -> pl.Expr:
    """The field is not known to be in Illinois, Indiana, Iowa, Michigan, Minnesota, Ohio or Wisconsin."""
    return ~col.state_code.is_in(STATES).fill_null(False)


@rule("ineligible", "Appendix")
def crediting_period_over() -> pl.Expr:
    """The year is past the ten-year crediting period."""
    return col.year >= col.start_year + col.crediting_years


@rule(
    "ineligible",
    "Appendix, Table 1",
    "For records, add the five seasons before the start. For mrtn, add last year's season, or a row in mrtn_rates.",
    tested=lambda: col.baseline_n_kg_ha.is_not_null(),
)
def baseline_incomplete() -> pl.Expr:
    """There are not five years of records with corn among them, or no profitable rate for the rotation."""
    return col.baseline_n_kg_ha.is_null() & ~col.fails_ineligible_crop & ~col.fails_outside_region
