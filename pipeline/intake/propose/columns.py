"""Reads each heading of a header, with what only its neighbours can tell: whose unit, test or repeat it is."""

from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pipeline import spellings
from pipeline.intake.headers import read_heading
from pipeline.intake.layout import IGNORE, OWN, SYNONYM, Heading, unit_column
from pipeline.intake.propose.labels import NUMBER, Labelled, Labels, OwnNames, read_labelled, read_own
from schemas.columns import Table
from schemas.figures import INVOICES
from schemas.records import APPLICATIONS, FIELDS, SEASONS

# The columns that make a group, the surest first.
ANCHORS = {"applications": ("rate", "product"), "seasons": ("yield", "crop"), "fields": ("area",)}
BARE_UNITS = ("unit", "units", "uom", "unite", "unitofmeasure")
OF_THE_ROW = ("field_id", "farm_id", "year")
MANURE, SYNTHETIC = ("source", "manure"), ("source", "synthetic")
_OF_THE_CONTENT = ("n_pct", "n_test", "n_test_unit", "density", "density_unit")
OF_THE_PRODUCT = (*_OF_THE_CONTENT, "source", "eef", "stated_n")
OF_THE_AMOUNT = ("product", "rate", "rate_unit", "crop", "yield", "yield_unit", "moisture_pct", *OF_THE_PRODUCT)


def read_columns(
    table: Table, header: Sequence[str], own: OwnNames, unaided: bool
) -> tuple[dict[int, Labelled], set[int]]:
    """Read each heading, and list those that the settings ignore. Labels are looked for only if `unaided`."""
    found, ignored = _read(table, header, own, unaided)
    if table is APPLICATIONS:
        _follow_products(found)
        # On a bill, `Amount` is in dollars.
        if {"quantity", "qty"} & (keys := set(map(spellings.key, header))) and keys & {"price", "unitprice"}:
            found = {at: e for at, e in found.items() if spellings.key(header[at]) != "amount" or e.heading.rank == OWN}
        _place_tests(header, found)
    if table is INVOICES:
        _tell_codes_from_products(header, found)
    _bind_units(table, header, found)
    if any(each.heading.column.name == "year" for each in found.values()):
        # Beside a year column, `2022 Crop` is a remark about another year.
        found = {at: each for at, each in found.items() if "year" not in dict(each.labels)}
    if table is SEASONS:
        found = _without_guessed_rivals(found)
    _number_repeats(table, found)
    return found, ignored


def _tell_codes_from_products(header: Sequence[str], found: dict[int, Labelled]) -> None:
    """Beside a description, take `Item` for the retailer's code."""
    named = [at for at, each in found.items() if each.heading.column.name == "product"]
    for at in named:
        if len(named) > 1 and spellings.key(header[at]) == "item" and found[at].heading.rank != OWN:
            found[at] = replace(found[at], heading=Heading(INVOICES["item_code"], found[at].heading.rank))


def _without_guessed_rivals(found: dict[int, Labelled]) -> dict[int, Labelled]:
    """Drop the guess that `crop2` is a crop, where the settings say which column is."""
    stated = {each.heading.column.name for each in found.values() if each.heading.rank == OWN and not each.labels}
    return {
        at: each
        for at, each in found.items()
        if each.heading.rank == OWN or each.heading.column.name not in stated or NUMBER not in dict(each.labels)
    }


def _read(table: Table, header: Sequence[str], own: OwnNames, unaided: bool) -> tuple[dict[int, Labelled], set[int]]:
    found, ignored = {}, set()
    for at, text in enumerate(header):
        each = read_labelled(table, text) if text else None
        if named := own.find(text, at, known=each is not None and not each.labels):
            each = None if named[0] == IGNORE else _with_implied(read_own(table, *named), each)
            ignored.update([at] * (named[0] == IGNORE))
        elif each and each.labels and not unaided:
            each = None
        if each:
            found[at] = each
    # Beside `Starter rate`, a plain `Starter` is its product.
    rates = Counter(each.labels for each in found.values() if each.heading.column.name == "rate")
    for at, each in found.items():
        bare = spellings.key(header[at]) in (spellings.key(value) for name, value in each.labels if name != "product")
        if bare and each.heading.column.name == "rate" and rates[each.labels] > 1:
            found[at] = replace(each, heading=Heading(table["product"], SYNONYM))
    return found, ignored


def _with_implied(stated: Labelled | None, unaided: Labelled | None) -> Labelled | None:
    """Keep what their heading says beyond its column, as `Dry Yield` does when the settings map it to `yield`."""
    if stated and unaided and stated.heading.column is unaided.heading.column and not stated.heading.implies:
        return replace(stated, heading=replace(stated.heading, implies=unaided.heading.implies))
    return stated


def _follow_products(found: dict[int, Labelled]) -> None:
    """Give each repeated heading to the product before it, as in `Fert 1, Rate, Fert 2, Rate`."""
    starts = sorted(at for at, each in found.items() if each.heading.column.name == "product" and each.labels)
    plain = {at: each for at, each in found.items() if not each.labels and starts and at > starts[0]}
    for name in {each.heading.column.name for each in plain.values()} - {*OF_THE_ROW, "product"}:
        owners = {at: starts[bisect(starts, at) - 1] for at, each in plain.items() if each.heading.column.name == name}
        if len(starts) > 1 and sorted(owners.values()) == starts:
            found |= {at: replace(found[at], labels=found[start].labels) for at, start in owners.items()}


def _place_tests(header: Sequence[str], found: dict[int, Labelled]) -> None:
    """Read an N content with a unit column as a lab's test, and give one that follows a pass's rate to that pass."""
    bare = [at for at, text in enumerate(header) if spellings.key(text) in BARE_UNITS]
    names = {each.heading.column.name for each in found.values()}
    labels: Labels = frozenset()
    is_rated = any(
        e.heading.column.name == "rate" and not e.labels and not e.heading.of_nitrogen for e in found.values()
    )
    for at, each in sorted(found.items()):
        # Beside a rate of product, `Fertilizer N` is that product's N.
        if is_rated and each.labels == {SYNTHETIC}:
            each = found[at] = replace(each, labels=frozenset())
        name = each.heading.column.name
        has_unit = ("n_test_unit" in names and "n_test" not in names) or (len(bare) > 1 and at + 1 in bare)
        is_stated = each.heading.rank == OWN
        if (
            name == "n_pct"
            and has_unit
            and not is_stated
            and not {"pct", "percent"} & set(spellings.tokens(header[at]))
        ):
            each = found[at] = replace(each, heading=Heading(APPLICATIONS["n_test"], each.heading.rank))
        if name in ANCHORS["applications"]:
            labels = frozenset(label for label in each.labels if label[0] != "year")
        elif name in _OF_THE_CONTENT and labels and not each.labels and not is_stated:
            if MANURE in labels:
                found[at] = replace(each, labels=labels)
            else:
                del found[at]


def _bind_units(table: Table, header: Sequence[str], found: dict[int, Labelled]) -> None:
    """Give each heading that says only `Unit` to the number beside it."""
    bare = [at for at, text in enumerate(header) if spellings.key(text) in BARE_UNITS]
    bare = [at for at in bare if at not in found or found[at].heading.rank != OWN]
    if not bare or table.name not in ANCHORS:
        return

    def needs_unit(at: int) -> bool:
        headings = (each.heading for t in (FIELDS, SEASONS, APPLICATIONS) if (each := read_labelled(t, header[at])))
        return any(not h.unit and h.column.name in ("area", "yield", "rate", "n_test") for h in headings)

    if len(bare) == 1 and not (bare[0] and needs_unit(bare[0] - 1)):
        if table is not APPLICATIONS and any(_is_rate(text) for text in header):
            found.pop(bare[0], None)
        return
    before = not any(at and needs_unit(at - 1) for at in bare)
    side = 1 if before and all(at + 1 < len(header) and needs_unit(at + 1) for at in bare) else -1
    amounts = {at: found.get(at + side) for at in bare}
    for at, amount in amounts.items():
        found.pop(at, None)
        if amount and (units := unit_column(table, amount.heading.column)):
            # One unit after the last of several rates is the unit of them all.
            labels = amount.labels if len(bare) > 1 else frozenset()
            found[at] = Labelled(Heading(units, max(amount.heading.rank, SYNONYM)), labels)


def _is_rate(text: str) -> bool:
    heading = read_heading(APPLICATIONS, text, {})
    return heading is not None and heading.column.name == "rate" and not heading.unit


def _number_repeats(table: Table, found: dict[int, Labelled]) -> None:
    """Number repeated headings, so that `Product, Rate, Product, Rate` makes two passes."""
    counts = Counter(
        (each.heading.column.name, each.heading.rank, each.heading.of_nitrogen, each.labels) for each in found.values()
    )
    repeated = {(name, labels) for (name, *_, labels), count in counts.items() if count > 1}
    for labels in {labels for name, labels in repeated if name == "rate" and table is APPLICATIONS}:
        # Two rates under one product are more often one amount, told twice.
        rates = [each for each in found.values() if (each.heading.column.name, each.labels) == ("rate", labels)]
        if ("product", labels) not in repeated and any(each.heading.rank != OWN for each in rates):
            continue
        number, seen = 1, set[str]()
        for at, each in sorted(found.items()):
            name = each.heading.column.name
            if (
                each.labels == labels
                and name not in OF_THE_ROW
                and ((name, labels) in repeated or name in OF_THE_PRODUCT)
            ):
                if name in seen:
                    number, seen = number + 1, set()
                seen.add(name)
                found[at] = replace(each, labels=labels | {("repeat", str(number))})
