"""What is said of a whole sheet or file."""

import json
from collections.abc import Sequence

from pipeline.intake import names
from pipeline.intake.shapes.advice.entries import CHOOSE, ONLY_IF, WHEN_DONE, described, entry, inline, quoted
from pipeline.intake.shapes.sheets import Block, Page, Trouble

PLANNED_SHEET, WHOSE_PASSES = "planned_sheet", "whose_passes"


def unreadable(file: str, sheet: str | None, fault: str) -> Trouble:
    if names.own_table(sheet or names.stem(file.rpartition("/")[2])):
        return Trouble(file, sheet, "unreadable_file", fault)
    settings = entry(file, sheet, ONLY_IF, "# ignore = true")
    message = f"{fault}\n  If it is no record, say so in settings.toml:{settings}"
    return Trouble(file, sheet, "unreadable_file", message)


def fertilizer_among_sprays(page: Page) -> Trouble:
    message = (
        f"{page.place} seems to be of sprays or seed, but names a source of N. Give each such pass a row among the "
        "applications, with its product and rate. Then add this to settings.toml:"
    )
    return described(page, "unread_records", message, WHEN_DONE, "# ignore = true")


def unused_tests(page: Page) -> Trouble:
    message = (
        f"{page.place} seems to hold manure tests, while some manure is counted at its default N content. Copy each "
        "test's total N beside its applications, in a column such as 'N (lb/ton)'. Then add this to settings.toml:"
    )
    return described(page, "unread_records", message, WHEN_DONE, "# ignore = true")


def rows_left_out(block: Block, position: int, cell: str) -> Trouble:
    message = (
        f"{block.page.place} has rows with {cell[:60]!r} under {block.heading(position)!r}, which may hold N, and "
        "which no [[files.rows]] takes. Add one in settings.toml, or list them under not_made if they are no passes."
    )
    return Trouble(block.page.file, block.page.name, "unread_records", message)


def above_header(block: Block, cell: str) -> Trouble:
    message = (
        f"{block.page.place} has {cell[:60]!r} above the header in row {block.header_row}, where it is not read. "
        "If it tells of a pass, give that a row under the header. Then add this to settings.toml:"
    )
    return described(block.page, "unread_records", message, WHEN_DONE, f"# header_row = {block.header_row}")


def planned_below(page: Page, line: str) -> Trouble:
    message = (
        f"{page.place} has the line {line!r} among its passes, so those under it may have been only planned. "
        "In place of that line, add a column named Status that says Applied or Planned in each row."
    )
    return Trouble(page.file, page.name, "planned_passes", message)


def whose_passes(page: Page, name: str) -> Trouble:
    message = (
        f"{page.place} is named as the growers' own records are, but the fleet has no farm {name!r}, so its passes "
        "could go to another grower's fields of the same names. Say in settings.toml whose they are:"
    )
    lines = (
        CHOOSE,
        "# table = \"applications\"  # if they are for the fleet's own fields, as a retailer's are",
        '# constants = { farm_id = "..." }  # if they are one farm\'s',
        "# ignore = true  # if they are of a grower who is not in the fleet",
    )
    return described(page, WHOSE_PASSES, message, *lines)


def planned_sheet(page: Page, tables: Sequence[str]) -> Trouble:
    message = (
        f"{page.place} has the columns of applications, but is named or titled as a plan, a bill or an example. "
        "Say in settings.toml whether it records passes that were made:"
    )
    return described(page, PLANNED_SHEET, message, *_counted_or_not(tables))


def set_aside(page: Page, tables: Sequence[str]) -> Trouble:
    message = (
        f"{page.place} seems to hold {' and '.join(tables)}, and a name that starts with _ does not leave records out. "
        "Say in settings.toml whether they count:"
    )
    return described(page, "unread_records", message, *_counted_or_not(tables))


def blank_fields(block: Block, headings: Sequence[str], rows: Sequence[int]) -> Trouble:
    message = (
        f"{block.page.place} leaves the field blank under its first row, as in rows {', '.join(map(str, rows[:3]))}, "
        "so that fertilizer would go uncounted. Fill the field and the year down into every row, or if a blank "
        "means the same as above, add this to settings.toml:"
    )
    return described(block.page, "blank_fields", message, f"fill_down = [{', '.join(map(quoted, headings))}]")


def whose_fields(page: Page, why: str) -> Trouble:
    message = f"{page.place} {why} Add a column named farm_id, or if all are one farm's, name it in settings.toml:"
    return described(page, "missing_column", message, '# constants = { farm_id = "..." }')


def one_farm_or_two(page: Page, farm_id: str, other: str) -> Trouble:
    message = f"{page.file} lists the same fields as the farm {other!r}. Say in settings.toml whose file it is:"
    lines = (
        f"# constants = {inline({'farm_id': other})}  # if it is that farm's, sent again",
        f"# constants = {inline({'farm_id': farm_id})}  # if it is another grower's",
    )
    return Trouble(page.file, page.name, "which_farm", message + entry(page.file, None, CHOOSE, *lines))


def _counted_or_not(tables: Sequence[str]) -> tuple[str, ...]:
    """Either answer could raise a credit, so neither is chosen by pasting."""
    return CHOOSE, f"# table = {json.dumps(list(tables))}  # if its rows count", ONLY_IF, "# ignore = true"
