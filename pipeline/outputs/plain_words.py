"""Our names for columns, tables and values, as a grower would write them."""

import re
from collections.abc import Mapping
from typing import Any

from pipeline.findings import place_of
from pipeline.normalize.units import HA_PER_AC
from schemas import records

# Each is a heading that a grower's sheet may use. The rest need only lose their underscores.
_HEADINGS = {
    "level_4r": "4R level",
    "baseline_level_4r": "Baseline 4R level",
    "county_fips": "County FIPS",
    "farm_id": "Farm",
    "field_id": "Field",
    "project_id": "Project",
}
_SPELLED = {"pct": "%", "co2e": "CO2e", "kwh": "kWh"} | {w: w.upper() for w in ("4r", "c", "n", "nrcs", "nue", "uan")}
_COLUMNS = {column.name for table in records.TABLES.values() for column in table.columns}
_OTHERS = {*records.TABLES, *(w for table in records.TABLES.values() for c in table.columns for w in c.words)}
# What a message quotes, and a file's name, are the user's own text.
_NAME = re.compile(r"""(?<!\w)'[^']*'(?!\w)|"[^"]*"|`(\w+)`|(?<![\w/.-])([a-z0-9]+(?:_[a-z0-9]+)+)(?![\w/-]|\.\w)""")


def heading_of(column: str) -> str:
    """Give a column's heading, as in `N %` for n_pct."""
    text = _HEADINGS.get(column) or in_words(column)
    return text[0].upper() + text[1:]


def in_words(name: str) -> str:
    return " ".join(_SPELLED.get(word, word) for word in name.split("_"))


def plain(message: str) -> str:
    """Reword a message, with our columns as quoted headings, and our other names without their underscores."""

    def spelled(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name in _COLUMNS:
            return f"“{heading_of(name)}”"
        if match[1]:
            return f"“{in_words(name)}”"
        return in_words(name) if name in _OTHERS else match[0]

    return _NAME.sub(spelled, message)


def gist(finding: Mapping[str, Any]) -> str:
    """Give a finding's place and its message's first line. Further lines are settings to paste."""
    place, message = place_of(finding), finding["message"].partition("\n")[0]
    return str(message if message.startswith(place) else f"{place}: {message}")


def area_in(unit: str, area_ha: float) -> float:
    return area_ha / HA_PER_AC if unit == "ac" else area_ha
