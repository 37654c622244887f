"""Reads a number format's code for what it adds to a number: a percent sign, a unit or leading zeros."""

import operator
import re
from functools import lru_cache
from typing import NamedTuple

_TOKEN = re.compile(r'(?is)"[^"]*"?|\[[^\]]*\]|[\\_*].|general|(?<=[0#?.])e[+-]|(?<=[0#?])/\d+|.')
_DIGITS = re.compile(r"(?i)[0#?]|general|e[+-]|/\d+")
_OF_A_DATE = frozenset("dmyhs")
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_CURRENCY = re.compile(r"[A-Z]{0,3}[$¢£¥€₹₽₴]|(?i:usd|cad|aud|nzd|eur|gbp|chf|kr|zł|kč|lei|грн|руб|р)\.?")
_SAYS_SOMETHING = re.compile(r"""[^\W\d_]|[%#"']""")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?")


class Look(NamedTuple):
    """What one section of a format does to a number. Rounding and thousands marks are left out."""

    scale: float = 1
    least_digits: int = 0
    prefix: str = ""
    unit: str = ""

    def applied_to(self, number: str) -> str:
        """Write a number as this section shows it."""
        if self.scale != 1:
            number = str(round(float(number) * self.scale, 10)).removesuffix(".0")
        if number.isdigit():
            number = number.zfill(self.least_digits)
        gap = " " if self.unit not in ("", "%") else ""
        return f"{self.prefix}{number}{gap}{self.unit}"


class _Section(NamedTuple):
    condition: tuple[str, float] | None
    look: Look


def changes_meaning(code: str) -> bool:
    """Tell whether a number in this format says more than its value. A date or a sum of money does not."""
    return any(section.look != Look() for section in _sections(code))


def look_of(code: str, text: str) -> Look:
    """Give the look of a cell's value in a format. What is not a number keeps its own."""
    if _PLAIN_NUMBER.fullmatch(text):
        for condition, look in _sections(code):
            if condition is None or _COMPARISONS[condition[0]](float(text), condition[1]):
                return look
    return Look()


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    """Give the sections up to the first that has no condition. Those for negatives and zero keep its unit."""
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    sections = []
    for tokens in parts:
        found = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
        sections.append(_Section((found[1], float(found[2])) if found else None, _look(tokens)))
        if not found:
            break
    return sections


def _look(tokens: list[str]) -> Look:
    places = [at for at, token in enumerate(tokens) if _DIGITS.fullmatch(token)]
    if not places or _OF_A_DATE.intersection(map(str.lower, tokens)):
        return Look()
    # A quoted or escaped sign is only a label, and does not scale the number.
    if "%" in tokens:
        return Look(scale=100, unit="%")
    before, digits, after = tokens[: places[0]], "".join(tokens[places[0] : places[-1] + 1]), tokens[places[-1] + 1 :]
    # Each comma after the digits shows the number in thousands.
    thousands = next(at for at, token in enumerate([*after, ""]) if token != ",")
    prefix, unit = _label(before), _label(after[thousands:])
    if thousands and unit.lower() in ("", "k", "m"):
        return Look()
    if re.fullmatch("#*00+", digits) and not (thousands or "." in before or "/" in prefix):
        return Look(least_digits=digits.count("0"), prefix=_literal(before) if prefix else "", unit=unit)
    # Before a number, FY or No. is no unit, but gal/ac is.
    return Look(scale=1000**-thousands, unit=unit or (prefix if "/" in prefix else ""))


def _label(tokens: list[str]) -> str:
    """Give the words that these tokens show, or nothing if they show only padding, marks or a currency."""
    label = " ".join(_literal(tokens).split()).lstrip(".").strip("() ")
    return label if _SAYS_SOMETHING.search(label) and not _CURRENCY.fullmatch(label) else ""


def _literal(tokens: list[str]) -> str:
    shown = (token for token in tokens if token[0] not in "[_*")
    return "".join(token[1:] if token[0] == "\\" else token.strip('"') for token in shown)
