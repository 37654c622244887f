"""How a protocol tells a claim's story in `explain`: paragraphs of sentences, filled from a run's rows."""

import typing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from string import Formatter
from typing import Any

from pipeline.equations import Lookup, Total
from pipeline.equations.terms import Link
from pipeline.equations.text import value_text
from schemas.columns import Table

Paragraph = dict[str, Any]
_MOST_ITEMS = 5


class StoryRow(typing.Protocol):
    """A row of a run, as a story reads it. `explain` supplies these."""

    table: Table

    @property
    def values(self) -> dict[str, Any]: ...

    @property
    def settings(self) -> Mapping[str, Any]:
        """The settings that the user gave for this claim's protocol."""

    def __getitem__(self, name: str) -> Any: ...

    def get(self, name: str) -> Any:
        """Give the cell, or None if the run's version had no such column."""

    def linked(self, link: Link) -> Sequence["StoryRow"]:
        """Find the rows that a lookup or a total of this row draws on."""

    def of_season(self, table: str) -> Sequence["StoryRow"]:
        """Find a table's rows for the same season as this row."""

    def label(self, field_id: str) -> str:
        """Say where the row is, to someone who is reading about this field."""


@dataclass(frozen=True, kw_only=True)
class Story:
    # From a claim's row of the workings to its paragraphs, each made by `part`.
    tell: Callable[[StoryRow], Iterable[Paragraph]]
    area_unit: typing.Literal["ha", "ac"]
    # By reason code, a sentence for `say` with the figures that made the rule fail.
    failure_figures: Mapping[str, str]


class _Unknown(Exception):
    pass


class _Sentence(Formatter):
    def get_value(self, key: int | str, args: Any, kwargs: Any) -> Any:
        if kwargs.get(key) is None:
            raise _Unknown
        return kwargs[key]

    def format_field(self, value: Any, format_spec: str) -> str:
        """Print a value. The format `w` drops a word's underscores, and a number with no format gets four digits."""
        if format_spec == "w":
            return str(value).replace("_", " ")
        if isinstance(value, date):
            return f"{value.day} {value:%b %Y}"
        if isinstance(value, float):
            return figure(value, format_spec)
        return format(value, format_spec)


def figure(value: float, format_spec: str = "") -> str:
    if format_spec:
        return format(value, f"z{format_spec}").replace("-", "−")
    return figure(value, ",.0f") if abs(value) >= 1000 else value_text(value, 4)


def say(sentence: str, *rows: StoryRow | None, **values: Any) -> str:
    """Fill the sentence from the rows, the first winning. Gives "" if a value is blank, or is not in the run."""
    known = {name: value for row in reversed(rows) if row for name, value in row.values.items()}
    try:
        return _Sentence().vformat(sentence, (), known | values)
    except _Unknown:
        return ""


def part(label: str, *sentences: Any, items: Iterable[str] = ()) -> Paragraph:
    """Make a paragraph. A sentence that is empty, or that a false condition stands for, is left out."""
    listed = list(filter(None, items))
    if len(listed) > _MOST_ITEMS + 1:
        listed[_MOST_ITEMS:] = [f"and {len(listed) - _MOST_ITEMS:,} more"]
    return {"label": label, "text": " ".join(filter(None, sentences)), "items": listed}


def listed(words: Iterable[object]) -> str | None:
    """Join words, as in `2019, 2020 and 2021`."""
    *others, last = [*map(str, words)] or [""]
    return f"{', '.join(others)} and {last}" if others else last or None


def season_of(claim: StoryRow) -> StoryRow | None:
    return next(iter(claim.of_season("seasons")), None)


def by_loads(season: StoryRow | None) -> str:
    """Say what the scale tickets did for a season's yield."""
    harvest = source_row(season, "loads_yield_kg_ha")
    whose = "Its" if harvest and harvest.get("field_id") else "The farm's"
    weight = say("{whose} loads of this crop weigh {loads_kg:,.0f} kg", harvest, whose=whose)
    if not (season and weight):
        return ""
    if season["yield_from_loads"]:
        return f"{weight}, and give the yield."
    return (
        weight
        + {True: ", and bear the yield out.", False: ", which is over 5% off.", None: "."}[season["agrees_with_loads"]]
    )


def source_row(row: StoryRow | None, name: str) -> StoryRow | None:
    """The row that a lookup takes its value from."""
    column = row.table.by_name.get(name) if row else None
    return next(iter(row.linked(column)), None) if row and isinstance(column, Lookup) else None


def years_counted(row: StoryRow | None, count: str, flag: str) -> list[int]:
    """List the years that a row's column `count` counts, which are those with `flag`."""
    column = row.table.by_name.get(count) if row else None
    if row is None or not isinstance(column, Total):
        return []
    return sorted(counted["year"] for counted in row.linked(column) if counted[flag])


def applications(claim: StoryRow, unit: str, per_kg_ha: float = 1) -> Iterator[str]:
    """Each application as it was written down, and its N in the protocol's unit."""
    rows = claim.of_season("applications")
    for row in sorted(rows, key=lambda row: row.get("date") or date.max):
        given = say(", {given} {rate_unit}", row, given=row["rate"] and value_text(row["rate"], 7))
        n_rate = say("{n:,.1f} {unit}", n=row["n_kg_ha"] and row["n_kg_ha"] * per_kg_ha, unit=unit)
        same = row["rate_unit"] == unit and row["rate"] and abs(row["rate"] - (row["n_kg_ha"] or 0) * per_kg_ha) < 0.05
        converted = f" = {n_rate}" if n_rate and not same else ""
        converted += say(", with that day's {same_day_inhibitor:w}", row)
        yield f"{say('{date}: ', row)}{say('{product:w}', row)}{given}{converted} ({row.label(claim['field_id'])})"


def gwp(claim: StoryRow) -> str:
    """Names the GWP, and says whose choice it was where the user has one."""
    return say(
        "N2O counts as {gwp_n2o} times CO2{whose}.", claim, whose=", as set" if "gwp_n2o" in claim.settings else ""
    )
