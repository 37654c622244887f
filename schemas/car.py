"""What the Climate Action Reserve's protocol adds to the input tables, and its own reference tables."""

from schemas import words
from schemas.columns import Table, amount, code, date, flag, integer, percent, text, word, year
from schemas.keys import COUNTY_FIPS, CROP, FIELD_ID, IRRIGATED, OWNING_FARM, YEAR
from schemas.reference import SOURCE

MOST_N_LB_AC = 890  # about 1,000 kg N/ha

COLUMNS = {
    "fields": (
        code("state", "US state, by name or postal code; with county, in place of county_fips"),
        text("county", "US county, by name"),
        flag("tile_drained", "The field has tile drains", default=None),
        year("tile_year", "First crop year with tile drains, if known"),
        flag("histosol", "The soil is a histosol (organic)", default=None),
        code("station_id", "The weather station in monthly_weather"),
        flag("highly_erodible", "The field has land classified as highly erodible (HEL)", default=None),
        flag("wetland", "The field has land classified as wetland", default=None),
    ),
    "enrollments": (
        date("start_date", "First day of the field's first cultivation year, under CAR"),
        date("submitted_date", "Day that the field was submitted to the Reserve"),
        integer("nrcs_scenario", "The row of CAR's Table 3.1 that fits the field's NRCS agreement", low=1, high=6),
        text("previous_project", "Any earlier CAR project of the field: its name, dates and why the field left"),
        text("cooperative", "The CAR cooperative with which the field's project reports and is verified"),
    ),
    "seasons": (
        flag(
            "short_term_no_till", "No-till for under ten years. If not known, taken as no, with a warning", default=None
        ),
        percent("public_funding_pct", "Share of the practice's cost paid from public funds"),
        date("planting_date", "Day of planting"),
        flag("conservation_compliant", "HEL and wetland met USDA's conservation provisions", default=None),
        amount("legal_n_limit", "The most N, synthetic and organic together, that a law or permit allows"),
        word("legal_n_limit_unit", "Unit of the limit, which is always of N", words.ADVICE_UNITS),
        flag("violation", "Work on the field caused a material violation of law in this cultivation year"),
    ),
    "energy": (
        amount("baseline_use", "Use in the baseline, in the same unit"),
        amount("kg_co2e_per_kwh", "The grid's emission factor", "kg CO2e/kWh", high=5),
    ),
}

OPERATIONS = Table(
    "operations",
    "pass of a machine, whose fuel CAR estimates by Eq. 5.31",
    (
        *(FIELD_ID, YEAR),
        word("scenario", "Which scenario has this pass", ("baseline", "project"), required=True),
        word("fuel", "The machine's fuel", words.FUELS, required=True),
        amount("horsepower", "Engine power", "hp", high=5000, required=True),
        amount("hours", "Time that the pass took", "h", high=100_000),
        amount("width_m", "Working width, where hours are not known", "m", low=0.1, high=200),
        amount("speed_km_h", "Working speed, where hours are not known", "km/h", low=0.1, high=400),
        OWNING_FARM,
    ),
)
COUNTY_YIELDS = Table(
    "county_yields",
    "county, crop and year",
    (
        *(COUNTY_FIPS, CROP, YEAR),
        amount("yield", "The county's yield per harvested area", required=True, may_be_blank=True),
        word("yield_unit", "Unit of the yield", words.AVERAGE_YIELD_UNITS, required=True, may_be_blank=True),
    ),
    key=("county_fips", "crop", "year"),
)
CEAP_REGION = text("ceap_region", "CEAP region, as the Reserve's tools name it", required=True)
COUNTY_BENCHMARKS = Table(
    "county_benchmarks",
    "county and crop that CAR's Eligibility Lookup Tool lists",
    (
        *(COUNTY_FIPS, CROP),
        amount("nue", "Benchmark nitrogen use efficiency", "lb/lb N", above_low=True, required=True),
        amount("n_rate_lb_ac", "County average N rate", "lb N/ac", high=MOST_N_LB_AC, required=True),
        amount("yield_lb_ac", "County average yield", "lb/ac", required=True),
        text("ceap_region", CEAP_REGION.meaning),
        flag("estimated", "Not the Reserve's own figure"),
        text("method", "How an estimate was made"),
    ),
    key=("county_fips", "crop"),
)
REDUCTION_FACTORS = Table(
    "reduction_factors",
    "scenario of CAR's NMQuanTool",
    (
        *(CEAP_REGION, CROP),
        flag("irrigated", IRRIGATED.meaning, required=True, may_be_blank=True),
        flag("short_term_no_till", "No-till for under ten years", required=True, may_be_blank=True),
        word("eef", "Enhanced-efficiency type", words.EEFS, required=True),
        percent("reduction_pct", "Step of the synthetic N cut", required=True),
        amount("t_co2e_per_ac", "Reduction for this scenario", "t CO2e/ac", high=10, required=True),
    ),
    key=("ceap_region", "crop", "irrigated", "short_term_no_till", "eef", "reduction_pct"),
)
MONTHLY_WEATHER = Table(
    "monthly_weather",
    "station and month",
    (
        code("station_id", "The weather station", required=True),
        YEAR,
        integer("month", "Month of the year", low=1, high=12, required=True),
        amount("precipitation_mm", "The month's precipitation", "mm", required=True),
        amount("evaporation_mm", "The month's evaporation", "mm", required=True),
    ),
    key=("station_id", "year", "month"),
)
SEASON_TABLES = (OPERATIONS,)
REFERENCE_TABLES = (COUNTY_YIELDS, COUNTY_BENCHMARKS, REDUCTION_FACTORS, MONTHLY_WEATHER)

# What `nitroledger benchmarks` reads beside county yields.
_STATE = code("state", "The state's name, postal code or number", required=True)
_CROPS_AND_GROUPS = (*words.CROPS, "corn", "wheat")
_STATE_CROP_YEAR = (_STATE, word("crop", "The crop, or all corn or wheat", _CROPS_AND_GROUPS, required=True), YEAR)
STATE_N_RATES = Table(
    "state_n_rates",
    "state, crop and survey year",
    (
        *_STATE_CROP_YEAR,
        amount("n_rate_lb_ac", "N per fertilized acre", "lb N/ac", high=MOST_N_LB_AC),
        text("measure", "In USDA ERS's long form, what the row's value is"),
        amount("value", "In that form, the figure", high=MOST_N_LB_AC),
    ),
    key=("state", "crop", "year"),
)
PLANTED_ACRES = Table(
    "planted_acres",
    "state, crop and year",
    (*_STATE_CROP_YEAR, amount("planted_ac", "Area planted", "ac", required=True, may_be_blank=True)),
    key=("state", "crop", "year"),
)
COUNTY_N_INPUTS = Table(
    "county_n_inputs",
    "county or whole state, and year",
    (
        _STATE,
        code("county_fips", "The county; blank for the whole state", digits=5, required=True, may_be_blank=True),
        YEAR,
        amount("n_input_lb_ac", "Fertilizer N per acre of all cropland", "lb N/ac", required=True, may_be_blank=True),
        percent("treated_pct", "Share of the cropland, pasture aside, that was fertilized"),
    ),
    key=("state", "county_fips", "year"),
)

# The protocol's own tables, in reference_data/car_nmp.
LISTED_CROPS = Table(
    "listed_crops",
    "crop and state in Table 2.2",
    (
        CROP,
        text("state_code", "The state's postal code", required=True),
        flag("north_central_corn", "Corn, for grain or silage, in the North Central Region", required=True),
        SOURCE,
    ),
    key=("crop", "state_code"),
)
MONTHS = Table(
    "months",
    "month",
    (
        MONTHLY_WEATHER["month"],
        amount("evapotranspiration_factor", "Turns evaporation into evapotranspiration", required=True),
        SOURCE,
    ),
    key=("month",),
)
