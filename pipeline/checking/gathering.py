"""Keeps from each shard what a workbook of questions needs: the tasks with their cells, and how each farm stands."""

from collections.abc import Iterator

import polars as pl
from polars import col

from pipeline.engine.to_do import errors_to_do
from pipeline.equations import Tables, exact_sum
from pipeline.intake.layout import unit_column
from schemas.columns import Column, Kind, Table
from schemas.figures import INVOICES
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import APPLICATIONS, FIELDS, SEASONS, TABLES
from schemas.results import FINDINGS
from schemas.to_do import BLANK, EVIDENCE, UNSENT

NOTHING_RECEIVED, WAITING, CREDITED, PROVEN, NO_CREDIT = STATES = (
    *("nothing received", "waiting", "credited", "proven", "no credit"),
)
_CELL = ["table_name", "row_key", "column"]
# Of the task's record: `was` is what its cell holds. If it `is_one_of_several`, its product cannot pick it.
_OF_THE_RECORD = {
    **dict.fromkeys(("record_field", "product", "date", "was", "unit"), pl.String),
    **{"record_year": pl.Int64, "is_one_of_several": pl.Boolean, "has_record": pl.Boolean},
}


class Gathered:
    def __init__(self) -> None:
        self._tasks: list[pl.DataFrame] = []
        self._fields: list[pl.DataFrame] = []
        self._years: list[pl.DataFrame] = []

    def add(self, records: Tables, tables: Tables) -> None:
        """Take one shard's typed records, and the tables that crediting them gave."""
        tasks = _at_their_records(tables["to_do"].filter(col.waits_for.is_null()), records)
        tasks = _with_invoices(_with_cells(tasks, records), records)
        self._tasks.append(tasks.join(_starts(records), on=["farm_id", "field_id"], how="left", maintain_order="left"))
        self._fields.append(records["fields"].select("farm_id", "field_id"))
        self._years.append(_farm_years(tables["credits"], tables["to_do"]))

    def tasks(self, loose: pl.DataFrame) -> pl.DataFrame:
        """Give the rows of `to_do`, with their records' cells. `loose` are the findings of no known farm."""
        of_no_farm = _with_cells(errors_to_do(loose), {}).with_columns(
            **dict.fromkeys(("invoice_source", "start_year"), pl.lit(None, pl.Int64))
        )
        return pl.concat([*self._tasks, of_no_farm], how="diagonal")

    @property
    def fields(self) -> pl.DataFrame:
        return pl.concat([FINDINGS.empty().select("farm_id", "field_id"), *self._fields]).drop_nulls()

    @property
    def farm_years(self) -> pl.DataFrame | None:
        """Each farm and year's `state`, `credited_t`, `held_t` and commonest `reason`. None if it is stuck."""
        return pl.concat(self._years) if self._years else None


def _starts(records: Tables) -> pl.DataFrame:
    """Give each enrolled field's latest `start_year`."""
    starts = records["enrollments"].group_by("field_key").agg(col.start_year.max())
    return records["fields"].join(starts, on="field_key").select("farm_id", "field_id", "start_year")


def _farm_years(credits: pl.DataFrame, to_do: pl.DataFrame) -> pl.DataFrame:
    key, is_credited = ["farm_id", "year"], col.status == "credited"
    claims = credits.group_by(key).agg(
        credited_t=exact_sum(col.credited_t_co2e),
        held_t=exact_sum(pl.when(col.status == "held").then(col.reduction_t_co2e).fill_null(0)),
        is_stopped=col.status.is_in(["held", "invalid"]).any(),
        is_credited=is_credited.any(),
        reason=col.reasons.list.first().drop_nulls().mode().min(),
        is_proven=col.proven.fill_null(False).filter(is_credited).all(),
    )
    # A blank may keep a claim ineligible, and an unsent season has no claim.
    tasks = (
        to_do.filter(col.kind.is_in([BLANK, UNSENT]))
        .group_by(key)
        .agg(is_unsent=(col.kind == UNSENT).all(), has_tasks=True)
    )
    state = (
        pl.when(col.is_stopped.is_null() & col.is_unsent)
        .then(pl.lit(NOTHING_RECEIVED))
        .when(col.is_stopped | col.has_tasks)
        .then(pl.lit(WAITING))
        .when(col.is_credited)
        .then(pl.when("is_proven").then(pl.lit(PROVEN)).otherwise(pl.lit(CREDITED)))
        .otherwise(pl.lit(NO_CREDIT))
    )
    rows = claims.join(tasks, on=key, how="full", coalesce=True).drop_nulls(key)
    return rows.select(*key, col("credited_t", "held_t").fill_null(0), "reason", state=state)


def _at_their_records(tasks: pl.DataFrame, records: Tables) -> pl.DataFrame:
    """Point some tasks at the record that their names pick.

    A requirement has no row of its own. A disagreement has one, but the record holds the other value.
    """
    farms = records["fields"].select("farm_key", "farm_id").unique()
    is_by_name = ((col.reason == "rows_disagree") | (col.kind == EVIDENCE)) & col.column.is_not_null()
    for table, key in ((SEASONS, ["farm_id", "field_id", "year"]), (FIELDS, ["farm_id", "field_id"])):
        is_own = is_by_name & (col.table_name == table.name)
        rows = records[table.name].select("farm_key", *key[1:], record_key="row_key").join(farms, on="farm_key")
        rows = rows.join(tasks.filter(is_own), on=key, how="semi").drop("farm_key").unique(key, keep="first")
        tasks = tasks.join(rows, on=key, how="left", maintain_order="left")
        tasks = tasks.with_columns(row_key=pl.coalesce(pl.when(is_own).then("record_key"), "row_key")).drop(
            "record_key"
        )
    return tasks


def _with_cells(tasks: pl.DataFrame, records: Tables) -> pl.DataFrame:
    blank = pl.DataFrame(schema={**tasks.select(_CELL).schema, **_OF_THE_RECORD})
    cells = pl.concat([blank, *_cells(tasks.select(_CELL).drop_nulls(_CELL[:2]).unique(), records)], how="diagonal")
    return tasks.join(cells.unique(_CELL), on=_CELL, how="left", nulls_equal=True, maintain_order="left")


def _cells(wanted: pl.DataFrame, records: Tables) -> Iterator[pl.DataFrame]:
    for (table_name,), of_table in wanted.group_by("table_name"):
        if table_name not in records or table_name not in TABLES:
            continue
        table, rows = TABLES[table_name], records[table_name]
        alike = [name for name in ("farm_key", "field_id", "year", "product") if name in rows.columns]
        rows = rows.with_columns(is_one_of_several=pl.struct(alike).is_duplicated(), has_record=True)
        for (name,), own in of_table.group_by("column"):
            column = table.by_name.get(name)
            sources = {"record_field": table.by_name.get("field_id"), "was": column, "unit": _unit_of(table, column)}
            sources |= {each: table.by_name.get(each) for each in ("product", "date")}
            texts = {to: _as_text(each) for to, each in sources.items() if each and each.name in rows.columns}
            year = {"record_year": col.year} if "year" in rows.columns else {}
            found = rows.select("row_key", "is_one_of_several", "has_record", **texts, **year)
            yield own.join(found, on="row_key")


def _unit_of(table: Table, column: Column | None) -> Column | None:
    return unit_column(table, column) if column else None


def _as_text(column: Column) -> pl.Expr:
    if column.kind is Kind.FLAG:
        return col(column.name).replace_strict({True: "yes", False: "no"}, default=None)
    text = col(column.name).cast(pl.String)
    return text.str.strip_suffix(".0") if column.kind is Kind.NUMBER else text


def _with_invoices(tasks: pl.DataFrame, records: Tables) -> pl.DataFrame:
    """Add, where a season's passes are wanted, the source of any invoice lines that name a field of its farm."""
    lines = records[INVOICES.name]
    lines = lines.drop_nulls("field_id") if "field_id" in lines.columns else lines.clear()
    sources = lines.group_by("farm_id", "year").agg(invoice_source=col.row_key.min() // ROWS_PER_SOURCE_KEY)
    tasks = tasks.join(sources, on=["farm_id", "year"], how="left", maintain_order="left")
    lacks_passes = (col.kind == BLANK) & (col.table_name == APPLICATIONS.name) & col.column.is_null()
    return tasks.with_columns(pl.when(lacks_passes).then("invoice_source"))
