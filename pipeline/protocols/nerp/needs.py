"""What a NERP claim waits for, cell by cell."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.protocols.grower_columns import HARVEST, PASSES
from pipeline.protocols.needs import Need, Wait
from pipeline.protocols.nerp.assembly import Version
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT
from pipeline.protocols.nerp.rule_reach import spreading
from pipeline.protocols.shared_terms import APPLICATIONS_NEED, ECODISTRICT_NEED, purchases_need
from pipeline.suspects.figures import spoken

GROWER_COLUMNS = (
    *HARVEST,
    *(f"seasons.{name}" for name in ("mass_method", "grazed", "straw_burned", "extra_passes")),
    *PASSES,
    *(f"applications.{name}" for name in ("placement", "opener_width_cm", "opener_spacing_cm")),
)
_PRODUCT = spoken("product").fill_null("fertilizer")
_NO_WIDTH = col.widest_band_pct.is_null()
# The column, what it is in words, and when an application lacks it.
_APPLICATION_CELLS = (
    ("placement", "the placement of the {}", col.placement.is_null()),
    ("date", "the date of the {}", col.date.is_null()),
    ("cool_soil", "whether the soil was cool for the fall {}", col.in_fall & col.soil_was_cool.is_null()),
    ("ammonium_based", "the form of N, ammonium-based or not, in the {}", col.right_source.is_null()),
    (
        "opener_width_cm",
        "the opener width for the {}",
        _NO_WIDTH & col.opener_width_cm.is_null() & col.opener_spacing_cm.is_not_null(),
    ),
    (
        "opener_spacing_cm",
        "the opener spacing for the {}",
        _NO_WIDTH & col.opener_spacing_cm.is_null() & col.opener_width_cm.is_not_null(),
    ),
)


def shared(version: Version) -> tuple[Need | Wait, ...]:
    """List the needs that both versions have."""
    holding, excluding = (
        tuple(rule.code for rule in spreading(version.workings.rules, status)) for status in ("held", "ineligible")
    )
    neighbours = pl.format("the records of the farm's other {} in {}", spoken("crop_type"), col.year)

    def undocumented(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
        rows = tables[version.applications.name].filter("undocumented")
        rows = with_lookup(rows, tables["applications"], ["row_key"], ["product"])
        context = claims.select("season_key", "farm_id", "protocol", "field_key", "farm_key", "holds_up")
        return rows.join(context, on="season_key", maintain_order="left")

    def overstated_years(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
        """List the mismatched years that each claim leans on: its baseline's, or with none its own."""
        claims = claims.filter("leans_on_unreconciled_year")
        years = tables[version.baseline.years.name].filter("overstated_in_baseline").select(*UNIT, purchase_year="year")
        found = claims.filter(col.chosen_years == BASELINE_YEARS).join(years, on=UNIT)
        own = claims.filter(col.chosen_years.is_null()).with_columns(purchase_year="year")
        return pl.concat(rows.select("season_key", "purchase_year") for rows in (found, own))

    return (
        APPLICATIONS_NEED,
        ECODISTRICT_NEED,
        Need("no_4r_plan", "seasons", "level_4r", "the 4R level", col.plan_signed.fill_null(True)),
        Need("yield_missing", "seasons", "yield", pl.format("the yield of the {}", spoken("crop"))),
        Need("evidence_missing", "seasons", "plan_signed", "whether the 4R plan was signed", col.plan_signed.is_null()),
        *(
            Need("evidence_missing", "applications", column, pl.format(what, _PRODUCT), when, undocumented)
            for column, what, when in _APPLICATION_CELLS
        ),
        purchases_need(overstated_years),
        Wait("crop_type_held", col.crop_type, neighbours, because=holding, when=col.spreads_hold),
        Wait(
            "crop_type_excluded",
            col.crop_type,
            neighbours,
            because=(*excluding, *holding),
            when=col.spreads_exclusion | col.spreads_hold,
        ),
    )
