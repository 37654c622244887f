"""CSV that a spreadsheet can open without running anyone's text as a formula."""

from pathlib import Path

import polars as pl
import polars.selectors as cs

CONVENTION = (
    "The CSV files are UTF-8 with a byte-order mark. A blank cell is unknown, not zero. Flags are yes or no.\n"
    "Text that begins with = + - @ ' or white space has one apostrophe put before it, so that a spreadsheet\n"
    "does not run it as a formula. To get the exact text back, remove one leading apostrophe."
)
# The apostrophe is among them so that the change can be undone.
_RISKY_START = r"^([=+\-@'\s])"


def write_csv(rows: pl.LazyFrame | pl.DataFrame, path: Path) -> None:
    with path.open("wb") as file:
        _as_cells(rows).sink_csv(file, include_bom=True)


def csv_text(rows: pl.DataFrame) -> str:
    return _as_cells(rows).collect().write_csv()


def _as_cells(rows: pl.LazyFrame | pl.DataFrame) -> pl.LazyFrame:
    as_text = rows.lazy().with_columns(
        cs.list().list.join(" "),
        cs.categorical().cast(pl.String),
        cs.boolean().replace_strict({True: "yes", False: "no"}, default=None, return_dtype=pl.String),
    )
    return as_text.with_columns(cs.string().str.replace(_RISKY_START, "'${1}"))
