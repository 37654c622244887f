"""Applies people's corrections to typed rows. Each holds only while its cell has the old value, or the new one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.equations import settled
from pipeline.findings import IS_ERROR, Check, combined, error, run_checks
from pipeline.intake.cells.conventions import Conventions
from pipeline.intake.layout import Heading
from pipeline.intake.read.part_columns import with_owners, without
from pipeline.intake.read.reader import Batch
from pipeline.intake.read.typist import Typist
from pipeline.normalize import products
from schemas.answers import ALIASES, CORRECTIONS, MADE
from schemas.columns import Column, Kind, Table, flag
from schemas.doubts import CONFIRMATIONS
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import APPLICATIONS, REFERENCE_TABLES, TABLES
from schemas.sources import MERGED_CELLS

_TABLES = {
    name: table
    for name, table in TABLES.items()
    if table not in (*REFERENCE_TABLES, CORRECTIONS, ALIASES, CONFIRMATIONS) and "farm_id" in table.by_name
}
_MADE = flag(MADE, "The pass was made", required=True)
_TO_EMPTY = "blank"
_NAMES = ("farm_id", "field_id")
_OUTCOME = {"row_key": pl.Int64, "fits": pl.Boolean, "is_unclear": pl.Boolean, "holds": pl.String}
_CHECKS = (
    error(
        "correction_fits_nothing",
        "column",
        col.fits.is_null(),
        "No record has this farm, field, year, product and date. Correct those, or remove the correction.",
    ),
    error(
        "correction_lapsed",
        "was",
        ~col.fits,
        pl.format("The cell now holds {}. Check it again, and then change `was` or remove the correction.", col.holds),
    ),
    error(
        "correction_unclear",
        "column",
        col.is_unclear,
        "This fits several rows of one sheet, or another correction is of the same cell. Give its product and date.",
    ),
)


class Corrector:
    """Sees every batch of each table, and then reports the corrections that did not apply."""

    def __init__(self, corrections: pl.DataFrame, fields: pl.DataFrame, settings: Mapping[str, Any]) -> None:
        """`corrections` are the typed rows that have no error. `settings` has the `words` and `formats` for them."""
        self._fields, self._findings = fields, []
        self._by_table: dict[str, list[tuple[Column, pl.DataFrame]]] = defaultdict(list)
        self._outcomes, self._cells = [pl.DataFrame(schema=_OUTCOME)], [MERGED_CELLS.empty()]
        rows = pl.concat([CORRECTIONS.empty(), corrections], how="diagonal")
        for (table_name, name), own in sorted(rows.partition_by("table", "column", as_dict=True).items()):
            table = _TABLES.get("_".join(spellings.tokens(table_name)))
            column = _column_of(table, "_".join(spellings.tokens(name))) if table else None
            if table and column:
                self._by_table[table.name].append((column, self._with_values(table, column, own, settings)))
            else:
                self._findings += run_checks(CORRECTIONS.name, own, [_no_such_column(table)])

    @property
    def cells(self) -> pl.DataFrame:
        """The cells that were changed, as rows of `merged_cells` whose `record_key` is the changed row's key."""
        return pl.concat(self._cells)

    def applied_to(self, table: Table, batch: Batch) -> Batch:
        # All are matched before any is made, so that one cannot change what another picks.
        rows, findings = batch
        matches = [(column, self._matched(table, column, own, batch)) for column, own in self._by_table[table.name]]
        for column, changes in matches:
            if column is _MADE:
                rows, findings = without(rows, findings, changes["record_key"])
            elif not changes.is_empty():
                rows, findings = _changed(column, changes, (rows, findings))
                self._cells.append(changes.select("record_key", column=pl.lit(column.name), row_key="row_key"))
        return rows, findings

    def findings(self) -> list[pl.DataFrame]:
        """Report the faulty corrections, once every table has been read."""
        own = [rows.drop("old", "new") for pairs in self._by_table.values() for _, rows in pairs]
        if not own:
            return self._findings
        outcomes = pl.concat(self._outcomes).group_by("row_key").agg(col("fits", "is_unclear").any(), col.holds.min())
        rows = pl.concat(own).join(outcomes, on="row_key", how="left").sort("row_key")
        return self._findings + run_checks(CORRECTIONS.name, rows, _CHECKS)

    def _with_values(
        self, table: Table, column: Column, own: pl.DataFrame, settings: Mapping[str, Any]
    ) -> pl.DataFrame:
        """Type `was` and `value` as the column's cells would be, as `old` and `new`. Leave out the faulty ones."""
        text = col.value.cast(pl.String)
        new, faults = _typed(
            table, column, own.select(pl.when(text.str.to_lowercase() != _TO_EMPTY).then(text)), settings
        )
        old, _ = _typed(table, column, own.select(col.was.cast(pl.String)), settings)
        own = own.with_columns(old=old, new=new, fault=faults)
        needed = [name for name in ("field_id", "year") if name in table.by_name and table[name].required]
        checks = [
            error("unreadable", "value", col.fault.is_not_null(), col.fault),
            *(
                error("blank", name, col(name).is_null(), f"A correction of {table.name} needs this. Fill it in.")
                for name in needed
                if name != column.name
            ),
        ]
        self._findings += run_checks(CORRECTIONS.name, own, checks)
        return own.filter(~pl.any_horizontal(check.when for check in checks)).drop("fault")

    def _matched(self, table: Table, column: Column, own: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        """Give `record_key`, `row_key` and `new` for each cell to change, and note how each correction fared."""
        pairs = own.join(self._records(table, column, own, batch), left_on=_by(table), right_on=_by(table, "record "))
        pairs = pairs.filter(*_picking(column, pairs))
        is_read = col.unread.is_null()
        was_text = col.was.cast(pl.String).str.to_lowercase()
        as_read = _same(column, "old") & (col.old.is_null() == col.was.is_null())
        as_typed = col.unread.str.strip_chars().str.to_lowercase().eq_missing(was_text)
        holds_old = pl.lit(True) if column is _MADE else pl.when(is_read).then(as_read).otherwise(as_typed)
        pairs = pairs.with_columns(holds_new=is_read & _same(column, "new"), holds_old=holds_old)
        pairs = pairs.with_columns(changes=col.holds_old & ~col.holds_new)
        # A blank may be filled in for all of a season's passes. A value that two rows hold may be right in one.
        in_one_part = col.changes.sum().over("row_key", col.record_key // ROWS_PER_SOURCE_KEY)
        is_several = (in_one_part > 1) & (col.was.is_not_null() | (column is _MADE))
        is_contested = col.new.filter("changes").n_unique().over("record_key") > 1
        pairs = pairs.with_columns(is_unclear=col.changes & (is_several | is_contested))
        holds = pl.coalesce("unread", col.current.cast(pl.String).str.strip_suffix(".0"), pl.lit("nothing"))
        self._outcomes.append(
            pairs.select("row_key", fits=col.holds_old | col.holds_new, is_unclear="is_unclear", holds=holds)
        )
        changes = pairs.filter("changes", ~col.is_unclear).sort("row_key").unique("record_key", keep="first")
        return changes.select("record_key", "row_key", "new")

    def _records(self, table: Table, column: Column, own: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        """Give the rows that corrections may be of: their `current` value, and the cell's text if it is `unread`."""
        rows, findings = batch
        if "field_id" in _by(table):
            rows = rows.filter(col.field_id.is_in(own["field_id"].implode()))
        rows = with_owners(rows, self._fields).with_columns(farm_id="owner")
        picking = [name for name in (*_NAMES, "year", "product", "date") if name in rows.columns]
        current = col(column.name) if column.name in rows.columns else pl.lit(True if column is _MADE else None)
        records = rows.select(
            *(col(name).alias(f"record {name}") for name in picking),
            record_key="row_key",
            current=current.cast(_comparable(column)),
        )
        errors = combined(findings).filter(IS_ERROR, column=column.name).unique("row_key", keep="first")
        errors = errors.filter(col.code != "blank").select(record_key="row_key", unread="value")
        return records.join(errors, on="record_key", how="left")


def _column_of(table: Table, name: str) -> Column | None:
    if name == MADE and table is APPLICATIONS:
        return _MADE
    return None if name in _NAMES else table.by_name.get(name)


def _no_such_column(table: Table | None) -> Check:
    if table is None:
        message = f"This is no table that can be corrected. Use one of: {', '.join(_TABLES)}."
        return error("unknown_word", "table", col.row_key >= 0, message)
    names = [*(name for name in table.by_name if name not in _NAMES), *[MADE] * (table is APPLICATIONS)]
    message = f"Use one of: {', '.join(names)}. For another name of a farm or field, add a row to aliases."
    return error("unknown_word", "column", col.row_key >= 0, message)


def _by(table: Table, prefix: str = "") -> list[str]:
    """Name the columns that every correction of a table shares with its record."""
    return [prefix + name for name in _NAMES if (name in table.by_name and table[name].required) or name == "farm_id"]


def _picking(column: Column, pairs: pl.DataFrame) -> Iterator[pl.Expr]:
    """Give the tests by which a correction's year, date and product pick its record. A blank one picks any."""
    yield pl.lit(True)
    for name in ("year", "date", "product"):
        if f"record {name}" not in pairs.columns:
            # A product or a date that the sheet lacks cannot be the one that was named.
            yield col(name).is_null() | (name in ("year", column.name))
        elif name == "product":
            names = {*pairs[name].drop_nulls().unique(), *pairs[f"record {name}"].drop_nulls().unique()}
            meant = {text: products.product_name(text) or text.lower() for text in names}
            ours, theirs = (col(each).cast(pl.String).replace(meant) for each in (name, f"record {name}"))
            yield ours.is_null() | (ours == theirs) | (name == column.name)
        elif name == column.name:
            # The cell that picks the record may have been mended already, or may be unreadable.
            yield col(name).is_null() | col.current.is_null() | (col.current == col(name)) | (col.current == col.new)
        else:
            yield col(name).is_null() | (col(name) == col(f"record {name}"))


def _typed(table: Table, column: Column, texts: pl.DataFrame, settings: Mapping[str, Any]) -> Sequence[pl.Series]:
    """Read texts as a column's cells, and give their values and the message for each that is faulty."""
    alone = Table(table.name, table.grain, (column,))
    cells = texts.rename({texts.columns[0]: column.name}).with_row_index("row").cast({"row": pl.Int64})
    conventions = Conventions.of_cells(cells, [column], ",", settings["formats"])
    typist = Typist(alone, {column.name: Heading(column, 0)}, CORRECTIONS.name, conventions, settings)
    values, findings = typist.finish(typist.read(cells))
    faults = combined(findings).filter(IS_ERROR).unique("row", keep="first")
    messages = cells.join(faults.select("row", "message"), on="row", how="left", maintain_order="left")["message"]
    return values[column.name].cast(_comparable(column)), messages


def _comparable(column: Column) -> pl.DataType:
    return pl.String() if column.kind is Kind.NAME else column.dtype


def _same(column: Column, other: str) -> pl.Expr:
    """Test whether the record's cell holds the value in the column `other`. Two blanks are the same."""
    if column.kind is Kind.NUMBER:
        return settled(col.current).eq_missing(settled(col(other)))
    if column.kind in (Kind.NAME, Kind.TEXT):
        return col.current.str.to_lowercase().eq_missing(col(other).str.to_lowercase())
    return col.current.eq_missing(col(other))


def _changed(column: Column, changes: pl.DataFrame, batch: Batch) -> Batch:
    """Put the new values in, and take away the findings on the old ones."""
    rows, findings = batch
    keys = changes["record_key"].implode()
    new = rows.select(record_key="row_key").join(changes, on="record_key", how="left", maintain_order="left")["new"]
    old = col(column.name).cast(_comparable(column)) if column.name in rows.columns else pl.lit(None)
    values = pl.when(col.row_key.is_in(keys)).then(new).otherwise(old).cast(rows.schema.get(column.name, column.dtype))
    is_mended = (col.row_key.is_in(keys) & (col.column == column.name)).fill_null(False)
    kept = [part for found in findings if not (part := found.filter(~is_mended)).is_empty()]
    return rows.with_columns(values.alias(column.name)), kept
