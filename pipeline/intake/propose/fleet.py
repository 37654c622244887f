"""From a fleet's opened files to a frozen layout for each sheet, with its farm."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.layout import Given, GivenBy, Part, Role
from pipeline.intake.propose.ambiguities import ambiguities_of, planned_sheet
from pipeline.intake.propose.blocks import understand
from pipeline.intake.propose.choosing import Choice, choose
from pipeline.intake.propose.freezing import frozen
from pipeline.intake.propose.lacking_columns import hint_for, hint_for_unknown, lacks_columns
from pipeline.intake.propose.opening import Opened
from pipeline.intake.propose.ownership.blame import Blame, assign_blame
from pipeline.intake.propose.ownership.new_farms import settle_fields
from pipeline.intake.propose.ownership.owners import Owners
from pipeline.intake.propose.pages import Page, Source
from pipeline.intake.read.catalog import Catalog, FieldLists
from pipeline.intake.read.sheets import LaidSheet, NumberedPart
from pipeline.intake.sources import sources_table
from pipeline.intake.unread.entries import Entry, Hint, Standing
from pipeline.intake.unread.sheets import heading_questions
from pipeline.intake.ways import LayoutQuestion
from schemas.answers import ALIASES
from schemas.figures import LOADS
from schemas.records import APPLICATIONS, ENROLLMENTS, FARM_TABLES, FIELDS, SEASON_TABLES, SEASONS, TABLES

_NEW_FARM = (
    "No column names the farm, so these fields were all taken to be of the one that the path names. "
    "If that is wrong, add a column named farm_id."
)
_SET_ASIDE = "Its name starts with _, which leaves out any table but those of passes and fuel."
_MOST_TROUBLES_SHOWN = 20
# A fleet that is older than these tables may hold something else under their names.
_LATER_TABLES = ("documents", "invoices", "stocks", "loads", "corrections", "aliases")


class Stuck(NitroledgerError):
    """The fleet cannot be read as it is. `sources` says how the rest of it was understood."""

    sources: pl.DataFrame
    proposal: "Proposal"
    lacks: str | None  # the tables that it lacks, in words


@dataclass(frozen=True)
class Proposal:
    sheets: list[LaidSheet]  # also those that give no table
    catalog: Catalog
    hints: dict[LaidSheet, Hint]  # for sheets that nearly give one
    skipped: list[Entry]  # the files and sheets that have no layout
    findings: list[dict[str, Any]]
    # Beside those that gave rows, the files without which the run would have come out otherwise.
    files_with_a_say: set[str]
    questions: list[LayoutQuestion]  # about the sheets that cannot be read as they are


def propose(fleet: Path, opened: Opened, optional: Collection[str]) -> Proposal:
    """Settle each sheet's layout with the whole fleet in view. Raises `Stuck` if no farm could be credited."""
    proposer = _Proposer(opened)
    blame = proposer.blame()
    proposal = proposer.proposal(blame)
    whole = {source.table.name for source in proposal.catalog.sources if not source.part.lacks}
    missing = [name for name, table in TABLES.items() if table.required and name not in (*whole, *optional)]
    troubled = {error["farm_id"] for error in blame.errors}
    if blame.stopping or missing or (troubled and troubled >= proposer.owners.farm_ids):
        messages = blame.stopping + [error["message"] for error in blame.errors]
        lacks = None
        if unsaid := [name for name in missing if not any(name in message for message in messages)]:
            lacks = _lacks_tables(fleet, unsaid, proposal)
            messages += [*proposer.near_misses(unsaid), lacks]
        stuck = Stuck(_listed(messages))
        stuck.lacks = lacks
        stuck.sources, stuck.proposal = sources_table(proposal.catalog.sources, {}), proposal
        raise stuck
    return proposal


class _Proposer:
    """Its choices are drafts, which it revises as it learns the fleet's farms and fields."""

    def __init__(self, opened: Opened) -> None:
        self._choices, self._troubles = list(opened.choices), list(opened.troubles)
        self._skipped, self._told_farms = list(opened.skipped), opened.farms
        self._findings: list[dict[str, Any]] = []
        self._files_read = {choice.block.page.file for choice in self._choices if choice.sources}
        self._set_aside()
        self._listing, self._lists = self._read_fields()
        self.owners = Owners(self._lists, [source for source in self._listing if source.table is FIELDS])
        self._name_fields(opened)
        self._enroll_by_settings()
        self.owners.attribute([source for source in self._sources() if source not in self._listing])
        self._require_farms()

    def blame(self) -> Blame:
        """Find the sheets that cannot be read as they are, and on whom each falls."""
        sources, field_ids = self._sources(), self.owners.field_ids
        whole = {source.table for source in sources if not source.missing}
        # A fleet's one table of applications is that, whatever its file is called.
        pages = {source.page for source in sources if source.table is APPLICATIONS}
        is_sure = len(pages) == 1 and next(iter(pages)).own_table == APPLICATIONS.name
        for choice in self._choices:
            self._troubles += ambiguities_of(choice)
            self._troubles += () if is_sure else planned_sheet(choice)
            meant = [source for source in choice.lacking if _is_surely_meant(source, choice, whole)]
            meant += [source for source in choice.sources if source.missing and source.table not in whole]
            self._troubles += [lacks_columns(source, field_ids) for source in meant[:1]]
        self._troubles += self.owners.strangers(sources)
        return assign_blame(self._troubles, self._choices, self.owners, self._told_farms)

    def proposal(self, blame: Blame) -> Proposal:
        troubled = {(trouble.file, trouble.sheet) for trouble in self._troubles}
        numbers = {source: number for number, source in enumerate(self._listing)}
        sheets, parts, hints = [], [], {}
        for choice in self._choices:
            page = choice.block.page
            # The other sheets of a grower whose fields could not be read must not go to a namesake's fields.
            if blame.is_a_newcomers(page.file):
                choice.sources = [source for source in choice.sources if source in self._listing]
            if not choice.sources and (blame.is_a_newcomers(page.file) or (page.file, page.name) in troubled):
                continue
            sheets.append(sheet := frozen(choice, self.owners.sole_owner(choice)))
            for source, part in zip(choice.sources, sheet.layout.parts, strict=True):
                parts.append(NumberedPart(numbers.setdefault(source, len(numbers)), sheet, part))
            if not choice.sources and choice.block.header and (hint := self._hint(choice)):
                hints[sheet] = hint
        skipped = [self._with_owner(entry) for entry in self._skipped] + blame.questions
        catalog = Catalog(sorted(parts, key=lambda part: part.key), self._lists)
        files = self._files_read | {trouble.file for trouble in self._troubles}
        return Proposal(sheets, catalog, hints, skipped, self._findings + blame.errors, files, self._questions(blame))

    def near_misses(self, table_names: Collection[str]) -> list[str]:
        """Say what each sheet lacks that comes near to one of these tables."""
        near = (source for choice in self._choices for source in choice.lacking[:1] if source.block.header)
        return [lacks_columns(s, self.owners.field_ids).message for s in near if s.table.name in table_names]

    def _questions(self, blame: Blame) -> list[LayoutQuestion]:
        """Ask about each trouble, and about the unknown headings of a sheet that lacks a column."""
        questions = []
        lacking = {(c.block.page.file, c.block.page.name): c for c in self._choices if c.lacking and not c.sources}
        for trouble in blame.troubles:
            place, owner = (trouble.file, trouble.sheet), self.owners.of(trouble.file, trouble.sheet)
            own = [LayoutQuestion(trouble.code, trouble.fault, [place], trouble.ask)]
            if choice := lacking.pop(place, None):
                own += heading_questions(frozen(choice), choice.lacking[0].table)
            questions += [replace(each, farm_ids=frozenset([owner.value if owner else ""])) for each in own]
        return questions

    def _sources(self) -> list[Source]:
        return [source for choice in self._choices for source in choice.sources]

    def _set_aside(self) -> None:
        """Leave out tables whose name starts with _. Passes and fuel are asked about, as their loss raises a credit."""
        for choice in [choice for choice in self._choices if choice.block.page.is_set_aside and choice.sources]:
            page, tables = choice.block.page, list(dict.fromkeys(source.table for source in choice.sources))
            if any(table in SEASON_TABLES and table is not SEASONS for table in tables):
                choice.leave_unread(tables)
            else:
                self._choices.remove(choice)
                self._skipped.append(Entry.of_page(page.file, page.name, Standing.WARNING, _SET_ASIDE))

    def _read_fields(self) -> tuple[dict[Source, None], FieldLists]:
        """Settle which sources list the fleet's fields and their aliases, and type those."""
        standing, troubles = settle_fields(self._sources())
        self._troubles += troubles
        listing = dict.fromkeys(standing)
        early = listing | {s: None for s in self._sources() if s.table is ALIASES and "farm_id" in s.group.positions}
        parts: dict[Source, tuple[LaidSheet, Part]] = {}
        for choice in self._choices:
            for source in [s for s in choice.sources if s.table is FIELDS and not s.missing and s not in listing]:
                _only_add_to_fields(source, choice)
            if any(source in early for source in choice.sources):
                sheet = frozen(choice)
                parts |= {s: (sheet, part) for s, part in zip(choice.sources, sheet.layout.parts, strict=True)}
        lists = FieldLists([NumberedPart(key, *parts[source]) for key, source in enumerate(early)])
        named = {s.page: s.given["farm_id"] for s in listing if "farm_id" in s.given}
        is_alone = bool(named) and lists.fields["farm_id"].n_unique() == 1
        for page, given in named.items():
            if given.by is GivenBy.FOLDERS_NAME or (given.by is GivenBy.NEW_NAME and is_alone):
                place = {"file": page.file, "sheet": page.name, "value": given.value}
                self._findings.append({"severity": "warning", "code": "farm_from_name", "message": _NEW_FARM, **place})
        return early, lists

    def _name_fields(self, opened: Opened) -> None:
        """Read again each sheet that gave no table and is named for a field."""
        named: dict[Page, list[Choice]] = {}
        for page, grids in opened.unknown.items():
            names_given = (name for part in reversed(page.parts[-2:]) for name in (part.strip(), names.own_words(part)))
            field_id = next((name for name in names_given if name in self.owners.field_ids), None)
            if field_id and not page.is_set_aside:
                given = {"field_id": Given(field_id, GivenBy.NAME), **page.given}
                again = understand(replace(page, given=given), grids)
                for choice in again:
                    choice.sources = [source for source in choice.sources if source.table is not FIELDS]
                if any(choice.sources for choice in again):
                    named[page] = again
        self._choices = [choice for choice in self._choices if choice.block.page not in named]
        self._choices += [choice for choices in named.values() for choice in choices]

    def _enroll_by_settings(self) -> None:
        """Let constants enroll every field, where there is no sheet of enrollments."""
        if any(source.table is ENROLLMENTS for source in self._sources()):
            return
        for choice in self._choices:
            for listed in [source for source in choice.sources if source in self._listing and source.table is FIELDS]:
                block = replace(choice.block, page=replace(choice.block.page, table=ENROLLMENTS))
                for source in choose(block).sources:
                    source.block, source.repeats = choice.block, True
                    source.given |= {name: given for name, given in listed.given.items() if name == "farm_id"}
                    choice.sources.insert(0, source)

    def _require_farms(self) -> None:
        """Give up a farm's own table, such as purchases, if nothing says whose it is."""
        for choice in self._choices:
            for source in [s for s in choice.sources if s.table in FARM_TABLES]:
                is_given = "farm_id" in source.given and source.table is not ALIASES
                is_by_field = source.table is LOADS and "field_id" in (*source.group.positions, *source.given)
                if "farm_id" not in source.group.positions and not (is_given or is_by_field):
                    source.missing.append("farm_id")
                    choice.sources.remove(source)
                    choice.lacking.append(source)

    def _hint(self, choice: Choice) -> Hint | None:
        if choice.unchosen:
            return Hint("has the columns of a table, but its name or its products say otherwise.", choice.unchosen)
        if choice.lacking:
            return hint_for(choice.lacking[0], self.owners.field_ids)
        return hint_for_unknown(choice.block, self.owners.field_ids)

    def _with_owner(self, entry: Entry) -> Entry:
        if entry.standing is not Standing.OPEN:
            return entry
        owner = self.owners.of(entry.file, entry.sheet)
        return replace(entry, owner=self._told_farms.get(entry.file) or (owner.value if owner else None))


def _only_add_to_fields(source: Source, choice: Choice) -> None:
    """Keep a source from making fields. If it has columns that no other reads, they are compared with the list's."""
    others = {at for other in choice.sources if other is not source for at in other.group.positions.values()}
    group = source.group
    own = {name for name, at in group.positions.items() if at not in others} - {"farm_id", "field_id"}
    if not own or ("farm_id" in source.given and not source.given["farm_id"].value):
        choice.sources.remove(source)
        return
    # An area that another table reads is of a season or a pass, and need not be the field's.
    kept = [name for name in group.positions if "area" in own or name not in ("area", "area_unit")]
    positions, headings = {n: group.positions[n] for n in kept}, {n: group.headings[n] for n in kept}
    source.group = replace(group, positions=positions, headings=headings, own=tuple(n for n in group.own if n in kept))
    source.missing, source.role, source.repeats = ["area", "area_unit"], Role.ASIDE, True
    source.given.pop("farm_id", None)


def _is_surely_meant(source: Source, choice: Choice, whole: Collection[Any]) -> bool:
    """Tell whether a source that lacks a column is the table that its sheet is named or described as."""
    page = choice.block.page
    if not choice.block.header or page.is_set_aside or any(other.table is source.table for other in choice.sources):
        return False
    if page.description.is_told:
        return True
    if source.table.name in _LATER_TABLES:
        return False
    has_figures = page.form == "parquet" or any(any(map(str.isdigit, "".join(row))) for row in choice.block.rows)
    return page.own_table == source.table.name and (has_figures or source.table not in whole)


def _lacks_tables(fleet: Path, missing: list[str], proposal: Proposal) -> str:
    example = f"{missing[0]}.csv" if fleet.is_dir() else f"a sheet named {missing[0]}"
    unread = [sheet.layout.place for sheet in proposal.sheets if not sheet.layout.parts]
    unread += [entry.place for entry in proposal.skipped]
    seen = f" Not read: {', '.join(unread[:8])}." if unread else ""
    return f"{fleet} lacks {', '.join(missing)}. Add or rename each, as in {example}.{seen}"


def _listed(messages: list[str]) -> str:
    messages = list(dict.fromkeys(messages))
    more = len(messages) - _MOST_TROUBLES_SHOWN
    rest = [f'There are {more:,} more. A pattern such as match = "*.xlsx" can mend many files at once.'] * (more > 0)
    return "\n".join([*messages[:_MOST_TROUBLES_SHOWN], *rest])
