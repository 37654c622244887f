"""Dates in their usual spellings. Whether the day or the month comes first is settled for the whole column."""

from collections.abc import Callable
from functools import cache

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.intake.cells.outcome import Outcome, as_text, by_distinct, fault, for_each_cell, tidied

ORDERS = ("day_first", "month_first", "year_first")
# Marks a date that stands only if it is near its row's crop year: 21/05/03, or a spreadsheet's day count.
LOOSE_YEAR = "loose_year"

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september", "october"),
    *("november", "december"),
)
_ZONE = r"(z|utc|gmt|[acemp][sd]?t)?([+-]\d\d(:?\d\d)?)?"
_TIME = rf"(t|,? +(at )?)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?{_ZONE}$"
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
_PARTS = r"^(?<a>\d{1,4}|\p{L}+)[-/., ]*?[-/., ](?<b>\d{1,2}|\p{L}+)[-/., ]+'?(?<c>\d{1,4})\.?$"
# Days are counted from 1970.
_SERIAL_ZERO_DAYS = -25569
_DAYS_1800_TO_2200 = range(-62091, 84371)
# How a workbook's real dates end, once they are text.
_MIDNIGHT = " 00:00:00"
_SWAPPED = (
    "The spreadsheet may have swapped this day and month, since it left every date after the 12th as text. "
    "Check the column, and type its dates as 2024-05-31."
)
_AMBIGUOUS = (
    "The column does not show whether the day or the month comes first. Write dates as 2024-05-31, "
    'or set date_order = "day_first" or "month_first" under [formats] in settings.toml.'
)


def read_dates(cells: pl.Series, order: Callable[[], str | None], swapped: Callable[[], bool]) -> Outcome:
    """Read a column of dates.

    `order` and `swapped` tell about the whole column. Each is asked only if some date needs it.
    """
    if cells.dtype in (pl.Date, pl.Datetime):
        days = cells if cells.dtype == pl.Date else cells.dt.date()
        if _in_range(days):
            return Outcome(days)
        cells = as_text(days).str.strip_suffix(_MIDNIGHT)
    return by_distinct(cells, lambda texts: _dates(texts, order, swapped))


def may_be_swapped(texts: pl.Series) -> bool:
    """Whether a spreadsheet set to the other order made dates of 03/05 and the like, and left 25/05 as text."""
    frame = _readings(texts)
    made = frame["plain"].filter(texts.str.ends_with(_MIDNIGHT))
    left = frame.filter(col.day_first.is_not_null() | col.month_first.is_not_null())
    unconvertible = left["day_first"].is_null() | left["month_first"].is_null()
    return not left.is_empty() and unconvertible.all() and bool((made.dt.day() <= 12).all())


def orders_shown(texts: pl.Series) -> set[str]:
    """The orders that these cells prove to be in use, as 31/05/2024 does."""
    frame = _readings(texts)
    day, month = frame["day_first"].is_not_null(), frame["month_first"].is_not_null()
    return {name for name, only in (("day_first", day & ~month), ("month_first", month & ~day)) if only.any()}


def date_signs(texts: pl.Series, in_workbook: bool, order: str | None) -> list[pl.Series]:
    """Give for each cell all that `orders_shown` and `may_be_swapped` would learn from it, beyond a given `order`."""
    if texts.str.contains(r"^\d{4}-\d\d-\d\d( 00:00:00)?$").all():
        return []
    day, month = col.day_first.is_not_null(), col.month_first.is_not_null()
    signs = {"day": day & ~month, "month": month & ~day}
    if in_workbook and texts.str.ends_with(_MIDNIGHT).any():
        signs |= {"either": day & month, "late": col.made & (col.plain.dt.day() > 12)}
    elif order:
        signs.pop(order.removesuffix("_first"), None)
    distinct = texts.unique()
    frame = _readings(distinct).with_columns(made=distinct.str.ends_with(_MIDNIGHT)).select(**signs)
    return for_each_cell(texts, distinct, frame)


def _dates(texts: pl.Series, order: Callable[[], str | None], swapped: Callable[[], bool]) -> pl.DataFrame:
    days = texts.str.strip_suffix(_MIDNIGHT).str.to_date("%Y-%m-%d", strict=False)
    doubtful = texts.str.ends_with(_MIDNIGHT) & (days.dt.day() != days.dt.month())
    doubtful &= doubtful.any() and not (doubtful & (days.dt.day() > 12)).any() and swapped()
    if not days.has_nulls() and _in_range(days) and not doubtful.any():
        return days.to_frame("value")
    frame = _readings(texts)
    unsure = (col.day_first != col.month_first).fill_null(False)
    settled = order() if frame.select((unsure | col.year_first.is_not_null()).any()).item() else None
    value = pl.when(unsure).then(col(settled) if settled else None).otherwise(pl.coalesce(ORDERS[:2]))
    value = pl.coalesce("plain", *(["year_first"] if settled == "year_first" else []), value)
    unread = col.text.is_not_null() & value.is_null()
    return frame.select(
        value.alias("value"),
        *fault(
            (pl.lit(doubtful), "ambiguous_date", _SWAPPED),
            (unread & unsure, "ambiguous_date", _AMBIGUOUS),
            (unread, "unreadable", "This cannot be read as a date. Write the year, month and day, as in 2024-05-31."),
            (col.loose, LOOSE_YEAR, "This does not read as a date in or near the crop year. Write it as 2024-05-31."),
        ),
    )


def _readings(texts: pl.Series) -> pl.DataFrame:
    """Read each text as a `plain` date where its spelling shows the order, and else in each order that gives a date."""
    unaccented = tidied(col.text).str.replace_many(["é", "û"], ["e", "u"])
    text = unaccented.str.replace(_TIME, "").str.replace(_WEEKDAY, "")
    text = text.str.replace(r"(\d)(st|nd|rd|th|er)\b( of)?", "${1}").str.replace_all("[–—]", "-")
    text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)$|^(\d\d?)([a-z]{3})(\d{2,4})$", "${1}${4}-${2}${5}-${3}${6}")
    frame = texts.to_frame("text").select(text.alias("text"))
    frame = frame.with_columns(col.text.str.extract_groups(_PARTS).struct.unnest())
    a, b, c = (col(name).cast(pl.Int32, strict=False) for name in "abc")
    named_a, named_b = (col(name).replace_strict(_month_numbers(), default=None) for name in "ab")
    long_first, short_last = col.a.str.contains(r"^\d{3}"), col.c.str.len_bytes() == 2
    year = pl.when(long_first).then(None).when(short_last).then(_full_year(c)).otherwise(c)
    serial = pl.when(col.text.str.contains(r"^[2-6]\d{4}([.,]\d+)?$")).then(col.text.str.head(5))
    return frame.with_columns(
        plain=pl.coalesce(
            _date(a, pl.coalesce(named_b, b), c),
            _date(year, named_a, b),
            _date(year, named_b, a),
            (serial.cast(pl.Int32, strict=False) + _SERIAL_ZERO_DAYS).cast(pl.Date),
        ),
        day_first=_date(year, b, a),
        month_first=_date(year, a, b),
        year_first=pl.when(col.a.str.len_bytes() == 2).then(_date(_full_year(a), b, c)),
        loose=serial.is_not_null() | (short_last & ~long_first & a.is_not_null()),
    )


def _full_year(short: pl.Expr) -> pl.Expr:
    return short + pl.when(short < 70).then(2000).otherwise(1900)


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr) -> pl.Expr:
    text = pl.when(year.is_between(1800, 2200)).then(pl.format("{}-{}-{}", year, month, day))
    return text.str.to_date("%Y-%m-%d", strict=False)


def _in_range(days: pl.Series) -> bool:
    counts = days.to_physical()
    return all(end is None or end in _DAYS_1800_TO_2200 for end in (counts.min(), counts.max()))


@cache
def _month_numbers() -> dict[str, int]:
    return {spelling: _MONTHS.index(found[0]) + 1 for spelling, found in spellings.vocabulary(_MONTHS).items()}
