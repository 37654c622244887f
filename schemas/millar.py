"""What Millar et al. 2010 adds to the input tables, and its own reference tables."""

from dataclasses import replace

from schemas import words
from schemas.columns import Table, amount, code, word
from schemas.reference import SOURCE

STATES = ("IA", "IL", "IN", "MI", "MN", "OH", "WI")
PREVIOUS_CROPS = ("corn_grain", "soybeans")
N_RATE_UNITS = ("lb N/ac", "kg N/ha")

STATE = word("state", "The state's postal code", STATES, required=True)
PREVIOUS_CROP = word("previous_crop", "The crop of the year before the corn", PREVIOUS_CROPS, required=True)
_ROTATION = ("state", "previous_crop")

MRTN_RATES = Table(
    "mrtn_rates",
    "state and rotation whose profitable range replaces that in Millar's Table 1",
    (
        *(STATE, PREVIOUS_CROP),
        amount("low_rate", "Low end of the profitable range; for the record only", high=400),
        amount("high_rate", "High end of the profitable range", high=400, required=True),
        word("rate_unit", "Unit of the rates", N_RATE_UNITS, required=True),
    ),
    key=_ROTATION,
)
REFERENCE_TABLES = (MRTN_RATES,)

# What `nitroledger mrtn` reads. An option can stand in for each of the last four columns.
TRIALS = Table(
    "trials",
    "plot of an N rate trial",
    (
        code("trial", "The trial or site", required=True),
        code("year", "The trial's year; the same site in another year is another trial"),
        amount("n_rate", "The plot's N rate", required=True),
        amount("yield", "The plot's yield of corn", required=True),
        word("rate_unit", "Unit of the rate, which is always of N", (*N_RATE_UNITS, "lb/ac", "kg/ha")),
        word("yield_unit", "Unit of the yield", words.AVERAGE_YIELD_UNITS),
        *(replace(column, required=False) for column in (STATE, PREVIOUS_CROP)),
    ),
)

PROFITABLE_RATES = Table(
    "profitable_rates",
    "state and rotation",
    (
        *(STATE, PREVIOUS_CROP),
        amount("table_low_n_kg_ha", "Low end of the paper's profitable range", "kg N/ha", required=True),
        amount("table_high_n_kg_ha", "High end of the paper's profitable range", "kg N/ha", required=True),
        SOURCE,
    ),
    key=_ROTATION,
)
