"""Finds a page's header, and cuts the page where a new header or a title changes what the rows mean."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from pipeline.errors import NitroledgerError
from pipeline.intake import limits, names
from pipeline.intake.files.grid import Grid, Merge, too_wide
from pipeline.intake.layout import Given, GivenBy
from pipeline.intake.propose import header_rows
from pipeline.intake.propose.choosing import Choice, choose
from pipeline.intake.propose.header_rows import Row
from pipeline.intake.propose.pages import Block, Page
from pipeline.intake.read import quick_stats
from schemas.columns import Kind

_NUMBER = re.compile(r"\s*[\d.,]+\s*")
_MOST_TITLE_LINES = 4
_FEWEST_ROWS_TO_JUDGE_BY = 20


def understand(page: Page, grids: Sequence[Grid]) -> list[Choice]:
    """Work out what each block of the page holds. `grids` are the ways to read it, one for each likely separator."""
    tried = []
    for grid in grids:
        rows = None if page.table else grid.rows()
        seen = replace(page, form=grid.form, guessed_encoding=grid.guessed_encoding)
        tried.append((_best(seen, grid, rows), grid, rows))
        if tried[-1][0].is_whole:
            break
    first, grid, rows = max(tried, key=lambda each: each[0].merit)
    block = first.block
    if not first.sources:
        _refuse_table_far_down(page, grid.head(), rows)
    if rows is None or block.transposed or not first.sources:
        if first.sources and not block.transposed:
            _refuse_record_above(first, grid.head())
        return [first]
    # A header that gives no table of its own may come before the first that does.
    above = rows[: 0 if page.description.get("header_row") else max(0, block.header_row - 2)]
    if (earlier := next((at for at, row in enumerate(above) if header_rows.starts_a_header(row)), None)) is not None:
        block = _block(block.page, rows, earlier, 0, grid.merges(), {})
    else:
        _refuse_record_above(first, rows)
    filled = _with_merges_filled(grid, first) or rows
    cuts = list(_cuts(block, filled, grid.merges()))
    return [first] if filled is rows and len(cuts) == 1 and earlier is None else [choose(cut) for cut in cuts]


def _best(page: Page, grid: Grid, rows: Sequence[Row] | None) -> Choice:
    large = grid if rows is None else None
    rows = grid.head() if rows is None else rows
    if max(map(len, rows[: limits.HEADER_ROW]), default=0) > limits.COLUMNS:
        raise too_wide(page.place)
    told = page.description.get("transposed")
    if told and large:
        raise NitroledgerError(f"{page.place} is too large to be read transposed. Give it a row for each record.")
    best = None if told else _search(page, rows, grid.merges(), large)
    if told is not False and not large and not (best and best.sources):
        turned = list(zip_longest(*rows, fillvalue=""))
        if told or (turned and len(rows) <= limits.HEADER_ROW and header_rows.starts_a_header(turned[0])):
            across = _search(page, turned, (), None, transposed=True)
            best = across if told or across.is_whole else best
    assert best is not None
    return best


def _search(
    page: Page, rows: Sequence[Row], merges: Sequence[Merge], large: Grid | None, transposed: bool = False
) -> Choice:
    """The first header that gives a table, or else the likeliest."""
    told = page.description.get("header_row")
    filled = [at for at, row in enumerate(rows[: limits.HEADER_ROW]) if "".join(row).strip()]
    described = page.table or page.description.get("columns") or page.description.get("rows")
    # Where no heading is known, the first of the fullest rows is taken for the header.
    fullest = max(filled, key=lambda at: len(rows[at]) - rows[at].count(""), default=None)
    best, best_merit = None, None
    for at in [told - 1] if told and told <= len(rows) else filled:
        is_likely = at == fullest or told or described
        if is_likely or header_rows.score(rows[at]) > 1 or quick_stats.find_columns(rows[at]):
            block = replace(_block(page, rows, at, 0, merges, {}), grid=large, transposed=transposed)
            choice = choose(replace(block, facts={}) if large else block)
            if choice.is_whole:
                return choice
            merit = (*choice.merit[:3], at == fullest)
            if best_merit is None or merit > best_merit:
                best, best_merit = choice, merit
    return best or choose(Block(page, (), 0, 1, []))


def _block(
    page: Page, rows: Sequence[Row], at: int, top: int, merges: Sequence[Merge], facts: dict[str, Given]
) -> Block:
    """The block whose header is row `at`, with what the rows from `top` say above it."""
    header, last, above = tuple(rows[at]), at, at
    if at > top and header_rows.is_banner(rows[at - 1], header):
        header, above = header_rows.joined(rows[at - 1], header, merges, at - 1), at - 1
    while last + 1 < min(len(rows), at + 3) and header_rows.continues(header, rows[last + 1]):
        header, last = header_rows.joined(header, rows[last + 1], merges, last), last + 1
    for row in rows[top:above]:
        facts = facts | header_rows.facts_in(row)
    titles = [text.strip() for row in rows[top:above] for text in row if text.strip()]
    block = Block(
        page, header, at + 1, last + 2, rows[last + 1 :], titles=titles, facts=facts, header_is_one_row=above == last
    )
    first = next((row for row in block.rows[:_MOST_TITLE_LINES] if any(row)), ())
    return replace(block, facts=facts | _new_facts(block, first))


def _cuts(block: Block, rows: Sequence[Row], merges: Sequence[Merge]) -> Iterator[Block]:
    # The blocks that are cut from it have the sheet's own rows again.
    block = replace(block, legal_land_at=None)
    at = start = block.first_row - 1
    while at < len(rows):
        row = rows[at]
        if header_rows.starts_a_header(row):
            top = _top_of_titles(rows, at, start)
            yield from [replace(block, rows=rows[start:top])] * (top > start or not block.facts)
            following = _block(block.page, rows, at, top, merges, dict(block.facts))
            # A header that is repeated on each printed page may leave out the rows that complete it.
            same = tuple(row) == tuple(rows[block.header_row - 1]) == following.header
            block = replace(following, header=block.header if same else following.header, follows_another=True)
            at = start = block.first_row - 1
            continue
        if facts := _new_facts(block, row):
            yield from [replace(block, rows=rows[start:at])] * (at > start)
            block, start = _under_line(block, row, at, facts), at + 1
        at += 1
    yield replace(block, rows=rows[start:])


def _under_line(block: Block, line: Row, at: int, facts: dict[str, Given]) -> Block:
    """Start a block under a line such as `2024`. It keeps the lines of any blocks before it that had no rows."""
    lines = [*(block.lines if block.first_row == at + 1 else ()), *filter(None, map(str.strip, line))]
    return replace(block, first_row=at + 2, facts={**block.facts, **facts}, lines=lines)


def _new_facts(block: Block, row: Row) -> dict[str, Given]:
    if len(row) - row.count("") > 2 + 2 * (":" in "".join(row[:2])):
        return {}
    text = " ".join(row).strip()
    if not text or not (names.YEAR.search(text) or any(header_rows.fact_named(c.partition(":")[0]) for c in row)):
        return {}
    facts = header_rows.facts_in(row)
    # A field may be named `Rented 2019`. Where titles have given no year yet, only a plain year is one.
    if "year" in facts and facts["year"].by is GivenBy.TITLE and "year" not in block.facts and names.own_words(text):
        return {}
    columns = {header_rows.fact_named(heading) for heading in block.header}
    return {name: given for name, given in facts.items() if name not in columns}


def _top_of_titles(rows: Sequence[Row], at: int, start: int) -> int:
    def is_title(row: Row) -> bool:
        return sum(bool(text.strip()) for text in row) <= 1 or bool(header_rows.facts_in(row))

    banner = at > start and not "".join(rows[at - 1][:1]) and header_rows.is_banner(rows[at - 1], rows[at])
    top = at - (banner and not any(_NUMBER.fullmatch(t) and not header_rows.is_year(t) for t in rows[at - 1]))
    while top > max(start, at - _MOST_TITLE_LINES) and is_title(rows[top - 1]):
        top -= 1
    return top


def _with_merges_filled(grid: Grid, choice: Choice) -> Sequence[Row] | None:
    """Give the rows with their merged cells filled in.

    A merged amount may be for all its rows together, unless they are one record: a season's yield, say.
    """
    first_row, amounts = choice.block.first_row, amounts_of(choice)
    if grid.merges():
        rows = grid.rows(first_row) or []
        for source in (source for source in choice.sources if source.repeats):
            positions = source.group.positions
            key = [positions[name] for name in source.table.key if name in positions]
            for at in set(positions.values()) & amounts:
                merged = [m for m in grid.merges() if m[0] + 1 >= first_row and m[1] <= at <= m[3]]
                if all(
                    m[1] == m[3] and len({tuple(r[k] for k in key) for r in rows[m[0] : m[2] + 1]}) <= 1 for m in merged
                ):
                    amounts -= {at}
    return grid.rows(first_row, amounts)


def amounts_of(choice: Choice) -> frozenset[int]:
    return frozenset(
        at
        for source in choice.sources
        for name, at in source.group.positions.items()
        if source.table[name].kind is Kind.NUMBER
    )


def _refuse_table_far_down(page: Page, head: Sequence[Row], rows: Sequence[Row] | None) -> None:
    """Blank rows at the top must not make a page pass for an empty one. Of a large page only the top is judged."""
    filled = sum(bool("".join(row).strip()) for row in head[: limits.HEADER_ROW])
    if rows is None:
        is_hidden = len(head) > limits.HEADER_ROW and filled < _FEWEST_ROWS_TO_JUDGE_BY
    else:
        is_hidden = not filled and any("".join(row).strip() for row in rows)
    if is_hidden:
        raise NitroledgerError(
            f"{page.place} has no header within the first {limits.HEADER_ROW} rows, which is the limit. "
            "Delete the empty rows above its table."
        )


def _refuse_record_above(choice: Choice, rows: Sequence[Row]) -> None:
    group, block = choice.sources[0].group, choice.block
    if block.page.description.get("header_row"):
        return
    required = {at: group.table[name] for name, at in group.positions.items() if group.table[name].required}
    for number, row in enumerate(rows[: block.header_row - 1], 1):
        cells = [(column, row[at] if at < len(row) else "") for at, column in required.items()]
        filled = all(_NUMBER.fullmatch(text) if c.numeric else text.strip() for c, text in cells)
        # A title such as `Crop year:, 2024, Grower:, Smith` has a record's shape.
        labelled = any(text.strip().endswith(":") for _, text in cells) or any(map(header_rows.fact_named, row[:1]))
        if len(cells) > 2 and filled and not labelled:
            raise NitroledgerError(
                f"{block.page.place} row {number} looks like a record, but is above the header in row "
                f"{block.header_row}. Move the header to the top."
            )
