"""Doubts about a CAR baseline that looks chosen, or that may hold a cover crop's N."""

import polars as pl
from polars import col

from pipeline.equations import Tables, exact_sum, settled, with_lookup
from pipeline.protocols.car.baseline import BASELINES, HISTORY, LOOK_BACK
from pipeline.protocols.car.shared import FIELD_CROP, NAME, field_crop_order
from pipeline.protocols.shared_checks import unrecorded_years
from pipeline.suspects.declaring import Gain, doubt, suspects
from pipeline.suspects.figures import CROP, KG_HA_PER_LB_AC, as_n
from pipeline.suspects.rows import as_seasons, with_field, with_season
from pipeline.suspects.thresholds import LIMIT
from schemas.doubts import CHOSEN_BASELINE
from schemas.keys import ROWS_PER_SOURCE_KEY

_FALLBACK, _OWN = (as_n(col(name) * KG_HA_PER_LB_AC) for name in ("baseline_synthetic_lb_ac", "own_synthetic_lb_ac"))


@doubt(
    *("seasons", None, Gain.BASELINE),
    code=CHOSEN_BASELINE,
    value=_FALLBACK + " against " + _OWN,
    saw=pl.format("The baseline falls back to {}, where the field's own {} got {}", _FALLBACK, CROP, _OWN),
    check="The protocol wants the field's own records where they exist. Add its earlier seasons of the crop, "
    "or confirm that there are none.",
)
def fallback_above_records() -> pl.Expr:
    """An advisor's or county's rate is the baseline, and earns more than the field's own rates of the crop would."""
    # The Reserve's factor goes by the step alone, and an estimate by the rate too.
    gains_a_step = settled(col.least_baseline_lb_ac - col.own_synthetic_lb_ac) > 0
    is_well_above = settled(col.baseline_synthetic_lb_ac - col.own_synthetic_lb_ac * LIMIT.over_own_rate) > 0
    return gains_a_step | (~col.factors_supplied & is_well_above)


@doubt(
    *("seasons", None, Gain.BASELINE),
    code=CHOSEN_BASELINE,
    value=pl.format("{} of the years from {} missing", col.unrecorded_years, col.first_look_back_year),
    saw=pl.format(
        "The look-back for {} begins in {}, and {} of the years from then to the start have no season",
        *(CROP, col.first_look_back_year, col.unrecorded_years),
    ),
    check="A later season of the crop would replace an earlier one. Add each year, whatever its crop.",
)
def years_missing() -> pl.Expr:
    """A year between a CAR look-back's first season and the start has no season."""
    return col.unrecorded_years > 0


@doubt(
    *("applications", "cover_crop", Gain.MORE_N),
    value=as_n(col.n_kg_ha, 4),
    saw=pl.format("{} is on the row of a cover crop, and is counted in the baseline", as_n(col.n_kg_ha)),
    check="CAR leaves a cover crop's N out of the baseline. If it was for the cover crop, set cover_crop to yes.",
)
def cover_n_unmarked() -> pl.Expr:
    """An application has the row number of its season's cover crop, and is not marked as that crop's."""
    return (col.row_key % ROWS_PER_SOURCE_KEY == col.cover_row) & ~col.cover_crop & (col.n_kg_ha > 0)


def find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    naming = ("field_id", "farm_id", "year", "protocol", "season_key", "farm_key", "start_year")
    needed = pl.when(col.step_pct > 0).then(col.project_synthetic_lb_ac / (1 - col.step_pct / 100))
    claims = workings.select(*naming, *FIELD_CROP, "factors_supplied", needed_lb_ac=needed).filter(workings["assessed"])
    # A baseline is confirmed once, on its first claim.
    first = claims.filter(field_crop_order().is_first_distinct())
    of_baseline = ["look_back_years", "first_look_back_year", "baseline_synthetic_lb_ac"]
    first = with_lookup(first, tables[BASELINES.name], FIELD_CROP, of_baseline)
    first = first.with_columns(unrecorded_years=unrecorded_years(first, tables, "first_look_back_year", "start_year"))
    fallbacks = _with_own_rate(first.filter(col.look_back_years.is_between(1, LOOK_BACK - 1)), tables)
    steps = (
        claims.join(fallbacks, on=FIELD_CROP, how="semi")
        .group_by(FIELD_CROP)
        .agg(least_baseline_lb_ac=col.needed_lb_ac.max())
    )
    fallbacks = with_lookup(fallbacks, steps, FIELD_CROP, ["least_baseline_lb_ac"])
    return [
        *suspects(first, [years_missing], lambda rows: as_seasons(rows, tables)),
        *suspects(fallbacks, [fallback_above_records], lambda rows: as_seasons(rows, tables)),
        *suspects(_beside_covers(tables), [cover_n_unmarked], lambda rows: with_field(rows, tables, "farm_id")),
    ]


def _with_own_rate(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add the mean synthetic N of the look-back's seasons that have applications. The others show nothing."""
    if claims.is_empty():
        return claims
    history = tables[HISTORY.name].select(*FIELD_CROP, "season_key", "synthetic_lb_ac")
    history = with_season(history.join(claims, on=FIELD_CROP, how="semi"), tables, "application_rows")
    known = history.filter(col.application_rows > 0)
    own = known.group_by(FIELD_CROP).agg(own_synthetic_lb_ac=exact_sum(col.synthetic_lb_ac) / pl.len())
    return with_lookup(claims, own, FIELD_CROP, ["own_synthetic_lb_ac"])


def _beside_covers(tables: Tables) -> pl.DataFrame:
    """Give the applications of the seasons that have a cover crop's row."""
    covered = tables["seasons"].select("season_key", "cover_row").drop_nulls()
    if covered.is_empty():
        return covered
    rows = tables["applications"].join(covered, on="season_key", maintain_order="left")
    return rows.with_columns(claim_protocol=pl.lit(NAME), by_the_acre=col.rate_unit_ha.fill_null(0) < 1)
