"""Decides on whom each trouble falls: on one farm, whose claims are then invalid, or on the whole run."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pipeline.intake.names import Farms
from pipeline.intake.propose.choosing import Choice
from pipeline.intake.propose.ownership.new_farms import Scope, scopes_of
from pipeline.intake.propose.ownership.owners import WHOSE_PASSES, Owners
from pipeline.intake.propose.pages import Trouble
from pipeline.intake.unread.entries import Entry, Standing
from pipeline.intake.ways import Ask, Way, by_name

_WHOSE = (
    "This file cannot be read. It is named as the growers' own files are, but it could be a retailer's, with "
    "passes on anyone's fields. Replace it, or say whose it is."
)


@dataclass
class Blame:
    stopping: list[str] = field(default_factory=list)
    errors: list[dict[str, Any]] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)  # those behind the two lists above
    questions: list[Entry] = field(default_factory=list)
    # The files and folders that seem to be of growers whose own list of fields could not be read.
    newcomers: set[Scope] = field(default_factory=set)

    def is_a_newcomers(self, file: str) -> bool:
        return bool(self.newcomers) and any(scope in self.newcomers for scope, _ in scopes_of(file, None))


def assign_blame(
    troubles: Sequence[Trouble], choices: Sequence[Choice], owners: Owners, told: Mapping[str, str]
) -> Blame:
    """Sort the troubles. `told` has the farm that the settings give for a file."""
    blame = Blame()
    if not troubles:
        return blame
    by_page = defaultdict(list)
    for choice in choices:
        by_page[choice.block.page.file, choice.block.page.name].append(choice)
    stated = Farms(farm for choice in choices for source in choice.sources for farm in source.cells("farm_id"))
    lacking_fields = [c.block.page.file for c in choices if not c.sources and "fields" in c.block.page.tables_named]
    for file in [*(t.file for t in troubles if t.sheet is None and t.code == "unreadable_file"), *lacking_fields]:
        if owners.of(file, None) is None and (new := owners.newcomer(file)):
            blame.newcomers.add(new[0])
    for trouble in troubles:
        blocks = by_page.get((trouble.file, trouble.sheet), [])
        owner, new = owners.of(trouble.file, trouble.sheet), owners.newcomer(trouble.file)
        name = new[1] if new and new[0] in blame.newcomers else None
        if name and trouble.code == WHOSE_PASSES and _has_other_trouble(trouble, troubles):
            continue
        blame.troubles.append(trouble)
        if trouble.file in told and (name or not blocks):
            blame.errors.append(_farm_error(trouble, told[trouble.file]))
        elif owner and not any(owners.may_name_others(block, owner.value) for block in blocks):
            blame.errors.append(_farm_error(trouble, owner.value))
        elif name and (farm := stated.called(name)):
            blame.errors.append(_farm_error(trouble, farm))
        elif name:
            _ask_whose(blame, trouble, name)
        else:
            blame.stopping.append(trouble.message)
    # Their other sheets are left unread, so each must have an error that says why.
    blame.newcomers &= {scope for error in blame.errors for scope, _ in scopes_of(error["file"], None)}
    return blame


def _has_other_trouble(trouble: Trouble, troubles: Sequence[Trouble]) -> bool:
    """Tell whether the same grower's file or folder has a trouble of another kind, which says more."""
    home = scopes_of(trouble.file, None)[0][0]
    return any(other.code != WHOSE_PASSES and scopes_of(other.file, None)[0][0] == home for other in troubles)


def _ask_whose(blame: Blame, trouble: Trouble, name: str) -> None:
    """Hold every claim, since only its neighbours' names suggest that the file is one grower's."""
    way = Way(f"It is the grower {name}'s own", {"constants": {"farm_id": name}})
    fault = trouble.fault.partition("\n")[0]
    message = Ask(by_name(trouble.file), (way,)).after(
        f"{fault} It could be a retailer's, so no tonnes can be issued until it is read. If it is one "
        "grower's own, say so."
    )
    blame.errors.append(_farm_error(trouble, name) | {"code": "unknown_farm", "message": message})
    blame.questions.append(Entry.of_page(trouble.file, None, Standing.OPEN, _WHOSE, (way,)))


def _farm_error(trouble: Trouble, farm_id: str) -> dict[str, Any]:
    place = {"file": trouble.file, "sheet": trouble.sheet, "farm_id": farm_id}
    return {"severity": "error", "code": trouble.code, "message": trouble.message, **place}
