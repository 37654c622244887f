"""Marks a field's N with the inhibitor that was recorded on a line of its own for the same day.

The line keeps its own eef too. So a line that marks nothing earns nothing, but still shows that the field used one.
"""

import polars as pl
from polars import col

from pipeline.equations import settled, step, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.normalize.products import INHIBITOR_KINDS, INHIBITORS
from pipeline.normalize.units import hectares, per_hectare
from schemas import words
from schemas.columns import Kind

_SAME_DAY_INHIBITOR = step(
    "same_day_inhibitor",
    "The inhibitor that another row records for the same field and day",
    "Products",
    Kind.WORD,
    words=words.EEFS,
)
STEPS = (_SAME_DAY_INHIBITOR,)

# In kg or L. Inhibitors go on at a few litres a hectare, so more than this is the fertilizer that one has treated.
_MOST_PER_HA = 30
# The areas that a machine logs for two products of one pass differ a little.
_LEAST_COVER = 0.9
_DAY = ("season_key", "date")

_IS_NAMED = col.product_name.is_in(INHIBITORS).fill_null(False)
_IS_LINE = _IS_NAMED & col.carries_nothing
# A rate of 0 lb N/ac says only that it holds no N.
_WAS_APPLIED = col.rate.ne_missing(0) | col.rate_measure.eq_missing("nitrogen")
_KIND = pl.coalesce("eef", "usual_eef").cast(pl.String)
_ZONE_HA = hectares(col.treated_area, pl.coalesce("treated_area_unit", "field_area_unit"))
_SHARE = (_ZONE_HA / col.area_ha).fill_null(1)

_NAMING_CURE = "name both in the fertilizer's row, as in NH3 + N-Serve"
_ROW_CHECKS = (
    error(
        "which_inhibitor",
        "eef",
        _IS_LINE & ~_KIND.is_in(INHIBITOR_KINDS),
        "This row is of an inhibitor. Give its kind in eef: nitrification_inhibitor or urease_inhibitor. "
        "Or map its name to one of those under [words.product] in settings.toml.",
    ),
    error(
        "rate_of_nothing",
        "rate",
        (_IS_LINE & (settled(per_hectare("rate")) > _MOST_PER_HA))
        | (_IS_NAMED & ~col.carries_nothing & col.source.is_null()),
        "An inhibitor holds no N and goes on at a low rate, so this looks like the fertilizer that it treated. "
        f"Correct the rate, or {_NAMING_CURE}.",
    ),
)
_UNUSED = "so it marks no N and earns nothing. It still shows that the field used one."
_LINE_CHECKS = (
    error(
        "eef_disagrees",
        "product",
        ~col.is_taken & col.is_denied,
        "The N of this field and day has another eef than this inhibitor. Correct that eef, or leave it blank.",
    ),
    warning(
        "inhibitor_without_n",
        "product",
        ~col.is_taken & ~col.is_denied & col.date.is_null(),
        f"This inhibitor has no date, {_UNUSED} Give it and its N their date, or {_NAMING_CURE}.",
    ),
    warning(
        "inhibitor_without_n",
        "product",
        ~col.is_taken & ~col.is_denied & col.date.is_not_null(),
        f"No untreated N has this inhibitor's day and area, {_UNUSED} Correct those, or {_NAMING_CURE}.",
    ),
)


def with_inhibitors(rows: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Add `same_day_inhibitor`, and report each inhibitor's line that is faulty or marks no N."""
    findings += run_checks("applications", rows, _ROW_CHECKS)
    naming = ("row_key", "field_id", "year", "product")
    lines = rows.lazy().filter(_IS_LINE, _WAS_APPLIED, _KIND.is_in(INHIBITOR_KINDS))
    lines_found = lines.select(*naming, *_DAY, kind=_KIND, share=_SHARE).collect()
    pairs = _pairs(rows, lines_found)
    outcomes = pairs.group_by(*_DAY, "kind").agg(col.is_taken.any(), col.is_denied.any())
    judged = lines_found.join(outcomes, on=[*_DAY, "kind"], how="left", nulls_equal=True, maintain_order="left")
    findings += run_checks(
        "applications", judged.with_columns(col("is_taken", "is_denied").fill_null(False)), _LINE_CHECKS
    )
    # Of two kinds, nitrification is the first in the alphabet too.
    marked = pairs.filter("is_taken", col.eef.is_null()).group_by("row_key").agg(col.kind.min())
    marked = marked.select("row_key", same_day_inhibitor=col.kind.cast(_SAME_DAY_INHIBITOR.dtype))
    return with_lookup(rows, marked, ["row_key"], ["same_day_inhibitor"])


def with_no_inhibitors(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(same_day_inhibitor=pl.lit(None, _SAME_DAY_INHIBITOR.dtype))


def _pairs(rows: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Pair each row of N with each kind of inhibitor of its day, and say whether the row takes it or denies it."""
    days = lines.group_by(*_DAY, "kind").agg(covered=col.share.sum())
    of_n = (
        rows.lazy()
        .filter(col.season_key.is_in(lines["season_key"].implode()), ~col.carries_nothing, col.n_kg_ha.ne_missing(0))
        .select("row_key", *_DAY, col("eef", "usual_eef").cast(pl.String), share=_SHARE)
        # With no dates, only a season's one pass of N is sure to be the one that was treated.
        .filter(col.date.is_not_null() | (pl.len().over("season_key") == 1))
        .collect()
    )
    # As in a name, a product with both kinds counts as a nitrification inhibitor, and a coated one takes neither.
    is_open = col.usual_eef.is_in(["none", "urease_inhibitor"]) | (col.usual_eef == col.kind)
    agrees = pl.when(col.eef.is_null()).then(is_open).otherwise(col.eef == col.kind)
    return of_n.join(days, on=_DAY, nulls_equal=True).with_columns(
        is_taken=agrees & (settled(col.covered / col.share) >= _LEAST_COVER),
        is_denied=col.eef.is_not_null() & ~agrees,
    )
