"""From a fleet's opened files to its sources, each with its farm, and a verdict on all that is left unread."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from pipeline.intake import names
from pipeline.intake.rows.catalog import Catalog
from pipeline.intake.shapes import advice
from pipeline.intake.shapes.blocks import understand
from pipeline.intake.shapes.choosing import Choice, choose
from pipeline.intake.shapes.sheets import Given, Source, Trouble
from pipeline.intake.survey import leftovers
from pipeline.intake.survey.leftovers import Finding
from pipeline.intake.survey.new_farms import NEW_NAME, scopes_of, settle_fields
from pipeline.intake.survey.opening import Opened
from pipeline.intake.survey.owners import Owners
from schemas.records import ENROLLMENTS, FIELDS, SEASONS, TABLES

_ONE_NEW_FARM = (
    "No column names the farm, so all these fields were taken to be of one farm, named for the file. "
    "If they are of several, add a column named farm_id."
)


class Survey:
    def __init__(self, fleet: Path, opened: Opened, optional: Collection[str]) -> None:
        self.catalog = Catalog()
        self.findings: list[Finding] = [leftovers.unknown_file(file) for file in opened.others]
        self.troubles = list(opened.troubles)
        self._choices = list(opened.choices)
        for choice in self._choices:
            if leftovers.is_set_aside(choice.block.page):
                self.troubles += leftovers.judge_set_aside(choice)
                choice.is_spray, choice.sources = bool(choice.sources), []
        listing = self._read_fields()
        self.owners = Owners(self.catalog.listed_fields, listing)
        self._name_fields(opened)
        self._enroll_by_settings(listing)
        self._drop_spare_sources()
        self.owners.attribute([source for source in self._sources() if source not in listing])
        for choice in self._choices:
            found = (
                leftovers.judge_read(choice)
                if choice.sources
                else leftovers.judge_unread(choice, self.owners.field_ids)
            )
            for each in found:
                (self.troubles if isinstance(each, Trouble) else self.findings).append(each)  # type: ignore[arg-type]
        self._settle(fleet, optional)
        self.catalog.add([source for source in self._sources() if source.key < 0], self._choices)
        self.catalog.owner_of = self._owner_of

    def _sources(self) -> list[Source]:
        return [source for choice in self._choices for source in choice.sources]

    def _read_fields(self) -> set[Source]:
        listing, troubles = settle_fields(self._sources())
        self.troubles += troubles
        standing = set(listing)
        for choice in self._choices:
            choice.sources = [s for s in choice.sources if s.table is not FIELDS or s.missing or s in standing]
        self._choices = [
            c
            for c in self._choices
            if c.sources or not any(t.file == c.block.page.file and t.sheet == c.block.page.name for t in troubles)
        ]
        self.catalog.add(listing, self._choices)
        self.catalog.read_fields()
        named = [s for s in listing if getattr(s.given.get("farm_id"), "origin", None) == NEW_NAME]
        if named and self.catalog.listed_fields["farm_id"].n_unique() == 1:
            place = {"file": named[0].page.file, "sheet": named[0].page.name, "value": named[0].given["farm_id"].value}
            self.findings.append({"severity": "warning", "code": "farm_from_name", "message": _ONE_NEW_FARM, **place})
        return standing

    def _name_fields(self, opened: Opened) -> None:
        """A sheet with no field column may be named for its field."""
        for page, grids in opened.unknown.items():
            names_given = (name for part in reversed(page.parts[-2:]) for name in (part.strip(), names.own_words(part)))
            field_id = next((name for name in names_given if name in self.owners.field_ids), None)
            if field_id and not leftovers.is_set_aside(page):
                again = understand(replace(page, given={"field_id": Given(field_id, "its name"), **page.given}), grids)
                for choice in again:
                    choice.sources = [source for source in choice.sources if source.table is not FIELDS]
                if any(choice.sources for choice in again):
                    self._choices = [choice for choice in self._choices if choice.block.page is not page] + again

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

    def _settle(self, fleet: Path, optional: Collection[str]) -> None:
        """Raises unless every trouble is some one farm's, and some farm is left to credit."""
        whole = {source.table.name for source in self._sources() if not source.missing}
        for choice in self._choices:
            adding = [source for source in choice.sources if source.missing and source.table.name not in whole]
            self.troubles += [advice.lacks_columns(source, choice.unread) for source in adding[:1]]
        by_page = defaultdict(list)
        for choice in self._choices:
            by_page[choice.block.page.file, choice.block.page.name].append(choice)
        stopping, errors, newcomers = [], [], set()
        for trouble in (t for t in self.troubles if t.unless_table not in whole):
            choices = by_page.get((trouble.file, trouble.sheet), [])
            farm_id = self._whose(trouble, choices)
            new = None if farm_id or any(c.sources for c in choices) else self.owners.newcomer(trouble.file)
            if new and not self._names_others(choices, None):
                newcomers.add(new[0])
                farm_id = new[1]
            if farm_id is not None:
                errors.append(leftovers.farm_error(trouble, farm_id))
            elif trouble.only_if_owned:
                self.findings.append(leftovers.unknown_file(trouble.file))
            elif (
                trouble.unless_table is None or TABLES[trouble.unless_table].required or choices[0].block.page.own_table
            ):
                stopping.append(trouble.message)
        # A grower whose fields could not be read has other sheets, which must not go to a namesake's fields.
        for choice in self._choices if newcomers else ():
            if any(scope in newcomers for scope, _ in scopes_of(choice.block.page.file, None)):
                choice.sources = []
        missing = [name for name, table in TABLES.items() if table.required and name not in (*whole, *optional)]
        if stopping or missing or (errors and {error["farm_id"] for error in errors} >= self.owners.farm_ids):
            messages = stopping + [error["message"] for error in errors]
            raise leftovers.refusal(
                messages + self._lacks(fleet, [n for n in missing if not any(n in m for m in messages)])
            )
        self.findings += errors

    def _whose(self, trouble: Trouble, choices: Iterable[Choice]) -> str | None:
        owner = self.owners.of(trouble.file, trouble.sheet)
        return None if owner is None or self._names_others(choices, owner.value) else owner.value

    def _names_others(self, choices: Iterable[Choice], farm_id: str | None) -> bool:
        """Whether the sheet may hold rows of another farm than the one that it is named for."""
        for choice in choices:
            if any(source.cells("farm_id") != {farm_id} for source in choice.sources if source.block.has_rows):
                return True
            if choice.block.grid and any("farm_id" in source.group.positions for source in choice.sources):
                return True
            cells = {text for row in choice.block.rows for text in row} if not choice.sources else set()
            if (cells & self.owners.farm_ids) - {farm_id}:
                return True
        return False

    def _owner_of(self, source: Source) -> str | None:
        """For a fault that is met while a large file is read."""
        return None if "farm_id" in source.group.positions else next(iter(source.cells("farm_id")), None)

    def _lacks(self, fleet: Path, missing: list[str]) -> list[str]:
        if not missing:
            return []
        example = f"{missing[0]}.csv" if fleet.is_dir() else f"a sheet named {missing[0]}"
        unread = [
            " sheet ".join(filter(None, (f["file"], f["sheet"])))
            for f in self.findings
            if f["code"] in ("unknown_file", "unknown_sheet")
        ]
        seen = f" Not read: {', '.join(unread[:8])}." if unread else ""
        return [f"{fleet} lacks {', '.join(missing)}. Add or rename each, as in {example}.{seen}"]
