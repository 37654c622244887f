"""What Millar et al. 2010 adds to the input tables, and its own reference tables."""

from schemas.columns import Table, amount, word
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
