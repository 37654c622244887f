"""Takes county yields from a USDA Quick Stats file: the web export, the API's columns or the bulk file."""

import re
from collections.abc import Iterator, Sequence

import polars as pl
from polars import col

import reference_data
from pipeline.errors import NitroledgerError
from pipeline.intake.read.sheets import NumberedPart
from schemas.spellings import QUICK_STATS_ITEMS

TABLE_NAME = "county_yields"
COLUMNS = ("county_fips", "crop", "year", "yield", "yield_unit")
# What each column is called in the web export, then in the API and the bulk file.
_NAMES = {
    "item": ("dataitem", "shortdesc"),
    "value": ("value",),
    "year": ("year",),
    "state": ("stateansi", "statefipscode"),
    "county": ("countyansi", "countycode"),
    "county_name": ("county", "countyname"),
    "program": ("program", "sourcedesc"),
    "period": ("period", "referenceperioddesc"),
    "level": ("geolevel", "aggleveldesc"),
    "domain": ("domain", "domaindesc"),
}
_FINAL_COUNTY_FIGURE = {"program": "SURVEY", "period": "YEAR", "level": "COUNTY", "domain": "TOTAL"}
# Codes from here up stand for groups of counties.
_FIRST_GROUP_CODE = 888


def find_columns(header: Sequence[str]) -> dict[str, int] | None:
    """Find each column's position, if this is a Quick Stats header."""
    keys = [re.sub("[^a-z]", "", cell.lower()) for cell in header]
    found = {name: keys.index(key) for name, known in _NAMES.items() for key in reversed(known) if key in keys}
    return found if {"item", "value", "year"} <= found.keys() else None


class CountyYields:
    """A Quick Stats sheet as the text of a plain `county_yields` table."""

    def __init__(self, source: NumberedPart) -> None:
        self._source = source

    def batches(self, names: Sequence[str] = ()) -> Iterator[pl.DataFrame]:
        """Give every column, whichever `names` are wanted."""
        found, taken = self._source.part.quick_stats, 0
        if {"state", "county"} <= found.keys():
            for batch in self._source.sheet.texts(found.values()):
                rows = _county_rows(batch.rename({str(at): name for name, at in found.items()}))
                taken += len(rows)
                yield rows
        if not taken:
            raise NitroledgerError(
                f"{self._source.layout.place} is a Quick Stats file that holds no county yield. Download it again with "
                "Program SURVEY, Geographic Level COUNTY, Period YEAR and a data item such as "
                "CORN, GRAIN - YIELD, MEASURED IN BU / ACRE, and keep its State ANSI and County ANSI columns."
            )


def _county_rows(batch: pl.DataFrame) -> pl.DataFrame:
    items = reference_data.load("spellings", QUICK_STATS_ITEMS)
    state, county = (
        col(name).cast(pl.Float64, strict=False).cast(pl.Int64, strict=False) for name in ("state", "county")
    )
    wanted = [col(name) == word for name, word in _FINAL_COUNTY_FIGURE.items() if name in batch.columns]
    if "county_name" in batch.columns:
        wanted.append(~col.county_name.str.contains("^OTHER .*COUNTIES").fill_null(False))
    # A bracketed letter, such as (D), is a figure withheld. A zero is a county with no harvest.
    unknown = col.value.str.contains(r"^(\([A-Z]+\)|0+([.,]0*)?)$")
    return (
        batch.lazy()
        .with_columns(pl.exclude("row").cast(pl.String).str.strip_chars().str.to_uppercase())
        .filter(*wanted, county.is_between(1, _FIRST_GROUP_CODE - 1))
        .join(items.lazy(), on="item", maintain_order="left")
        .select(
            "row",
            "year",
            col("crop", "yield_unit").cast(pl.String),
            (state * 1000 + county).cast(pl.String).str.zfill(5).alias("county_fips"),
            pl.when(~unknown).then(col.value.str.replace(r"^(\d{1,3}),(\d{3}(\.\d+)?)$", "${1}${2}")).alias("yield"),
        )
        .collect()
    )
