"""The input tables: what every protocol shares, with each protocol's additions."""

from schemas import answers, car, doubts, evidence, figures, land, millar, nerp, tillage, words
from schemas.columns import (
    Column,
    Kind,
    Table,
    amount,
    code,
    date,
    flag,
    integer,
    number,
    percent,
    word,
    year,
)
from schemas.keys import CROP, FARM_ID, FIELD_ID, IRRIGATED, OWNING_FARM, PROJECT_ID, PROTOCOL, YEAR

_ADDITIONS = {"nerp-2": nerp, "nerp-draft": nerp, "car-nmp": car, "ab-tillage": tillage, "millar-2010": millar}
_MODULES = (*dict.fromkeys(_ADDITIONS.values()), figures, land, doubts, answers)
# Columns that one protocol added and another reads too.
_BORROWED = {("car-nmp", "ammonium_based")}
LARGEST_AREA = 1_000_000


def _added_tables(group: str) -> tuple[Table, ...]:
    return tuple(table for module in _MODULES for table in getattr(module, group, ()))


def _table(name: str, grain: str, *columns: Column, key: tuple[str, ...] = (), required: bool = False) -> Table:
    added = (column for module in _MODULES for column in getattr(module, "COLUMNS", {}).get(name, ()))
    return Table(name, grain, (*columns, *added), key, required)


FIELDS = _table(
    "fields",
    "field",
    FIELD_ID,
    FARM_ID,
    amount(
        "area",
        "The field's area; blank to take it from the boundary",
        above_low=True,
        high=LARGEST_AREA,
        required=True,
        may_be_blank=True,
    ),
    word("area_unit", "Unit of the area", words.AREA_UNITS, required=True, may_be_blank=True),
    integer("ecodistrict", "Ecodistrict number, in Canada"),
    code("county_fips", "Five-digit state and county code, in the US", digits=5),
    number(
        "latitude",
        "Latitude of a point of the field; for CAR with no boundary, of its north-western corner",
        "degrees north",
        low=-90,
        high=90,
    ),
    number("longitude", "Longitude of the same point", "degrees east", low=-180, high=180),
    key=("farm_id", "field_id"),
    required=True,
)
ENROLLMENTS = _table(
    "enrollments",
    "field, protocol and run of years",
    FIELD_ID,
    PROTOCOL,
    PROJECT_ID,
    year("start_year", "First year enrolled", required=True),
    year("end_year", "Last year enrolled; blank if still enrolled"),
    flag("renewed", "The crediting period was renewed"),
    word("baseline", "Baseline approach; blank for the protocol's default", words.BASELINES),
    OWNING_FARM,
    key=("field_id", "protocol", "start_year"),
    required=True,
)
SEASONS = _table(
    "seasons",
    "field and crop year",
    FIELD_ID,
    YEAR,
    CROP,
    flag("crop_is_cover", "The row is of a cover crop that was not harvested, and so is not the year's season"),
    amount("area", "Area cropped, if not the whole field", above_low=True, high=LARGEST_AREA),
    word("area_unit", "Unit of the area", words.AREA_UNITS),
    amount("yield", "Yield as harvested"),
    word("yield_unit", "Unit of the yield", words.YIELD_UNITS),
    percent("moisture_pct", "Moisture at harvest; blank for the protocol's default"),
    percent("standard_moisture_pct", "If the yield is not as harvested, the moisture that it is stated at"),
    flag("yield_is_dry", "The yield was dried or corrected, to a moisture that may not be known"),
    date("harvest_date", "Day of harvest; it gives the crop year where that is blank"),
    IRRIGATED,
    flag("claim", "Claim credits for this season", default=True),
    flag("crop_failure", "The crop failed"),
    flag("exclude_from_baseline", "An extraordinary season, left out of baselines"),
    amount("recommended_n", "The N rate that the advisor recommended"),
    word("recommended_n_unit", "Unit of the recommendation, which is always of N", words.ADVICE_UNITS),
    OWNING_FARM,
    key=("field_id", "year"),
    required=True,
)
APPLICATIONS = _table(
    "applications",
    "fertilizer or manure application",
    FIELD_ID,
    YEAR,
    Column(
        name="product",
        meaning="A product's name or grade, or `none`; it may be blank beside a source and a rate in N",
        kind=Kind.NAME,
        required=True,
        may_be_blank=True,
    ),
    amount("rate", "Amount applied, of product or of N", required=True, may_be_blank=True),
    word("rate_unit", "Unit of the rate", words.RATE_UNITS, required=True, may_be_blank=True),
    percent("n_pct", "N content, if not the product's usual"),
    amount("n_test", "Total N by a lab test, as applied, in place of n_pct"),
    word("n_test_unit", "Unit of the test", words.N_TEST_UNITS),
    amount("stated_n", "The N that the rate of product came to, as on the invoice"),
    word("stated_n_unit", "Unit of stated_n, which is always of N", words.ADVICE_UNITS),
    amount("density", "Density of a liquid, if not the product's usual", above_low=True),
    word("density_unit", "Unit of the density; the gallon is the US one", words.DENSITY_UNITS),
    word("source", "Kind of N, if not the product's usual", words.SOURCES),
    word("eef", "Enhanced-efficiency type, if not the product's usual", words.EEFS),
    date("date", "Day of application"),
    Column(name="timing", meaning="The pass as the grower names it, such as preplant or sidedress", kind=Kind.NAME),
    flag("cover_crop", "Applied to a cover crop"),
    amount("treated_area", "Area of the zone treated", above_low=True, high=LARGEST_AREA),
    word("treated_area_unit", "Unit of the zone's area; blank for the field's", words.AREA_UNITS),
    OWNING_FARM,
)
ENERGY = _table(
    "energy",
    "season and kind of extra energy",
    FIELD_ID,
    YEAR,
    word("source", "Kind of energy", (*words.FUELS, "electricity"), required=True),
    number("increase", "Use above the baseline; negative if less", required=True),
    word("unit", "Unit of the increase", words.ENERGY_UNITS, required=True),
    OWNING_FARM,
    key=("field_id", "year", "source"),
)
PURCHASES = _table(
    "purchases",
    "farm and year of fertilizer accounts",
    FARM_ID,
    YEAR,
    amount("n_used", "Synthetic N used: bought, less what is left in store", required=True),
    word("unit", "Unit of the amount, which is always of N", words.PURCHASE_UNITS, required=True),
    key=("farm_id", "year"),
)

# An error in a season's or a farm's table makes claims invalid. One in a reference table stops the run.
SEASON_TABLES = (SEASONS, APPLICATIONS, ENERGY, *_added_tables("SEASON_TABLES"))
FARM_TABLES = (PURCHASES, *_added_tables("FARM_TABLES"))
REFERENCE_TABLES = _added_tables("REFERENCE_TABLES")
FLEET_TABLES = evidence.FLEET_TABLES
TABLES = {
    table.name: table for table in (FIELDS, ENROLLMENTS, *SEASON_TABLES, *FARM_TABLES, *FLEET_TABLES, *REFERENCE_TABLES)
}


def protocols_using(table: Table, column: Column | None = None) -> tuple[str, ...]:
    """The protocols that use a table or a column. Empty for one that all share."""
    groups = ("SEASON_TABLES", "FARM_TABLES", "REFERENCE_TABLES")
    return tuple(
        protocol
        for protocol, module in _ADDITIONS.items()
        if any(table in getattr(module, group, ()) for group in groups)
        or column in getattr(module, "COLUMNS", {}).get(table.name, ())
        or (column is not None and (protocol, column.name) in _BORROWED)
    )
