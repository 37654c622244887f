"""What is said of a column that is lacking, or is not read."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pipeline import spellings
from pipeline.intake import limits, names
from pipeline.intake.headers import IGNORE, nearest_column, read_heading
from pipeline.intake.shapes import hazards
from pipeline.intake.shapes.advice.entries import CHOOSE, ONLY_IF, WHEN_DONE, described, inline, quoted
from pipeline.intake.shapes.groups import Group
from pipeline.intake.shapes.labels import TOTAL
from pipeline.intake.shapes.sheets import Block, Source, Trouble
from pipeline.normalize import products
from schemas.columns import Column, Kind
from schemas.records import APPLICATIONS

_OF_A_RATE = {"product": "product", "rate_unit": "unit"}
_GALLONS = "gal/ac"
_IF_SYNTHETIC = '# constants = { source = "synthetic" }  # if N with no product is synthetic'


def unknown_records(block: Block) -> Trouble:
    read = {at: read_heading(APPLICATIONS, text, {}) for at, text in enumerate(block.header[:100])}
    known = ("field_id", "year", "date", "product")
    positions = {h.column.name: at for at, h in read.items() if h and h.column.name in known}
    have = {*positions, *["year"] * ("date" in positions)}
    missing = [column.name for column in APPLICATIONS.columns if column.required and column.name not in have]
    source = Source(block, Group(APPLICATIONS, positions, {}), {}, missing)
    trouble = lacks_columns(source, range(len(block.header)))
    message = trouble.message.replace(" lacks the ", " may hold N, but lacks the ", 1)
    return replace(trouble, code="unread_records", message=message)


def is_a_bare_rate(source: Source) -> bool:
    """Whether it is one of a wide sheet's passes, and lacks only what its heading could say."""
    labels = dict(source.group.labels)
    return bool(labels) and "year" not in labels and "rate" in source.group.own and {*source.missing} <= {*_OF_A_RATE}


def lacks_columns(source: Source, unread: Sequence[int]) -> Trouble:
    block, table, missing = source.block, source.table, source.missing
    if is_a_bare_rate(source):
        position = source.group.positions["rate"]
        lacks = " or ".join(_OF_A_RATE[name] for name in missing)
        message = f"{block.page.place} has a column {block.heading(position)[:80]!r} that gives no {lacks}. "
        trouble = column_with_n(block, position, message + "Say what it is in settings.toml:", source=source)
        return replace(trouble, code="missing_column")
    page, group = block.page, f" for {source.group.name}" if source.group.name else ""
    free = [at for at in unread[:100] if at not in source.group.positions.values()]
    free = [at for at in free if not hazards.is_about_something_else(block.header[at]) or "rate" not in missing]
    guesses: dict[str, str] = {}
    for name in sorted((name for name in missing if name in table.by_name), key=lambda name: table[name].numeric):
        if (at := _likeliest(source, table[name], free)) is not None:
            unit = _unit_in(block.heading(at)) if table[name].numeric else None
            guesses[block.heading(at)] = f"{name} ({unit})" if unit else name
            missing = [other for other in missing if not (unit and other == f"{name}_unit")]
            free.remove(at)
    hints = "".join(f" Is {theirs[:60]!r} meant to be {name}?" for theirs, name in guesses.items())
    if len(source.group.positions) < 2 and len(block.rows) + block.header_row > limits.HEADER_ROW:
        hints += f" The header must be within the first {limits.HEADER_ROW} rows, which is the limit."
    lines = [] if page.own_table == table.name or len(source.group.positions) > 2 else [f'table = "{table.name}"']
    lines += [f"columns = {inline(guesses)}"] if guesses else []
    if years := [text for text in block.header if names.YEAR.fullmatch(text.strip())][1:]:
        hints += f" What is under {years[0]} and the other years?"
        lines = ['# columns = { "{year}" = "crop" }  # or "yield (bu/ac)", or "rate (lb N/ac)"']
    elif rest := [name for name in missing if name not in guesses.values() and name in table.by_name]:
        lines.append(f"# constants = {inline(dict.fromkeys(rest, '...'))}  # if the same in every row")
    message = (
        f"{page.place} lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}{group}.{hints} Add or rename "
        f"{'each' if missing[1:] else 'it'}"
    )
    if page.table:
        return Trouble(page.file, page.name, "missing_column", message + ".")
    message += ", or describe the file in settings.toml:"
    lines += [] if page.own_table else [ONLY_IF, "# ignore = true"]
    return described(page, "missing_column", message, *lines)


def two_columns(source: Source, name: str, first: int, second: int) -> Trouble:
    block = source.block
    one, other = block.heading(first), block.heading(second)
    other = f"column {second + 1}" if spellings.key(one) == spellings.key(other) else other
    message = f"{block.page.place} has two columns for {name}: {one!r} and {block.heading(second)!r}. "
    if block.page.table:
        return Trouble(block.page.file, block.page.name, "unread_column", message + "Rename the one that is not meant.")
    if name in ("field_id", "year") and other.startswith("column ") and block.cells(first) != block.cells(second):
        message += "If two tables stand side by side, put one under the other, or give each a sheet."
        return Trouble(block.page.file, block.page.name, "unread_column", message)
    if name != "rate":
        lines = [CHOOSE, _ignoring(other), _ignoring(one if other == block.heading(second) else f"column {first + 1}")]
        return described(block.page, "unread_column", message + "Say which is meant in settings.toml:", *lines)
    return column_with_n(block, second, message + "Say in settings.toml whether the second is another pass:", other)


def column_with_n(
    block: Block, position: int, message: str, theirs: str | None = None, source: Source | None = None
) -> Trouble:
    """Only a heading that gives N and its unit is answered by pasting, since no unit or product is guessed."""
    theirs = theirs or block.heading(position)
    unit, year = _unit_in(block.heading(position)), names.year_in(theirs)
    # What is spread in the fall is for the next year's crop.
    start = f"{int(year) + names.names_the_fall(theirs)} " if year else ""
    given = source.group.given.get("product") if source else None
    number = f" {min(position + 1, 99)}"

    def mapped(ours: str) -> str:
        return f"columns = {inline({theirs: ours})}"

    if source and ("product" in source.group.positions or given):
        start = f"{start}{given} " if given else ""
        ways = {"lb N/ac": "pounds of N", "lb/ac": "pounds of product", "gal/ac": "gallons of product"}
        ours = f"{start}rate" if given else f"{theirs.partition('(')[0].strip()}"
        lines = [CHOOSE, *(f"# {mapped(f'{ours} ({each})')}  # if it is {what}" for each, what in ways.items())]
    elif unit and (" N" in unit or {"n", "nitrogen"} & set(spellings.tokens(theirs))):
        lines = [f"{mapped(f'{start}N rate{number} ({unit})')}  # a further pass", _IF_SYNTHETIC]
    else:
        in_n = [] if unit and "gal" in unit else [f"{start}synthetic N rate{number} ({unit or 'lb/ac'})"]
        product = "UAN 32" if not unit or "gal" in unit else "urea"
        lines = [CHOOSE, *(f"# {mapped(ours)}  # if it is N itself" for ours in in_n)]
        lines += [f"# {mapped(f'{start}{product} ({unit or _GALLONS})')}  # or name its own product and unit"]
    return described(block.page, "unread_column", message, *lines, ONLY_IF, _ignoring(theirs))


def unread_n(block: Block, position: int, cell: str) -> Trouble:
    place, theirs = block.page.place, block.heading(position)
    message = f"{place} has a column {theirs[:80]!r} that is not read, and may hold N, as in {cell[:60]!r}. "
    if re.fullmatch(r"[\d., ]+\S*( N\S*)?", cell):
        return column_with_n(block, position, message + "Say what it is in settings.toml:")
    message += "Give each pass that it tells of a row with its product and rate. Then add this to settings.toml:"
    return described(block.page, "unread_column", message, WHEN_DONE, _ignoring(theirs))


def unread_test(block: Block, position: int, cell: str) -> Trouble:
    theirs = block.heading(position)
    message = (
        f"{block.page.place} has a column {theirs[:80]!r} that is not read, and may be a test of N, as in "
        f"{cell[:60]!r}. Say what it is in settings.toml:"
    )
    unit = next(filter(None, map(spellings.content_unit, re.findall(r"[(\[]([^)\]]+)", theirs))), None)
    if hazards.heads_part_of_a_test(theirs):
        message = message.replace("Say what it is", "Add the lab's total N in a column n_test. Then put this")
        return described(block.page, "unread_column", message, WHEN_DONE, _ignoring(theirs))
    if unit or re.search(r"(/|per)", cell):
        lines = [f"columns = {inline({theirs: f'n_test ({unit})' if unit else 'n_test'})}  # if it is total N"]
    else:
        ways = ("n_test (lb/ton)", "n_test (lb/1000 gal)", "n_test (kg/m3)", "n_pct")
        lines = [CHOOSE, *(f"# columns = {inline({theirs: ours})}" for ours in ways)]
    return described(block.page, "unread_column", message, *lines, ONLY_IF, _ignoring(theirs))


def unread_test_unit(block: Block, position: int, content: int, cell: str) -> Trouble:
    theirs, tested = block.heading(position), block.heading(content)
    message = (
        f"{block.page.place} has a column {theirs[:80]!r} that is not read, and may give the unit of {tested[:80]!r}, "
        f"as in {cell[:60]!r}. Say what it is in settings.toml:"
    )
    line = f"columns = {inline({tested: 'n_test', theirs: 'n_test_unit'})}  # if it does"
    return described(block.page, "unread_column", message, line, ONLY_IF, _ignoring(theirs))


def unread_share(block: Block, position: int, cell: str) -> Trouble:
    theirs = block.heading(position)
    message = (
        f"{block.page.place} has a column {theirs[:80]!r} that is not read, and may change what a field got, as in "
        f"{cell[:60]!r}. Give each pass a row, and a part of a field its treated_area. Then add this to settings.toml:"
    )
    return described(block.page, "unread_column", message, WHEN_DONE, _ignoring(theirs))


def lost_heading(block: Block, position: int) -> Trouble:
    message = (
        f"{block.page.place} row {block.header_row} has a spreadsheet error or an unsaved formula for the heading of "
        f"column {position + 1}, so its cells are not read. Type the heading again."
    )
    return Trouble(block.page.file, block.page.name, "unread_column", message)


def pass_or_its_n(source: Source) -> Trouble:
    theirs, unit = source.block.heading(source.group.positions["rate"]), source.group.headings["rate"].unit
    stated, further = (inline({theirs: f"{ours} ({unit})" if unit else ours}) for ours in ("stated_n", "manure N"))
    message = (
        f"{source.page.place} has a column {theirs!r} beside a manure. Say in settings.toml if it is that one's N:"
    )
    lines = (f"columns = {stated}", "# If it is a pass of its own:", f"# columns = {further}")
    return described(source.page, "unread_column", message, *lines)


def sum_or_pass(source: Source) -> Trouble:
    theirs, unit = source.block.heading(source.group.positions["rate"]), source.group.headings["rate"].unit
    total, further = (inline({theirs: f"{ours} ({unit})" if unit else ours}) for ours in (TOTAL, "rate"))
    message = f"{source.page.place} has a column {theirs!r} that seems to sum the others. Say so in settings.toml:"
    lines = (f"columns = {total}", "# If it is a pass of its own:", f"# columns = {further}")
    return described(source.page, "unread_column", message, *lines)


def planned_rows(block: Block, position: int, cells: Sequence[str]) -> Trouble:
    theirs, listed = block.heading(position), ", ".join(quoted(cell) for cell in cells[:20])
    message = (
        f"{block.page.place} has a column {theirs[:80]!r} by which some passes may have been only planned, as in "
        f"{cells[0][:60]!r}. Ask whether they were made, and say so in settings.toml:"
    )
    # Leaving out a pass that was made can raise a credit too, so a word that we do not know is left to the user.
    sure = "" if all(map(hazards.says_not_made, cells)) else f"{CHOOSE}\n    # "
    lines = (
        f"{sure}not_made = {{ {quoted(theirs)} = [{listed}] }}  # if these passes were never made",
        "# If every pass was made:",
        _ignoring(theirs),
    )
    return described(block.page, "planned_passes", message, *lines)


def undated_rows(block: Block, planned: int, made: int) -> Trouble:
    theirs = block.heading(planned)
    message = (
        f"{block.page.place} has rows with a {theirs[:80]!r} and no {block.heading(made)[:80]!r}, which may have been "
        "only planned. Ask whether they were made, and say so in settings.toml:"
    )
    lines = (f'# not_made = {{ {quoted(block.heading(made))} = [""] }}  # if they were not', "# If they were:")
    return described(block.page, "planned_passes", message, CHOOSE, *lines, _ignoring(theirs))


def namesakes(block: Block, position: int, field_id: str) -> Trouble:
    theirs = block.heading(position)
    message = (
        f"{block.page.place} has a field {field_id[:60]!r} in more than one {theirs!r}. If they are different fields, "
        "give each a name of its own in all your files. If they are one, say so in settings.toml:"
    )
    return described(block.page, "which_farm", message, CHOOSE, _ignoring(theirs))


def _unit_in(heading: str) -> str | None:
    return next(filter(None, map(spellings.unit, re.findall(r"[(\[]([^)\]]+)", heading))), None)


def _ignoring(theirs: str) -> str:
    return f"# columns = {inline({theirs: IGNORE})}"


def _likeliest(source: Source, column: Column, free: Sequence[int]) -> int | None:
    """The column whose heading is near to this one's, or else the only one whose cells suit it."""
    block = source.block
    free = [at for at in free if _unit_suits(source, column, block.heading(at))]
    if near := [at for at in free if nearest_column(source.table, block.header[at]) == column.name]:
        return near[0]
    cells = {at: [text.strip() for text in block.cells(at)[:20] if text.strip()] for at in free}
    suited = [at for at in free if cells[at] and sum(_suits(column, text) for text in cells[at]) * 2 > len(cells[at])]
    return suited[0] if len(suited) == 1 or (suited and column.name == "field_id") else None


def _unit_suits(source: Source, column: Column, heading: str) -> bool:
    unit = _unit_in(heading)
    return not unit or read_heading(source.table, f"{column.name} ({unit})", {}) is not None


def _suits(column: Column, text: str) -> bool:
    is_year, is_number = bool(names.YEAR.fullmatch(text)), bool(re.fullmatch(r"[\d.,]+", text))
    if column.words:
        return bool(spellings.meanings(text, column.words))
    if column.kind is Kind.NAME:
        return products.is_source_of_n(text)
    if column.numeric:
        return is_number and is_year == column.name.endswith("year")
    return column.name == "field_id" and not is_number and not products.is_source_of_n(text) and "/" not in text
