"""Settles which sheets list the fleet's fields, and whose they are where no column says."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.layout import IGNORE, Given, GivenBy, Role
from pipeline.intake.names import Farms
from pipeline.intake.propose.choosing import PLACES
from pipeline.intake.propose.groups import may_name_land
from pipeline.intake.propose.ownership.copies import sent_under_two_names
from pipeline.intake.propose.pages import Page, Source, Trouble, trouble_with
from pipeline.intake.unread.answers import as_column
from pipeline.intake.ways import GAP, Ask, Way, by_name
from schemas import words
from schemas.records import FIELDS

Scope = tuple[str, ...]  # a folder, a file or a sheet, as the names that lead to it


def scopes_of(file: str, sheet: str | None) -> list[tuple[Scope, str]]:
    """The folders, the file and the sheet, outermost first, each with its name."""
    path = (*file.split("/"), *([sheet] if sheet else []))
    return [(path[: depth + 1], name) for depth, name in enumerate(names.parts_of(file, sheet))]


def settle_fields(sources: Sequence[Source]) -> tuple[list[Source], list[Trouble]]:
    """The sources of fields that stand, with their farms filled in."""
    listing = [source for source in sources if source.table is FIELDS and not source.missing]
    namer = _Namer(sources, listing)
    for source in listing:
        if _lacks_a_farm(source) and (given := namer.farm_of(source)):
            source.given["farm_id"] = given
    own = [source for source in listing if source.role is Role.LIST]
    standing = [*own, *_standing_in([source for source in listing if source.role is Role.ASIDE], own, namer)]
    nameless = dict.fromkeys(filter(_lacks_a_farm, standing))
    troubles = [_whose_fields(s.page) for s in nameless if s.block.has_rows]
    for source in nameless:
        source.given["farm_id"] = Given("", GivenBy.NOTHING)
    return [s for s in standing if s not in nameless or not s.block.has_rows], [
        *troubles,
        *namer.shared_names(standing),
        *sent_under_two_names(standing),
    ]


def _whose_fields(page: Page) -> Trouble:
    message = f"{page.place} lacks the column farm_id. Add a column named farm_id, or if all are one farm's, name it."
    return trouble_with(page, "missing_column", message, Way("All are this farm's", {"constants": {"farm_id": GAP}}))


def _lacks_a_farm(source: Source) -> bool:
    return "farm_id" not in source.group.positions and "farm_id" not in source.given


def _standing_in(spare: Sequence[Source], own: Sequence[Source], namer: "_Namer") -> list[Source]:
    """Pick the sheets of seasons or passes that list fields, for the farms that have no list of their own.

    Else a misspelt name, or a retailer's file, would make new fields, and take their N away from the true ones.
    """
    if not spare:
        return []
    farms = {farm for source in own for farm in source.cells("farm_id")}
    central = {name for s in own if "farm_id" in s.group.positions for name in s.cells("field_id")}
    # Only the first rows of a large list are at hand, so any farm may be in it.
    all_known = not any(source.block.grid for source in own)
    standing = []
    for source in spare:
        named, fields = source.cells("farm_id"), source.cells("field_id")
        is_placed = bool(source.group.positions.keys() & PLACES)
        is_new = bool(named) and not named & farms and all_known
        if "farm_id" not in source.group.positions and not named & namer.stated:
            is_new &= is_placed and len(fields & central) * 2 <= len(fields)
        elif "farm_id" in source.group.positions and may_name_land(source.group, source.block.header):
            is_new &= is_placed
        if is_new or not own:
            standing.append(source)
    # Of a farm's sheets, one that only lists its fields is surer than those that repeat them.
    listed = {farm for source in standing if not source.repeats for farm in source.cells("farm_id")}
    return [source for source in standing if not (source.repeats and source.cells("farm_id") & listed)]


class _Namer:
    def __init__(self, sources: Sequence[Source], listing: Sequence[Source]) -> None:
        self._sources, self._listing = sources, listing
        self._spelled: dict[str, str] = {}

    @cached_property
    def _stated_in(self) -> dict[str, set[str]]:
        stated: dict[str, set[str]] = defaultdict(set)
        for source in self._sources:
            if "farm_id" in source.group.positions and not may_name_land(source.group, source.block.header):
                stated[source.page.file] |= source.cells("farm_id")
        return stated

    @cached_property
    def stated(self) -> set[str]:
        """The farms that some column names."""
        return {farm for s in self._sources if "farm_id" in s.group.positions for farm in s.cells("farm_id")}

    @cached_property
    def _farms(self) -> Farms:
        return Farms(self.stated)

    @cached_property
    def _names_within(self) -> dict[Scope, set[str]]:
        """For each folder, the names under it that lead to a list of fields."""
        within = defaultdict(set)
        for source in self._listing:
            named = self._named(source.page.file, None)
            for depth, (scope, _) in enumerate(named[:-1]):
                within[scope].add(spellings.key(named[depth + 1][1]))
        return within

    def farm_of(self, source: Source) -> Given | None:
        page, title = source.page, source.block.facts.get("farm_id")
        if title and (farm := self._farms.called(title.value)):
            return title._replace(value=farm)
        if not (title and title.names_grower):
            if farm := self._farms.named_by(page.file, page.name):
                return Given(farm, GivenBy.NAME)
            if len(beside := self._stated_in.get(page.file, ())) == 1:
                return Given(next(iter(beside)), GivenBy.OTHER_SHEET)
        given = title if title and title.names_grower else self._from_name(page) or title
        return given and given._replace(value=self._spelled.setdefault(spellings.key(given.value), given.value))

    def _from_name(self, page: Page) -> Given | None:
        """The outermost name that is not of a folder of several growers."""
        for scope, name in self._named(page.file, page.name):
            if len(self._names_within.get(scope, ())) < 2 and not spellings.meanings(name, words.CROPS):
                inner = self._names_within.get(scope, ())
                is_sure = all(spellings.key(name) in other for other in inner)
                return Given(name, GivenBy.NEW_NAME if is_sure else GivenBy.FOLDERS_NAME)
        return None

    def _named(self, file: str, sheet: str | None) -> list[tuple[Scope, str]]:
        return [(scope, own) for scope, name in scopes_of(file, sheet) if (own := names.own_words(name))]

    def shared_names(self, listing: Sequence[Source]) -> list[Trouble]:
        """Ask about a farm such as Home that is in two growers' files, since they must not share a baseline."""
        growers: dict[str, dict[str, Source]] = defaultdict(dict)
        if len(listing) < 2:
            return []
        for source in listing:
            if may_name_land(source.group, source.block.header) and (grower := self._from_name(source.page)):
                for farm in source.cells("farm_id"):
                    if not Farms([farm]).named_by(source.page.file):
                        growers[farm].setdefault(spellings.key(grower.value), source)
        troubles = {}
        for farm, sources in sorted(growers.items()):
            if len(sources) < 2:
                continue
            for source in sources.values():
                heading = source.block.heading(source.group.positions["farm_id"])
                message = (
                    f"{source.page.place} has the farm {farm!r}, as another grower's file does. Is the file's name "
                    "the grower's, and this column only a part of the land?"
                )
                ways = (
                    as_column("Yes", heading, IGNORE, is_likely=True),
                    as_column("No, the column names the grower", heading, "farm_id"),
                )
                file, sheet = source.page.file, source.page.name
                troubles[file] = Trouble(file, sheet, "which_farm", message, Ask(by_name(file), ways))
        return list(troubles.values())
