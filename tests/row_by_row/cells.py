"""Reads the rows of a CSV file, and turns a row's cells into checked values."""

import csv
import datetime
import math
from pathlib import Path

REFERENCE_DATA = Path(__file__).parents[2] / "reference_data"


class BadRecord(Exception):
    pass


def rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        yield from csv.DictReader(file)


def reference_table(name, key):
    return {row[key]: row for row in rows(REFERENCE_DATA / name)}


def text(row, column, required=False):
    value = (row.get(column) or "").strip()
    if required and not value:
        raise BadRecord(f"{column} is blank")
    return value or None


def word(row, column, words, required=False):
    value = text(row, column, required)
    if value is not None and value not in words:
        raise BadRecord(f"{column} has the unknown word {value!r}")
    return value


def flag(row, column, blank=False):
    value = word(row, column, ("yes", "no"))
    return blank if value is None else value == "yes"


def parsed(row, column, parse, required=False):
    value = text(row, column, required)
    try:
        return None if value is None else parse(value)
    except ValueError:
        raise BadRecord(f"{column} has the unreadable value {value!r}") from None


def number(row, column, required=False, low=0, high=math.inf):
    value = parsed(row, column, float, required)
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise BadRecord(f"{column} is out of range: {value}")
    return value


def positive(row, column, required=False):
    value = number(row, column, required)
    if value == 0:
        raise BadRecord(f"{column} must be above 0")
    return value


def percent(row, column, required=False):
    return number(row, column, required, high=100)


def integer(row, column, required=False):
    return parsed(row, column, int, required)


def date(row, column):
    return parsed(row, column, datetime.date.fromisoformat)
