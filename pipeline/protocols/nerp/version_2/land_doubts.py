"""Doubts about a NERP 2.0 farm's bounds: late, vanished or unplaced fields, its start, renewals and irrigation."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.protocols.nerp.version_2.crediting import NAME
from pipeline.suspects.declaring import Excuse, Gain, doubt, suspects
from pipeline.suspects.rows import as_fields, as_seasons, with_field
from pipeline.suspects.thresholds import LIMIT
from schemas.keys import YEARS_PER_FIELD_KEY

_FIRST_PERIOD_YEARS = 8
_LEAST_DRY_SEASONS = 2


@doubt(
    *("enrollments", "start_year", Gain.FARM),
    saw=pl.format(
        "The field starts in {}, but has a season in {}, when the farm claims", col.start_year, col.first_year
    ),
    check="A farm claims on all its land. Enroll the field from that year, or confirm that the farm did not work it.",
)
def enrolled_late() -> pl.Expr:
    """A field has a season in a project year before its own start."""
    return col.worked_year.is_between(col.farm_start, col.start_year, "left")


@doubt(
    *("fields", "field_id", Gain.FARM),
    value=pl.format("no season in {}", col.vanished_year),
    saw=pl.format(
        "The field has a season in {} and none in {}, when the farm claims", col.vanished_year - 1, col.vanished_year
    ),
    check="A farm claims on all its land. Enroll the field and add its season, or confirm that the farm gave it up.",
)
def field_vanished() -> pl.Expr:
    """A listed field had a season last year and has none in a claimed one, and no enrollment of it has ended."""
    return col.claim_year >= col.vanished_year


@doubt(
    *("seasons", "plan_signed", Gain.FARM),
    value=pl.format("signed before {}", col.farm_start),
    saw=pl.format("The season has a signed 4R plan, where the farm starts only in {}", col.farm_start),
    check="The baseline and the crediting period go by the first year under a plan. Correct start_year, "
    "or leave plan_signed blank in the years before it.",
    excuses=[Excuse(col.is_filled_down, "Every row of its short history says so, as when a column is filled down.")],
)
def signed_before_start() -> pl.Expr:
    """A season before the farm's start has a signed 4R plan."""
    return col.year < col.farm_start


@doubt(
    *("fields", "ecodistrict", Gain.FARM),
    saw=pl.format(
        "The ecodistrict is {}, where Table A-1 must list it, so any loss on this field is missing from the farm's sum",
        col.ecodistrict.cast(pl.String).fill_null("blank"),
    ),
    check="Give the ecodistrict, or give legal_land and put the Soil Landscapes of Canada map in the fleet.",
)
def unknown_ecodistrict() -> pl.Expr:
    """Under a conventional baseline, a field's ecodistrict is blank or unknown."""
    return col.fails_unknown_ecodistrict & ~col.dynamic


@doubt(
    *("enrollments", "renewed", Gain.FIELD),
    value=pl.format("renewed from {}", col.farm_start_year + _FIRST_PERIOD_YEARS),
    saw=pl.format(
        "The farm claims from {} on a renewal, with its first baseline", col.farm_start_year + _FIRST_PERIOD_YEARS
    ),
    check="Appendix F wants the baseline reassessed. Confirm this with Alberta's approval of the renewal.",
)
def renewal() -> pl.Expr:
    """A claim is past the first crediting period, and rests on a renewal."""
    return col.renewed & (col.year >= col.farm_start_year + _FIRST_PERIOD_YEARS)


@doubt(
    *("seasons", "irrigated", Gain.SEASON),
    saw=pl.format("The season is not irrigated, where the field was in {}", col.last_irrigated_year),
    check="Under §1.2(10), what was irrigated in the baseline stays irrigated. Check both seasons.",
)
def no_longer_irrigated() -> pl.Expr:
    """A field was irrigated before the start, and is not in a claimed season."""
    return ~col.irrigated & col.last_irrigated_year.is_not_null()


@doubt(
    *("seasons", "irrigated", Gain.SEASON),
    saw=pl.format("The season is irrigated, where none of the field's {} others is", col.dry_seasons),
    check="Irrigation raises the emission factor, and with it a dynamic claim. Check the flag.",
)
def irrigated_once() -> pl.Expr:
    """A claim under a dynamic baseline is its field's only irrigated season."""
    return col.dynamic & col.irrigated & (col.irrigated_seasons == 1) & (col.dry_seasons >= _LEAST_DRY_SEASONS)


def find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    enrollments = tables["enrollments"].filter(col.protocol == NAME)

    def as_farms(claims: pl.DataFrame) -> pl.DataFrame:
        claims = with_lookup(claims, enrollments, ["enrollment_key"], ["row_key"])
        first_row = col.row_key.min().over("farm_key", "farm_start_year")
        return as_fields(claims, first_row).with_columns(field_id=pl.lit(None, pl.String))

    def since(rows: pl.DataFrame) -> pl.DataFrame:
        return with_field(rows, tables, "farm_id").with_columns(first_year=col.worked_year.min().over("row_key"))

    return [
        *suspects(_late_fields(enrollments, tables["seasons"]), [enrolled_late], since),
        *suspects(
            workings,
            [unknown_ecodistrict],
            lambda c: as_fields(with_field(c, tables, "row_key", "ecodistrict"), col.row_key),
        ),
        *suspects(_vanished_fields(workings, enrollments, tables), [field_vanished]),
        *suspects(_first_signed(enrollments, tables["seasons"]), [signed_before_start]),
        *suspects(workings, [renewal], as_farms),
        *suspects(
            _with_irrigation(workings, tables["seasons"]),
            [no_longer_irrigated, irrigated_once],
            lambda claims: as_seasons(claims, tables),
        ),
    ]


def _late_fields(enrollments: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """Each season of the fields that start after their farm's first, in whichever project."""
    late = enrollments.select(
        *("row_key", "field_id", "field_key", "farm_key", "start_year", "baseline"),
        farm_start=col.start_year.min().over("farm_key"),
        claim_protocol=pl.lit(NAME),
    ).filter(col.start_year > col.farm_start)
    if late.is_empty():
        return late
    # Under a conventional baseline the field never nets against the others, so every year gains.
    worked = late.join(seasons.select("field_key", worked_year="year"), on="field_key")
    return worked.with_columns(claim_year=pl.when(col.baseline != "conventional").then(col.worked_year))


def _vanished_fields(workings: pl.DataFrame, enrollments: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Give each claimed year that a field lacks before it is enrolled, if ever. `season_missing` covers the later."""
    fields = tables["fields"].select("row_key", "field_id", "farm_id", "field_key", "farm_key")
    starts = enrollments.select("field_key", "farm_key", "start_year")
    fields = fields.join(starts.group_by("farm_key").agg(farm_start=col.start_year.min()), on="farm_key")
    fields = fields.join(starts.group_by("field_key").agg(col.start_year.min()), on="field_key", how="left")
    outside = fields.filter(col.start_year.ne_missing(col.farm_start))
    if outside.is_empty():
        return outside
    years = outside.join(workings.select("farm_key", claim_year="year").unique(), on="farm_key")
    years = years.filter((col.claim_year < col.start_year).fill_null(True))
    key, known = col.field_key * YEARS_PER_FIELD_KEY + col.claim_year, tables["seasons"]["season_key"].implode()
    lacking = years.filter(~key.is_in(known)).sort("field_key", "claim_year")
    vanished = pl.when((key - 1).is_in(known)).then(col.claim_year).forward_fill().over("field_key")
    return lacking.with_columns(vanished_year=vanished, claim_protocol=pl.lit(NAME))


def _first_signed(enrollments: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """Give each farm's first season with a signed plan, if that is before its start. One confirmation covers it."""
    starts = enrollments.group_by("farm_key").agg(farm_start=col.start_year.min())
    naming = ("row_key", "field_id", "farm_id", "year", "field_key", "farm_key")
    signed = with_lookup(seasons.select(naming).filter(seasons["plan_signed"]), starts, ["farm_key"], ["farm_start"])
    early = signed.filter(signed_before_start.as_check.when).sort("year", "field_id")
    first = early.with_columns(signed_seasons=pl.len().over("farm_key")).filter(col.farm_key.is_first_distinct())
    if first.is_empty():
        return first
    spans = first.select("farm_key", "farm_start", year_before=col.year - 1)
    history = seasons.select("farm_key", "year").join(spans, on="farm_key")
    history = history.filter(col.year.is_between(col.year_before, col.farm_start, "left"))
    on_record = Match(first, history, ["farm_key"]).counts
    is_short = col.farm_start - col.year <= LIMIT.most_filled_down_years
    return first.with_columns(is_filled_down=is_short & (col.signed_seasons == on_record), claim_protocol=pl.lit(NAME))


def _with_irrigation(workings: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """The claims of the fields that were ever irrigated."""
    on_field = ["field_key"]
    wet = seasons.select("field_key", "year").filter(seasons["irrigated"])
    naming = ("field_id", "farm_id", "year", "protocol", "season_key", "field_key", "farm_key")
    claims = workings.select(*naming, "irrigated", "dynamic", "farm_start_year")
    claims = claims.with_columns(irrigated_seasons=Match(claims, wet, on_field).counts).filter(
        col.irrigated_seasons > 0
    )
    starts = claims.select("field_key", "farm_start_year").unique("field_key")
    before = wet.join(starts, on="field_key").filter(col.year < col.farm_start_year)
    latest = before.group_by("field_key").agg(last_irrigated_year=col.year.max())
    claims = with_lookup(claims, latest, ["field_key"], ["last_irrigated_year"])
    return claims.with_columns(dry_seasons=Match(claims, seasons, on_field).counts - col.irrigated_seasons)
