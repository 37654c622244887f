"""Tells records from the rows around them: blank rows, totals, remarks and repeats of the header."""

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.findings import run_checks, warning
from pipeline.intake.cells.outcome import BLANKS, SPACES, as_text
from pipeline.intake.files.grid import GUESSED_ENCODING, OVERFLOW
from pipeline.intake.layout import Layout
from schemas.columns import Kind

_TOTAL = r"^(grand |sub-? ?)?(totals?|totaux|sum|somme|average|mean|count)\b|\b(sub-?)?totals?:?$"
_REMARK = "|".join(
    (
        r"^(#\s|```|\* ?\p{L}|©|(notes?|sources?)\b.*:|page \d|end of )",
        r"^(report |data )?(exported|printed|generated|prepared|created|downloaded|copyright|confidential)\b",
        r"^\(?[\d,]+ (rows?|records?)\b",
        # A whole sentence is no field's name.
        r"^(\S+ ){5,}\p{L}+\.$",
    )
)


def non_records(
    layout: Layout, cells: pl.DataFrame, typed: pl.DataFrame
) -> tuple[pl.Series | None, list[pl.DataFrame]]:
    """The numbers of the rows that are no records, and a warning for each that says something.

    Only a row that could not be a record is considered, so a field may be named Total.
    """
    required = [c for c in layout.table.columns if c.required and not c.may_be_blank and c.name in typed.columns]
    needed = [c.name for c in required if c.name.endswith("year")] or [c.name for c in required]
    if not any(typed[name].has_nulls() for name in needed):
        return None, []
    lacking = typed.select(pl.any_horizontal(col(needed).is_null())).to_series()
    # A word, or an amount beside a name, marks a record. So a wrong year in every row costs no closer look.
    for column in required:
        if column.kind is Kind.WORD and not column.name.endswith("unit"):
            lacking &= typed[column.name].is_null()
        elif column.kind is Kind.NAME and "rate" in typed.columns:
            lacking &= typed["field_id"].is_null() | typed[column.name].is_null() | typed["rate"].is_null()
    cells = cells.filter(lacking).drop(OVERFLOW, GUESSED_ENCODING, strict=False)
    if cells.is_empty():
        return None, []
    empty = cells.select(pl.all_horizontal(pl.exclude("row").is_null())).to_series()
    text = _plain(cells.filter(~empty))
    known = {str(at): layout.headings[at].column for at in layout.positions().values()}
    # What a totals row may fill in besides its label. A spreadsheet adds up codes as readily as amounts.
    figures = [name for name, c in known.items() if c.numeric or c.kind is Kind.CODE or c.name.endswith("unit")]
    labels = pl.sum_horizontal(pl.lit(0), *(col(name).is_not_null() for name in known if name not in figures))
    filled = pl.sum_horizontal(col(*known).is_not_null())
    has_label = pl.any_horizontal(pl.exclude("row").str.contains(_TOTAL))
    known_labels = [col(name).str.contains(_TOTAL) for name in known if name not in figures]
    is_total = has_label & (labels <= pl.sum_horizontal(pl.lit(0), *known_labels))
    first = pl.coalesce(pl.exclude("row"))
    is_remark = (filled <= 1) & first.str.contains(_REMARK)
    text = text.with_columns(skipped=((is_total | is_remark) & (filled > 0)).fill_null(False), label=first)
    message = "This row was taken as a total or a remark, and was not read. If it is a record, fill it in."
    findings = run_checks(
        layout.table.name, text, [warning("not_a_record", None, col.skipped, message, value=col.label)]
    )
    rows = [cells["row"].filter(empty), text.filter(col.skipped | (filled == 0))["row"], _headers(layout, text)]
    return pl.concat(rows), findings


def _plain(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.exclude("row").str.strip_chars(SPACES + '"').str.to_lowercase()
    cells = cells.with_columns(as_text(column) for column in cells if column.name != "row").with_columns(text)
    return cells.with_columns(pl.exclude("row").replace(list(BLANKS), [None] * len(BLANKS)))


def _headers(layout: Layout, text: pl.DataFrame) -> pl.Series:
    """Rows that repeat the header, as where files were joined. One that differs changes the rows below it."""
    positions = sorted(layout.positions().values())
    names = {*layout.table.by_name, *(layout.header[at].strip().lower() for at in positions)}
    columns = [str(at) for at in range(len(layout.header)) if str(at) in text.columns]
    repeats = text.filter(pl.sum_horizontal(col(columns).is_in(names)) >= 2)
    for row in repeats.unique(columns, keep="first", maintain_order=True).iter_rows(named=True):
        if any(spellings.key(row[str(at)] or "") != spellings.key(layout.header[at]) for at in positions):
            raise NitroledgerError(
                f"{layout.grid.place} row {row['row']} is a second header, which differs from that in row "
                f"{layout.header_row}. Put all the rows under one header."
            )
    return repeats["row"]
