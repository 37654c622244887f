"""Says which columns a sheet lacks for a table, and which of its others may be meant for them."""

import re
from collections.abc import Collection, Sequence

from pipeline import spellings
from pipeline.intake import limits, names
from pipeline.intake.headers import nearest_column, read_heading, unit_in
from pipeline.intake.propose import subjects
from pipeline.intake.propose.groups import Group
from pipeline.intake.propose.pages import Block, Source, Trouble, trouble_with_headings
from pipeline.intake.unread.answers import as_column
from pipeline.intake.unread.entries import Hint
from pipeline.intake.ways import GAP, Way, by_name
from pipeline.normalize import products
from schemas.columns import Column, Kind
from schemas.records import APPLICATIONS

_CELLS_JUDGED = 20
_UNDER_YEARS = ("crop", "yield (bu/ac)", "rate (lb N/ac)")


def lacks_columns(source: Source, field_ids: Collection[str] = ()) -> Trouble:
    """Refuse a sheet that is surely meant for a table, and lacks a column for it."""
    page, hint = source.page, hint_for(source, field_ids)
    message = f"{page.place} {hint.fault} Add or rename {'each' if source.missing[1:] else 'it'}"
    if page.table:
        return Trouble(page.file, page.name, "missing_column", message + ".")
    return trouble_with_headings(source.block, "missing_column", message + ", or describe the file.", *hint.ways)


def hint_for(source: Source, field_ids: Collection[str]) -> Hint:
    """Name the lacking columns, and the settings that might supply them."""
    block, table, missing = source.block, source.table, source.missing
    free = [at for at in range(min(100, len(block.header))) if at not in source.group.positions.values()]
    free = [at for at in free if not subjects.is_about_something_else(block.header[at]) or "rate" not in missing]
    guesses: dict[str, str] = {}
    for name in sorted((name for name in missing if name in table.by_name), key=lambda name: table[name].numeric):
        if (at := _likeliest(source, table[name], free, field_ids)) is not None:
            unit = unit_in(block.heading(at)) if table[name].numeric else None
            guesses[block.heading(at)] = f"{name} ({unit})" if unit else name
            missing = [other for other in missing if not (unit and other == f"{name}_unit")]
            free.remove(at)
    asked = "".join(f" Is {theirs[:60]!r} meant to be {name}?" for theirs, name in guesses.items())
    if len(source.group.positions) < 2 and len(block.rows) + block.header_row > limits.HEADER_ROW:
        asked += f" The header must be within the first {limits.HEADER_ROW} rows, which is the limit."
    is_plain = block.page.own_table == table.name or len(source.group.positions) > 2
    likely = ({} if is_plain else {"table": table.name}) | ({"columns": guesses} if guesses else {})
    label = f"It holds {table.name}" + "".join(f", and {theirs[:60]!r} is {name}" for theirs, name in guesses.items())
    ways = [Way(label, likely, is_likely=True)] if likely else []
    if years := [text for text in block.header if names.YEAR.fullmatch(text.strip())][1:]:
        asked += f" What is under {years[0]} and the other years?"
        ways = [as_column(f"Under the years is the {ours}", "{year}", ours) for ours in _UNDER_YEARS]
    else:
        # What is the same in every row of one sheet need not be so in another's.
        here = by_name(block.page.file, block.page.name)
        ways += (
            Way(f"Every row has this {name}", {**here, "constants": {name: GAP}}, suggestions=table[name].words)
            for name in missing
            if name in table.by_name and not any(ours.partition(" ")[0] == name for ours in guesses.values())
        )
    group = f" for {source.group.name}" if source.group.name else ""
    return Hint(f"lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}{group}.{asked}", tuple(ways), table)


def hint_for_unknown(block: Block, field_ids: Collection[str]) -> Hint | None:
    """Offer to read a sheet of unknown headings as applications, if its cells name a source of N."""
    cells = {text for row in block.rows[:_CELLS_JUDGED] for text in row if 2 < len(text) < 60}
    if not any(map(products.is_source_of_n, cells)):
        return None
    headings = {at: read_heading(APPLICATIONS, text, {}) for at, text in enumerate(block.header[:100])}
    positions = {each.column.name: at for at, each in headings.items() if each}
    have = {*positions, *["year"] * ("date" in positions)}
    missing = [column.name for column in APPLICATIONS.columns if column.required and column.name not in have]
    return hint_for(Source(block, Group(APPLICATIONS, positions, {}), {}, missing), field_ids) if missing else None


def _likeliest(source: Source, column: Column, free: Sequence[int], field_ids: Collection[str]) -> int | None:
    """Find the column whose heading is near to this one's, or else the only one whose cells suit it."""
    block = source.block
    free = [at for at in free if _unit_suits(source, column, block.heading(at))]
    cells = {at: [text.strip() for text in block.cells(at)[:_CELLS_JUDGED] if text.strip()] for at in free}
    suited = [at for at in free if sum(_suits(column, text, field_ids) for text in cells[at]) * 2 > len(cells[at])]
    near = [at for at in free if nearest_column(source.table, block.header[at]) == column.name]
    if column.name == "field_id":
        return next(iter(suited or near), None)
    return near[0] if near else suited[0] if len(suited) == 1 else None


def _unit_suits(source: Source, column: Column, heading: str) -> bool:
    unit = unit_in(heading)
    return not unit or read_heading(source.table, f"{column.name} ({unit})", {}) is not None


def _suits(column: Column, text: str, field_ids: Collection[str]) -> bool:
    if column.words:
        return bool(spellings.meanings(text, column.words))
    if column.kind is Kind.NAME:
        return products.is_source_of_n(text)
    if column.numeric:
        return bool(re.fullmatch(r"[\d.,]+", text)) and bool(names.YEAR.fullmatch(text)) == column.name.endswith("year")
    return column.name == "field_id" and text in field_ids
