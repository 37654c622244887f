"""Decides which tables a block holds, from its header, its names and the settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from pipeline.intake import names
from pipeline.intake.layout import IGNORE, Heading, Role
from pipeline.intake.propose import bills_and_tickets, subjects
from pipeline.intake.propose.candidates import candidates
from pipeline.intake.propose.columns import ANCHORS
from pipeline.intake.propose.groups import Group
from pipeline.intake.propose.labels import read_labelled
from pipeline.intake.propose.legal_parts import with_legal_land_joined
from pipeline.intake.propose.pages import Block, Source
from pipeline.intake.read import quick_stats
from pipeline.intake.ways import Way
from pipeline.normalize import retail_items
from schemas.columns import Table
from schemas.figures import INVOICES
from schemas.records import APPLICATIONS, ENROLLMENTS, FIELDS, REFERENCE_TABLES, SEASONS, TABLES

CORE = (FIELDS, ENROLLMENTS, SEASONS, APPLICATIONS)
PLACES = frozenset(("county_fips", "ecodistrict", "legal_land", "county"))
# A sheet with one of these beside the key adds to records that are given elsewhere.
_ADDITIONS = {"fields": PLACES, "seasons": frozenset(("yield", "level_4r", "plan_signed", "tillage"))}
_TELLING = {
    "fields": {"area", *PLACES},
    "enrollments": {"protocol", "project_id", "start_year"},
    "seasons": {"crop", *_ADDITIONS["seasons"]},
    "applications": {"rate", "product", "stated_n"},
}


@dataclass(eq=False)
class Choice:
    block: Block
    sources: list[Source] = field(default_factory=list)
    # What the block seems meant to hold, but lacks a column for.
    lacking: list[Source] = field(default_factory=list)
    ignored: set[int] = field(default_factory=set)  # columns, by the settings
    of_blank_groups: set[int] = field(default_factory=set)
    understood: int = 0  # how many headings the nearest table has
    # If it has the columns of a table and seems to be of something else, the way in which it would be read.
    unchosen: tuple[Way, ...] = ()

    @property
    def is_whole(self) -> bool:
        return any(not source.missing for source in self.sources)

    @property
    def merit(self) -> tuple[bool, bool, int, int]:
        return self.is_whole, bool(self.sources), self.understood, len(self.block.header)

    @property
    def unread(self) -> list[int]:
        read = {at for s in self.sources for at in (*s.group.positions.values(), *s.where)}
        return [at for at in range(len(self.block.header)) if at not in read and at not in self.ignored]

    def leave_unread(self, tables: Sequence[Table]) -> None:
        self.sources, self.unchosen = [], (rows_count(tables),)


def rows_count(tables: Iterable[Table]) -> Way:
    return Way("Its rows count", {"table": list(dict.fromkeys(table.name for table in tables))})


def choose(block: Block) -> Choice:
    block = with_legal_land_joined(block)
    page, choice = block.page, Choice(block)
    named = (page.own_table, *page.tables_named, *page.description.tables)
    if quick_stats.TABLE_NAME in named and (found := quick_stats.find_columns(block.header)):
        table = page.table or TABLES[quick_stats.TABLE_NAME]
        group = Group(table, {}, {name: Heading(table[name], 0) for name in quick_stats.COLUMNS}, quick_stats=found)
        return Choice(block, [Source(block, group, {}, [])])
    if not page.table and (parts := page.description.get("rows")):
        _take(choice, [s for at, part in enumerate(parts) for s in _candidates(choice, TABLES[part["table"]], at)])
    elif told := [page.table] if page.table else [TABLES[name] for name in page.description.tables]:
        _take(choice, [source for table in told for source in _candidates(choice, table)])
    else:
        _recognize(choice)
    _relate(choice)
    _pass_over_charges(choice)
    if page.description.get("columns", {}).get("*") == IGNORE:
        choice.ignored.update(choice.unread)
    return choice


def _take(choice: Choice, sources: Sequence[Source]) -> None:
    """Add sources to the choice. Of several groups, those that are blank throughout are left out."""
    for table in dict.fromkeys(source.table for source in sources):
        groups = [source for source in sources if source.table is table]
        used = [source for source in groups if len(groups) == 1 or _is_used(source)] or groups[:1]
        choice.of_blank_groups.update(at for s in groups if s not in used for at in s.group.positions.values())
        for source in used:
            (choice.lacking if source.missing and not _adds(source) else choice.sources).append(source)


def _recognize(choice: Choice) -> None:
    page = choice.block.page
    named = {*page.tables_named, *filter(None, [page.own_table])}
    for table in (table for table in bills_and_tickets.TABLES if bills_and_tickets.may_hold(choice.block, table)):
        if whole := [s for s in _candidates(choice, table) if not s.missing and bills_and_tickets.is_sure(s)]:
            return _take(choice, whole)
    others = [table for table in TABLES.values() if table not in (*CORE, *bills_and_tickets.TABLES)]
    for table in (table for table in others if table.name in named):
        if whole := [source for source in _candidates(choice, table) if not source.missing]:
            return _take(choice, whole)
    found = {table: _candidates(choice, table) if _may_hold(choice.block, table) else [] for table in CORE}
    if subjects.is_a_test_or_spray(choice.block, found[APPLICATIONS]):
        found[APPLICATIONS] = []
        choice.leave_unread([APPLICATIONS])
    for table, sources in found.items():
        if any(not s.missing and (_has_substance(s) or table.name == page.own_table) for s in sources):
            _take(choice, sources)
    taken = {source.table for source in choice.sources}
    # Yields, or counties, may have a sheet of their own. Counties may also stand beside the enrollments.
    for table, allowed in ((SEASONS, set()), (FIELDS, {ENROLLMENTS})):
        if {source.table for source in choice.sources} <= allowed:
            _take(choice, [s for s in found[table] if _adds(s) and (table.name in named or _is_telling(s))])
    if not choice.sources:
        for table in (table for table in others if table not in REFERENCE_TABLES):
            if whole := [source for source in _candidates(choice, table) if not source.missing]:
                return _take(choice, whole)
    if page.own_table == APPLICATIONS.name and taken and APPLICATIONS not in taken:
        choice.lacking += found[APPLICATIONS]
    if not choice.sources:
        choice.lacking = _nearest(choice, found)
    return None


def _may_hold(block: Block, table: Table) -> bool:
    """Tell at a glance whether a block could hold a table, which spares most sheets a closer look."""
    page = block.page
    if table.name == page.own_table or table.name in page.tables_named or page.description.get("columns"):
        return True
    return any(table.name in _tables_told_of(text) for text in block.header)


@lru_cache(maxsize=1 << 16)
def _tables_told_of(heading: str) -> frozenset[str]:
    found = {table.name: read_labelled(table, heading) for table in CORE} if heading else {}
    told = {name for name, each in found.items() if each and each.heading.column.name in _TELLING[name]}
    return frozenset(told | ({"seasons", "applications"} if names.YEAR.match(heading) else set()))


def _nearest(choice: Choice, found: Mapping[Table, list[Source]]) -> list[Source]:
    page = choice.block.page
    if page.own_table:
        table = TABLES[page.own_table]
        return found.get(table) or _candidates(choice, table)
    crops = [s for s in found[SEASONS] if {"field_id", "crop"} <= s.group.positions.keys()]
    passes = [s for s in found[APPLICATIONS] if s.missing and len(s.group.positions) > 1]
    return passes or crops[:1]


def _relate(choice: Choice) -> None:
    """Settle how the sources of one block stand to each other, and to those of other sheets."""
    page, tables = choice.block.page, [source.table for source in choice.sources]
    yearly = any("year" in source.group.positions or "date" in source.group.positions for source in choice.sources)
    mixed = len(set(tables)) > 1
    told = {*page.description.tables, *(part["table"] for part in page.description.get("rows", ())), page.own_table}
    for source in choice.sources:
        table, positions = source.table, source.group.positions
        is_named = table.name in told or (table.name in page.tables_named and not (mixed and table is FIELDS))
        source.wide = bool(source.group.own) and (
            bool(source.group.labels) or tables.count(table) > 1 or (mixed and table.name != page.own_table)
        )
        if table is SEASONS:
            source.repeats = APPLICATIONS in tables
            source.wide |= source.repeats and _names_each_crop_once(source)
        elif table is not APPLICATIONS:
            source.repeats = mixed and (yearly or not any(other.group.labels for other in choice.sources))
        if table is FIELDS and not is_named and not source.missing:
            source.role = Role.ASIDE
        elif table is SEASONS and not source.missing:
            if subjects.is_a_plan(choice.block) or (not is_named and "applications" in page.tables_named):
                source.role = Role.LIST if "yield" in positions and mixed else Role.PLAN
            elif not is_named and "yield" not in positions:
                source.role = Role.ASIDE


def _pass_over_charges(choice: Choice) -> None:
    """Where invoices are said to give the passes too, take no charge, spray or seed for one."""
    tables = {source.table for source in choice.sources}
    for source in choice.sources:
        if source.table is APPLICATIONS and INVOICES in tables and "product" in source.group.positions:
            items = source.all_cells("product")
            if fertilizers := sorted(item.lower() for item in items if not retail_items.holds_no_n(item)):
                source.where = {source.group.positions["product"]: tuple(fertilizers), **source.where}


def _names_each_crop_once(source: Source) -> bool:
    """Whether the crop is blank only on the further passes of a season that has one."""
    positions = source.group.positions
    if source.block.grid or not positions.keys() >= {"field_id", "crop"}:
        return False
    keys = zip(
        *(source.block.cells(positions[name]) for name in ("farm_id", *SEASONS.key) if name in positions), strict=True
    )
    seasons = set(zip(keys, map(bool, source.block.cells(positions["crop"])), strict=True))
    return all((key, True) in seasons for key, _ in seasons if any(key))


def _candidates(choice: Choice, table: Table, part: int | None = None) -> list[Source]:
    sources, ignored = candidates(choice.block, table, part)
    choice.ignored |= ignored
    # A row of records has cells, such as lb/ac, that could head an amount. It has none that could head a key.
    found = [source.group.positions.keys() for source in sources]
    keyed = (len(names) for names in found if table is not APPLICATIONS or names & {"field_id", "year", "product"})
    choice.understood = max([choice.understood, *keyed])
    return sources


def _has_substance(source: Source) -> bool:
    """Whether the cells hold more of the table than the field and year that any farm's sheet has."""
    positions = source.group.positions.keys()
    if source.table is ENROLLMENTS:
        return bool(positions & _TELLING["enrollments"])
    if source.table is FIELDS and "area" not in positions:
        return bool(positions & PLACES) or "fields" in source.page.tables_named
    return bool(positions & {*ANCHORS[source.table.name], "stated_n"}) or "crop" in source.group.given


def _adds(source: Source) -> bool:
    """Whether it has a keyed table's key and more, and lacks only what another sheet may give."""
    table, positions = source.table, source.group.positions.keys()
    lacks_amount = {"fields": {"area", "area_unit"}, "seasons": {"crop"}}.get(table.name)
    return set(source.missing) == lacks_amount and bool(positions - {*table.key, "farm_id"})


def _is_telling(source: Source) -> bool:
    return bool(source.group.positions.keys() & _ADDITIONS[source.table.name])


def _is_used(source: Source) -> bool:
    own = (source.group.positions[name] for name in source.group.own)
    return bool(source.block.grid) or not source.group.own or any(any(source.block.cells(at)) for at in own)
