"""Doubts about records that shrink a loss, or take it out of the farm's sum, under a conventional baseline."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, settled, with_lookup
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT
from pipeline.protocols.nerp.rule_reach import FARM_YEAR
from pipeline.protocols.nerp.rules import could_have_baseline
from pipeline.protocols.nerp.version_2.crediting import NAME, VERSION
from pipeline.suspects.declaring import Gain, doubt, suspects
from pipeline.suspects.figures import about, percent
from pipeline.suspects.rows import as_seasons, with_field
from pipeline.suspects.thresholds import LIMIT

# The farm's other claims fail these too, or `enrolled_late` asks about them.
_NOT_ITS_OWN = (
    "not_claimed",
    "crediting_period_over",
    "before_crediting_period",
    "farm_not_fully_enrolled",
    "new_land",
)
_WHOLE_TONNE = 1
_EMITTED = col.synthetic_and_residue_kg_co2e + col.manure_kg_co2e
_SHARE_OF_FIELD = col.area_ha / col.field_area_ha


@doubt(
    *("enrollments", "end_year", Gain.FARM),
    saw=pl.format("The field's enrollment ends in {}, but the farm has a season on it in {}", "end_year", "first_year"),
    check="A farm claims on all its land, so that a loss counts. Extend the enrollment, or confirm that the farm "
    "no longer worked the field.",
)
def field_withdrawn() -> pl.Expr:
    """Under a conventional baseline, a field has a season after its end_year."""
    return col.claim_year > col.end_year


@doubt(
    *("seasons", None, Gain.FARM),
    value=pl.format("{} of the baseline", percent(_EMITTED / col.likely_baseline_kg_co2e)).fill_null("no baseline"),
    saw=pl.format(
        "The season is ineligible ({}), which takes {} out of the farm's sum",
        col.why,
        pl.format("a loss of about {} t", about(col.likely_loss_kg_co2e / 1000, 2)).fill_null("any loss"),
    ),
    check="Fill in a blank level_4r or baseline yield. Otherwise check what makes it ineligible, and confirm that.",
)
def loss_left_out() -> pl.Expr:
    """An ineligible season would be a loss, and is ineligible through a gap in the records, or the loss is large."""
    may_lose = (settled(col.likely_loss_kg_co2e / 1000) >= _WHOLE_TONNE).fill_null(
        col.likely_baseline_kg_co2e.is_null()
    )
    far_above = settled(_EMITTED / col.likely_baseline_kg_co2e) > LIMIT.far_above
    cancels_gain = settled(col.likely_loss_kg_co2e / 1000 - col.farm_t_co2e.clip(lower_bound=0)) > 0
    truly_failed = col.crop_failure & ~(col.dry_mass_kg / col.area_ha > col.mean_dry_yield_kg_ha / 2).fill_null(False)
    return may_lose & (col.through_gap | far_above | (cancels_gain & ~col.fails_baseline_incomplete)) & ~truly_failed


@doubt(
    *("seasons", "area", Gain.FARM),
    saw=pl.format("The season is a loss, and covers {} of its field", percent(_SHARE_OF_FIELD)),
    check="A smaller area makes a smaller loss. Check the area, and confirm what the rest of the field was used for.",
)
def loss_on_part_of_field() -> pl.Expr:
    """A negative claim's area is far below its field's."""
    return settled(_SHARE_OF_FIELD) < LIMIT.far_below


def find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    def of_year(claims: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return as_seasons(claims, tables, *columns).with_columns(claim_year="year")

    def since(rows: pl.DataFrame) -> pl.DataFrame:
        return with_field(rows, tables, "farm_id").with_columns(first_year=col.claim_year.min().over("row_key"))

    naming = ("field_id", "farm_id", "year", "protocol", "season_key", "field_key", "farm_key", "area_ha")
    losses = workings.select(naming).filter(
        workings["in_farm_total"] & ~workings["dynamic"] & (workings["net_t_co2e"] < 0)
    )
    losses = with_lookup(losses, tables["seasons"], ["season_key"], ["field_area_ha"])
    return [
        *suspects(_ended(workings, tables), [field_withdrawn], since),
        *suspects(_left_out(workings, tables), [loss_left_out], lambda claims: of_year(_with_why(claims))),
        *suspects(losses, [loss_on_part_of_field], lambda claims: of_year(claims, "area")),
    ]


def _ended(workings: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Each season of the fields whose conventional enrollment ends, in the years that their farms claim."""
    conventional = (col.baseline == "conventional").fill_null(True)
    ended = tables["enrollments"].filter(col.protocol == NAME, col.end_year.is_not_null(), conventional)
    ended = ended.select("row_key", "field_id", "field_key", "farm_key", "end_year", claim_protocol=pl.lit(NAME))
    if ended.is_empty():
        return ended
    worked = ended.join(tables["seasons"].select("field_key", claim_year="year"), on="field_key", maintain_order="left")
    return worked.filter(Match(worked, workings, {"farm_key": "farm_key", "claim_year": "year"}).counts > 0)


def _left_out(workings: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """The ineligible claims beside some that count, with the loss that each would be on what is known."""
    alone = ~pl.any_horizontal(f"fails_{code}" for code in _NOT_ITS_OWN)
    claims = workings.filter(~col.in_farm_total & ~col.dynamic & could_have_baseline() & alone)
    if claims.is_empty():
        return claims
    on_farms = col.farm_key.is_in(claims["farm_key"].unique().implode())
    counted = workings.select(*FARM_YEAR, "net_t_co2e", "in_farm_total").filter(on_farms, col.in_farm_total)
    beside = Match(claims, counted, FARM_YEAR)
    claims = claims.with_columns(farm_t_co2e=beside.total(counted["net_t_co2e"].fill_null(0))).filter(beside.counts > 0)
    if claims.is_empty():
        return claims
    units = tables[VERSION.baseline.units.name].select(*UNIT, "chosen_kg_co2e", "chosen_dry_mass_kg").filter(on_farms)
    years = tables[VERSION.baseline.years.name].select(*UNIT, "mean_dry_yield_kg_ha", "spoiling_seasons")
    years = years.filter(on_farms)
    history = years.group_by(UNIT).agg(col.mean_dry_yield_kg_ha.max(), skipped_years=(col.spoiling_seasons > 0).sum())
    claims = with_lookup(claims, history, UNIT, ["mean_dry_yield_kg_ha", "skipped_years"])
    claims = with_lookup(claims, units, UNIT, ["chosen_kg_co2e", "chosen_dry_mass_kg"])
    # A unit that is short of years still has an intensity in those that it has.
    partial = pl.when(col.chosen_years > 0).then(col.chosen_kg_co2e / col.chosen_dry_mass_kg * col.dry_mass_kg)
    baseline = pl.coalesce(col.baseline_kg_co2e, partial)
    project = col.synthetic_and_residue_kg_co2e * col.modifier.fill_null(col.basic_modifier) + col.manure_kg_co2e
    no_level = col.level_4r.is_null().any().over(*FARM_YEAR, "crop_type")
    cut_short = col.fails_baseline_incomplete & (col.chosen_years + col.skipped_years >= BASELINE_YEARS)
    return claims.with_columns(
        likely_baseline_kg_co2e=baseline,
        likely_loss_kg_co2e=project + col.fuel_kg_co2e - baseline,
        through_gap=no_level | cut_short.fill_null(False),
    )


def _with_why(claims: pl.DataFrame) -> pl.DataFrame:
    codes = (
        pl.when(rule.name).then(pl.lit(rule.code)) for rule in VERSION.workings.rules if rule.status == "ineligible"
    )
    return claims.with_columns(why=pl.concat_str(codes, separator=", ", ignore_nulls=True))
