"""What every protocol's story is told with: sentences filled from rows, and the records as the grower gave them."""

from collections.abc import Iterable, Iterator
from datetime import date
from string import Formatter
from typing import Any

from pipeline.equations import Lookup
from pipeline.equations.text import value_text
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data

_MOST_ITEMS = 5


class _Unknown(Exception):
    pass


class _Sentence(Formatter):
    def get_value(self, key: int | str, args: Any, kwargs: Any) -> Any:
        if kwargs.get(key) is None:
            raise _Unknown
        return kwargs[key]

    def format_field(self, value: Any, format_spec: str) -> str:
        """`w` gives a word of ours without its underscores. A number with no format gets four digits."""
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


def say(sentence: str, *rows: Row | None, **values: Any) -> str:
    """The sentence with the rows' values in it, the first row's winning. Empty if one is blank, or not in the run."""
    known = {name: value for row in reversed(rows) if row for name, value in row.values.items()}
    try:
        return _Sentence().vformat(sentence, (), known | values)
    except _Unknown:
        return ""


def part(label: str, *sentences: Any, items: Iterable[str] = ()) -> Data:
    """A paragraph of the story. A sentence that is empty, or that a false condition stands for, is left out."""
    listed = list(filter(None, items))
    if len(listed) > _MOST_ITEMS + 1:
        listed[_MOST_ITEMS:] = [f"and {len(listed) - _MOST_ITEMS:,} more"]
    return {"label": label, "text": " ".join(filter(None, sentences)), "items": listed}


def listed(words: Iterable[object]) -> str | None:
    """As in `2019, 2020 and 2021`."""
    *others, last = [*map(str, words)] or [""]
    return f"{', '.join(others)} and {last}" if others else last or None


def season_of(claim: Row) -> Row | None:
    return next(iter(claim.farm.find("seasons", season_key=claim["season_key"])), None)


def source_row(row: Row | None, name: str) -> Row | None:
    """The row that a lookup takes its value from."""
    column = row.table.by_name.get(name) if row else None
    return next(iter(row.linked(column)), None) if row and isinstance(column, Lookup) else None


def applications(claim: Row, unit: str, per_kg_ha: float = 1) -> Iterator[str]:
    """Each application as it was written down, and its N in the protocol's unit."""
    rows = claim.farm.find("applications", season_key=claim["season_key"])
    for row in sorted(rows, key=lambda row: row.get("date") or date.max):
        given = say(", {given} {rate_unit}", row, given=row["rate"] and value_text(row["rate"], 7))
        n_rate = say("{n:,.1f} {unit}", n=row["n_kg_ha"] and row["n_kg_ha"] * per_kg_ha, unit=unit)
        same = row["rate_unit"] == unit and row["rate"] and abs(row["rate"] - (row["n_kg_ha"] or 0) * per_kg_ha) < 0.05
        converted = f" = {n_rate}" if n_rate and not same else ""
        yield f"{say('{date}: ', row)}{say('{product:w}', row)}{given}{converted} ({row.label(claim['field_id'])})"


def gwp(claim: Row) -> str:
    """Names the GWP, and says whose choice it was where the user has one."""
    settings = claim.farm.slice.run.manifest["settings"].get(claim["protocol"], {})
    return say("N2O counts as {gwp_n2o} times CO2{whose}.", claim, whose=", as set" if "gwp_n2o" in settings else "")
