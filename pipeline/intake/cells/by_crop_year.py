"""Cells that can be read only beside their row's crop year: a day with no year, and a date where a yes is wanted."""

import polars as pl
from polars import col

from pipeline.intake.cells.dates import read_dates
from pipeline.intake.cells.outcome import Outcome, as_text

# A month by its name, so that the order is plain. `May-14` is not one, as a spreadsheet shows May 2014 so.
_DAY_AND_MONTH = r"(?i)^\s*(\p{L}{3,9}\.? ?\d\d?(st|nd|rd|th)?|\d\d?(st|nd|rd|th|er)?[ -]\p{L}{3,9}\.?)\s*$"


def with_yearless_days(days: Outcome, cells: pl.Series, years: pl.Series, is_harvest: bool) -> Outcome:
    """Give `May 14` its crop year. Work from August on, or a harvest before May, could be in either of two years."""
    texts = as_text(cells)
    if not (yearless := texts.str.contains(_DAY_AND_MONTH)).any():
        return days
    dated = _days(texts.str.strip_chars() + " " + years.cast(pl.String))
    is_sure = yearless & (dated.dt.month() >= 5 if is_harvest else dated.dt.month() < 8)
    return _mended(days, is_sure, dated)


def with_dates_as_yes(flags: Outcome, cells: pl.Series, years: pl.Series) -> Outcome:
    """Take the day on which a thing was done for a yes, if it is in the crop year or the one before."""
    years_before = years - _days(as_text(cells)).dt.year()
    is_near = years_before.is_between(0, 1) & flags.values.is_null()
    return _mended(flags, is_near, is_near)


def _days(texts: pl.Series) -> pl.Series:
    """Read the texts that are plainly dates. Any other, and one whose order is open, gives a blank."""
    days = read_dates(texts, order=lambda: None, swapped=lambda: False)
    return days.values if days.faults is None else days.values.set(days.faults["code"].is_not_null(), None)


def _mended(outcome: Outcome, is_read: pl.Series, values: pl.Series) -> Outcome:
    assert outcome.faults is not None
    is_read = is_read.fill_null(False)
    faults = outcome.faults.select(
        pl.when(~pl.lit(is_read)).then(col(name)).alias(name) for name in outcome.faults.columns
    )
    return Outcome(values.zip_with(is_read, outcome.values), faults if faults["code"].is_not_null().any() else None)
