"""The cell or row that lifts each hold."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.protocols import shared_terms
from pipeline.protocols.car import baseline, energy
from pipeline.protocols.car.shared import FIELD_CROP, SEASON, WORKINGS_NAME
from pipeline.protocols.needs import Finder, Need
from pipeline.suspects.figures import spoken

_COUNTY = pl.format("{} for county {}", spoken("crop"), col.county_fips.fill_null("unknown"))
_ON_GAP = {"gap_key": "season_key"}


def _gap_years(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """A row for each claim and earlier year that is not fully reported. `row_key` is that year's season's."""
    kept = ("farm_id", "field_id", "year", "protocol", "season_key", "field_key", "farm_key", "holds_up")
    years = claims.select(*kept, gap_year=pl.int_ranges(col.start_year, col.year)).explode("gap_year")
    years = years.with_columns(gap_key=col.season_key - col.year + col.gap_year)
    flags = ["fully_reported", "fails_no_applications", "claim", "crop_listed", "yield_kg_ha"]
    years = with_lookup(years, tables[WORKINGS_NAME], _ON_GAP, flags).filter(col.fully_reported.ne_missing(True))
    return with_lookup(years, tables["seasons"], _ON_GAP, ["row_key"])


def _gap_years_as_new_rows(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    return _gap_years(claims, tables).with_columns(has_season=col.row_key.is_not_null(), row_key=None)


def _gap(table_name: str, column: str | None, what: str, when: pl.Expr) -> Need:
    sentence = pl.format(f"{what} {{}}, {{}}", col.field_id, col.gap_year)
    rows = _gap_years if column else _gap_years_as_new_rows
    return Need("reporting_gap", table_name, column, sentence, when.fill_null(False), rows, whole=True)


def _unknown(sheet_name: str, column: str) -> Finder:
    """The rows of the claims' seasons in which this column could not be worked out."""

    def rows(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
        unknown = tables[sheet_name].filter(col(column).is_null()).select(*SEASON, "row_key")
        return claims.join(unknown, on=SEASON, maintain_order="left_right")

    return rows


def _unreconciled_years(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    history = tables[baseline.HISTORY.name].filter("overstated_look_back").select(*FIELD_CROP, purchase_year="year")
    crops = (
        claims.filter("baseline_overstated").select("season_key", *FIELD_CROP),
        claims.filter("last_baseline_overstated").select("season_key", "field_key", crop="last_crop"),
    )
    carried = claims.filter("carry_over_understated").select("season_key", purchase_year=col.year - 1)
    return pl.concat([pl.concat(crops).join(history, on=FIELD_CROP).select(carried.columns), carried])


def _with_neighbours(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add whether `county_yields` has the claim's crop and year for other counties of its state."""
    state = col.county_fips.str.head(2).alias("state")
    known = tables["county_yields"].filter(col.yield_kg_ha >= 1).select(state, "crop", "year")
    neighbours = Match(claims.select(state, "crop", "year"), known, known.columns).counts
    return claims.with_columns(state_is_published=neighbours > 0, row_key=pl.lit(None, pl.Int64))


_IF_UNPUBLISHED = (
    pl.when(col.state_is_published)
    .then(
        pl.lit(
            ". Other counties of the state have one, so USDA may have published none: ask the Reserve for a substitute"
        )
    )
    .otherwise(pl.lit(""))
)
NEEDS = (
    shared_terms.APPLICATIONS_NEED,
    Need("yield_missing", "seasons", "yield", "the yield"),
    Need("benchmarks_missing", "county_benchmarks", None, pl.format("the benchmark of {}", _COUNTY), whole=True),
    Need(
        "county_yield_missing",
        "county_yields",
        None,
        pl.format("the county yield of {}, {}{}", _COUNTY, col.year, _IF_UNPUBLISHED),
        rows=_with_neighbours,
        whole=True,
    ),
    _gap("seasons", None, "the season on", ~col.has_season),
    _gap("enrollments", None, "an enrollment that covers", col.has_season & col.fully_reported.is_null()),
    _gap("applications", None, "the applications, or a row with the product “none”, on", col.fails_no_applications),
    _gap("seasons", "yield", "the yield on", col.claim & col.crop_listed & col.yield_kg_ha.is_null()),
    Need("funding_share_missing", "seasons", "public_funding_pct", "the publicly funded share"),
    Need(
        "grid_factor_missing",
        "energy",
        "kg_co2e_per_kwh",
        "the grid's emission factor for the electricity",
        rows=_unknown(energy.ENERGY.name, "electricity_t"),
    ),
    Need(
        "pass_time_missing",
        "operations",
        "hours",
        "the hours, or the width and speed, of a machine pass",
        rows=_unknown(energy.OPERATIONS.name, "pass_hours"),
    ),
    shared_terms.purchases_need(_unreconciled_years),
)
