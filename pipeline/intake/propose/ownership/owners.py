"""Works out whose a sheet or a file is, once the fleet's farms are known."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from pipeline.intake import names
from pipeline.intake.layout import SYNONYM, Given, GivenBy, Heading
from pipeline.intake.names import Farms
from pipeline.intake.propose.candidates import candidates
from pipeline.intake.propose.choosing import Choice
from pipeline.intake.propose.groups import may_name_land
from pipeline.intake.propose.ownership.new_farms import Scope, scopes_of
from pipeline.intake.propose.pages import Page, Source, Trouble, trouble_with
from pipeline.intake.read.catalog import FieldLists
from pipeline.intake.ways import GAP, Way
from pipeline.name_keys import name_key
from schemas.doubts import CONFIRMATIONS
from schemas.records import APPLICATIONS

_MAY_HEAD_GROWERS = re.compile(r"(?i)\b(account|(bill|sold|ship) to|patron|member|entity|business|organi[sz]ation)\b")
WHOSE_PASSES = "whose_passes"
_SEVERAL = {"", " "}  # no farm goes by either


class Owners:
    def __init__(self, lists: FieldLists, listing: Collection[Source]) -> None:
        """`listing` are the sources of `fields`."""
        self._fields, self._listing = lists.fields, listing
        self._aliases: dict[str, str] = dict(lists.other_names.of_farms.select("alias", "farm_id").rows())

    @cached_property
    def farm_ids(self) -> set[str]:
        return set(self._fields["farm_id"].drop_nulls().unique())

    @cached_property
    def field_ids(self) -> set[str]:
        return set(self._fields["field_id"].drop_nulls())

    def of(self, file: str, sheet: str | None) -> Given | None:
        """The farm whose fields are listed in the same workbook or folder, or else the one that a name holds."""
        scopes = scopes_of(file, sheet)
        # Most fleets' names are only those of tables, and need no index of farms.
        telling = any(names.own_words(name) or name.isdigit() for _, name in scopes)
        named = self._farms.named_by(file, sheet) if telling else None
        for scope, name in reversed(scopes):
            is_folder = len(scope) <= file.count("/")
            if len(farms := self._listed_in.get(scope, ())) == 1 and (names.own_words(name) or not is_folder):
                farm = next(iter(farms))
                if named in (None, farm):
                    return Given(farm, GivenBy.FIELDS_BESIDE, "folder" if is_folder else "workbook")
                return None if not is_folder else Given(named, GivenBy.NAME)
        return Given(named, GivenBy.NAME) if named else None

    def newcomer(self, file: str) -> tuple[Scope, str] | None:
        """Find a file or folder that lists no fields, yet is named as its neighbours are, who each list theirs."""
        for scope, name in scopes_of(file, None):
            own = names.own_words(name)
            neighbours = self.neighbours(file, scope)
            if own and neighbours and scope not in self._listed_in and names.is_like_growers(name, neighbours):
                return scope, own
        return None

    def neighbours(self, file: str, scope: Scope) -> frozenset[str]:
        """The names of the growers' own files, or folders, beside this one."""
        return self._homes.get((scope[:-1], len(scope) > file.count("/")), frozenset())

    def attribute(self, sources: Sequence[Source]) -> None:
        """Gives each source the farm that its names or titles say, for the rows that name none."""
        pages = Counter(table for table, _ in {(source.table, source.page) for source in sources})
        titled = defaultdict(set)
        for source in sources:
            titled[source.page].add(getattr(source.block.facts.get("farm_id"), "value", None))
        for source in sources:
            if "farm_id" not in source.table.by_name or "farm_id" in source.given or source.table is CONFIRMATIONS:
                continue
            page, title = source.page, source.block.facts.get("farm_id")
            owner = self.of(page.file, page.name)
            if title and (farm := self._farms.called(title.value)):
                owner = title._replace(value=farm)
            elif title and title.names_grower and (len(titled[page]) > 1 or (not owner and pages[source.table] > 1)):
                owner = title
            self._choose_column(source, may_drop=bool(owner) or pages[source.table] == 1)
            # A table's only sheet holds every farm's rows, whatever it is called, unless they could not be told apart.
            is_for_all = pages[source.table] == 1 and "/" not in page.file and len(titled[page]) == 1
            if owner and (not is_for_all or source.table["farm_id"].required or self._names_recur):
                source.given["farm_id"] = owner

    def sole_owner(self, choice: Choice) -> str | None:
        """Give the farm whose rows alone a block holds, if that is known."""
        page, farms = choice.block.page, {farm for source in choice.sources for farm in source.cells("farm_id")}
        if stated := page.given.get("farm_id", (page.description.constants.get("farm_id"),))[0]:
            farms.add(str(stated))
        if not farms and (owner := self.of(page.file, page.name)):
            farms.add(owner.value)
        farm = farms.pop() if len(farms) == 1 else None
        return None if farm is None or self.may_name_others(choice, farm) else farm

    def may_name_others(self, choice: Choice, farm_id: str) -> bool:
        """Tell whether a block may hold rows of another farm than the one that it is named for."""
        block = choice.block
        if any(source.cells("farm_id") != {farm_id} for source in choice.sources if block.has_rows):
            return True
        if block.grid and any("farm_id" in source.group.positions for source in choice.sources):
            return True
        cells = set() if choice.sources else {text.strip() for row in block.rows for text in row}
        others_fields = (cells & self.field_ids) - self._fields_by_farm.get(farm_id, set()) if cells else ()
        return bool((cells & self.farm_ids) - {farm_id} or others_fields)

    def strangers(self, sources: Sequence[Source]) -> Iterator[Trouble]:
        """Ask about sheets of passes that are no farm's, and yet are named as the farms' own beside them are."""
        passes = {s.page: s for s in sources if s.table is APPLICATIONS}
        lost = [p for p, s in passes.items() if not s.cells("farm_id") and not p.description.is_told]
        if not lost or len(passes) < 2:
            return
        homes: dict[Scope, set[str]] = defaultdict(set)
        for page in passes:
            for scope, name in scopes_of(page.file, page.name):
                if names.own_words(name) and self._farms.named_by(name):
                    homes[scope[:-1]].add(name)
        beside = {scope: frozenset(found) for scope, found in homes.items()}
        for page in (page for page in lost if beside and not self.of(page.file, page.name)):
            for scope, name in scopes_of(page.file, page.name):
                own, others = names.own_words(name), beside.get(scope[:-1])
                if own and others and own not in self.field_ids and names.is_like_growers(name, others):
                    yield _whose_passes(page, own, self.farm_ids)
                    break

    def _find_column(self, source: Source) -> None:
        """Take a column such as Account for the grower's, if it holds one of our farms."""
        group, block = source.group, source.block
        if "farm_id" in group.positions:
            return
        for at, heading in enumerate(block.header):
            if _MAY_HEAD_GROWERS.search(heading) and at not in group.positions.values():
                is_ignored = at in candidates(block, source.table)[1]
                if not is_ignored and self._name_a_farm(block.all_cells(at)):
                    headings = {**group.headings, "farm_id": Heading(source.table["farm_id"], SYNONYM)}
                    source.group = replace(group, positions={**group.positions, "farm_id": at}, headings=headings)
                    return

    def _choose_column(self, source: Source, may_drop: bool) -> None:
        """Choose between columns such as Client and Farm by which names our farms."""
        self._find_column(source)
        group, block = source.group, source.block
        rivals = [at for at, name in group.outranked.items() if name == "farm_id"]
        if "farm_id" not in group.positions or not (rivals or may_name_land(group, block.header)):
            return
        at = group.positions["farm_id"]
        if not group.headings["farm_id"].rank or self._name_a_farm(source.cells("farm_id")):
            return
        # A large sheet may open with the rows of a grower who is not in the fleet.
        if not (cells := block.all_cells(at)) or self._name_a_farm(cells):
            return
        outranked = {**group.outranked, at: "farm_id"}
        if better := [rival for rival in rivals if self._name_a_farm(block.all_cells(rival))]:
            del outranked[better[0]]
            source.group = replace(group, positions={**group.positions, "farm_id": better[0]}, outranked=outranked)
        elif may_drop and may_name_land(group, block.header) and not source.table["farm_id"].required:
            positions = {name: place for name, place in group.positions.items() if name != "farm_id"}
            headings = {name: group.headings[name] for name in positions}
            source.group = replace(group, positions=positions, headings=headings, outranked=outranked)

    def _name_a_farm(self, cells: set[str]) -> bool:
        return bool(cells & self.farm_ids) or (
            bool(self._alias_keys) and any(name_key(c) in self._alias_keys for c in cells)
        )

    @cached_property
    def _alias_keys(self) -> set[str]:
        return set(map(name_key, self._aliases))

    @cached_property
    def _farms(self) -> Farms:
        return Farms(self.farm_ids, self._aliases)

    @cached_property
    def _fields_by_farm(self) -> dict[str, set[str]]:
        return {farm: set(fields) for farm, fields in self._fields.group_by("farm_id").agg("field_id").iter_rows()}

    @cached_property
    def _names_recur(self) -> bool:
        return self._fields["field_id"].n_unique() < len(self._fields)

    @cached_property
    def _listed_in(self) -> dict[Scope, set[str]]:
        listed: dict[Scope, set[str]] = defaultdict(set)
        for source in self._listing:
            for scope, _ in scopes_of(source.page.file, source.page.name):
                # Only the first rows of a large list are at hand, so it may be of any number of farms.
                listed[scope] |= source.cells("farm_id") | (_SEVERAL if source.block.grid else set())
        return listed

    @cached_property
    def _homes(self) -> dict[tuple[Scope, bool], frozenset[str]]:
        """For each folder, the names of its files, and of its folders, that are each one grower's."""
        homes = defaultdict(set)
        for source in self._listing:
            for scope, name in scopes_of(source.page.file, None):
                if names.own_words(name) and len(self._listed_in[scope]) == 1:
                    homes[scope[:-1], len(scope) > source.page.file.count("/")].add(name)
        return {place: frozenset(found) for place, found in homes.items()}


def _whose_passes(page: Page, name: str, farm_ids: Collection[str]) -> Trouble:
    message = (
        f"{page.place} is named as the growers' own records are, but the fleet has no farm {name!r}, so its passes "
        "could go to another grower's fields of the same names. Whose are they? If this is a new grower, add "
        "a sheet that lists and enrolls their fields."
    )
    nearest = difflib.get_close_matches(name, sorted(farm_ids), n=8, cutoff=0)
    ways = (
        Way("They are for the fleet's own fields, as a retailer's are", {"table": APPLICATIONS.name}),
        Way("They are this farm's", {"constants": {"farm_id": GAP}}, suggestions=nearest),
        Way("They are of a grower who is not in the fleet", {"ignore": True}),
    )
    return trouble_with(page, WHOSE_PASSES, message, *ways)
