"""Units that a heading gives, as in `Rate (lb/ac)`, and their agreement with the unit column."""

from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.findings import Check, error
from pipeline.intake.cells.faults import is_blank
from pipeline.intake.layout import Heading, of_nitrogen, unit_column
from schemas.columns import Table


def implied_units(table: Table, headings: Mapping[str, Heading], place: str) -> dict[str, Heading]:
    """Find for each unit column the heading that fills it."""
    implied: dict[str, Heading] = {}
    for name, heading in headings.items():
        if heading.unit and (units := unit_column(table, heading.column)):
            other = implied.setdefault(units.name, heading)
            if other.unit != heading.unit:
                raise NitroledgerError(f"{place} gives {other.column.name} and {name} different units. Use one.")
    return implied


def with_header_units(
    table: Table, implied: Mapping[str, Heading], frame: pl.DataFrame, checks: list[Check]
) -> pl.DataFrame:
    for name, heading in implied.items():
        unit = heading.unit or ""
        dtype = table[name].dtype
        if f"{name} typed" not in frame:
            frame = frame.with_columns(pl.lit(unit, dtype).alias(name))
            continue
        words, same = table[name].words, col(name)
        if heading.nitrogen:
            # Under `N rate (lb/ac)`, lb/ac repeats the heading.
            same = same.replace({word: unit for word in words if of_nitrogen(word) == unit != word})
        agreeing = [word for word in words if word == unit or word.endswith(f" {unit}")]
        frame = frame.with_columns(same).with_columns((~col(name).is_in(agreeing)).alias(f"{name} differs"))
        message = f"The heading of {heading.column.name} says {unit}. Correct this, or take the unit out of it."
        checks.append(error("unit_conflict", name, col(f"{name} differs"), message, value=col(f"{name} typed")))
        filled = pl.when(is_blank(frame, name)).then(pl.lit(unit, dtype)).when(~col(f"{name} differs"))
        frame = frame.with_columns(filled.then(col(name)).alias(name))
    return frame


def with_header_areas(
    table: Table, headings: Mapping[str, Heading], frame: pl.DataFrame, checks: list[Check]
) -> pl.DataFrame:
    """Complete a unit with the heading's area, so that lb under `Rate/ac` is lb/ac."""
    for heading in headings.values():
        if heading.per and (units := unit_column(table, heading.column)) and f"{units.name} typed" in frame:
            name, per = units.name, f"/{heading.per}"
            unit = col(name).replace({word: word + per for word in units.words if word + per in units.words})
            frame = frame.with_columns(unit)
            differs = ~col(name).is_in([word for word in units.words if word.endswith(per)])
            message = f"The heading of {heading.column.name} says per {heading.per}. Correct this, or the heading."
            checks.append(error("unit_conflict", name, differs, message, value=col(f"{name} typed")))
    return frame
