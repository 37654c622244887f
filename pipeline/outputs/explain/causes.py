"""Why a flag is as it is: from a rule, or a year that was skipped, down to the records."""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.equations import Equation, Rule, Total
from pipeline.equations.tree import Call, Name, Node, Value, names_in, tree_of
from pipeline.outputs.explain.branches import applied, deciding_tests, fact
from pipeline.outputs.explain.rows import Row
from schemas.columns import Kind

# Of the rows that one count finds. The rest are counted.
_MOST_ROWS = 8
Trail = tuple[tuple[Row, Equation], ...]


@dataclass(frozen=True)
class Cause:
    row: Row
    fact: str
    # The columns that the fact is about.
    names: tuple[str, ...]
    # The equations on the way here.
    trail: Trail

    @property
    def unmet(self) -> Equation | None:
        """The last flag on the way that was false: the condition that was not met."""
        return next((flag for row, flag in reversed(self.trail) if row[flag.name] is False), None)

    @property
    def broken(self) -> tuple[Row, Rule] | None:
        """The last rule on the way that failed, and the claim that failed it."""
        return next(((row, r) for row, r in reversed(self.trail) if isinstance(r, Rule) and row[r.name]), None)


def causes(row: Row, name: str, trail: Trail = ()) -> Iterator[Cause]:
    """Follow a flag down through its equations to the facts that gave it its value."""
    row, column = row.origin(name)
    if not isinstance(column, Equation):
        yield Cause(row, fact(Name(column.name), row), (column.name,), trail)
        return
    tests = list(deciding_tests(tree_of(column), row))
    for test in [test for test in tests if not _is_all_clear(test, row)] or tests:
        yield from _causes_of_test(test, row, (*trail, (row, column)))


def _causes_of_test(test: Node, row: Row, trail: Trail) -> Iterator[Cause]:
    names = names_in(test)
    if isinstance(test, Name):
        yield from causes(row, test.name, trail)
        return
    if len(names) > 1:
        yield Cause(row, fact(test, row), tuple(names), trail)
        return
    source, column = row.origin(names[0])
    if row[names[0]] is None:
        yield from _causes_of_blank(row, names[0], trail)
    elif isinstance(column, Total) and column.where and not column.column and _counts_some(test, row):
        counted = [other for other in source.linked(column) if other[column.where]]
        for other in counted[:_MOST_ROWS]:
            yield from causes(other, column.where, trail)
        if len(counted) > _MOST_ROWS:
            yield Cause(row, f"and {len(counted) - _MOST_ROWS:,} more like these", (), trail)
    else:
        holder, name = (source, column.name) if source.is_record else (row, names[0])
        yield Cause(holder, fact(test, row), (name,), trail)
        if isinstance(column, Equation) and column.kind is Kind.WORD:
            conditions: list[Node] = []
            applied(tree_of(column), source, conditions)
            for met in filter(source.value_of, conditions):
                yield from _causes_of_test(met, source, trail)


def _causes_of_blank(row: Row, name: str, trail: Trail) -> Iterator[Cause]:
    row, column = row.origin(name)
    if not isinstance(column, Equation):
        yield Cause(row, f"{column.name} is blank", (column.name,), trail)
        return
    conditions: list[Node] = []
    taken = applied(tree_of(column), row, conditions)
    blanks = [need for need in names_in(taken) if row[need] is None]
    if row.is_record:
        blanks = blanks[:1]
    for need in blanks:
        yield from _causes_of_blank(row, need, trail)
    if conditions and not blanks:
        yield from _causes_of_test(conditions[-1], row, trail)


def _counts_some(test: Node, row: Row) -> bool:
    """Tell whether the test found that a count is not 0."""
    return isinstance(test, Call) and test.args[1:] == (Value(0),) and bool(row.value_of(test.args[0]))


def _is_all_clear(test: Node, row: Row) -> bool:
    """Tell whether a test says only that nothing else is wrong, which explains nothing."""
    match test:
        case Name(name) if isinstance(column := row.table[name], Equation):
            tree = tree_of(column)
            if row[name]:
                return not isinstance(column, Rule) and all(
                    _is_all_clear(part, row) for part in deciding_tests(tree, row)
                )
            return row[name] is False and (isinstance(column, Rule) or (isinstance(tree, Call) and tree.op == "or"))
        case Name(name):
            return row[name] is not None and row[name] is row.origin(name)[1].default
        case Call("known"):
            return bool(row.value_of(test))
        case Call("=", (Name(name), Value(0))) if isinstance(column := row.table[name], Total):
            return column.kind is Kind.INTEGER and column.where is not None and row[name] == 0
    return False
