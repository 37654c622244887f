"""Makes one record of the rows that have the same key, as where crops and yields have a sheet each.

No sheet gives way to another. Two values for one cell are an error that shows both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl
from polars import col

from pipeline.findings import error, run_checks, warning
from pipeline.intake.layout import Role, unit_column
from pipeline.intake.read.part_columns import with_owners, with_part_columns
from pipeline.intake.read.reader import Batch
from pipeline.intake.read.sheets import NumberedPart
from pipeline.normalize.covers_and_cuts import is_forage
from schemas.columns import Table
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import FIELDS, SEASONS
from schemas.sources import MERGED_CELLS

_ADDS_TO_NOTHING = (
    "This sheet has no {0}, and no other gives one for this record. Check its field and year, or add the {0}."
)
_NO_SUCH_SEASON = warning(
    "season_not_made",
    "year",
    col.row_key >= 0,
    "This sheet is of plans or passes, and the field's own seasons lack this year, so the row makes no season. "
    "If the crop was grown, add it to the seasons.",
)
_WORKING = ("owner", "page", "repeats", "adds", "is_listed", "is_planned")
_SOURCE_KEY, _ROW = col.row_key // ROWS_PER_SOURCE_KEY, col.row_key % ROWS_PER_SOURCE_KEY


class Merged(NamedTuple):
    rows: pl.DataFrame
    findings: list[pl.DataFrame]
    cells: pl.DataFrame  # rows of the run's `merged_cells`


def merged(table: Table, sources: Sequence[NumberedPart], batch: Batch, fields: pl.DataFrame | None) -> Merged:
    """Merge rows by their key. A key that one list has twice stays twice, and is an error later."""
    rows, findings = batch
    rows = with_part_columns(
        rows,
        sources,
        repeats=[source.part.repeats for source in sources],
        adds=[bool(source.part.lacks) for source in sources],
        is_listed=[source.part.role is Role.LIST and not source.part.lacks for source in sources],
        is_planned=[source.part.role is Role.PLAN for source in sources],
    )
    rows = with_owners(rows, rows.filter(~col.adds) if table is FIELDS else fields)
    key = ["owner", *(name for name in table.key if name != "farm_id" and name in rows.columns)]
    if table is SEASONS and rows["is_planned"].any():
        grown = ~col.is_planned & ~col.adds
        is_unmade = col.is_planned & grown.any().over("owner", "field_id") & ~grown.any().over(key)
        findings += run_checks(table.name, rows.filter(is_unmade).unique(key, keep="first"), [_NO_SUCH_SEASON])
        rows = rows.filter(~is_unmade)
    if table is SEASONS and "crop" in rows.columns:
        rows, key = _with_harvests(rows, key), [*key, "harvest"]
    cells = MERGED_CELLS.empty()
    repeated = rows.select(pl.struct(key).is_duplicated() & pl.all_horizontal(col(key[1:]).is_not_null())).to_series()
    if repeated.any():
        records, disagreements, cells = _as_records(table, sources, rows.filter(repeated), key)
        rows, findings = pl.concat([rows.filter(~repeated), records], how="diagonal"), findings + disagreements
    if table is FIELDS:
        rows = rows.with_columns(farm_id="owner")
    if rows["adds"].any():
        name = "crop" if table is SEASONS else "area"
        findings += run_checks(table.name, rows, [error("blank", name, col.adds, _ADDS_TO_NOTHING.format(name))])
        rows = rows if name in rows.columns else rows.with_columns(pl.lit(None, table[name].dtype).alias(name))
    return Merged(rows.drop(_WORKING).drop("harvest", strict=False).sort("row_key"), findings, cells)


def _with_harvests(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Number apart, in `harvest`, a cover crop's rows and a forage's cuts. Normalizing makes one season of them."""
    is_cover = col.crop_is_cover.fill_null(False) if "crop_is_cover" in rows.columns else pl.lit(False)
    if not rows.select((is_cover | is_forage()).any()).item():
        return rows.with_columns(harvest=0)
    of_forage = is_forage().filter(col.crop.is_not_null()).all().over(key) & is_forage().any().over(key)
    is_listed_again = pl.struct(*key, _SOURCE_KEY).is_duplicated() & ~col.repeats
    by_yield = (col("yield").rank("dense").over(key) - 1).fill_null(0) if "yield" in rows.columns else pl.lit(0)
    return rows.with_columns(
        harvest=pl.when(is_cover | (of_forage & is_listed_again))
        .then(-1 - pl.int_range(pl.len()))
        .when(of_forage)
        .then(by_yield)
        .otherwise(0),
        crop=pl.when(of_forage).then(col.crop.fill_null(col.crop.drop_nulls().first().over(key))).otherwise("crop"),
        adds=col.adds & ~of_forage,
    )


def _as_records(table: Table, sources: Sequence[NumberedPart], rows: pl.DataFrame, key: list[str]) -> Merged:
    """Merge rows that each share their key with another."""
    values = [name for name in table.by_name if name in rows.columns and name not in key]
    units = {name: unit.name for name in values if (unit := unit_column(table, table[name])) and unit.name in values}
    # A unit with no amount beside it says nothing, and must not become another row's unit.
    rows = rows.with_columns(
        pl.when(pl.any_horizontal(col(name).is_not_null() for name in units if units[name] == unit)).then(col(unit))
        for unit in set(units.values())
    )
    # One list that names a record twice, or one row that gives it twice, is a slip or a second crop.
    only_mentions = ~col.is_listed & ~col.adds & col.is_listed.any().over(key)
    in_one_list = pl.struct(*key, _SOURCE_KEY).is_duplicated() & ~col.repeats & ~only_mentions
    rows = rows.with_columns(twice=pl.struct(*key, "page", _ROW).is_duplicated() | in_one_list)
    is_twice = rows.select(col.twice.any().over(key)).to_series()
    twice = rows.filter(is_twice & rows["twice"]).drop("twice").with_columns(adds=False)

    fullness = pl.sum_horizontal(pl.lit(0), *(col(name).is_not_null() for name in values)).cast(pl.Int32)
    rows = rows.filter(~is_twice).sort(~col.is_listed, -fullness, "row_key")
    records = rows.group_by(key).agg(
        col("row_key", "page", "repeats", "is_listed", "is_planned").first(),
        col.adds.all(),
        *(col(name).drop_nulls().first() for name in values),
        *(col.row_key.filter(col(name).is_not_null()).first().alias(f"{name} from") for name in values),
    )
    findings = [
        found
        for name in values
        if name not in units.values()
        for found in _disagreements(table, sources, rows, key, name, units.get(name))
    ]
    cells = [
        records.select(record_key="row_key", column=pl.lit(name), row_key=f"{name} from")
        for name in values
        if name != "farm_id"
    ]
    elsewhere = pl.concat([MERGED_CELLS.empty(), *cells]).filter(col.row_key != col.record_key)
    return Merged(pl.concat([records.drop(r"^.* from$"), twice], how="diagonal"), findings, elsewhere)


def _disagreements(
    table: Table, sources: Sequence[NumberedPart], rows: pl.DataFrame, key: list[str], name: str, unit: str | None
) -> list[pl.DataFrame]:
    """Report each row whose value for a column is not that of its record's first row."""
    said = [name, *([unit] if unit else [])]
    filled = rows.drop_nulls(name).unique([*key, *said], keep="first", maintain_order=True)
    differing = filled.filter(pl.struct(key).is_duplicated())
    if differing.is_empty():
        return []
    places = {source.key: source.layout.place for source in sources}
    differing = differing.with_columns(
        shown=pl.concat_str([_as_typed(each, rows.schema[each]) for each in said], separator=" ", ignore_nulls=True),
        place=pl.format("{} row {}", _SOURCE_KEY.replace_strict(places), _ROW),
        farm_id="owner",
    )
    message = pl.format(
        "Two rows disagree on {}: {} has {}, and {} has {}. Find out which is right, and correct the other.",
        *(pl.lit(name), col.place.first().over(key), col.shown.first().over(key), "place", "shown"),
    )
    differing = differing.with_columns(message=message, is_later=~pl.struct(key).is_first_distinct()).sort("row_key")
    return run_checks(table.name, differing, [error("rows_disagree", name, col.is_later, col.message, value=col.shown)])


def _as_typed(name: str, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.Boolean:
        return pl.when(col(name)).then(pl.lit("yes")).otherwise(pl.lit("no"))
    text = col(name).cast(pl.String)
    return text.str.strip_suffix(".0") if dtype.is_float() else text
