"""What NERP, in both its versions, adds to the input tables, and its own reference tables."""

from dataclasses import replace

from schemas import words
from schemas.columns import Column, Table, amount, code, flag, number, percent, text, word, year
from schemas.keys import CROP, ECODISTRICT, FARM_ID, IRRIGATED, PROJECT_ID, YEAR

SOIL_READINGS = tuple(f"soil_temp_{day}_c" for day in range(1, 4))
AIR_READINGS = tuple(f"air_high_{day}_c" for day in range(1, 6))


def _readings(names: tuple[str, ...], what: str) -> list[Column]:
    return [
        number(name, f"{what}, day {day} of {len(names)} in a row", "°C", low=-60, high=50)
        for day, name in enumerate(names, 1)
    ]


COLUMNS = {
    "fields": (
        code("risk_area", "AFSC risk area, for Dynamic Baseline Two"),
        flag("leased", "The farm leases the field from its owner", default=None),
    ),
    "enrollments": (word("baseline_level_4r", "4R level before the project (draft only)", words.LEVELS_4R),),
    "seasons": (
        word("mass_method", "How the harvest was measured", words.MASS_METHODS),
        word("level_4r", "4R performance level of the season's plan", words.LEVELS_4R),
        flag("plan_signed", "The advisor signed the 4R plan", default=None, may_be_dated=True),
        flag("soil_tested", "The soil was tested for this season", default=None, may_be_dated=True),
        amount("extra_passes", "Fertilizer passes beyond the baseline's", high=50),
        flag("grazed", "Grazed, swaths and stubble included. If not known, taken as no, with a warning", default=None),
        flag("straw_burned", "The straw was burned. If not known, taken as no, with a warning", default=None),
    ),
    "applications": (
        word("placement", "How the fertilizer was placed", words.PLACEMENTS),
        percent("band_pct", "Share of the row that the band covers"),
        amount("opener_width_cm", "Width of the fertilizer's spread", "cm", high=500),
        amount("opener_spacing_cm", "Distance between openers", "cm", above_low=True, high=500),
        flag("ammonium_based", "Over two thirds of the N is released as ammonium", default=None),
        flag("cool_soil", "The soil was below 10 °C at a fall application", default=None),
        *_readings(SOIL_READINGS, "Soil temperature at 5 cm or deeper"),
        *_readings(AIR_READINGS, "Daily high air temperature"),
    ),
}

APPROVED_BASELINES = Table(
    "approved_baselines",
    "NERP unit whose baseline an advisor has approved",
    (
        *(FARM_ID, CROP, ECODISTRICT, IRRIGATED),
        # Real ones are near 1. The bound stops a figure per tonne from passing for one per kg.
        amount("kg_co2e_per_kg", "Baseline emissions per kg of dry crop", "kg CO2e/kg", high=50, required=True),
    ),
    key=("farm_id", "crop", "ecodistrict", "irrigated"),
)
DEFAULT_YIELDS = Table(
    "default_yields",
    "AFSC five-year average yield",
    (
        *(code("risk_area", "AFSC risk area", required=True), CROP, IRRIGATED, YEAR),
        amount("yield", "Five-year average yield", required=True),
        word("yield_unit", "Unit of the yield", words.AVERAGE_YIELD_UNITS, required=True),
    ),
    key=("risk_area", "crop", "irrigated", "year"),
)
STANDARDIZED_BASELINES = Table(
    "standardized_baselines",
    "ecodistrict and crop, for the NERP draft's Appendix D",
    (
        *(ECODISTRICT, CROP, IRRIGATED),
        amount("kg_n2o_per_ha", "Baseline emissions per hectare", "kg N2O/ha", high=1000, required=True),
    ),
    key=("ecodistrict", "crop", "irrigated"),
)
HANDBOOK = "the Carbon Offset Emission Factors Handbook"
# What burning alone gives at the lowest GWP allowed, by the draft's Table G1. No Handbook's factor is less.
_BURNED_KG_CO2E_PER_L = {"diesel": 2.839, "gasoline": 2.414}
HANDBOOK_FIGURES = (
    amount("gwp_n2o", f"Global warming potential of N2O, from {HANDBOOK}", low=265, high=310),
    *(
        amount(
            f"{fuel}_kg_co2e_per_l",
            f"Production plus burning of {fuel}, from {HANDBOOK}",
            "kg CO2e/L",
            low=low,
            high=10,
        )
        for fuel, low in _BURNED_KG_CO2E_PER_L.items()
    ),
)
HANDBOOK_FACTORS = Table(
    "handbook_factors",
    "project, and edition of Alberta's Handbook that it uses",
    (
        PROJECT_ID,
        year(
            "first_year",
            "The first vintage to which the row applies; it holds until the project's next row",
            required=True,
        ),
        replace(HANDBOOK_FIGURES[0], required=True),
        *HANDBOOK_FIGURES[1:],
        text("source", "The edition and tables that the figures are from", required=True),
    ),
    key=("project_id", "first_year"),
)
FARM_TABLES = (APPROVED_BASELINES,)
REFERENCE_TABLES = (DEFAULT_YIELDS, STANDARDIZED_BASELINES, HANDBOOK_FACTORS)

SOURCE = text("source", "The protocol's table", required=True)
ECODISTRICT_FACTORS = Table(
    "ecodistricts",
    "ecodistrict",
    (
        ECODISTRICT,
        amount("precipitation_ratio", "Precipitation over potential evapotranspiration", required=True),
        percent("ecodistrict_leaching_pct", "Share of N that leaches in the ecodistrict", required=True),
        percent("ecodistrict_emission_pct", "Share of N emitted as N2O-N in the ecodistrict", required=True),
        SOURCE,
    ),
    key=("ecodistrict",),
)
CROP_FACTORS = Table(
    "crops",
    "crop",
    (
        CROP,
        *(
            amount(name, meaning, unit, above_low=True, high=1, required=True)
            for name, meaning, unit in (
                ("default_moisture_fraction", "The crop's default moisture", "kg/kg"),
                ("above_n_fraction", "N in above-ground residue", "kg N/kg"),
                ("below_n_fraction", "N in below-ground residue", "kg N/kg"),
                ("yield_ratio", "Share of dry matter that is harvested", ""),
                ("above_ratio", "Share of dry matter in above-ground residue", ""),
                ("below_ratio", "Share of dry matter in below-ground residue", ""),
            )
        ),
        SOURCE,
    ),
    key=("crop",),
)
