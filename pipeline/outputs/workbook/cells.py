"""The formula in each cell of each page."""

from collections.abc import Callable, Mapping
from itertools import repeat

from pipeline.equations import Equation, Lookup, Step, Total
from pipeline.equations.excel import Formulas, lookup_formula, search_formula, total_formula
from pipeline.equations.graph import Place, upstream
from pipeline.equations.terms import Link
from pipeline.equations.tree import tree_of
from pipeline.outputs.farm_slice import PROTOCOL_OF_SHEET
from pipeline.outputs.workbook import limits
from pipeline.outputs.workbook.factors import APPLIES_TO, VALUE, Factors, applies_to_formula
from pipeline.outputs.workbook.links import Span, runs_of_rows
from pipeline.outputs.workbook.page import TablePage, row_number
from schemas.columns import Column, Kind, Table, number

# Gives the formula at a row's position, or None where the cell holds a value.
Formula = Callable[[int], str | None]
_ROW = "\0"


class Cells:
    """Every page's formulas and inputs. Making it checks each formula against Excel's limits."""

    def __init__(self, pages: Mapping[str, TablePage], factors: Factors) -> None:
        self.pages = pages
        self._factors = factors
        self._letters = {name: page.letters() for name, page in pages.items()}
        self._prefixes = {name: page.prefix for name, page in pages.items()}
        self._matches: dict[object, list[list[Span]]] = {}
        self.formulas: dict[Place, Formula] = {
            (page.name, column.name): formula
            for page in pages.values()
            for column in page.columns
            if (formula := self._formula(page, column))
        }
        self.inputs = self._inputs()

    def _formula(self, page: TablePage, column: Column) -> Formula | None:
        if places := page.repeats.get(column.name):
            return lambda at: (place := places[at]) and lookup_formula(self._cell(page, *place))
        if search := self._factors.searched.get((page.name, column.name)):
            return self._factor(page, *search)
        if isinstance(column, Equation):
            return self._equation(page, column)
        if not isinstance(column, Lookup | Total):
            return None
        runs = self._matching(page, column)
        formula = self._total(page, column, runs) if isinstance(column, Total) else self._lookup(page, column, runs)
        longest = max(range(len(runs)), key=lambda at: (len(runs[at]), at))
        limits.check_formula(page.name, column.name, formula(longest))
        return formula

    def _equation(self, page: TablePage, equation: Equation) -> Formula:
        columns = {column.name: column for column in page.columns}
        cells = {name: letter + _ROW for name, letter in self._letters[page.name].items()}
        factors = self._factors.page
        for name in equation.needs - set(cells):
            columns[name] = number(name, "")
            row = row_number(self._factors.constants[page.name, name])
            cells[name] = f"{factors.prefix}${self._letters[factors.name][VALUE]}${row}"
        template = Formulas(columns, cells).formula(tree_of(equation))
        limits.check_formula(page.name, equation.name, template.replace(_ROW, str(row_number(len(page.rows)))))
        return lambda at: template.replace(_ROW, str(row_number(at)))

    def _factor(self, page: TablePage, key: tuple[str, ...], rows: Span) -> Formula:
        table = [self._range(page, self._factors.page.name, rows, name) for name in (VALUE, APPLIES_TO)]
        wanted = applies_to_formula(key, [self._letters[page.name][name] + _ROW for name in key])
        template = search_formula([wanted], [table])
        return lambda at: template.replace(_ROW, str(row_number(at)))

    def _lookup(self, page: TablePage, lookup: Lookup, runs: list[list[Span]]) -> Callable[[int], str]:
        moving = page.moving_keys.get(lookup.name)

        def direct(at: int) -> str:
            return lookup_formula(self._cell(page, lookup.table, runs[at][0][0], lookup.column) if runs[at] else None)

        def searched(at: int) -> str:
            ours = [self._cell(page, page.name, at, name) for name, _ in moving or ()]
            names = (lookup.column, *(theirs for _, theirs in moving or ()))
            return search_formula(ours, [[self._range(page, lookup.table, r, n) for n in names] for r in runs[at]])

        return searched if moving else direct

    def _total(self, page: TablePage, total: Total, runs: list[list[Span]]) -> Callable[[int], str]:
        columns = self.pages[total.table].columns if total.table in self.pages else []
        of_flags = any(column.name == total.column and column.kind is Kind.FLAG for column in columns)

        def ranges(run: Span) -> tuple[str, str | None, str | None]:
            values, flags = (name and self._range(page, total.table, run, name) for name in (total.column, total.where))
            return self._range(page, total.table, run, columns[0].name), values, flags

        return lambda at: total_formula([ranges(run) for run in runs[at]], of_flags)

    def _matching(self, page: TablePage, link: Link) -> list[list[Span]]:
        on = tuple(pair for pair in link.on if pair not in page.moving_keys.get(link.name, ()))
        if (key := (page.name, link.table, on)) not in self._matches:
            target = self.pages.get(link.table)
            runs = runs_of_rows(target.rows, [theirs for _, theirs in on]) if target else {}
            ours = zip(*(page.rows[name] for name, _ in on), strict=True) if on else repeat((), len(page.rows))
            self._matches[key] = [runs.get(values, []) for values in ours]
        return self._matches[key]

    def _cell(self, origin: TablePage, page: str, position: int, column: str) -> str:
        if (constant := self._factors.constants.get((page, column))) is not None:
            page, position, column = self._factors.page.name, constant, VALUE
        prefix = "" if page == origin.name else self._prefixes[page]
        return f"{prefix}{self._letters[page][column]}{row_number(position)}"

    def _range(self, origin: TablePage, page: str, run: Span, column: str) -> str:
        return f"{self._cell(origin, page, run[0], column)}:{self._letters[page][column]}{row_number(run[1])}"

    def _inputs(self) -> set[Place]:
        """Find the quantities that formulas read. Words and flags are left out, as many also decide what is fixed."""
        tables = {page.name: Table(page.name, page.grain, tuple(page.columns)) for page in self.pages.values()}
        ends = [(name, c.name) for name, table in tables.items() if name in PROTOCOL_OF_SHEET for c in table.columns]
        equations = [place for place in ends if isinstance(tables[place[0]][place[1]], Equation)]
        read = {(name, column): tables[name][column] for name, column in upstream(tables, equations)}
        quantities = {place for place, c in read.items() if c.kind is Kind.NUMBER and not isinstance(c, Step)}
        return quantities - set(self.formulas) | {(self._factors.page.name, VALUE)}
