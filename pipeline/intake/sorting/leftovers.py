"""What is said of the things that were not read: a warning, an error for one farm, or a refusal of the fleet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pipeline import spellings
from pipeline.intake import limits, names, quick_stats
from pipeline.intake.shapes import advice, hazards, unread
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.columns import BARE_UNITS
from pipeline.intake.shapes.sheets import Page, Source, Trouble
from pipeline.intake.sorting.owners import Owners
from pipeline.normalize import products
from schemas.records import APPLICATIONS, SEASON_TABLES, SEASONS

Finding = dict[str, Any]
_HELPER_SHEETS = ("about", "lists")
_MOST_TROUBLES_SHOWN = 20


def is_set_aside(page: Page) -> bool:
    return not page.description.is_told_by_user and any(part.startswith("_") for part in page.parts)


def judge_set_aside(choice: Choice) -> Iterator[Trouble]:
    """A name that starts with _ leaves out anything but passes and fuel, whose loss would raise a credit."""
    tables = list(dict.fromkeys(source.table for source in choice.sources))
    if choice.block.has_rows and any(table in SEASON_TABLES and table is not SEASONS for table in tables):
        yield advice.set_aside(choice.block.page, [table.name for table in tables])


def judge_read(choice: Choice) -> Iterator[Trouble | Finding]:
    """For a block that gave rows."""
    yield from unread.troubles_of(choice)
    block = choice.block
    for at in choice.unread if block.page.description.get("warn_of_unread", True) else ():
        if at - 1 in choice.unread and spellings.key(block.header[at]) in BARE_UNITS:
            continue  # the unit of a column that is named already
        if block.header[at].strip() or (block.grid is None and any(map(str.strip, block.cells(at)))):
            yield unread.warning_for(choice, at)


def judge_unread(choice: Choice, owners: Owners) -> Iterator[Trouble | Finding]:
    """For a block that gave none."""
    block, page = choice.block, choice.block.page
    source = next(iter(choice.lacking), None)
    if spellings.key(page.name or "") in _HELPER_SHEETS and not (source and "field_id" in source.group.positions):
        return
    if not block.header and page.own_table:
        message = "This sheet is empty, and was ignored."
        yield _warning("empty_sheet", message, page.file, page.name) | {"table_name": page.own_table}
        return
    if choice.excused and not is_set_aside(page) and hazards.names_a_source_of_n(block):
        yield advice.fertilizer_among_sprays(page)
        return
    holds_n = not choice.excused and hazards.may_hold_n(block, owners.field_ids)
    if source and block.header and (holds_n or not is_set_aside(page)):
        trouble = advice.lacks_columns(source, range(len(block.header)))
        has_figures = any(any(map(str.isdigit, "".join(row))) for row in block.rows) or page.form == "parquet"
        if page.description.is_told or holds_n or (page.own_table and has_figures):
            yield trouble
            yield from (advice.lacks_columns(other, ()) for other in choice.lacking[1:] if advice.is_a_bare_rate(other))
            return
        if page.own_table or (source.table is not APPLICATIONS and block.has_rows):
            yield replace(trouble, unless_table=source.table.name)
    elif holds_n:
        yield advice.unknown_records(block)
        return
    message = f"This {'sheet' if page.name else 'file'} is not one of the tables, and was ignored."
    if len(block.rows) + block.header_row > limits.HEADER_ROW:
        message += f" A header must be within the first {limits.HEADER_ROW} rows."
    meant = spellings.nearest(page.parts[-1], names.table_names(exact=False), cutoff=0.8)
    meant = quick_stats.TABLE_NAME if quick_stats.find_columns(block.header) else meant
    message += f" Did you mean {meant}?" if meant and meant not in page.tables_named else ""
    yield _warning("unknown_sheet" if page.name else "unknown_file", message, page.file, page.name)


def judge_manure_tests(choices: Sequence[Choice], owners: Owners) -> Iterator[Trouble]:
    """A lab's sheet is harmless unless a manure that it may be of is counted at the default."""
    tests = [c.block.page for c in choices if not c.sources and hazards.is_a_manure_test(c.block)]
    passes = (source for choice in choices if tests for source in choice.sources if source.table is APPLICATIONS)
    farms = {farm for source in filter(_has_untested_manure, passes) for farm in source.all_cells("farm_id") or [None]}
    for page in tests if farms else ():
        owner = owners.of(page.file, page.name)
        if not owner or farms & {owner.value, None}:
            yield advice.unused_tests(page)


def _has_untested_manure(source: Source) -> bool:
    rate = source.group.headings.get("rate")
    if source.group.positions.keys() & {"n_test", "n_pct", "stated_n"} or not rate or rate.of_nitrogen:
        return False
    return any(map(products.is_organic, source.all_cells("product")))


def unknown_file(file: str) -> Finding:
    return _warning("unknown_file", "This file is not one of the tables, and was ignored.", file, None)


def farm_error(trouble: Trouble, farm_id: str) -> Finding:
    place = {"file": trouble.file, "sheet": trouble.sheet, "farm_id": farm_id}
    return {"severity": "error", "code": trouble.code, "message": trouble.message, **place}


def listed(messages: Sequence[str]) -> str:
    messages = list(dict.fromkeys(messages))
    more = len(messages) - _MOST_TROUBLES_SHOWN
    rest = [f'There are {more:,} more. A pattern such as match = "*.xlsx" can mend many files at once.'] * (more > 0)
    return "\n".join([*messages[:_MOST_TROUBLES_SHOWN], *rest])


def _warning(code: str, message: str, file: str, sheet: str | None) -> Finding:
    return {"severity": "warning", "code": code, "message": message, "file": file, "sheet": sheet}
