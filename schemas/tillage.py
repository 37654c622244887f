"""What Alberta's tillage protocol adds to the input tables, and its own reference tables."""

from schemas import words
from schemas.columns import Table, integer, percent, word

COLUMNS = {
    "fields": (word("tillage_region", "Region, where Table A1 lacks the ecodistrict", words.TILLAGE_REGIONS),),
    "seasons": (
        word("tillage", "Tillage class", words.TILLAGE),
        integer("cultivations", "Cultivation passes", high=50),
        integer("opener_passes", "Passes with low-disturbance openers", high=50),
        percent("opener_pct", "Share of the soil surface that the openers disturb"),
        percent("discretionary_pct", "Share of the field under discretionary tillage"),
    ),
}
REFERENCE_TABLES: tuple[Table, ...] = ()
