"""The template engine that every page shares, with its filters for numbers and words."""

from decimal import Decimal
from functools import cache

import jinja2

from pipeline.equations.text import value_text
from pipeline.outputs.plain_words import in_words
from pipeline.wording import counted


@cache
def templates(*more_packages: str) -> jinja2.Environment:
    """Make the engine, which looks in the `templates` folder of each package named, then in this one's."""
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package) for package in (*more_packages, __package__)]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"value": value_text, "sentence": _sentence}
    environment.filters |= {
        "number": _number,
        "exact": _exact,
        "counted": counted,
        "words": _words,
        "spans": _year_spans,
    }
    return environment


def _number(value: float | Decimal | None, decimals: int = 0) -> str:
    return "" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def _exact(value: Decimal, least_decimals: int = 0) -> str:
    """Format a number with every digit that the user gave, so that the payment can be worked by hand."""
    return _number(value, max(least_decimals, len(f"{value.normalize():f}".partition(".")[2])))


def _year_spans(years: list[int]) -> str:
    firsts, lasts = ([year for year in years if year + step not in years] for step in (-1, 1))
    return ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _words(code: str | None) -> str:
    return in_words(code or "")
