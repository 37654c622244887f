"""What reading a column gives, and the way to read each distinct cell just once."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

# What people type for "nothing here". `Unknown` and `?` are not among them, since a blank flag means no.
BLANKS = ("", "-", "--", "---", "–", "—", ".", "na", "n/a", "n.a.", "n.a", "null", "none", "<na>", "nat", "s/o", "s.o.")
# The same without `none`, which is an answer where a product is asked for.
NOTHING = tuple(blank for blank in BLANKS if blank != "none")
SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_FARTHEST_DAYS = 10**7


@dataclass(frozen=True)
class Outcome:
    values: pl.Series
    # `code` and `message` for each row, null where all is well. None if all is well throughout.
    faults: pl.DataFrame | None = None
    # The text that follows each number in its cell. None if no cell has any.
    units: pl.Series | None = None


def by_distinct(cells: pl.Series, read: Callable[[pl.Series], pl.DataFrame]) -> Outcome:
    """Read each distinct cell once, and spread the results over the column.

    `read` turns distinct texts into `value`, and if any is at fault, `code` and `message`.
    """
    if not _has_own_categories(cells):
        cells = as_text(cells).cast(own_categories())
    assert isinstance(cells.dtype, pl.Categorical)
    results = read(cells.dtype.categories.to_series().alias("text"))
    codes = cells.to_physical()
    faulty = "code" in results.columns and results["code"].null_count() < len(results)
    return Outcome(results["value"][codes], results.select("code", "message")[codes] if faulty else None)


def for_each_cell(texts: pl.Series, distinct: pl.Series, results: pl.DataFrame) -> list[pl.Series]:
    """Spreads `results`, which has a row for each of `distinct`, over the cells. Any other cell gets null."""
    found = results.with_columns(distinct.alias("cell"))
    return texts.to_frame("cell").join(found, on="cell", how="left", maintain_order="left").drop("cell").get_columns()


def own_categories() -> pl.DataType:
    """Make a type whose codes number just one column's distinct values, and which is freed with the column."""
    return pl.Categorical(pl.Categories.random())


def _has_own_categories(cells: pl.Series) -> bool:
    return isinstance(cells.dtype, pl.Categorical) and not cells.dtype.categories.is_global()


def as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        # Whole numbers become floats only so that NaN can mark the blanks among them.
        texts = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return with_exponents(texts) if (cells >= 1e15).any() else texts
    if cells.dtype in (pl.Date, pl.Datetime):
        # A database's "infinity" is past any date that polars can print.
        is_far = cells.cast(pl.Date).to_physical().cast(pl.Int64).abs() > _FARTHEST_DAYS
        texts = cells.set(is_far, None).cast(pl.Datetime).dt.to_string("%Y-%m-%d %H:%M:%S")
        return texts.set(is_far, "infinity")
    return cells.cast(pl.String)


def with_exponents(texts: pl.Series) -> pl.Series:
    """Write whole numbers of 16 digits or more as a spreadsheet shows them once it has cut them: 1.23E+17."""
    text = pl.first()
    short = pl.format("{}.{}E+{}", text.str.head(1), text.str.slice(1, 14), text.str.len_bytes() - 1)
    return (
        texts.to_frame()
        .select(pl.when(text.str.contains(r"^\d{16,}$")).then(short).otherwise(text).alias(texts.name))
        .to_series()
    )


def tidied(text: pl.Expr) -> pl.Expr:
    """Put text in lower case and ordinary characters, and make it null if it is a way to write a blank."""
    plain = text.str.normalize("NFKC").str.strip_chars(SPACES).str.to_lowercase()
    return pl.when(~plain.is_in(BLANKS)).then(plain)


def fault(*cases: tuple[pl.Expr, str, str]) -> list[pl.Expr]:
    """Give the `code` and `message` of the first case that holds. Each case is a condition, a code and a message."""
    return [
        pl.coalesce(pl.when(case[0]).then(pl.lit(case[at])) for case in cases).alias(name)
        for at, name in ((1, "code"), (2, "message"))
    ]
