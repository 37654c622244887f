"""The factor tables that every protocol shares."""

from schemas import words
from schemas.columns import Table, amount, flag, number, percent, text, word
from schemas.keys import CROP

SOURCE = text("source", "Where the figures come from", required=True)

CONSTANTS = Table(
    "constants",
    "factor that has one value",
    (
        text("name", "The column that holds it in the workings", required=True),
        number("value", "Its value", required=True),
        text("unit", "Its unit"),
        text("meaning", "What it is", required=True),
        SOURCE,
    ),
    key=("name",),
)
CROPS = Table(
    "crops",
    "crop",
    (
        CROP,
        amount("us_lb_per_bu", "Bushel weight in the US", "lb/bu", above_low=True),
        amount("canada_lb_per_bu", "Bushel weight in Canada", "lb/bu", above_low=True),
        flag("needs_applications", "A season with no application rows is unknown, not zero", required=True),
        flag("perennial", "A perennial crop", required=True),
        SOURCE,
    ),
    key=("crop",),
)
CROP_RANGES = Table(
    "crop_ranges",
    "crop whose odd yields, rates and moistures are doubted",
    (
        CROP,
        amount("least_yield_kg_ha", "A lower yield suggests a wrong unit", "kg/ha", required=True),
        amount("most_yield_kg_ha", "A higher yield suggests a wrong unit", "kg/ha", required=True),
        amount("least_n_kg_ha", "Less N suggests a lost row or a wrong unit", "kg N/ha", required=True),
        amount("most_synthetic_n_kg_ha", "More N suggests product entered as N", "kg N/ha", required=True),
        percent("least_moisture_pct", "A lower moisture suggests a fraction, or 0 for unknown", required=True),
        percent("most_moisture_pct", "A higher moisture suggests dry matter", required=True),
        SOURCE,
    ),
    key=("crop",),
)
PRODUCTS = Table(
    "products",
    "fertilizer or manure",
    (
        text("product", "Its name", required=True),
        text("usual_grade", "The N-P-K grade that names it"),
        percent("usual_n_pct", "Its N content; blank where the source gives a range"),
        amount("usual_lb_per_us_gal", "Its density as a liquid", "lb/US gal", above_low=True),
        word("usual_source", "Its kind of N", words.SOURCES, required=True),
        word("usual_eef", "Its enhanced-efficiency type", words.EEFS, required=True),
        flag("usually_ammonium_based", "Over two thirds of its N is released as ammonium", default=None),
        flag("uan", "Urea ammonium nitrate solution", required=True),
        SOURCE,
    ),
    key=("product",),
)
AMOUNTS = Table(
    "amounts",
    "unit of amount",
    (
        text("amount", "The unit", required=True),
        word("measure", "What it measures", ("nitrogen", "mass", "volume", "bushels", "energy"), required=True),
        amount("size", "Its size in kg, L, bu or kWh", above_low=True, required=True),
        SOURCE,
    ),
    key=("amount",),
)
N_TEST_UNITS = Table(
    "n_test_units",
    "unit of a lab's N test",
    (
        word("n_test_unit", "The unit", words.N_TEST_UNITS, required=True),
        word("n_test_per", "What the test is per", ("mass", "volume"), required=True),
        amount("n_test_unit_size", "The test's unit in kg N per kg, or per L", above_low=True, required=True),
        SOURCE,
    ),
    key=("n_test_unit",),
)
