"""The parts of an equation that mattered in one row."""

from collections.abc import Iterator

from pipeline.equations.text import equation_text, value_text
from pipeline.equations.tree import Call, Name, Node, Value, names_in
from pipeline.outputs.explain.rows import Row

DIGITS = 7
_OPPOSITES = {"=": "≠", "≠": "=", "<": "≥", "≥": "<", ">": "≤", "≤": ">", "blank": "known", "known": "blank"}


def applied(node: Node, row: Row, conditions: list[Node]) -> Node:
    """Cut an equation down to the branches that the row took. What chose them is added to `conditions`."""
    match node:
        case Call("if", (condition, then, otherwise)):
            # A word, such as the scenario with an inhibitor, has no other grounds than its condition.
            is_word = isinstance(then, Value) and isinstance(then.value, str)
            is_guard = otherwise == Value(None) and row.value_of(condition) and not is_word
            conditions.extend(test for test in deciding_tests(condition, row) if not (is_guard and _is_formality(test)))
            return applied(then if row.value_of(condition) else otherwise, row, conditions)
        case Call("coalesce", values) if known := [value for value in values if row.value_of(value) is not None]:
            if isinstance(known[0], Value) and isinstance(values[0], Name):
                conditions.append(values[0])
            return applied(known[0], row, conditions)
        case Call("round", (value, Value(9))):
            return applied(value, row, conditions)
        case Call(op, args):
            parts = tuple(applied(arg, row, conditions) for arg in args)
            return parts[0] if op == "×" and parts[1] == Value(1) else Call(op, parts)
    return node


def _is_formality(test: Node) -> bool:
    """Tell whether a test says nothing to a reader once it has passed, such as that a divisor is not 0."""
    return not isinstance(test, Call) or (test.op == ">" and test.args[1] == Value(0))


def deciding_tests(flag: Node, row: Row) -> Iterator[Node]:
    """Find the simplest tests that gave a flag its value."""
    match flag:
        case Call("not", (inner,)):
            yield from deciding_tests(inner, row)
        case Call("and" | "or", flags):
            value = row.value_of(flag)
            alike = [part for part in flags if row.value_of(part) is value]
            # One false part settles an `and`. Every true part of an `or` is a fault to mend.
            if flag.op == "and" and value is False:
                alike = alike[:1]
            for part in alike:
                yield from deciding_tests(part, row)
        case Call("coalesce", flags):
            known = [part for part in flags if row.value_of(part) is not None]
            yield from deciding_tests(known[0] if known and not isinstance(known[0], Value) else flags[0], row)
        case Call("if", (condition, then, otherwise)):
            branch = then if row.value_of(condition) else otherwise
            yield from deciding_tests(condition if isinstance(branch, Value) else branch, row)
        case Call() | Name():
            yield flag


def fact(test: Node, row: Row) -> str:
    """Word one of the tests from `deciding_tests` as a true statement, with the row's values."""
    outcome = row.value_of(test)
    match test:
        case Name(name) | Call("blank" | "known" | "in", (Name(name), *_)) | Call(_, (Name(name), Value(str()))):
            return f"{name} is {value_text(row[name], DIGITS)}"
        case Call(op, (Name(name), Value(value))) if row[name] == value == 0 or (op == "=" and (outcome or value == 0)):
            return f"{name} is {value_text(row[name], DIGITS)}"
    shown = applied(test, row, [])
    blanks = [f"{name} is blank" for name in names_in(test) if row[name] is None]
    stands_in = isinstance(shown, Call) and isinstance(shown.args[0], Value)
    if blanks and (outcome is None or stands_in or not names_in(shown)):
        return ", ".join(blanks)
    if not outcome:
        assert isinstance(shown, Call)
        shown = Call(_OPPOSITES[shown.op], shown.args) if shown.op in _OPPOSITES else Call("not", (shown,))
    return equation_text(shown, lambda name: f"{name} ({value_text(row[name], DIGITS)})")


def zero_inputs(node: Node, row: Row) -> list[str] | None:
    """Name the columns whose being 0 makes an applied equation 0, whatever the others are. None if there are none."""
    match node:
        case Name(name) if row[name] == 0 and row[name] is not False:
            return [name]
        case Value(0):
            return []
        case Call("×", args):
            return next((found for arg in args if (found := zero_inputs(arg, row)) is not None), None)
        case Call("/" | "negate" | "abs", (value, *_)):
            return zero_inputs(value, row)
        case Call("+" | "−" | "at_least" | "at_most", args):
            parts = [zero_inputs(arg, row) for arg in args]
            return None if None in parts else [name for part in parts for name in part or ()]
    return None
