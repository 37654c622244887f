"""Makes one record of the rows that have the same key and agree, as where crops and yields have a sheet each."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.findings import error, run_checks
from pipeline.intake.headers import unit_column
from pipeline.intake.rows.reading import Batch
from pipeline.intake.shapes.sheets import Source
from schemas.columns import Table
from schemas.keys import ROWS_PER_SOURCE_KEY

_ADDS_TO_NOTHING = (
    "This sheet has no {0}, and no other gives one for this record. Check its field and year, or add the {0}."
)
_WORKING = ("owner", "page", "repeats", "adds", "gives_way_by")


def merged(table: Table, sources: Sequence[Source], batch: Batch, fields: pl.DataFrame | None) -> Batch:
    """Rows that disagree are all kept, and are errors later, as a repeated key always is."""
    rows, findings = batch
    pages = {page: number for number, page in enumerate(dict.fromkeys(source.page for source in sources))}
    rows = with_source_columns(
        rows,
        sources,
        page=[pages[source.page] for source in sources],
        repeats=[source.repeats for source in sources],
        adds=[bool(source.missing) for source in sources],
        gives_way_by=[len(source.gives_way_by) if table.name == "seasons" else 0 for source in sources],
    )
    rows = with_owners(rows, rows.filter(~col.adds) if table.name == "fields" else fields)
    key = ["owner", *(name for name in table.key if name != "farm_id" and name in rows.columns)]
    for count in (2, 1) if rows["gives_way_by"].max() else ():
        surer = rows.filter(col.gives_way_by.is_in([0, 2][: 3 - count]) & ~col.adds).select(key[: count + 1])
        spare = rows.filter(gives_way_by=count).join(surer, on=key[: count + 1], how="semi", nulls_equal=True)
        rows, findings = without(rows, findings, spare["row_key"])
    repeated = rows.select(pl.struct(key).is_duplicated() & pl.all_horizontal(col(key[1:]).is_not_null())).to_series()
    if repeated.any():
        rows = pl.concat([rows.filter(~repeated), *_merged(table, rows.filter(repeated), key)], how="diagonal")
    if table.name == "fields":
        rows = rows.with_columns(farm_id="owner")
    if rows["adds"].any():
        name = "crop" if table.name == "seasons" else "area"
        findings += run_checks(table.name, rows, [error("blank", name, col.adds, _ADDS_TO_NOTHING.format(name))])
        rows = rows if name in rows.columns else rows.with_columns(pl.lit(None, table[name].dtype).alias(name))
    return rows.drop(_WORKING).sort("row_key"), findings


def with_source_columns(rows: pl.DataFrame, sources: Sequence[Source], **columns: Sequence[object]) -> pl.DataFrame:
    """Adds to each row a value of its source's."""
    keys = pl.DataFrame({"source_key": [source.key for source in sources], **columns})
    rows = rows.with_columns(source_key=col.row_key // ROWS_PER_SOURCE_KEY)
    return rows.join(keys, on="source_key", how="left", maintain_order="left").drop("source_key")


def with_owners(rows: pl.DataFrame, fields: pl.DataFrame | None) -> pl.DataFrame:
    """`owner` is the row's farm, or else the only farm that has a field of its name."""
    rows = rows.with_columns(owner=col.farm_id if "farm_id" in rows.columns else pl.lit(None, pl.String))
    if (
        fields is None
        or "field_id" not in rows.columns
        or "farm_id" not in fields.columns
        or not rows["owner"].has_nulls()
    ):
        return rows
    names = fields.select("field_id", only="farm_id").unique().filter(col.field_id.is_unique())
    rows = rows.join(names, on="field_id", how="left", maintain_order="left")
    return rows.with_columns(owner=pl.coalesce("owner", "only")).drop("only")


def without(rows: pl.DataFrame, findings: list[pl.DataFrame], row_keys: pl.Series) -> Batch:
    if row_keys.is_empty():
        return rows, findings
    kept = ~col.row_key.is_in(row_keys.implode()).fill_null(False)
    return rows.filter(kept), [part for found in findings if not (part := found.filter(kept)).is_empty()]


def _merged(table: Table, rows: pl.DataFrame, key: list[str]) -> list[pl.DataFrame]:
    values = [name for name in table.by_name if name in rows.columns and name not in key]
    # A unit with no amount beside it says nothing, and must not become another row's unit.
    amounts: dict[str, list[str]] = {}
    for name in values:
        if (units := unit_column(table, table[name])) and units.name in values:
            amounts.setdefault(units.name, []).append(name)
    rows = rows.with_columns(
        pl.when(pl.any_horizontal(col(names).is_not_null())).then(col(unit)) for unit, names in amounts.items()
    )
    source_key, row = col.row_key // ROWS_PER_SOURCE_KEY, col.row_key % ROWS_PER_SOURCE_KEY
    # One list that names a record twice, or one row that gives it twice, is a slip or a second crop.
    twice = pl.struct(*key, "page", row).is_duplicated() | (pl.struct(*key, source_key).is_duplicated() & ~col.repeats)
    fullness = pl.sum_horizontal(pl.lit(0), *(col(name).is_not_null() for name in values))
    rows = rows.with_columns(twice=twice).sort(-fullness.cast(pl.Int32), "row_key")
    differs = [(col(name).drop_nulls().n_unique() > 1).alias(f"{name} differs") for name in values]
    records = rows.group_by(key).agg(
        col("row_key", *_WORKING[1:3], "gives_way_by").first(),
        col.adds.all(),
        col.twice.any(),
        *(col(name).drop_nulls().first() for name in values),
        *differs,
    )
    flags = ["twice", *(f"{name} differs" for name in values)]
    at_odds = rows.join(records.filter(pl.any_horizontal(flags)), on=key, how="semi", nulls_equal=True)
    # Of a record that is repeated on each pass, one row of each kind is enough to show the disagreement.
    at_odds = at_odds.filter(col.twice | pl.struct(*key, *values).is_first_distinct())
    return [records.filter(~pl.any_horizontal(flags)).drop(flags), at_odds.drop("twice").with_columns(adds=False)]
