"""What Alberta's tillage protocol adds to the input tables, and its own reference tables."""

from schemas import words
from schemas.columns import Column, Table, amount, code, flag, integer, number, percent, word
from schemas.reference import SOURCE

COEFFICIENT_UNIT = "t CO2e/ha"
PARTS = {"soil": "Soil carbon gained", "n2o": "N2O avoided", "energy": "Energy emissions avoided"}
# §1.1 lets a project replace these two. Energy always comes from the protocol's own figures.
SITE_PARTS = ("soil", "n2o")
CHANGES = {
    "full_to_no_till": "from full till to no-till",
    "full_to_reduced": "from full to reduced till",
    "reduced_to_no_till": "from reduced till to no-till",
}
PRACTICES = {"no_till": "no-till", "reduced_till": "reduced till", "full_till": "full till"}

COLUMNS = {
    "fields": (
        word("tillage_region", "Region, where Table A1 lacks the ecodistrict", words.TILLAGE_REGIONS),
        code("tillage_site", "The row of tillage_sites, if the field has site-specific coefficients"),
    ),
    "seasons": (
        word("tillage", "Tillage class", words.TILLAGE),
        integer("cultivations", "Cultivation passes", high=50),
        integer("opener_passes", "Passes with low-disturbance openers", high=50),
        percent("opener_pct", "Share of the soil surface that the openers disturb"),
        percent("discretionary_pct", "Share of the field under discretionary tillage"),
    ),
}


def _coefficient(name: str, meaning: str, required: bool = True) -> Column:
    # The protocol's largest is 0.59. The bound stops a figure in kg from passing for one in tonnes.
    return number(name, meaning, COEFFICIENT_UNIT, low=-5, high=5, required=required)


TILLAGE_SITES = Table(
    "tillage_sites",
    "site with its own tillage coefficients; a blank keeps the region's figure",
    (
        code("tillage_site", "The site's name, as in fields", required=True),
        *(
            _coefficient(f"{part}_{change}_t_ha", f"{PARTS[part]} each year {how}, before adjustment", required=False)
            for part in SITE_PARTS
            for change, how in CHANGES.items()
        ),
        *(percent(f"{practice}_pct", f"Share of land already in {name}") for practice, name in PRACTICES.items()),
        *(
            amount(f"{practice}_reversals", f"Tillage events expected in 20 years of {PRACTICES[practice]}", high=20)
            for practice in ("no_till", "reduced_till")
        ),
        flag("approved", "Alberta approved these figures"),
    ),
    key=("tillage_site",),
)
REFERENCE_TABLES = (TILLAGE_SITES,)

_REGION = word("region", "The protocol area", words.TILLAGE_REGIONS, required=True)
_CLASS = word("tillage_class", "The tillage class", words.TILLAGE, required=True)
REGIONS = Table(
    "regions",
    "run of ecodistrict numbers",
    (
        integer("first_ecodistrict", "The run's first ecodistrict", required=True),
        integer("last_ecodistrict", "The run's last ecodistrict", required=True),
        word("listed_region", "The region that lists the ecodistrict", words.TILLAGE_REGIONS, required=True),
        SOURCE,
    ),
    key=("first_ecodistrict",),
)
ADOPTION = Table(
    "adoption",
    "region",
    (
        _REGION,
        *(
            percent(f"census_{practice}_pct", f"Share of the region's land in {name} in 2001", required=True)
            for practice, name in PRACTICES.items()
        ),
        SOURCE,
    ),
    key=("region",),
)
RAW_COEFFICIENTS = Table(
    "raw_coefficients",
    "region",
    (
        _REGION,
        *(
            _coefficient(f"raw_{part}_{change}_t_ha", f"{gain} in the region {how}")
            for part, gain in PARTS.items()
            for change, how in CHANGES.items()
        ),
        SOURCE,
    ),
    key=("region",),
)
COEFFICIENTS = Table(
    "coefficients",
    "region and tillage class",
    (
        *(_REGION, _CLASS),
        *(_coefficient(f"default_{part}_t_ha", f"{gain}, as printed for the region") for part, gain in PARTS.items()),
        SOURCE,
    ),
    key=("region", "tillage_class"),
)
ASSURANCE = Table(
    "assurance",
    "region and tillage class",
    (
        *(_REGION, _CLASS),
        percent("default_assurance_pct", "The region's assurance factor", required=True),
        amount("default_reversals", "Tillage events that it allows for in 20 years", high=20, required=True),
        SOURCE,
    ),
    key=("region", "tillage_class"),
)
