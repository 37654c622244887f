"""Works out which column a heading names, and any unit that it gives."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import reference_data
from pipeline import spellings
from pipeline.intake.cells.units import conversion
from pipeline.intake.layout import EXACT, LAST_RESORT, OWN, SYNONYM, Heading, of_nitrogen, unit_column
from schemas import spellings as tables
from schemas import words
from schemas.columns import Kind, Table

_LONGEST_CHANCE_WORD = 5
_DATE_HINTS = {"ddmm(yy)+": "day_first", "mmdd(yy)+": "month_first", "yymmdd": "year_first", "yyyymmdd": None}
_REMARKS = re.compile("yn|yesno|yesorno|truefalse|optional|required|ouinon")
_NUTRIENTS = re.compile("npks?(lbs?(per)?(a|ac|acre))?")
_TESTED = re.compile(r"\s*(manure|lab|tested|analysis|test)\b", re.I)
_DRIED = re.compile(r"\b(dry|dried|corrected|adjusted|adj)\b", re.I)
_MOISTURE = re.compile(
    r"(?:@|\bat\b|\badj\w*\.? to)\s*(\d\d?(?:[.,]\d+)?)\s*%?(?:\s*(?:moisture|mc|mst)\b)?|\b(?:dm|dry matter)\b", re.I
)


def read_heading(table: Table, text: str, own_names: Mapping[str, str]) -> Heading | None:
    """Work out which of a table's columns a heading names.

    `own_names` are the firm's headings, by key, with the heading of ours that each stands for.
    """
    if (ours := own_names.get(spellings.key(text))) is not None:
        found = read_heading(table, ours, {})
        return found and replace(found, rank=OWN)
    if "standard_moisture_pct" in table.by_name and (stated := _MOISTURE.search(text[:200])):
        found = read_heading(table, text[: stated.start()] + " " + text[stated.end() :], {})
        if found and found.column.name == "yield":
            return replace(found, implies=(("standard_moisture_pct", (stated[1] or "0").replace(",", ".")),))
    if "yield_is_dry" in table.by_name and _DRIED.search(text[:200]):
        found = read_heading(table, _DRIED.sub(" ", text[:200]), {})
        if found and found.column.name == "yield":
            return replace(found, rank=LAST_RESORT, implies=(("yield_is_dry", "yes"),))
    if "n_test" in table.by_name and (tested := _TESTED.match(text)):
        found = read_heading(table, text[tested.end() :], {})
        if found and found.column.name == "n_test" and found.unit:
            return found
    parts = spellings.tokens(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text[:200]))
    names = _names(table)
    for end in range(len(parts), 0, -1):
        if (named := names.get("".join(parts[:end]))) and (found := qualified(table, named, " ".join(parts[end:]))):
            return found
        stem = _stems(table).get("".join(parts[:end]))
        if stem and parts[end:] and (found := qualified(table, stem, " ".join(parts[end:]))):
            return found
    if "n_test" in table.by_name and "n" in parts and (test := _test_unit(" ".join(parts))):
        return Heading(table["n_test"], SYNONYM, test)
    # A heading such as `lb N/ac` can only be the rate.
    if "rate" in table.by_name and "/" in (spellings.unit(text) or ""):
        return qualified(table, Heading(table["rate"], LAST_RESORT), text)
    return None


def qualified(table: Table, heading: Heading, remark: str) -> Heading | None:
    """The heading with what follows its name, or None if that is not a unit or remark that suits it."""
    column, remark_key = heading.column, spellings.key(remark)
    if not remark_key or _REMARKS.fullmatch(remark_key):
        return heading
    if column.name == "product" and _NUTRIENTS.fullmatch(remark_key):
        return heading
    if column.kind is Kind.DATE:
        orders = [order for hint, order in _DATE_HINTS.items() if re.fullmatch(hint, remark_key)]
        return replace(heading, date_order=orders[0]) if orders else None
    if column.kind is not Kind.NUMBER:
        return None
    of_content = "n_test" in table.by_name and (heading.nitrogen or column.name in ("n_pct", "n_test"))
    if of_content and not (column.unit and remark_key == "pct") and (test := _test_unit(remark)):
        return Heading(table["n_test"], SYNONYM, test)
    if column.unit:
        if remark_key == spellings.key(column.unit) or spellings.unit(remark) == column.unit:
            return heading
        factors = conversion(column.unit, remark)
        return factors and replace(heading, scale=factors[0], offset=factors[1])
    units = unit_column(table, column)
    allowed = units.words if units else words.AREA_UNITS if column.name.endswith("area") else ()
    found = spellings.meanings(remark, allowed) or spellings.meanings(remark.removeprefix("in "), allowed)
    per = spellings.unit(remark.removeprefix("per "))
    if not found and not heading.unit and f"kg/{per}" in allowed and "kg" in allowed:
        return replace(heading, per=per, rank=max(heading.rank, SYNONYM))
    if len(found) != 1 or heading.unit not in (None, found[0]):
        return None
    unit = of_nitrogen(found[0]) if heading.nitrogen else found[0]
    return replace(heading, unit=unit) if unit in allowed else None


def _test_unit(remark: str) -> str | None:
    """Find a lab's unit in words that have lost their punctuation, such as `lb n 1 000 gal`."""
    text = re.sub(r"\b(of )?n ", "", remark).replace("1 000", "1000")
    found = spellings.meanings(re.sub(" (per )?", "/", text, count=1), words.N_TEST_UNITS)
    return found[0] if len(found) == 1 else None


def unit_in(heading: str) -> str | None:
    """Find a unit that stands in brackets in a heading."""
    return next(filter(None, map(spellings.unit, re.findall(r"[(\[]([^)\]]+)", heading))), None)


def nearest_column(table: Table, text: str) -> str | None:
    """Find the column whose name the text misspells, or begins with."""
    known = {spelled: heading.column.name for spelled, heading in (_stems(table) | _names(table)).items()}
    parts = spellings.tokens(text)
    starts = ("".join(parts[:end]) for end in range(len(parts), 0, -1))
    within = (known[start] for start in starts if start in known and len(start) > 3)
    # Short words are near each other by chance, as `Notes` and `n_test` are.
    is_long = len(spellings.key(text)) > _LONGEST_CHANCE_WORD
    return spellings.nearest(text, known, cutoff=0.8 if is_long else 0.88) or next(within, None)


@cache
def _names(table: Table) -> dict[str, Heading]:
    names: dict[str, Heading] = {}
    for row in reference_data.load("spellings", tables.HEADINGS).iter_rows(named=True):
        if row["column"] in table.by_name and row["table"] in (None, table.name):
            rank = LAST_RESORT if row["last_resort"] else SYNONYM
            heading = Heading(table[row["column"]], rank, row["unit"], nitrogen=row["nitrogen"])
            names |= dict.fromkeys(spellings.keys(row["spellings"]), heading)
    for column in table.columns:
        name = spellings.key(column.name)
        for ours, theirs in (
            ("pct", "percent"),
            ("pct", "percentage"),
            ("pct", ""),
            ("unit", "units"),
            ("unit", "uom"),
        ):
            if name.endswith(ours) and len(name) > len(ours) + 1:
                names.setdefault(name.removesuffix(ours) + theirs, Heading(column, SYNONYM))
        names[name] = Heading(column, EXACT)
    return names


@cache
def _stems(table: Table) -> dict[str, Heading]:
    """Names without their unit, such as `precipitation`, which count only if a unit follows."""
    stems = {}
    for column in table.columns:
        name, unit = spellings.key(column.name), spellings.key(column.unit)
        if unit and name.endswith(unit):
            stems[name.removesuffix(unit)] = Heading(column, EXACT)
    return stems
