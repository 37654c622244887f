"""Gives a field its ecodistrict or county from the region map, or holds the typed one against it."""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.findings import run_checks, warning
from pipeline.normalize import counties


@dataclass(frozen=True, eq=False)
class Region:
    table_name: str
    column: str
    noun: str
    dtype: type[pl.DataType]
    # Where the field says nothing of its place that the map would have to overrule.
    open: pl.Expr
    advice: str


ECODISTRICT = Region(
    "ecodistricts",
    "ecodistrict",
    "ecodistrict",
    pl.Int64,
    col.ecodistrict.is_null() & col.typed_counties.is_null(),
    "Put Agriculture and Agri-Food Canada's Soil Landscapes of Canada 3.2 in the fleet as downloaded. "
    "The National Ecological Framework's map has other lines, and is not the one that the protocols use.",
)
COUNTY = Region(
    "counties",
    "county_fips",
    "county",
    pl.String,
    col.county_fips.is_null() & col.county.is_null() & col.typed_ecodistricts.is_null(),
    "Put the US Census Bureau's cartographic boundary file of counties (1:500,000) in the fleet as downloaded.",
)
REGIONS = (ECODISTRICT, COUNTY)
_OUTSIDE = "no region of the map"


def with_typed_regions(fields: pl.DataFrame) -> pl.DataFrame:
    """Add `typed_ecodistricts` and `typed_counties`, the codes as text. Alberta's counties are no US counties."""
    by_name = fields["county"].is_not_null().any()
    county = counties.located(fields["state", "county", "county_fips"])["found_fips"] if by_name else col.county_fips
    return fields.with_columns(typed_ecodistricts=col.ecodistrict.cast(pl.String), typed_counties=county)


def with_region(
    fields: pl.DataFrame, region: Region, around: pl.DataFrame, on_map: pl.Series, findings: list[pl.DataFrame]
) -> pl.DataFrame:
    """Fill in or check each field's region, and warn of those near a line.

    `around` lists each field's regions, the likeliest first. `on_map` are the codes that the map has.
    """
    typed = col(f"typed_{region.table_name}")
    around = around.join(fields.select("field_key", typed=typed), on="field_key", maintain_order="left")
    percent = pl.format(" ({}%)", (col.share * 100).round().cast(pl.Int64)).fill_null("")
    seen = around.group_by("field_key").agg(
        main=col.region.filter("within").first(),
        sides=(col.region + percent).filter("within").str.join(" and "),
        side_count=col.within.sum(),
        neighbours=col.region.filter(col.near & ~col.within).str.join(" and "),
        typed_is_close=(col.region == col.typed).any(),
    )
    rows = fields.join(seen, on="field_key", how="left", maintain_order="left")
    fills = region.open & col.main.is_not_null()
    # A map may cover only part of the fleet, so lying off it says nothing against a region that it lacks.
    judged = col.located_by.is_not_null() & (col.main.is_not_null() | typed.is_in(on_map.implode()))
    contradicted = (typed.is_not_null() & judged & ~col.typed_is_close.fill_null(False)).fill_null(False)
    used = pl.when(fills).then(col.main).otherwise(typed)
    why = pl.when(~fills).then(pl.lit("as typed")).when(col.side_count > 1).then(pl.lit("which holds most of it"))
    ending = pl.format(
        f"{region.noun.capitalize()} {{}} was used, {{}}. If that is wrong, give the right one as {region.column}.",
        used,
        why.otherwise(pl.lit("where the map has it")),
    )
    settled = used.is_not_null() & ~contradicted & col.main.is_not_null()
    other = pl.when(used != col.main).then(used).otherwise(col.neighbours)
    checks = (
        warning(
            "across_line",
            region.column,
            settled & (col.side_count > 1),
            pl.format(
                f"By its {{}}, this field lies across the {region.noun} line, in {{}}. {{}}",
                "located_by",
                "sides",
                ending,
            ),
            value=used,
        ),
        warning(
            "near_line",
            region.column,
            settled & (col.side_count == 1) & (other != ""),
            pl.format(
                f"By its {{}}, this field is in {region.noun} {{}}, near the line with {{}}. {{}}",
                "located_by",
                "main",
                other,
                ending,
            ),
            value=used,
        ),
    )
    findings += run_checks("fields", rows, checks)
    mapped = pl.format(f"{region.noun} {{}}", "main").fill_null(_OUTSIDE)
    return rows.with_columns(
        pl.when(fills).then(col.main.cast(region.dtype)).otherwise(region.column).alias(region.column),
        place_from=pl.when(fills).then("located_by").otherwise("place_from"),
        mapped_place=pl.when(contradicted).then(mapped).otherwise("mapped_place"),
    ).select(fields.columns)


def unplaced_findings(fields: pl.DataFrame, mapped: set[Region]) -> list[pl.DataFrame]:
    """Warn of the fields that say where they are, and still have no region."""
    given = pl.any_horizontal(col("ecodistrict", "county_fips", "county", "tillage_region").is_not_null())
    fields = fields.filter(col.located_by.is_not_null() & ~given)
    # The border in the west, where it matters.
    in_canada = col.map_latitude >= 49
    outside = "This field lies in no region of the map. Check its location, with west negative, or type its region."
    checks = (
        warning("outside_map", region.column, side, outside)
        if region in mapped
        else warning(
            "no_region_map", region.column, side, f"This can be found from the field's location. {region.advice}"
        )
        for region, side in ((ECODISTRICT, in_canada), (COUNTY, ~in_canada))
    )
    return run_checks("fields", fields, checks)
