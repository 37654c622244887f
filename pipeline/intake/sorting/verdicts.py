"""Decides on whom each trouble falls: on one farm, whose claims are then invalid, or on the whole run."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from pipeline.intake import names
from pipeline.intake.names import Farms
from pipeline.intake.shapes import advice
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.sheets import Trouble
from pipeline.intake.sorting import leftovers
from pipeline.intake.sorting.leftovers import Finding
from pipeline.intake.sorting.new_farms import Scope, scopes_of
from pipeline.intake.sorting.owners import Owners
from schemas.records import APPLICATIONS, TABLES


@dataclass
class Verdicts:
    stopping: list[str] = field(default_factory=list)
    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    # The files and folders of growers whose own list of fields could not be read.
    newcomers: set[Scope] = field(default_factory=set)


def judge(
    troubles: Sequence[Trouble],
    choices: Sequence[Choice],
    owners: Owners,
    tables: Collection[str],
    told: Mapping[str, str],
) -> Verdicts:
    """`tables` are those that the fleet has, and `told` the farm that the settings give for a file."""
    by_page = defaultdict(list)
    for choice in choices:
        by_page[choice.block.page.file, choice.block.page.name].append(choice)
    verdicts = Verdicts()
    stated = Farms(farm for c in choices if troubles for source in c.sources for farm in source.cells("farm_id"))
    lacking_fields = [c.block.page.file for c in choices if not c.sources and "fields" in c.block.page.tables_named]
    for file in [*(t.file for t in troubles if t.sheet is None and t.code == "unreadable_file"), *lacking_fields]:
        if owners.of(file, None) is None and (new := owners.newcomer(file)):
            verdicts.newcomers.add(new[0])
    passes = (s.page for c in choices if verdicts.newcomers for s in c.sources if s.table is APPLICATIONS)
    all_at_home = all(
        owners.of(page.file, page.name) or any(scope in verdicts.newcomers for scope, _ in scopes_of(page.file, None))
        for page in dict.fromkeys(passes)
    )
    for trouble in (trouble for trouble in troubles if trouble.unless_table not in tables):
        blocks = by_page.get((trouble.file, trouble.sheet), [])
        owner, new = owners.of(trouble.file, trouble.sheet), owners.newcomer(trouble.file)
        if trouble.code == advice.WHOSE_PASSES and new and new[0] in verdicts.newcomers:
            continue  # that grower's list of fields has an error already
        if not blocks and trouble.file in told:
            verdicts.errors.append(leftovers.farm_error(trouble, told[trouble.file]))
        elif owner and not _names_others(blocks, owner.value, owners):
            verdicts.errors.append(leftovers.farm_error(trouble, owner.value))
        elif new and new[0] in verdicts.newcomers:
            is_sure = names.is_surely_a_growers(new[1], owners.neighbours(trouble.file, new[0]), all_at_home)
            verdicts.errors.append(
                _newcomers_error(trouble, new[1], stated.called(new[1]) or (new[1] if is_sure else None))
            )
        elif trouble.only_if_owned:
            verdicts.warnings.append(leftovers.unknown_file(trouble.file))
        elif not trouble.unless_table or TABLES[trouble.unless_table].required or blocks[0].block.page.own_table:
            verdicts.stopping.append(trouble.message)
    # Their other sheets are left unread, so each must have an error that says why.
    erring = {scope for error in verdicts.errors for scope, _ in scopes_of(error["file"], None)}
    verdicts.newcomers &= erring
    return verdicts


def _newcomers_error(trouble: Trouble, name: str, farm_id: str | None) -> Finding:
    """With no sure farm, the file may be a retailer's. `issue` refuses a run with an unknown farm."""
    if farm_id:
        return leftovers.farm_error(trouble, farm_id)
    line = f"# constants = {advice.inline({'farm_id': name})}"
    fault = trouble.message.partition("\n")[0]
    message = (
        f"{fault} It could be a retailer's, so no tonnes can be issued until it is read. If it is one grower's own, "
        f"say so in settings.toml:{advice.entry(trouble.file, None, advice.CHOOSE, line)}"
    )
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
