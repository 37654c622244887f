"""Accounts for the rows that a sheet's layout did not take, and for those that a person sees otherwise."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.intake.cells.outcome import SPACES
from pipeline.intake.layout import Marked
from pipeline.intake.read.recipes import has_one_of
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.unread.alarming_words import is_alarming
from pipeline.intake.unread.answers import alike_sheets
from pipeline.intake.unread.columns import as_free_text, can_change_a_claim
from pipeline.intake.unread.entries import Entry, Standing
from pipeline.intake.unread.filled_cells import batches_of, blanks_of, waived_rows
from pipeline.intake.ways import Way, by_name
from schemas.columns import Kind
from schemas.doubts import MARKED_ROW, UNREAD_ROW

# What a title may hold without being a figure: dates, times, years, telephone numbers, pages and long numbers.
_NO_FIGURES = re.compile(
    r"(?i)\b\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\b\d\d?:\d\d(:\d\d)?|\(?\b\d{3}\)?[ .-]?(\d{3}[ .-])?\d{4}\b"
    r"|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? \d\d?(st|nd|rd|th)?,? (?=\d{4})"
    r"|\b\d\d? (?=[a-zéû]{3,9}\.? (19|20)\d\d\b)|\b(19|20)\d\d([-/–]\d\d)?\b(?! ?(lb|kg|gal|l\b))"
    r"|\bpage \d+( ?(of|/) ?\d+)?|\b\d{5,}\b|\b4R\b|(#|\b(no|table|v|version)\.? ?)[\d.]+|(@|\bat) ?[\d.,]+ ?%"
)
_FIGURE = re.compile(r"(?<![\w.,])\d")
# The lines that a program puts under what it exports.
_FOOTER = re.compile(
    r"(?i)((report |data )?(exported|printed|generated|prepared|created|downloaded)( (on|at|by|from|with|for))?\b"
    r"|©|copyright|confidential|end of|page\b)([\W_]+\w+){0,3}\W*|```\w*"
)
_ROW_COUNT = re.compile(r"(?i)\(?[\d,]+ (rows?|records?)( \w+)?\)?\.?")
_AMOUNT = re.compile(r"[\s$€(-]*[\d\s.,]*\)?\s*(%|[a-zA-Z]{1,4}(/[a-zA-Z]{1,4})?)?")
_MOST_LABEL_WORDS = 4
_TOLERANCE = 0.005

_TITLE = "This line above the rows has a figure or speaks of a pass, and is not read. Correct the records if it is one."
_REMARK = "This line among the rows is not read. If it tells of a pass or changes a record, correct the records."
_TOTAL = "This total is not the sum of the rows above it. Look for a row that is missing, or a figure that was changed."
_LEFT = "No [[files.rows]] in the settings takes the rows of this kind. Add one if they hold records."
_MARKED = "This row is {}, and was counted. If it is no record, counting it may raise a credit."


def has_a_figure(line: str) -> bool:
    """Tell whether a title has a number that could be an amount."""
    return bool(_FIGURE.search(_NO_FIGURES.sub(" ", line[:2000])))


def account_for_rows(sheet: LaidSheet) -> Iterator[Entry]:
    """List the titles that say too much, the rows that no part takes, and the hidden and struck rows."""
    if not can_change_a_claim(sheet.layout):
        return
    yield from _titles(sheet)
    yield from _rows_of_no_part(sheet)
    yield from _marked(sheet, sheet.marks.hidden, sheet.layout.hidden_rows, "hidden", "hidden_rows")
    yield from _marked(sheet, sheet.marks.struck, sheet.layout.struck_rows, "struck through", "struck_rows")


def account_for_skipped(sheet: LaidSheet, are_totals: Mapping[int, bool]) -> Iterator[Entry]:
    """List the remarks among a sheet's rows, and the totals that do not add up. `are_totals` is by row number."""
    if not can_change_a_claim(sheet.layout):
        return
    cells = sheet.rows_at(are_totals.keys())
    totals = {row: each for row, each in cells.items() if are_totals[row] and _has_a_bare_label(each)}
    remarks = {row: line for row, each in cells.items() if row not in totals and not _is_a_footer(line := _line(each))}
    yield from _lines(sheet, remarks, _REMARK)
    yield from _lines(sheet, {row: _line(totals[row]) for row in _wrong_totals(sheet, totals)}, _TOTAL)


def _has_a_bare_label(cells: Sequence[str]) -> bool:
    """Tell whether a total's row says no more than `Total acres` or `North 80 subtotal` does."""
    label = " ".join(text for text in cells if not _AMOUNT.fullmatch(text) and not spellings.unit(text))
    is_short = len(label.split()) <= _MOST_LABEL_WORDS and not is_alarming(label)
    return is_short and (not has_a_figure(label) or label.lower().rstrip(": ").endswith("total"))


def _is_a_footer(line: str) -> bool:
    if _ROW_COUNT.fullmatch(line):
        return True
    rest = _NO_FIGURES.sub(" ", line).strip(" ,.-")
    is_a_page = not rest and line.lower().startswith("page")
    return is_a_page or (bool(_FOOTER.fullmatch(rest)) and not has_a_figure(rest) and not is_alarming(line))


def _titles(sheet: LaidSheet) -> Iterator[Entry]:
    layout = sheet.layout
    given = [each.value for part in layout.parts for each in part.given.values() if each.value]
    texts = []
    for title in layout.titles:
        rest = title
        for value in given:
            rest = re.sub(rf"(?<!\w){re.escape(value)}(?!\w)", " ", rest) if value in rest else rest
        if has_a_figure(rest) or is_alarming(title):
            texts.append(" ".join(title.split()))
    if texts:
        yield from as_free_text(replace(_entry(sheet), rows=[None] * len(texts), texts=texts), _TITLE)


def _rows_of_no_part(sheet: LaidSheet) -> Iterator[Entry]:
    """Find the rows that have a cell in a column whose parts all take other kinds of row."""
    layout = sheet.layout
    kinds = sorted({at for part in layout.parts for at in part.where})
    if not kinds:
        return
    columns = {at for part in layout.parts for name, at in part.positions.items() if name not in part.table.key}
    columns -= {
        at for part in layout.parts for name, at in part.positions.items() if name in ("farm_id", "field_id", "year")
    }
    takes = {
        part: pl.all_horizontal(pl.lit(True), *(has_one_of(str(at), cells) for at, cells in part.where.items()))
        for part in layout.parts
    }
    is_left = pl.any_horizontal(
        pl.lit(False),
        *(
            ~has_one_of(str(at), blanks_of(sheet))
            & ~pl.any_horizontal(test for part, test in takes.items() if at in part.positions.values())
            for at in columns
        ),
    )
    is_left &= pl.all_horizontal(pl.lit(True), *(~has_one_of(str(at), cells) for at, cells in layout.not_made.items()))
    kind = pl.concat_str(col(map(str, kinds)).str.strip_chars(SPACES).fill_null("(blank)"), separator=", ")
    left: dict[int, str] = {}
    for batch in batches_of(sheet, {*kinds, *columns, *layout.not_made}):
        left.update(batch.filter(is_left).select("row", kind).iter_rows())
    waived = waived_rows(sheet)
    yield from _lines(sheet, {row: text for row, text in left.items() if row not in waived}, _LEFT)


def _marked(sheet: LaidSheet, rows: frozenset[int], choice: Marked, state: str, setting: str) -> Iterator[Entry]:
    if not rows:
        return
    lines: dict[int | None, str] = {}
    if sheet.layout.transposed:
        # Each such row is one column of all the records, so it cannot be left out.
        headings = _line([text for row, text in enumerate(sheet.layout.header, 1) if row in rows])
        lines, choice = {None: headings} if headings else {}, choice if choice is Marked.COUNT else Marked.ASK
    else:
        numbers = rows - waived_rows(sheet) if choice is Marked.ASK else rows
        lines = {row: line for row, cells in sheet.rows_at(numbers).items() if (line := _line(cells))}
    entry = replace(_entry(sheet), code=MARKED_ROW, rows=list(lines), texts=list(lines.values()))
    if lines and choice is Marked.ASK:
        # What a mark means is one person's habit, so the answer is for one file.
        ways = (
            Way("They are records", {setting: Marked.COUNT.value}),
            Way("They are no records", {setting: Marked.LEAVE_OUT.value}),
        )
        entry = replace(entry, applies_to=by_name(entry.file, entry.sheet), ways=ways)
        yield replace(entry, standing=Standing.OPEN, message=_MARKED.format(state))
    elif lines:
        yield replace(entry, message=f"These rows are {state}, and the settings say: {choice.value}.")


def _wrong_totals(sheet: LaidSheet, totals: Mapping[int, Sequence[str]]) -> set[int]:
    """Find the totals that have a figure which is not the sum, mean or count of some run of rows just above it."""
    if not totals:
        return set()
    parts = sheet.layout.parts
    amounts = {at for part in parts for name, at in part.positions.items() if part.table[name].kind is Kind.NUMBER}
    cells = pl.concat([pl.DataFrame(schema={"row": pl.Int64}), *batches_of(sheet, amounts)], how="diagonal")
    wrong = set()
    for at in (at for at in amounts if str(at) in cells.columns):
        # A comma may set off thousands or decimals, and either reading will do.
        digits = col(str(at)).str.replace_all(r"\s", "").str.extract(r"^(-?[\d.,]+)")
        readings = [digits.str.replace_all(",", ""), digits.str.replace_all(r"\.(\d{3})", "${1}").str.replace(",", ".")]
        figures = [cells.select("row", figure=each.cast(pl.Float64, strict=False)).drop_nulls() for each in readings]
        wrong |= set.intersection(*(_not_adding_up(each, list(totals)) for each in figures))
    return wrong


def _not_adding_up(figures: pl.DataFrame, total_rows: list[int]) -> set[int]:
    """Compare each total with all the rows above it, and with those since the total before it."""
    is_total = col.row.is_in(total_rows)
    figures = figures.with_columns(amount=pl.when(~is_total).then(col.figure), run=is_total.cum_sum() - is_total)
    fits = []
    for run in (pl.lit(0), col.run):
        total, count = col.amount.fill_null(0).cum_sum().over(run), col.amount.cum_count().over(run)
        # A total that is shown without decimals may be off by a half.
        allowed = _TOLERANCE * col.figure.abs() + 0.5
        fits += [(each - col.figure).abs() <= allowed for each in (total, total / count.clip(1))]
        fits.append(count == col.figure)
    return set(figures.filter(is_total & ~pl.any_horizontal(fits))["row"])


def _lines(sheet: LaidSheet, lines: Mapping[int, str], message: str) -> Iterator[Entry]:
    if lines:
        yield from as_free_text(replace(_entry(sheet), rows=list(lines), texts=list(lines.values())), message)


def _entry(sheet: LaidSheet) -> Entry:
    layout = sheet.layout
    return Entry(
        layout.file, layout.sheet, Standing.WAIVED, UNREAD_ROW, "", alike_sheets(layout), owner=sheet.owner, laid=sheet
    )


def _line(cells: Sequence[str]) -> str:
    return ", ".join(" ".join(text.split()) for text in cells if text.strip(SPACES))
