"""The `claim_lines` sheet: every line that the front page can show.

It has each protocol's steps once, which read the chosen claim's row of workings, and then each claim's own
remarks and records. The front page only picks lines from here, so its formulas stay short.
"""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from pipeline.equations import Factor, Term
from pipeline.equations.excel import Formulas, literal, lookup_formula
from pipeline.equations.graph import upstream
from pipeline.equations.tree import read
from pipeline.outputs.farm_slice import INTEGER_KEYS, PROTOCOL_OF_WORKINGS, FarmSlice
from pipeline.outputs.misprints import corrections, without_note
from pipeline.outputs.origins import Origins, cell_place
from pipeline.outputs.workbook.factors import VALUE, Factors
from pipeline.outputs.workbook.page import TablePage, row_number
from schemas.columns import Column, Kind, Table, integer, text

Row = dict[str, Any]
NAME = "claim_lines"
# Where the front page keeps the chosen claim's protocol, and its row among that protocol's workings.
CHOSEN_PROTOCOL, CHOSEN_ROW = "claim!$G$2", "claim!$G$3"
LABEL_CHARACTERS = 84
_MOST_REMARKS = 12
_MOST_REMARK_LINES = 6
_MOST_APPLICATIONS = 40
# A first word whose capital only opens the sentence, unlike UAN or Dynamic Baseline Two.
_CAPITAL = re.compile(r"^[A-Z][a-z]*\b(?! [A-Z][a-z])")
# What the front page needs in `claims` to find a claim's lines.
POINTERS = (
    text("choice", "How the front page names the claim"),
    integer("workings_row", "Its position in its protocol's workings"),
    integer("first_line", f"Lines of {NAME} before its own"),
    integer("lines", "Number of its own lines"),
    integer("first_step", f"Lines of {NAME} before its protocol's steps"),
    integer("steps", "Number of those steps"),
)


@dataclass(frozen=True)
class Live:
    """A formula, and the value stored with it."""

    formula: str
    value: Any


class ClaimLine(NamedTuple):
    label: str
    value: Live | None = None
    unit: str = ""
    source: str = ""
    cell: Live | str = ""
    look: str = ""


def all_lines(
    pages: Mapping[str, TablePage], factors: Factors, remarks: Mapping[int, list[str]], farms: FarmSlice, chosen: int
) -> list[ClaimLine]:
    """Make the lines, and add `POINTERS` to the claims page. Values are stored for the claim at position `chosen`."""
    claims = pages["claims"]
    rows = claims.rows.to_dicts()
    lines: list[ClaimLine] = []
    steps, corrected = {}, {}
    for page in pages.values():
        if protocol := PROTOCOL_OF_WORKINGS.get(page.name):
            at = rows[chosen]["workings_position"] if rows[chosen]["protocol"] == protocol.name else None
            own = list(_Steps(page, factors, at).lines())
            steps[protocol.name] = (len(lines), len(own))
            lines += own
            corrected[protocol.name] = corrections(farms, page.name, page.rows)
    records = _Records(pages, farms.origins)
    pointers = []
    for position, claim in enumerate(rows):
        at = claim["workings_position"]
        notes = [] if at is None else corrected[claim["protocol"]][at]
        own = [*_remark_lines(remarks.get(position, [])), *records.lines(claim), *_correction_lines(notes)]
        choice = f"{position + 1}: {claim['field_id']}, {claim['year']}, {claim['protocol']}, farm {claim['farm_id']}"
        worked = (0, 0) if at is None else steps[claim["protocol"]]
        pointers.append((choice[:250], None if at is None else at + 1, len(lines), len(own), *worked))
        lines += own
    schema = {column.name: column.dtype for column in POINTERS}
    claims.rows = claims.rows.hstack(pl.DataFrame(pointers, schema=schema, orient="row"))
    claims.columns += POINTERS
    return lines


def _heading(label: str) -> Iterator[ClaimLine]:
    yield ClaimLine("")
    yield ClaimLine(label, look="heading")


def _folded(line: ClaimLine) -> Iterator[ClaimLine]:
    """Break a long label into further lines, since a row's height does not follow its formulas."""
    first, *rest = textwrap.wrap(
        line.label, LABEL_CHARACTERS, subsequent_indent="    ", max_lines=_MOST_REMARK_LINES, placeholder=" …"
    ) or [""]
    yield line._replace(label=first)
    yield from (ClaimLine(more) for more in rest)


def _remark_lines(remarks: list[str]) -> Iterator[ClaimLine]:
    if remarks:
        yield from _heading("Doubts, confirmations and findings")
    for remark in remarks[:_MOST_REMARKS]:
        yield from _folded(ClaimLine(remark))
    if len(remarks) > _MOST_REMARKS:
        yield ClaimLine(f"And {len(remarks) - _MOST_REMARKS:,} more, in the sheets doubts, confirmations and findings.")


def _correction_lines(notes: list[str]) -> Iterator[ClaimLine]:
    if notes:
        yield from _heading("Misprints in the protocol that the steps below correct")
    for note in notes:
        yield from _folded(ClaimLine(note))


class _Records:
    """The quantities that the grower gave for a claim's field and season."""

    def __init__(self, pages: Mapping[str, TablePage], origins: Origins) -> None:
        self._origins = origins
        self._pages = {name: pages[name] for name in ("fields", "seasons", "applications") if name in pages}
        self._letters = {name: page.letters() for name, page in self._pages.items()}
        self._rows: dict[tuple[Any, ...], list[tuple[int, Row]]] = defaultdict(list)
        for name, page in self._pages.items():
            for position, row in enumerate(page.rows.iter_rows(named=True)):
                self._rows[name, row["field_key" if name == "fields" else "season_key"]].append((position, row))

    def lines(self, claim: Row) -> Iterator[ClaimLine]:
        if claim["workings_position"] is None:
            return
        yield from _heading("Records")
        for at, field in self._rows.get(("fields", claim["field_key"]), ()):
            yield from self._line("Area of the field", "fields", at, field, "area", field["area_unit"])
        for at, season in self._rows.get(("seasons", claim["season_key"]), ()):
            yield from self._line("Area cropped", "seasons", at, season, "area", season["area_unit"])
            yield from self._line("Yield", "seasons", at, season, "yield", season["yield_unit"])
            yield from self._line("Moisture", "seasons", at, season, "moisture_pct", "%")
        applications = self._rows.get(("applications", claim["season_key"]), [])
        for at, row in applications[:_MOST_APPLICATIONS]:
            label = f"Applied: {row['product'] or 'N'}" + (f", {row['date']}" if row["date"] else "")
            yield from self._line(label, "applications", at, row, "rate", row["rate_unit"])
        if len(applications) > _MOST_APPLICATIONS:
            yield ClaimLine(f"And {len(applications) - _MOST_APPLICATIONS:,} more, in the sheet applications.")

    def _line(
        self, label: str, page: str, position: int, row: Row, column: str, unit: str | None
    ) -> Iterator[ClaimLine]:
        if row[column] is not None and column in self._letters[page]:
            cell = f"{self._pages[page].prefix}{self._letters[page][column]}{row_number(position)}"
            place = cell_place({**row, "column": column, **self._origins.cell(row["row_key"], column)})
            yield ClaimLine(label[:LABEL_CHARACTERS], Live(lookup_formula(cell), row[column]), unit or "", place, cell)


class _Steps:
    """One protocol's lines. `position` is the chosen claim's row of its workings, if it is under this protocol."""

    def __init__(self, page: TablePage, factors: Factors, position: int | None) -> None:
        self._page, self._position = page, position
        self._protocol = PROTOCOL_OF_WORKINGS[page.name]
        self._letters = page.letters()
        self._columns = {column.name: column for column in page.columns}
        self._cells = {name: f"INDEX({page.column_range(name)},{CHOSEN_ROW})" for name in self._letters}
        for (table, name), at in factors.constants.items():
            if table == page.name:
                entry = factors.page.rows.row(at, named=True)
                self._columns[name] = Factor(name=name, **{part: entry[part] for part in ("meaning", "unit", "clause")})
                self._cells[name] = f"{factors.page.prefix}${factors.page.letters()[VALUE]}${row_number(at)}"

    def lines(self) -> Iterator[ClaimLine]:
        yield from _heading("Steps")
        # Under another name, so that a link to another year's claim is not followed back into this one.
        table = Table("this claim", "", tuple(self._columns.values()))
        for _, name in upstream({table.name: table}, [(table.name, "net_t_co2e")]):
            if self._is_shown(column := table[name]):
                clause = without_note(column.clause) if isinstance(column, Term) else ""
                value = self._live(lookup_formula(self._cells[name]), pl.col(name))
                yield from _folded(
                    ClaimLine(without_note(column.meaning), value, column.unit, clause, self._address(name))
                )
        bars = [ClaimLine(bar.label, self._worked(bar.t_co2e), "t CO2e") for bar in self._protocol.bars]
        if all(bar.value for bar in bars):
            yield from _heading("From baseline to net")
            yield from bars
            net = self._worked(pl.col.net_t_co2e)
            yield ClaimLine("Net reduction", net, "t CO2e", "", self._address("net_t_co2e"), "total")
        yield from _heading("Rules")
        for rule in self._protocol.workings.rules:
            if rule.name in self._letters and (outcome := self._worked(rule.outcome)):
                label = "Fails if " + _CAPITAL.sub(lambda word: word[0].lower(), rule.meaning)
                yield from _folded(ClaimLine(label, outcome, "", rule.clause, self._address(rule.name)))

    def _is_shown(self, column: Column) -> bool:
        """Tell whether a step is a quantity or a word. The flags and counts behind those stay in the workings."""
        is_quantity = column.kind in (Kind.NUMBER, Kind.WORD) and not column.name.endswith(INTEGER_KEYS)
        return is_quantity and isinstance(column, Term) and self._page.rows[column.name].is_not_null().any()

    def _worked(self, value: pl.Expr) -> Live | None:
        if not set(value.meta.root_names()) <= set(self._cells):
            return None
        return self._live(Formulas(self._columns, self._cells).formula(read(value)), value)

    def _live(self, formula: str, value: pl.Expr) -> Live:
        stored = None if self._position is None else self._page.rows.slice(self._position, 1).select(value).item()
        return Live(self._if_chosen(formula), stored)

    def _address(self, name: str) -> Live | str:
        if name not in self._letters:
            return self._cells[name].replace("$", "")
        column, first = f"{self._page.prefix}{self._letters[name]}", row_number(0) - 1
        stored = None if self._position is None else f"{column}{row_number(self._position)}"
        return Live(self._if_chosen(f"{literal(column)}&({CHOSEN_ROW}+{first})"), stored)

    def _if_chosen(self, formula: str) -> str:
        return f'IF({CHOSEN_PROTOCOL}={literal(self._protocol.name)},{formula},"")'
