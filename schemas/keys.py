"""Columns that many tables share."""

from schemas import words
from schemas.columns import Column, Kind, code, flag, integer, text, word, year

FIELD_ID = text("field_id", "The field's identifier", required=True)
FARM_ID = text("farm_id", "The farm enterprise: all the land under one grower's control", required=True)
OWNING_FARM = text("farm_id", "The field's farm; needed only where two farms have a field of that name")
PROJECT_ID = text("project_id", "The registry project", required=True)
PROTOCOL = word("protocol", "The protocol", words.PROTOCOLS, required=True)
YEAR = year("year", "Crop year, which is the year of harvest", required=True)
CROP = word("crop", "The crop", words.CROPS, required=True)
IRRIGATED = flag("irrigated", "Grown under irrigation")
ECODISTRICT = integer("ecodistrict", "Ecodistrict number", required=True)
COUNTY_FIPS = code("county_fips", "Five-digit state and county code", digits=5, required=True)

# Added on reading. Integer keys match rows several times faster than text.
ROW_KEY = integer("row_key", "The record's number within its table: source_key × 10^10 + row", high=1e18, required=True)
ROWS_PER_SOURCE_KEY = 10**10
FIELD_KEY = integer("field_key", "The field's number within this run", required=True)
FARM_KEY = integer("farm_key", "The farm's number within this run", required=True)
SEASON_KEY = integer("season_key", "field_key × 10,000 + year", high=1e15, required=True)
YEARS_PER_FIELD_KEY = 10_000

# Where a record came from. A run stores these beside each `row_key`.
FILE = Column(name="file", meaning="The input file, by its path in the fleet", kind=Kind.NAME)
SHEET = Column(name="sheet", meaning="The sheet, in a workbook", kind=Kind.NAME)
ROW = integer("row", "Row of the input file, as an editor numbers it")
PLACE = (FILE, SHEET, ROW)
