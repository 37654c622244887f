"""Sorts a header's columns into groups, each of which gives one row of a table for each row of the sheet.

A plain sheet has one group. A wide one has a group for each product, pass or year, and they share columns such
as the field.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from pipeline import spellings
from pipeline.intake.layout import OWN, SYNONYM, Heading
from pipeline.intake.propose.columns import ANCHORS, MANURE, OF_THE_AMOUNT, OF_THE_PRODUCT, OF_THE_ROW, read_columns
from pipeline.intake.propose.labels import NUMBER, TIMING, Labelled, Labels, OwnNames
from schemas.columns import Table
from schemas.records import APPLICATIONS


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
    found, ignored = read_columns(table, header, own, unaided)
    totals = _totals(found) if table is APPLICATIONS else {}
    passes = {at: each for at, each in found.items() if at not in totals}
    label_sets = _label_sets(table, passes)
    groups = [_group(table, header, passes, labels, label_sets) for labels in label_sets] if found else []
    shared = {at: each for at, each in passes.items() if each.heading.column.name in (*OF_THE_ROW, "date")}
    units = {g.headings["rate"].unit for g in groups if "rate" in g.headings}
    for at, each in totals.items():
        if not each.heading.unit and len(units) == 1 and " N" in (unit := next(iter(units)) or ""):
            each = replace(each, heading=replace(each.heading, unit=unit))
        if each.heading.unit:
            groups.append(replace(_group(table, header, {**shared, at: each}, each.labels, []), total=True))
    return groups, ignored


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
            is_of_land = heading.column.name == "farm_id" and heading.rank >= SYNONYM and names_land(header[at])
            rivals[heading.column.name].append((-len(each.labels), is_of_land, heading.rank, heading.of_nitrogen, at))
    positions, headings, clashes = {}, {}, []
    outranked: dict[int, str] = {}
    for name in (name for name in table.by_name if name in rivals):
        first, *rest = sorted(rivals[name])
        positions[name], headings[name] = first[-1], found[first[-1]].heading
        stated = next((rival for rival in rest if name == "rate" and found[rival[-1]].heading.of_nitrogen), None)
        if stated and "stated_n" not in rivals:
            rest.remove(stated)
            positions["stated_n"] = stated[-1]
            headings["stated_n"] = Heading(table["stated_n"], stated[2], found[stated[-1]].heading.unit)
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
    if name in OF_THE_ROW:
        return True
    more = {kind for kind, _ in labels - each.labels}
    if each.labels not in label_sets:
        return name not in OF_THE_PRODUCT or more == {"year"} or len(label_sets) == 1
    # It is another pass's. A second product shares that pass's date and placement, but a sidedress does not.
    has_own = any(other.heading.column.name == name and other.labels != each.labels for other in found.values())
    return name not in OF_THE_AMOUNT and not has_own and not more & {TIMING, "source", "product"}
