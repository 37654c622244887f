"""Sorts a header's columns into groups, each of which gives one row of a table for each row of the sheet.

A plain sheet has one group. A wide one has a group for each product, pass or year, and they share columns such
as the field.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pipeline import spellings
from pipeline.intake.headers import IGNORE, OWN, SYNONYM, Heading, read_heading, unit_column
from pipeline.intake.shapes.labels import NUMBER, TIMING, Labelled, Labels, OwnNames, read_labelled, read_own
from schemas.columns import Table
from schemas.records import APPLICATIONS, FIELDS, SEASONS

# The columns that make a group, the surest first.
ANCHORS = {"applications": ("rate", "product"), "seasons": ("yield", "crop"), "fields": ("area",)}
BARE_UNITS = ("unit", "units", "uom", "unite", "unitofmeasure")
_OF_THE_ROW = ("field_id", "farm_id", "year")
MANURE, SYNTHETIC = ("source", "manure"), ("source", "synthetic")
_OF_THE_CONTENT = ("n_pct", "n_test", "n_test_unit", "density", "density_unit")
_OF_THE_PRODUCT = (*_OF_THE_CONTENT, "source", "eef", "stated_n")
_OF_THE_AMOUNT = ("product", "rate", "rate_unit", "crop", "yield", "yield_unit", "moisture_pct", *_OF_THE_PRODUCT)


@dataclass(frozen=True, eq=False)
class Group:
    table: Table
    positions: Mapping[str, int]
    headings: Mapping[str, Heading]
    labels: Labels = frozenset()
    # The columns that are this group's alone. Where all are blank in a wide sheet, the group gives no row.
    own: tuple[str, ...] = ()
    total: bool = False  # the sheet's own sum of its other groups
    clashes: tuple[tuple[str, int, int], ...] = ()  # a column, and two positions with an equal claim to it
    outranked: Mapping[int, str] = field(default_factory=dict)  # headings for a column that is read from another
    quick_stats: Mapping[str, int] = field(default_factory=dict)  # where that kind of file has its columns

    @property
    def given(self) -> dict[str, str]:
        """The cells that the headings themselves hold."""
        implied = {name: value for heading in self.headings.values() for name, value in heading.implies}
        implied |= {"product": "manure"} if MANURE in self.labels else {}
        given = implied | {name: value for name, value in self.labels if name in self.table.by_name}
        return {name: value for name, value in given.items() if name not in self.positions}

    @property
    def name(self) -> str | None:
        labels = sorted(self.labels, key=lambda label: (label[0] != "year", label))
        return ", ".join([value for _, value in labels] + ["total"] * self.total) or None


def find_groups(table: Table, header: Sequence[str], own: OwnNames, unaided: bool) -> tuple[list[Group], set[int]]:
    """The groups, and the positions that the settings ignore. Labels are looked for only if `unaided`."""
    found, ignored = _read(table, header, own, unaided)
    if table is APPLICATIONS:
        _place_tests(header, found)
    _bind_units(table, header, found)
    if any(each.heading.column.name == "year" for each in found.values()):
        # Beside a year column, `2022 Crop` is a remark about another year.
        found = {at: each for at, each in found.items() if "year" not in dict(each.labels)}
    _number_repeats(table, found)
    totals = _totals(found) if table is APPLICATIONS else {}
    passes = {at: each for at, each in found.items() if at not in totals}
    label_sets = _label_sets(table, passes)
    groups = [_group(table, header, passes, labels, label_sets) for labels in label_sets] if found else []
    shared = {at: each for at, each in passes.items() if each.heading.column.name in (*_OF_THE_ROW, "date")}
    units = {g.headings["rate"].unit for g in groups if "rate" in g.headings}
    for at, each in totals.items():
        if not each.heading.unit and len(units) == 1 and " N" in (unit := next(iter(units)) or ""):
            each = replace(each, heading=replace(each.heading, unit=unit))
        if each.heading.unit:
            groups.append(replace(_group(table, header, {**shared, at: each}, each.labels, []), total=True))
    return groups, ignored


def _read(table: Table, header: Sequence[str], own: OwnNames, unaided: bool) -> tuple[dict[int, Labelled], set[int]]:
    found, ignored = {}, set()
    for at, text in enumerate(header):
        each = read_labelled(table, text) if text else None
        if named := own.find(text, at, known=each is not None and not each.labels):
            each = None if named[0] == IGNORE else read_own(table, *named)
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


def _place_tests(header: Sequence[str], found: dict[int, Labelled]) -> None:
    """An N content with a unit column is a lab's test, and one that follows another pass's rate is that pass's."""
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
        if name == "n_pct" and has_unit and not {"pct", "percent"} & set(spellings.tokens(header[at])):
            each = found[at] = replace(each, heading=Heading(APPLICATIONS["n_test"], each.heading.rank))
        if name in ANCHORS["applications"]:
            labels = frozenset(label for label in each.labels if label[0] != "year")
        elif name in _OF_THE_CONTENT and labels and not each.labels and each.heading.rank != OWN:
            if MANURE in labels:
                found[at] = replace(each, labels=labels)
            else:
                del found[at]


def _bind_units(table: Table, header: Sequence[str], found: dict[int, Labelled]) -> None:
    """A heading that says only `Unit` belongs to the number beside it."""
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
    """Product, Rate, Product, Rate is read as Product 1, Rate 1, Product 2, Rate 2."""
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
                and name not in _OF_THE_ROW
                and ((name, labels) in repeated or name in _OF_THE_PRODUCT)
            ):
                if name in seen:
                    number, seen = number + 1, set()
                seen.add(name)
                found[at] = replace(each, labels=labels | {("repeat", str(number))})


def _totals(found: Mapping[int, Labelled]) -> dict[int, Labelled]:
    """The N columns that add up the row's passes, and are no pass of their own."""
    totals = {}
    for at, each in found.items():
        if each.heading.column.name != "rate" or not each.heading.of_nitrogen:
            continue
        others = [other for place, other in found.items() if place != at and other.labels >= each.labels]
        rates = [other for other in others if other.heading.column.name == "rate"]
        products = {other.labels for other in others if other.heading.column.name == "product"}
        # Beside a rate of its own group, it is that pass's N.
        alone = not any(other.labels == each.labels for other in rates) and each.labels not in products
        several = any(other.labels != each.labels for other in rates)
        numbered = alone and any(NUMBER in dict(labels) or "repeat" in dict(labels) for labels in products)
        if (each.total and (several or alone or each.heading.rank == OWN)) or (numbered and several):
            totals[at] = each
    return totals


def _label_sets(table: Table, found: Mapping[int, Labelled]) -> list[Labels]:
    anchors = ANCHORS.get(table.name)
    sets = [e.labels for e in found.values() if anchors is None or e.heading.column.name in anchors]
    amounts = {e.labels for e in found.values() if anchors and e.heading.column.name == anchors[0]}
    kept = [labels for labels in dict.fromkeys(sets) if labels in amounts or not any(labels < other for other in sets)]
    return kept or ([] if anchors and table is APPLICATIONS else [frozenset()])


def _group(
    table: Table, header: Sequence[str], found: Mapping[int, Labelled], labels: Labels, label_sets: Sequence[Labels]
) -> Group:
    rivals = defaultdict(list)
    for at, each in found.items():
        if each.labels == labels or (each.labels < labels and _is_shared(each, labels, found, label_sets)):
            heading = each.heading
            # Many clients have a farm named Home, so the client is the grower.
            second = heading.of_nitrogen or (heading.column.name == "farm_id" and names_land(header[at]))
            rivals[heading.column.name].append((-len(each.labels), heading.rank, second, at))
    positions, clashes, outranked = {}, [], {}
    headings = {}
    for name in (name for name in table.by_name if name in rivals):
        first, *rest = sorted(rivals[name])
        positions[name], headings[name] = first[-1], found[first[-1]].heading
        stated = next((rival for rival in rest if name == "rate" and found[rival[-1]].heading.of_nitrogen), None)
        if stated and "stated_n" not in rivals:
            rest.remove(stated)
            positions["stated_n"] = stated[-1]
            headings["stated_n"] = Heading(table["stated_n"], stated[1], found[stated[-1]].heading.unit)
        clashes += [(name, first[-1], rival[-1]) for rival in rest[:1] if rival[:-1] == first[:-1]]
        outranked |= {rival[-1]: name for rival in rest}
    amounts = (*ANCHORS.get(table.name, table.by_name), "stated_n", *["date"] * bool(labels))
    own = tuple(name for name, at in positions.items() if found[at].labels == labels and name in amounts)
    return Group(table, positions, headings, labels, own, clashes=tuple(clashes), outranked=outranked)


def names_land(heading: str) -> bool:
    """Whether a heading for `farm_id` may as well be about a block of one grower's fields."""
    return bool({"farm", "farms", "ferme", "operator"} & set(spellings.tokens(heading)))


def may_name_land(group: Group, header: Sequence[str]) -> bool:
    heading = group.headings.get("farm_id")
    return heading is not None and heading.rank >= SYNONYM and names_land(header[group.positions["farm_id"]])


def _is_shared(each: Labelled, labels: Labels, found: Mapping[int, Labelled], label_sets: Sequence[Labels]) -> bool:
    """Whether a column with fewer labels than a group holds for that group too."""
    name = each.heading.column.name
    if name in _OF_THE_ROW:
        return True
    more = {kind for kind, _ in labels - each.labels}
    if each.labels not in label_sets:
        return name not in _OF_THE_PRODUCT or more == {"year"} or len(label_sets) == 1
    # It is another pass's. A second product shares that pass's date and placement, but a sidedress does not.
    has_own = any(other.heading.column.name == name and other.labels != each.labels for other in found.values())
    return name not in _OF_THE_AMOUNT and not has_own and not more & {TIMING, "source", "product"}
