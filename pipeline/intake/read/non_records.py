"""Tells records from the rows around them: blank rows, totals, remarks and repeats of the header."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.findings import run_checks, warning
from pipeline.intake.cells.outcome import BLANKS, SPACES, as_text
from pipeline.intake.read.recipes import Recipe
from schemas.columns import Kind
from schemas.keys import ROWS_PER_SOURCE_KEY

_TOTAL = r"^(grand |sub-? ?)?(totals?|totaux|sum|somme|average|mean|count)\b|\b(sub-?)?totals?:?$"
ONLY_TOTAL = r"(?i)^\s*(grand |sub-? ?|farm )?(totals?|totaux|sum|averages?|avg)( acres| area)?:?\s*$"
_REMARK = "|".join(
    (
        r"^(#\s|```|\* ?\p{L}|©|(notes?|sources?)\b.*:|page \d|end of )",
        r"^(report |data )?(exported|printed|generated|prepared|created|downloaded|copyright|confidential)\b",
        r"^\(?[\d,]+ (rows?|records?)\b",
        # A whole sentence is no field's name.
        r"^(\S+ ){5,}\p{L}+\.$",
    )
)
_SKIPPED = "This row was taken as a total or a remark, and was not read. If it is a record, fill it in."


class NonRecords(NamedTuple):
    rows: pl.Series
    findings: list[pl.DataFrame]
    are_totals: dict[int, bool]  # for each total or remark that has a cell in a column that is read


def non_records(
    recipe: Recipe, cells: pl.DataFrame, typed: pl.DataFrame, header: Mapping[str, str], field_ids: Collection[str]
) -> NonRecords | None:
    """Find the rows that are no records, with a warning for each that says something.

    Only a row that could not be a record is considered, so a field may be named Total. Where a heading or a name
    gives the year or the farm, a total looks like a record, and is one only if `field_ids` has its label.
    """
    table, known = recipe.table, recipe.in_cells
    required = [table[name] for name in known if table[name].required and not name.endswith("unit")]
    needed = [c.name for c in required if c.name.endswith("year")]
    needed = needed or [c.name for c in required if not c.may_be_blank or c.kind is Kind.NAME]
    lacking = None
    if any(typed[name].has_nulls() for name in needed):
        lacking = typed.select(pl.any_horizontal(col(needed).is_null())).to_series()
        # A word, or an amount beside a name, marks a record. So a wrong year in every row costs no closer look.
        for column in required:
            if column.kind is Kind.WORD:
                lacking &= typed[column.name].is_null()
            elif column.kind is Kind.NAME and {"rate", "field_id"} <= set(typed.columns):
                lacking &= typed["field_id"].is_null() | typed[column.name].is_null() | typed["rate"].is_null()
    if "field_id" in known and not any(name.endswith("year") for name in known):
        labels = typed["field_id"]
        totals = (labels.str.contains(ONLY_TOTAL) & ~labels.is_in(list(field_ids))).fill_null(False)
        if ("farm_id" in recipe.given or table.name != "fields") and totals.any():
            lacking = totals if lacking is None else lacking | totals
    if lacking is None or not lacking.any():
        return None
    others = [name for name in cells.columns if name.startswith("other ")]
    cells = cells.filter(lacking).select("row", *known, *others)
    empty = cells.select(pl.all_horizontal(pl.exclude("row").is_null())).to_series()
    text = _plain(cells.filter(~empty))
    # What a totals row may fill in besides its label. A spreadsheet adds up codes as readily as amounts.
    words = [n for n in known if not (table[n].numeric or table[n].kind is Kind.CODE or n.endswith("unit"))]
    labels_filled = pl.sum_horizontal(pl.lit(0), *(col(name).is_not_null() for name in words))
    filled = pl.sum_horizontal(col(known).is_not_null())
    has_label = pl.any_horizontal(pl.exclude("row").str.contains(_TOTAL))
    is_total = has_label & (
        labels_filled <= pl.sum_horizontal(pl.lit(0), *(col(n).str.contains(_TOTAL) for n in words))
    )
    first = pl.coalesce(pl.exclude("row"))
    is_remark = (filled <= 1) & first.str.contains(_REMARK)
    text = text.with_columns(
        skipped=((is_total | is_remark) & (filled > 0)).fill_null(False), label=first, total=is_total
    )
    check = warning("not_a_record", None, col.skipped, _SKIPPED, value=col.label)
    findings = run_checks(table.name, text.select("row", "skipped", "label"), [check])
    rows = [cells["row"].filter(empty), text.filter(col.skipped | (filled == 0))["row"]]
    rows += [_headers(recipe, header, text)] if header else []
    # A lone cell that is no known remark stays, and has errors. They may fall on no claim, so it is reported too.
    reported = text.filter(col.skipped | (filled == 1)).select("row", (col.total & col.skipped).fill_null(False))
    return NonRecords(pl.concat(rows), findings, dict(reported.rows()))


def _plain(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.exclude("row").str.strip_chars(SPACES + '"').str.to_lowercase()
    cells = cells.with_columns(as_text(column) for column in cells if column.name != "row").with_columns(text)
    return cells.with_columns(pl.exclude("row").replace(list(BLANKS), [None] * len(BLANKS)))


def _headers(recipe: Recipe, header: Mapping[str, str], text: pl.DataFrame) -> pl.Series:
    """Repeats of the header in a large file, as where files were joined. One that differs changes the rows below."""
    names = {*recipe.table.by_name, *(heading.strip().lower() for heading in header.values())}
    columns = [name for name in text.columns if name not in ("row", "skipped", "label", "total")]
    repeats = text.filter(pl.sum_horizontal(col(columns).is_in(names)) >= 2)
    for row in repeats.unique(columns, keep="first", maintain_order=True).iter_rows(named=True):
        if any(spellings.key(row[name] or "") != spellings.key(heading) for name, heading in header.items()):
            raise NitroledgerError(
                f"{recipe.place} row {row['row'] % ROWS_PER_SOURCE_KEY} is a second header, which differs from the "
                "first. Give each header and its rows a file of their own."
            )
    return repeats["row"]
