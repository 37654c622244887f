"""From a fleet's opened files to its sources, each with its farm, and a verdict on all that is left unread."""

from collections.abc import Collection
from dataclasses import replace
from itertools import starmap
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.rows.catalog import Catalog
from pipeline.intake.shapes import advice
from pipeline.intake.shapes.blocks import understand
from pipeline.intake.shapes.choosing import Choice, choose
from pipeline.intake.shapes.sheets import Given, Page, Source, Trouble
from pipeline.intake.sorting import leftovers
from pipeline.intake.sorting.leftovers import Finding
from pipeline.intake.sorting.new_farms import FOLDERS_NAME, NEW_NAME, scopes_of, settle_fields
from pipeline.intake.sorting.opening import Opened
from pipeline.intake.sorting.owners import Owners
from pipeline.intake.sorting.verdicts import judge
from pipeline.intake.sources import sources_table
from schemas.records import APPLICATIONS, ENROLLMENTS, FARM_TABLES, FIELDS, SEASONS, TABLES

_NEW_FARM = (
    "No column names the farm, so these fields were all taken to be of the one that the path names. "
    "If that is wrong, add a column named farm_id."
)


class Stuck(NitroledgerError):
    """The fleet cannot be read as it is. `sources` says how the rest of it was understood."""

    sources: pl.DataFrame


class Survey:
    def __init__(self, fleet: Path, opened: Opened, optional: Collection[str]) -> None:
        self.catalog = Catalog()
        self.findings: list[Finding] = [leftovers.unknown_file(file) for file in opened.others]
        self.troubles, self._told_farms = list(opened.troubles), opened.farms
        self._choices = list(opened.choices)
        for choice in self._choices:
            if leftovers.is_set_aside(choice.block.page):
                self.troubles += leftovers.judge_set_aside(choice)
                choice.excused, choice.sources = bool(choice.sources), []
        listing = self._read_fields()
        self.owners = Owners(self.catalog.listed_fields, listing)
        self._name_fields(opened)
        self._enroll_by_settings(listing)
        self._drop_spare_sources()
        self.owners.attribute([source for source in self._sources() if source not in listing])
        self._require_farms()
        self._judge_what_is_unread()
        self._settle(fleet, optional)
        self.catalog.owner_of = _owner_of

    def _sources(self) -> list[Source]:
        return [source for choice in self._choices for source in choice.sources]

    def _read_fields(self) -> set[Source]:
        listing, troubles = settle_fields(self._sources())
        self.troubles += troubles
        standing = set(listing)
        for choice in self._choices:
            choice.sources = [s for s in choice.sources if s.table is not FIELDS or s.missing or s in standing]
        told = {(trouble.file, trouble.sheet) for trouble in troubles}
        self._choices = [c for c in self._choices if c.sources or (c.block.page.file, c.block.page.name) not in told]
        self.catalog.add(listing, self._choices)
        self.catalog.read_fields()
        named = {s.page: s.given["farm_id"] for s in listing if "farm_id" in s.given}
        is_alone = bool(named) and self.catalog.listed_fields["farm_id"].n_unique() == 1
        for page, given in named.items():
            if given.origin == FOLDERS_NAME or (given.origin == NEW_NAME and is_alone):
                place = {"file": page.file, "sheet": page.name, "value": given.value}
                self.findings.append({"severity": "warning", "code": "farm_from_name", "message": _NEW_FARM, **place})
        return standing

    def _name_fields(self, opened: Opened) -> None:
        """A sheet with no field column may be named for its field."""
        named: dict[Page, list[Choice]] = {}
        for page, grids in opened.unknown.items():
            names_given = (name for part in reversed(page.parts[-2:]) for name in (part.strip(), names.own_words(part)))
            field_id = next((name for name in names_given if name in self.owners.field_ids), None)
            if field_id and not leftovers.is_set_aside(page):
                again = understand(replace(page, given={"field_id": Given(field_id, "its name"), **page.given}), grids)
                for choice in again:
                    choice.sources = [source for source in choice.sources if source.table is not FIELDS]
                if any(choice.sources for choice in again):
                    named[page] = again
        self._choices = [choice for choice in self._choices if choice.block.page not in named]
        self._choices += [choice for choices in named.values() for choice in choices]

    def _enroll_by_settings(self, listing: Collection[Source]) -> None:
        """With no sheet of enrollments, constants may enroll every field."""
        if any(source.table is ENROLLMENTS for source in self._sources()):
            return
        for choice in self._choices:
            for listed in [source for source in choice.sources if source in listing]:
                block = replace(choice.block, page=replace(choice.block.page, table=ENROLLMENTS))
                for source in choose(block).sources:
                    source.block, source.repeats = choice.block, True
                    source.given |= {name: given for name, given in listed.given.items() if name == "farm_id"}
                    choice.sources.insert(0, source)

    def _drop_spare_sources(self) -> None:
        """A large file's crops are not read a second time where other sheets give the seasons."""
        if any(s.table is SEASONS and not s.gives_way_by and not s.missing for s in self._sources()):
            for choice in (choice for choice in self._choices if choice.block.grid and len(choice.sources) > 1):
                choice.sources = [s for s in choice.sources if s.table is not SEASONS or not s.gives_way_by]

    def _require_farms(self) -> None:
        """A farm's own table, such as purchases, cannot be read if nothing says whose it is."""
        for choice in self._choices:
            for source in [s for s in choice.sources if s.table in FARM_TABLES]:
                if "farm_id" not in source.group.positions and "farm_id" not in source.given:
                    source.missing.append("farm_id")
                    choice.sources.remove(source)
                    choice.lacking.append(source)

    def _judge_what_is_unread(self) -> None:
        # A fleet's one table of applications is that, whatever its file is called.
        pages = {source.page for source in self._sources() if source.table is APPLICATIONS}
        is_sure = len(pages) == 1 and next(iter(pages)).own_table == APPLICATIONS.name
        for choice in self._choices:
            for each in leftovers.judge_read(choice) if choice.sources else leftovers.judge_unread(choice, self.owners):
                if not isinstance(each, Trouble):
                    self.findings.append(each)
                elif not (is_sure and each.code == advice.PLANNED_SHEET):
                    self.troubles.append(each)
        self.troubles += starmap(advice.whose_passes, self.owners.strangers(self._sources()))
        self.troubles += leftovers.judge_manure_tests(self._choices, self.owners)

    def _settle(self, fleet: Path, optional: Collection[str]) -> None:
        """Raises unless every trouble is some one farm's, and some farm is left to credit."""
        whole = {source.table.name for source in self._sources() if not source.missing}
        for choice in self._choices:
            adding = [source for source in choice.sources if source.missing and source.table.name not in whole]
            self.troubles += [advice.lacks_columns(source, choice.unread) for source in adding[:1]]
        verdicts = judge(self.troubles, self._choices, self.owners, whole, self._told_farms)
        self.findings += verdicts.warnings + verdicts.errors
        # A grower whose fields could not be read has other sheets, which must not go to a namesake's fields.
        for choice in self._choices if verdicts.newcomers else ():
            if any(scope in verdicts.newcomers for scope, _ in scopes_of(choice.block.page.file, None)):
                choice.sources = []
        self.catalog.add([source for source in self._sources() if source.key < 0], self._choices)
        missing = [name for name, table in TABLES.items() if table.required and name not in (*whole, *optional)]
        troubled = {error["farm_id"] for error in verdicts.errors}
        if verdicts.stopping or missing or (troubled and troubled >= self.owners.farm_ids):
            messages = verdicts.stopping + [error["message"] for error in verdicts.errors]
            unsaid = [name for name in missing if not any(name in message for message in messages)]
            stuck = Stuck(leftovers.listed([*messages, self._lacks(fleet, unsaid)] if unsaid else messages))
            stuck.sources = sources_table(self.catalog.sources, {})
            raise stuck

    def _lacks(self, fleet: Path, missing: list[str]) -> str:
        example = f"{missing[0]}.csv" if fleet.is_dir() else f"a sheet named {missing[0]}"
        unknown = (found for found in self.findings if found["code"] in ("unknown_file", "unknown_sheet"))
        unread = [" sheet ".join(filter(None, (found["file"], found["sheet"]))) for found in unknown]
        seen = f" Not read: {', '.join(unread[:8])}." if unread else ""
        return f"{fleet} lacks {', '.join(missing)}. Add or rename each, as in {example}.{seen}"


def _owner_of(source: Source) -> str | None:
    """For a fault that is met while a large file is read."""
    return None if "farm_id" in source.group.positions else next(iter(source.cells("farm_id")), None)
