"""The worksheet of a verification, in which the verifier enters the results."""

from schemas.columns import Table, code, integer, number, text, word
from schemas.keys import FARM_ID, FIELD_ID, PROJECT_ID, YEAR

SITE, DESKTOP, REVISIT, FOLLOW_UP = CHECKS = ("site", "desktop", "revisit", "follow_up")
PASSED, FAILED = ("passed", "failed")
# What becomes of the other fields of a manager whose follow-up fails.
FORFEITED = "forfeited"

WORKSHEET = Table(
    "worksheet",
    "field that the verifier may examine",
    (
        *(PROJECT_ID, YEAR),
        integer("seed", "The verifier's seed", high=1e15),
        FARM_ID,
        word("check", "How the field is examined", CHECKS, required=True),
        text("chosen_by", "Why it is in the sample"),
        FIELD_ID,
        *(code(name, "From the run, for the reader only") for name in ("crop", "area_ha", "status", "basis")),
        number("reported_t_co2e", "The run's tonnes", "t CO2e", required=True, may_be_blank=True),
        word("result", "Blank if the field was not examined", (PASSED, FAILED), required=True, may_be_blank=True),
        number("verified_t_co2e", "The verifier's tonnes, if they differ", "t CO2e", required=True, may_be_blank=True),
        text("drawn", "The row's place in the draw, by which a missing manager is noticed"),
        text("pool", "How many claims the sample was drawn from, and their fingerprint"),
    ),
)
