"""How cells look, and how their values are stored."""

from datetime import date
from typing import Any

from pipeline.equations.text import value_text

FILLS = {"input": "#FFF2CC", "live": "#DDEBF7", "fixed": "#E7E6E6"}
_EXCEL_EPOCH = date(1899, 12, 30)


class Styles:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._made: dict[str, Any] = {}

    def __call__(self, **properties: Any) -> Any:
        key = repr(sorted(properties.items()))
        if key not in self._made:
            self._made[key] = self._book.add_format(properties)
        return self._made[key]


def stored(value: Any) -> str | float:
    """Give a value as Excel stores it."""
    if isinstance(value, bool):
        return value_text(value)
    if isinstance(value, date):
        return (value - _EXCEL_EPOCH).days
    return "" if value is None else value
