"""The facts that a ledger fixes when a field is first issued, and the changes that a later run makes to them.

A fact is a row of `schemas.ledger.FACT` with its `value` as text. Its `detail` is the crop or year that it is about.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl
from polars import col

from schemas.ledger import FACT, NAMES

# Gives a table of the run by its name.
Scan = Callable[[str], pl.LazyFrame]

APPROACH, BOUNDARY = "baseline_approach", "boundary"
PLACE_FACTS = ("ecodistrict", "county_fips", "tillage_region", "risk_area", "latitude", "longitude")
# Kept so that the field can be recognized. They may change freely.
FREE_FACTS = ("legal_land", "corner_latitude", "corner_longitude", "end_year", "harvests")
BASELINE_SEASON = "baseline_season"
# `barred` says why no amendment can accept the change. `hint` says what else it could be.
CHANGES = pl.Schema(dict.fromkeys((*FACT, "old_value", "new_value", "barred", "hint"), pl.String))
NO_FACTS = pl.DataFrame(schema=dict.fromkeys((*FACT, "value"), pl.String))
# The same figure in another unit is no change.
UNIT_TOLERANCE = 1e-4
_TOLERANCE_DEGREES = 1e-4
_BASELINE_SEASONS = 3


@dataclass(frozen=True)
class RunFields:
    """Some of a run's fields, whose facts are wanted."""

    scan: Scan
    # Their `field_key`.
    keys: pl.DataFrame
    # Those that are enrolled under the protocol, as `enrolled_fields` gives them.
    enrolled: pl.DataFrame

    def rows_of(self, table: str) -> pl.LazyFrame:
        """Give these fields' rows of one of the run's tables."""
        return self.scan(table).join(self.keys.lazy(), on="field_key", how="semi")


def enrolled_fields(scan: Scan, protocol: str) -> pl.DataFrame:
    """List the fields that are enrolled under a protocol, with their first start and their last end and baseline."""
    enrollments = scan("enrollments").filter(protocol=protocol).sort("start_year").group_by("field_key")
    terms = enrollments.agg(col.start_year.min(), col("end_year", "baseline").last())
    return scan("fields").select(*NAMES, "field_key").join(terms, on="field_key").collect()


def as_text(number: pl.Expr) -> pl.Expr:
    """Write a number as a fact's value."""
    return number.cast(pl.Float64).round(6).cast(pl.String).str.strip_suffix(".0")


def as_facts(rows: pl.DataFrame, columns: Sequence[str], detail: pl.Expr | None = None) -> pl.DataFrame:
    """Turn each of these columns into rows of `field_key`, `detail`, `fact` and `value`."""
    values = (as_text(col(name)) if rows.schema[name].is_numeric() else col(name).cast(pl.String) for name in columns)
    rows = rows.with_columns(*values, detail=pl.lit("") if detail is None else detail.cast(pl.String))
    return rows.unpivot(columns, index=["field_key", "detail"], variable_name="fact")


def with_fact_columns(fields: pl.DataFrame, facts: pl.DataFrame, *names: str) -> pl.DataFrame:
    """Add to the fields a column for each of these facts."""
    own = facts.filter(col.fact.is_in(names), detail="").group_by(NAMES)
    values = own.agg(col.value.filter(col.fact == name).first().alias(name) for name in names)
    return fields.join(values, on=NAMES, how="left", maintain_order="left")


def baseline_seasons(scan: Scan, enrolled: pl.DataFrame) -> pl.DataFrame:
    """Give as facts the N and yield of each crop's latest seasons before the start.

    A crop has no baseline until it is claimed. Until then, the seasons that will make one stand in for it.
    """
    n_kg_ha = col.synthetic_n_kg_ha + col.manure_n_kg_ha + col.other_organic_n_kg_ha
    harvest = as_text(col.yield_kg_ha.round()).fill_null("?")
    excluded = pl.when("exclude_from_baseline").then(pl.lit(", excluded")).otherwise(pl.lit(""))
    text = pl.format("{} kg N/ha, yield {} kg/ha{}", as_text(n_kg_ha.round(1)), harvest, excluded)
    seasons = scan("seasons").filter("needs_applications")
    seasons = seasons.select("field_key", "crop", "year", text.alias(BASELINE_SEASON))
    seasons = seasons.join(enrolled.lazy().select("field_key", "start_year"), on="field_key")
    is_recent = col.year.rank("ordinal", descending=True).over("field_key", "crop") <= _BASELINE_SEASONS
    recent = seasons.filter(col.year < col.start_year).filter(is_recent).collect()
    return as_facts(recent, [BASELINE_SEASON], pl.concat_str("crop", "year", separator=" "))


def as_changes(rows: pl.DataFrame, **columns: pl.Expr | str) -> pl.DataFrame:
    """Turn rows into `CHANGES`. Text is taken as it is, and a column that neither they nor the caller give is empty."""
    empty = {name: pl.lit(None if name in ("barred", "hint") else "") for name in CHANGES if name not in rows.columns}
    given = {name: pl.lit(value) if isinstance(value, str) else value for name, value in columns.items()}
    return rows.with_columns(**(empty | given)).select(col(CHANGES.names()).cast(pl.String))


def differing_facts(fixed: pl.DataFrame, facts: pl.DataFrame, measured: Sequence[str] = ()) -> pl.DataFrame:
    """List the facts that ledger and run both have, with another `old_value` and `new_value`.

    An area, or one of the `measured` facts, may differ by `UNIT_TOLERANCE`.
    """
    rows = fixed.select(*FACT, old_value="value").join(facts.rename({"value": "new_value"}), on=FACT)
    rows = rows.filter(col.old_value != col.new_value)
    old, new = (col(name).cast(pl.Float64, strict=False) for name in ("old_value", "new_value"))
    relative = pl.when(col.fact.is_in(["area_ha", *measured])).then(old.abs() * UNIT_TOLERANCE)
    room = relative.when(col.fact.is_in(["latitude", "longitude"])).then(_TOLERANCE_DEGREES)
    return rows.filter(((new - old).abs() > room).fill_null(True))


def moved_later(*starts: str) -> pl.Expr:
    """Tell whether a differing fact is one of these starts, and is later in the run than in the ledger."""
    # The old value may read `2020 or before`.
    old_year = col.old_value.str.extract(r"^(\d+)").cast(pl.Int64, strict=False)
    return col.fact.is_in(starts) & (col.new_value.cast(pl.Int64, strict=False) > old_year)
