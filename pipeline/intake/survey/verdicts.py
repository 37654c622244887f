"""Decides on whom each trouble falls: on one farm, whose claims are then invalid, or on the whole run."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from pipeline.intake.names import Farms
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.sheets import Trouble
from pipeline.intake.survey import leftovers
from pipeline.intake.survey.leftovers import Finding
from pipeline.intake.survey.new_farms import Scope, scopes_of
from pipeline.intake.survey.owners import Owners
from schemas.records import TABLES


@dataclass
class Verdicts:
    stopping: list[str] = field(default_factory=list)
    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    # The files and folders of growers whose own list of fields could not be read.
    newcomers: set[Scope] = field(default_factory=set)


def judge(troubles: Sequence[Trouble], choices: Sequence[Choice], owners: Owners, tables: Collection[str]) -> Verdicts:
    """`tables` are those that the fleet has."""
    by_page = defaultdict(list)
    for choice in choices:
        by_page[choice.block.page.file, choice.block.page.name].append(choice)
    verdicts = Verdicts()
    stated = Farms(farm for c in choices if troubles for source in c.sources for farm in source.cells("farm_id"))
    lacking_fields = [c.block.page.file for c in choices if not c.sources and "fields" in c.block.page.tables_named]
    for file in [*(t.file for t in troubles if t.sheet is None and t.code == "unreadable_file"), *lacking_fields]:
        if owners.of(file, None) is None and (new := owners.newcomer(file)):
            verdicts.newcomers.add(new[0])
    for trouble in (trouble for trouble in troubles if trouble.unless_table not in tables):
        blocks = by_page.get((trouble.file, trouble.sheet), [])
        owner, new = owners.of(trouble.file, trouble.sheet), owners.newcomer(trouble.file)
        if owner and not _names_others(blocks, owner.value, owners):
            verdicts.errors.append(leftovers.farm_error(trouble, owner.value))
        elif new and new[0] in verdicts.newcomers:
            verdicts.errors.append(_newcomers_error(trouble, new[1], stated))
        elif trouble.only_if_owned:
            verdicts.warnings.append(leftovers.unknown_file(trouble.file))
        elif not trouble.unless_table or TABLES[trouble.unless_table].required or blocks[0].block.page.own_table:
            verdicts.stopping.append(trouble.message)
    # Their other sheets are left unread, so each must have an error that says why.
    erring = {scope for error in verdicts.errors for scope, _ in scopes_of(error["file"], None)}
    verdicts.newcomers &= erring
    return verdicts


def _newcomers_error(trouble: Trouble, name: str, stated: Farms) -> Finding:
    """Unless some sheet names this grower, the file may be a retailer's. `issue` refuses a run with an unknown farm."""
    if farm_id := stated.called(name):
        return leftovers.farm_error(trouble, farm_id)
    message = f"No sheet names this farm, so no tonnes can be issued until its records are read. {trouble.message}"
    return leftovers.farm_error(trouble, name) | {"code": "unknown_farm", "message": message}


def _names_others(choices: Sequence[Choice], farm_id: str, owners: Owners) -> bool:
    """Whether the sheet may hold rows of another farm than the one that it is named for."""
    for choice in choices:
        if any(source.cells("farm_id") != {farm_id} for source in choice.sources if source.block.has_rows):
            return True
        if choice.block.grid and any("farm_id" in source.group.positions for source in choice.sources):
            return True
        cells = {text for row in choice.block.rows for text in row} if not choice.sources else set()
        if (cells & owners.farm_ids) - {farm_id}:
            return True
    return False
