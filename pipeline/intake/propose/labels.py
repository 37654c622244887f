"""Reads a heading of a wide sheet as one of our columns and the labels that say which group it is in.

`2023 Sidedress N (lb/ac)` is the rate, with the labels year = 2023 and timing = sidedress. A label that has the
name of a column, such as `year` or `product`, gives that column its value.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.headers import read_heading
from pipeline.intake.layout import IGNORE, OWN, Heading
from pipeline.intake.propose.descriptions import pattern, placeholders
from pipeline.normalize import products
from schemas.columns import Table
from schemas.records import APPLICATIONS, SEASONS
from schemas.words import CROPS

Labels = frozenset[tuple[str, str]]
# The labels that are found unaided and name no column.
NUMBER, TIMING = "number", "timing"
# What the settings may call a sheet's own sum of its passes.
TOTAL = "total_n"

_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4", "fifth": "5"}
_PASS = r"(?:app(?:l|lication)?|pass|trip)"
_PRODUCT = r"(?:fert(?:ili[sz]er)?|product)"
_NUMBER = re.compile(rf"(?<![\d.,/-])(?:#|no )?(\d\d?)(?:st|nd|rd|th)?(?![\d,%/-])|\b({'|'.join(_ORDINALS)})\b")
_LETTER = re.compile(r"\b((?i:product|fert\w*|rate|units?|date)) ([A-D]|I{1,3}|IV)\b")
_LETTERS = dict(zip(("A", "B", "C", "D", "I", "II", "III", "IV"), "12341234", strict=True))
_TIMING = re.compile(rf"\b({names.TIMING})\b")
_KINDS = {
    "manure": re.compile(r"\b(manure|slurry|litter)\b"),
    "synthetic": re.compile(r"\b(?:synthetic|commercial|inorganic|mineral|fert(?:ili[sz]er)?)(?= (?:n|nitrogen)\b)"),
}
_MOST_PRODUCT_WORDS = 5


@dataclass(frozen=True)
class Labelled:
    heading: Heading
    labels: Labels = frozenset()
    total: bool = False  # it may be the sum of the other groups


class OwnNames:
    """A firm's own headings, each with the heading of ours that it stands for."""

    def __init__(self, given: Mapping[str, str]) -> None:
        wild = {theirs for theirs, ours in given.items() if placeholders(theirs) or ("*" in theirs and ours == IGNORE)}
        self._exact = {spellings.key(theirs): ours for theirs, ours in given.items() if theirs not in wild}
        self.ignores_the_rest = given.get("*") == IGNORE
        ordered = sorted(wild - {"*"}, key=lambda theirs: (given[theirs] == IGNORE, -len(theirs), theirs))
        self._patterns = [(pattern(_spaced(theirs), "."), given[theirs], _is_bare(theirs)) for theirs in ordered]

    def find(self, text: str, position: int, known: bool) -> tuple[str, Labels] | None:
        """Find the heading of ours that a firm's heading stands for, with its labels.

        A pattern that is all placeholder takes only the headings that are not `known` otherwise.
        """
        for key in (f"column{position + 1}", spellings.key(text)):
            if key in self._exact:
                return self._exact[key], frozenset()
        for each, ours, bare in self._patterns:
            if not (bare and known) and (found := each.fullmatch(_spaced(text))):
                return ours, frozenset(found.groupdict().items())
        return None


def read_own(table: Table, ours: str, labels: Labels = frozenset()) -> Labelled | None:
    """The right-hand side of a setting: any heading that is understood unaided."""
    total = ours.startswith(TOTAL)
    found = read_labelled(table, f"N rate {ours.removeprefix(TOTAL)}" if total else ours)
    if found is None or (total and table is not APPLICATIONS):
        return None
    return Labelled(replace(found.heading, rank=OWN), found.labels | labels, total)


@lru_cache(maxsize=1 << 16)
def read_labelled(table: Table, text: str) -> Labelled | None:
    if table in (SEASONS, APPLICATIONS):
        text = _with_plain_labels(text)
    if heading := read_heading(table, text, {}):
        return Labelled(heading, total=is_total(heading, text))
    if table not in (SEASONS, APPLICATIONS):
        return None
    labels = {}
    if year := names.year_in(text):
        if names.names_the_fall(text):
            return None
        text, labels["year"] = text.replace(year, " "), year
    found = _grouped(table, " ".join(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text[:200]).split()))
    return found and replace(found, labels=found.labels | frozenset(labels.items()))


def _with_plain_labels(text: str) -> str:
    """Rewrite `Rate (2)` and `Rate B` as `Rate 2`, and `Crop '23` as `Crop 2023`."""
    text = re.sub(r"['’](\d\d)\b", r" 20\1", re.sub(r"\((\d\d?)\)", r" \1", text[:200]))
    return _LETTER.sub(lambda found: f"{found[1]} {_LETTERS[found[2]]}", text)


def is_total(heading: Heading, text: str) -> bool:
    return heading.of_nitrogen and heading.column.name == "rate" and "total" in spellings.tokens(text)


def _grouped(table: Table, text: str) -> Labelled | None:
    if not spellings.key(text):
        return None
    if heading := read_heading(table, text, {}):
        return Labelled(heading, total=is_total(heading, text))
    if found := _of_product(text) if table is APPLICATIONS else _of_crop(text):
        return found
    # The number in `Sidedress UAN 28` is the product's.
    timing = _TIMING.match(text.lower()) if table is APPLICATIONS else None
    if timing and (found := _of_product(text[timing.end() :].strip(" -:"))):
        return replace(found, labels=found.labels | {(TIMING, timing[0])})
    # The unit is set aside, since it may hold a number.
    name, bracket, unit = text.lower().replace("[", "(").partition("(")
    name, labels = re.sub(r"(?<=[a-z])[-.](?=[a-z\d])", " ", name), {}
    if numbers := _NUMBER.findall(name):
        labels[NUMBER] = ".".join(digits or _ORDINALS[word] for digits, word in numbers)
        name = _NUMBER.sub(" ", name)
    if table is APPLICATIONS:
        if timings := _TIMING.findall(name):
            labels[TIMING], name = " ".join(timings), _TIMING.sub(" ", name)
        for source, words in _KINDS.items():
            if words.search(name):
                labels["source"], name = source, words.sub(" ", name)
    if not labels:
        return None
    # `Fert 2 unit` and `Pass 2 date` name their group twice.
    for core in (
        name,
        re.sub(rf"\b{_PASS}\b", " ", name),
        re.sub(rf"\b({_PASS}|{_PRODUCT})\b(?=.*\w)", " ", f"{name}({unit}").partition("(")[0],
    ):
        core = "product" if table is APPLICATIONS and spellings.key(core) in ("type", "name", "kind") else core
        rest = f"{core} {bracket}{unit}"
        bare = table is APPLICATIONS and (labels.keys() != {NUMBER} or bool(unit)) and not spellings.key(core)
        found = _of_product(rest.strip()) if table is APPLICATIONS else None
        heading = found.heading if found else read_heading(table, f"rate {rest}" if bare else rest, {})
        if heading and heading.column.name not in ("field_id", "farm_id", "year"):
            if labels == {"source": "synthetic"} and is_total(heading, text):
                return Labelled(heading, total=True)
            return Labelled(heading, frozenset(labels.items()) | (found.labels if found else frozenset()))
    return None


def _of_product(text: str) -> Labelled | None:
    """Read a heading that is a product's name, with perhaps a column and a unit after it: `UAN 32 (gal/ac)`."""
    ends = [word.end() for word in re.finditer(r"[^\s(,]+|\([^)]*\)", text)][:_MOST_PRODUCT_WORDS]
    for end in ends:
        name, rest = text[:end], text[end:]
        # `Map` alone is more often a picture than a phosphate.
        is_kind = _KINDS["manure"].fullmatch(name.lower())
        # `App` is more often a pass than a polyphosphate.
        if (
            products.is_source_of_n(name)
            and not is_kind
            and name.lower() != "app"
            and (spellings.key(rest) or name.lower() != "map")
        ):
            heading = read_heading(APPLICATIONS, rest, {}) or read_heading(APPLICATIONS, f"rate {rest}", {})
            if heading and heading.column.name not in ("field_id", "farm_id", "year", "product"):
                return Labelled(heading, frozenset({("product", name)}))
    return None


def _of_crop(text: str) -> Labelled | None:
    """Read a heading that names a crop and its yield, such as `Corn yield (bu/ac)`."""
    crop, word, rest = text.lower().partition(" yield")
    heading = read_heading(SEASONS, word + rest, {}) if word and spellings.meanings(crop, CROPS) else None
    return Labelled(heading, frozenset({("crop", crop)})) if heading else None


def _spaced(text: str) -> str:
    return " ".join(text.split())


def _is_bare(theirs: str) -> bool:
    return bool(re.fullmatch(r"\{\w+\}", theirs.strip()))
