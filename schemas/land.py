"""Where a field is: the columns and tables that maps and legal descriptions give."""

from dataclasses import replace

from schemas.columns import Table, amount, code, integer, number, text, word
from schemas.keys import FARM_ID, FIELD_ID, FIELD_KEY, OWNING_FARM, YEAR

COLUMNS = {"fields": (text("legal_land", "Legal land description in Alberta, as in NW-12-45-20-W4"),)}

# The attributes that are read from a map of fields.
BOUNDARY_RECORDS = Table("boundaries", "field, in a map file", (FIELD_ID, OWNING_FARM))

LOCATORS = ("boundary", "coordinates", "legal_land")
PRACTICES = ("nitrogen", "tillage")
LATITUDE = number("latitude", "Latitude of a point inside the field", "degrees north", low=-90, high=90)
LONGITUDE = number("longitude", "Longitude of the same point", "degrees east", low=-180, high=180)
BOUNDARY_HA = amount("boundary_ha", "Area inside the field's boundary", "ha")
_FARM_ID = replace(FARM_ID, required=False)

BOUNDARIES = Table(
    "boundaries",
    "field that has a boundary",
    (
        *(FIELD_ID, _FARM_ID, FIELD_KEY, BOUNDARY_HA, LATITUDE, LONGITUDE),
        text("file", "The map file, by its path in the fleet", required=True),
        integer("feature", "The shape's number in its layer, from 1; the first, if the field has several"),
        text("wkt", "The mended shape as well-known text, in WGS 84 longitude and latitude", required=True),
    ),
    key=("field_key",),
)
OVERLAPS = Table(
    "field_overlaps",
    "field, year, practice and other field that claims the same ground",
    (
        *(FIELD_ID, _FARM_ID, FIELD_KEY, YEAR),
        word("practice", "What both fields claim", PRACTICES, required=True),
        text("other_field_id", "The other field", required=True),
        text("other_farm_id", "The other field's farm"),
        amount("overlap_ha", "Ground that both claim", "ha", required=True),
        word("found_by", "What shows the overlap", LOCATORS, required=True),
    ),
)
RUN_TABLES = (BOUNDARIES, OVERLAPS)

_SOURCE = text("source", "Where the row comes from", required=True)
STATES = Table(
    "states",
    "US state or territory",
    (
        code("state_fips", "Two-digit code", required=True),
        text("state_code", "Postal code", required=True),
        text("name", "Its name", required=True),
        text("other_names", "Other names, set apart by semicolons"),
        _SOURCE,
    ),
    key=("state_fips",),
)
COUNTIES = Table(
    "counties",
    "US county or its equivalent",
    (
        code("county_fips", "Five-digit state and county code", required=True),
        text("name", "Its name", required=True),
        text("other_names", "Former and informal names, set apart by semicolons"),
        _SOURCE,
    ),
    key=("county_fips",),
)
THRESHOLDS = Table(
    "thresholds",
    "threshold of our own",
    (
        text("name", "The threshold", required=True),
        amount("value", "Its value, in the unit that ends its name", required=True),
        text("meaning", "What it decides", required=True),
        _SOURCE,
    ),
    key=("name",),
)
