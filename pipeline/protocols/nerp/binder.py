"""What NERP 2.0 adds to a binder: each season's conduct, how long to keep records, and Appendix D's certificate."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.protocols.binder_parts import BinderParts, Certificate
from pipeline.protocols.nerp.requirements import FIRST_PERIOD_YEARS
from schemas.words import FUELS

_RENEWED_PERIOD_YEARS = 13
_KEEPING_YEARS = 7
_PERIOD_YEARS = pl.when(col.renewed & col.start_renewed).then(_RENEWED_PERIOD_YEARS).otherwise(FIRST_PERIOD_YEARS)


def _conduct(workings: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Give each season's applications of N, with their dates and placement, and its rate against the advice."""
    rows = tables["applications"].filter(col.n_kg_ha > 0).sort("season_key", "date", "row_key", nulls_last=True)
    rows = with_lookup(
        rows, tables["nerp_2_applications"], ["row_key"], ["widest_band_pct", "in_fall", "soil_was_cool"]
    )
    soil = col.soil_was_cool.replace_strict({True: "cool soil", False: "warm soil"}, default="soil not known")
    one_pass = pl.concat_str(
        pl.format("{}: {} kg N/ha", col.date.cast(pl.String).fill_null("No date"), col.n_kg_ha.round(1)),
        pl.coalesce("product", "n_source"),
        pl.when("is_synthetic").then(col.placement.fill_null("placement not given")).otherwise("placement"),
        pl.format("{}% of the row", col.widest_band_pct.round(1)),
        pl.when("in_fall").then(pl.format("in fall on {}", soil)),
        separator=", ",
        ignore_nulls=True,
    )
    passes = rows.group_by("season_key").agg(passes=one_pass.str.join("\n"))
    share = pl.when(col.recommended_n_kg_ha > 0).then(col.synthetic_n_kg_ha / col.recommended_n_kg_ha * 100)
    shown = {
        "4R level": col.level_4r,
        "Applications": col.passes.fill_null("None on record"),
        "Synthetic kg N/ha": col.synthetic_n_kg_ha.round(1),
        "Advised kg N/ha": col.recommended_n_kg_ha.round(1),
        "Of the advice": pl.format("{}%", share.round().cast(pl.Int64)),
    }
    seasons = with_lookup(workings, passes, ["season_key"], ["passes"])
    return seasons.select("farm_id", "field_id", *(cell.cast(pl.String).alias(name) for name, cell in shown.items()))


BINDER = BinderParts(
    keep_through_year=col.farm_start_year + _PERIOD_YEARS - 1 + _KEEPING_YEARS,
    keeping_rule="seven years past the end of the crediting period, and so later if that is extended (§5.3)",
    given_figures={
        "Source of the Handbook's figures": col.handbook_source,
        "Global warming potential of N2O": pl.when("gwp_is_set").then("gwp_n2o"),
        **{f"Factor for {fuel}, kg CO2e/L": col(f"handbook_{fuel}_kg_co2e_per_l") for fuel in FUELS},
    },
    conduct=_conduct,
    certificate=Certificate(
        title="Accredited Professional Advisor's certificate",
        clause="Appendix D",
        advisor_signs=("conformance", "plan_4r"),
        statements=(
            "I hold accreditation as a Professional Advisor, and have finished the added training on the protocol's "
            "4R plan.",
            "The Alberta Institute of Agrologists has me on its register as a P.Ag. or an R.T.Ag., and authorizes me "
            "to practise in greenhouse gas assessment and management.",
            "I helped {farm} to design and carry out a 4R plan for the land listed here, within the project {project}, "
            "and worked with the farm to keep to it. I did so as the protocol and my profession's standards require.",
            "I have gone through the farm's documents for {year}. As far as I know, the baseline is worked out "
            "correctly, it supports the conclusions drawn from it, and the farm did what the plan says.",
            "From that review, my part in the plan and my inspections, I am of the opinion that the farm has met the "
            "protocol's requirements.",
            "I have made the inquiries that I think these statements need. Those addressed may rely on them to have "
            "the project's offsets serialized and registered in Alberta.",
        ),
        blanks=("Addressed to", "Project developer", "Trained through", "Accreditation program"),
    ),
)
