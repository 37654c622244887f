"""What a workbook can hold. Each limit is checked before anything is written."""

import re
from collections.abc import Iterable
from itertools import accumulate

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.outputs.workbook.page import HEADER_ROWS, TablePage
from pipeline.protocols import PROTOCOLS

MOST_ROWS = 1_048_576 - HEADER_ROWS
MOST_FORMULA_CHARACTERS = 8_192
MOST_NESTING = 64
MOST_TEXT_CHARACTERS = 32_767
# Our own limit. Past it a spreadsheet needs many gigabytes to open the file.
MOST_CELLS = 20_000_000
_NARROW = "Limit it with --project, --year or --farm, or export csv or duckdb."


class TooLarge(NitroledgerError):
    """A workbook of fewer claims would do."""


def check_claims(totals: pl.DataFrame) -> None:
    """Refuse too many claims by their totals alone, before a large run's rows are read."""
    claims = int(totals["claims"].sum())
    check_rows("claims", claims)
    sound = totals.select("protocol", pl.col.claims - pl.col.invalid_claims).iter_rows()
    # At least a row of workings each, less the constants, which have no column.
    _check_cells(sum(count * _workings_width(protocol) for protocol, count in sound))


def check_pages(pages: Iterable[TablePage]) -> None:
    cells = 0
    for page in pages:
        check_rows(page.name, len(page.rows))
        cells += len(page.rows) * len(page.columns)
        for values in page.rows.select(pl.col(pl.String).str.len_chars().max()):
            if (values.item() or 0) > MOST_TEXT_CHARACTERS:
                raise NitroledgerError(
                    f"A {values.name} in {page.name} is longer than the {MOST_TEXT_CHARACTERS:,} characters that "
                    "Excel allows in a cell. Shorten it, and credit the fleet again."
                )
    _check_cells(cells)


def check_formula(page: str, column: str, formula: str) -> None:
    depth = max(accumulate(1 if bracket == "(" else -1 for bracket in re.findall(r"[()]", formula)), default=0)
    if len(formula) > MOST_FORMULA_CHARACTERS or depth > MOST_NESTING:
        raise TooLarge(
            f"The formula for {column} in {page} would have {len(formula):,} characters and {depth} levels, and "
            f"Excel allows {MOST_FORMULA_CHARACTERS:,} and {MOST_NESTING}. {_NARROW}"
        )


def _workings_width(protocol: str) -> int:
    columns = PROTOCOLS[protocol].workings.columns if protocol in PROTOCOLS else ()
    return sum(getattr(column, "value", None) is None for column in columns)


def check_rows(name: str, rows: int) -> None:
    if rows > MOST_ROWS:
        raise TooLarge(f"The {name} sheet would have {rows:,} rows, and Excel allows {MOST_ROWS:,}. {_NARROW}")


def _check_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise TooLarge(f"The workbook would have {cells:,} cells or more, and the limit is {MOST_CELLS:,}. {_NARROW}")
