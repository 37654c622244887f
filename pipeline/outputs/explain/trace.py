"""Follows a claim's tonnes and rules back through the terms, to every cell that they draw on."""

from dataclasses import dataclass, field

from pipeline.equations import Equation, Factor, Lookup, Rule, Total
from pipeline.equations.graph import read_by
from pipeline.equations.tree import Call, Node, names_in, tree_of
from pipeline.outputs.explain.branches import applied, deciding_tests, zero_inputs
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.factor_keys import factor_key
from schemas.columns import Kind

Cell = tuple[Row, str]


@dataclass
class Drawn:
    """The rows of one table that are not the claim's own, such as its baseline years."""

    # Each with the flags by which the claim's own totals take it or leave it out.
    rows: dict[Row, set[str]] = field(default_factory=dict)
    # The columns that links take from them.
    columns: dict[str, None] = field(default_factory=dict)


class Trace:
    """The cells behind a claim. With `brief`, it does not follow what a zero or a blank makes irrelevant."""

    def __init__(self, claim: Row, *, brief: bool) -> None:
        self._claim, self._brief = claim, brief
        self._seen: set[Cell] = set()
        # Each after those that it draws on, and with whether it leads to the tonnes rather than just to a rule.
        self.cells: dict[Cell, bool] = {}
        self.drawn: dict[str, Drawn] = {}
        self._to_tonnes = True
        self._visit(claim, "net_t_co2e")
        self._to_tonnes = False
        for column in claim.table.columns:
            if isinstance(column, Rule) or column.name == "registry_basis":
                self._visit(claim, column.name)

    def _visit(self, row: Row, name: str) -> None:
        if (row, name) in self._seen or name not in row.table.by_name:
            return
        self._seen.add((row, name))
        column = row.table[name]
        if isinstance(column, Equation):
            for need in self._needs(row, column):
                self._visit(row, need)
        elif isinstance(column, Factor):
            for key in factor_key(row.farm.slice.run, column, row.table.columns) or ():
                self._visit(row, key)
        elif isinstance(column, Lookup) or (isinstance(column, Total) and (self._to_tonnes or column.column)):
            self._follow(row, column)
        self.cells[row, name] = self._to_tonnes

    def _needs(self, row: Row, equation: Equation) -> list[str]:
        if equation.kind is Kind.FLAG:
            tests = [test for test in deciding_tests(tree_of(equation), row) if row.value_of(test) is not None]
            return names_in(*(applied(test, row, []) for test in tests))
        conditions: list[Node] = []
        taken = applied(tree_of(equation), row, conditions)
        names = names_in(taken)
        if self._brief:
            if row[equation.name] is None and (blanks := [name for name in names if row[name] is None]):
                return blanks
            names = _names_that_matter(taken, row)
        return [*names_in(*conditions), *names]

    def _follow(self, row: Row, link: Lookup | Total) -> None:
        for ours, _ in link.on:
            if isinstance(row.table[ours], Equation):
                self._visit(row, ours)
        flag = link.where if isinstance(link, Total) else None
        for other in row.linked(link):
            if self._is_own(other, link):
                is_count = isinstance(link, Total) and not link.column
                if is_count and flag and not other.is_record and other[flag]:
                    # Why a row was counted, such as an inhibitor by its date.
                    self._visit(other, flag)
                if flag is None or other[flag] is not False:
                    self._visit(other, link.column or "row_key")
                continue
            drawn = self.drawn.setdefault(link.table, Drawn())
            flags = drawn.rows.setdefault(other, set())
            drawn.columns.update(dict.fromkeys(read_by(link)))
            if flag:
                flags.add(flag)

    def _is_own(self, row: Row, link: Lookup | Total) -> bool:
        if "season_key" in row.values:
            return bool(row["season_key"] == self._claim["season_key"])
        return isinstance(link, Lookup)


def _names_that_matter(node: Node, row: Row) -> list[str]:
    if (found := zero_inputs(node, row)) is not None:
        return found
    return (
        [name for arg in node.args for name in _names_that_matter(arg, row)]
        if isinstance(node, Call)
        else names_in(node)
    )
