"""Prints terms as spreadsheet formulas in which unknown stays unknown.

A spreadsheet takes a blank for 0, or for FALSE. So an unknown is an empty cell or empty text, which each
formula tests for, and a flag is the text `yes` or `no`, as in the records. Only functions that every
spreadsheet has are used.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

from pipeline.equations.tree import COMPARISONS, Call, Name, Node, Value, names_in, walk
from schemas.columns import Column, Kind

BLANK, YES, NO = '""', '"yes"', '"no"'
_OPERATORS = {"+": "+", "−": "-", "×": "*", "/": "/", "=": "=", "≠": "<>", "<": "<", "≤": "<=", ">": ">", "≥": ">="}
_BINDING = {"+": 2, "−": 2, "×": 3, "/": 3}
_FUNCTIONS = {"^": "POWER", "floor": "INT", "days": "INT"}
_FUNCTIONS |= {name: name.upper() for name in ("abs", "exp", "sqrt", "year", "month")}
_ENCLOSED = re.compile(r'"[^"]*"|\([^()"]*\)')
_FLAG_OPS = {*COMPARISONS.values(), "and", "or", "not", "blank", "known", "in"}
# From here on, rounding only clears float noise, and which way a half goes cannot matter.
_NOISE_DECIMALS = 9

# What would make a value unknown: a column that is blank, or a condition.
_Gaps = list[Name | str]


class Formulas:
    """Prints the equations of a sheet. `cells` gives the reference that stands for each column."""

    def __init__(self, columns: Mapping[str, Column], cells: Mapping[str, str]) -> None:
        self._columns, self._cells = columns, cells

    def formula(self, node: Node) -> str:
        """The node's value as a cell holds it, without the leading `=`."""
        match node:
            case Value(None):
                return BLANK
            case Call("if", (condition, then, otherwise)):
                return _if(self._is(condition, True), self.formula(then), self.formula(otherwise))
            case Call("coalesce", (first, Value(bool(default)))):
                return _if(self._is(first, not default), *((NO, YES) if default else (YES, NO)))
            case Call("coalesce", (first, *rest)):
                return _if(self._unknown(first), self.formula(_coalesced(rest)), self._stored(first))
            case Call("and" | "or" | "not") if self._gaps(node):
                return _if(self._is(node, True), YES, _if(self._is(node, False), NO, BLANK))
        return _if(self._unknown(node), BLANK, self._stored(node))

    def _stored(self, node: Node) -> str:
        """Print a known value as a cell holds it."""
        if isinstance(node, Name):
            return self._cells[node.name]
        return _if(self._value(node), YES, NO) if self._is_flag(node) else self._value(node)

    def _value(self, node: Node) -> str:
        """Print a known value as an operand."""
        match node:
            case Name(name):
                return f"{self._cells[name]}={YES}" if self._is_flag(node) else self._cells[name]
            case Value(value):
                return literal(value)
            case Call("if", (condition, then, otherwise)):
                return _if(self._is(condition, True), self._value(then), self._value(otherwise))
            case Call("coalesce", (first, *rest)):
                return _if(self._unknown(first), self._value(_coalesced(rest)), self._value(first))
            case Call("and" | "or" | "not" | "blank" | "known"):
                return self._is(node, True)
            case Call("in", (value, *choices)):
                return _joined("OR", (f"{self._operand(value, 2)}={self._value(choice)}" for choice in choices))
            case Call("negate", (value,)):
                return f"-{self._operand(value, 4)}"
            case Call("at_least" | "at_most", (value, bound)):
                clipped = f"{'MAX' if node.op == 'at_least' else 'MIN'}({self._value(value)},{self._value(bound)})"
                return _if(self._unknown(bound), self._value(value), clipped)
            case Call("round", (value, Value(int(decimals)))):
                number = self._operand(value, 3)
                if decimals >= _NOISE_DECIMALS:
                    return f"ROUND({self._value(value)},{decimals})"
                # polars rounds a half to even, and ROUND away from zero.
                return (
                    f"IF(MOD({number}*{10**decimals},1)=0.5,2*ROUND({number}/2,{decimals}),ROUND({number},{decimals}))"
                )
            case Call(op, (left, right)) if op in _OPERATORS:
                binding = _BINDING.get(op, 1)
                return f"{self._operand(left, max(binding, 2))}{_OPERATORS[op]}{self._operand(right, binding + 1)}"
        return f"{_FUNCTIONS[node.op]}({','.join(map(self._value, node.args))})"

    def _operand(self, node: Node, binding: int) -> str:
        text = self._value(node)
        if self._is_flag(node):
            return _if(text, "1", "0")
        return f"({text})" if _binding_of(text) < binding else text

    def _is(self, node: Node, wanted: bool) -> str:
        """Print a test that the flag is known to be `wanted`. It is never an error for want of a value."""
        match node:
            case Name(name):
                return f"{self._cells[name]}={YES if wanted else NO}"
            case Value(value):
                return literal(value is wanted)
            case Call("not", (flag,)):
                return self._is(flag, not wanted)
            case Call("and" | "or", flags):
                function = "AND" if (node.op == "and") == wanted else "OR"
                # A division comes last and inside an IF, so that a test which settles the matter can guard it.
                test = _joined(function, (self._is(flag, wanted) for flag in flags if not _divides(flag)))
                for late in (self._is(flag, wanted) for flag in flags if _divides(flag)):
                    test = _if(test, late, "FALSE") if function == "AND" else _if(test, "TRUE", late)
                return test
            case Call("blank" | "known", (value,)):
                return self._unknown(value) if (node.op == "blank") == wanted else _not(self._unknown(value))
            case Call("if", (condition, then, otherwise)):
                return _if(self._is(condition, True), self._is(then, wanted), self._is(otherwise, wanted))
            case Call("coalesce", (first, Value(bool(default)))):
                return _not(self._is(first, not wanted)) if default is wanted else self._is(first, wanted)
            case Call("coalesce", (first, *rest)):
                return _if(self._unknown(first), self._is(_coalesced(rest), wanted), self._is(first, wanted))
            case Call("=", (Name(), Value(str(word)))) if wanted and word:
                return self._value(node)
        # AND would work out both its sides, where IF stops at the first.
        return _if(self._unknown(node), "FALSE", self._value(node) if wanted else _not(self._value(node)))

    def _unknown(self, node: Node) -> str:
        return self._any(self._gaps(node))

    def _any(self, gaps: _Gaps) -> str:
        numbers = [gap for gap in gaps if isinstance(gap, Name) and self._columns[gap.name].numeric]
        counted = numbers if len(numbers) > 1 else []
        tests = [
            gap if isinstance(gap, str) else f"{self._cells[gap.name]}={BLANK}" for gap in gaps if gap not in counted
        ]
        count = f"COUNT({','.join(self._cells[gap.name] for gap in counted)})<{len(counted)}"
        return _joined("OR", [count, *tests] if counted else tests)

    def _gaps(self, node: Node) -> _Gaps:
        match node:
            case Name():
                return [node]
            case Value(value):
                return ["TRUE"] if value is None else []
            case Call("blank" | "known"):
                return []
            case Call("at_least" | "at_most", (value, _)):
                return self._gaps(value)
            case Call("coalesce", values):
                every = _joined("AND", map(self._unknown, values))
                return [] if every == "FALSE" else [every]
            case Call("and" | "or", flags):
                decided = _joined("OR", (self._is(node, True), self._is(node, False)))
                return [_not(decided)] if any(map(self._gaps, flags)) else []
            case Call("if", (condition, then, otherwise)):
                sides = self._gaps(then), self._gaps(otherwise)
                shared = [gap for gap in sides[0] if gap in sides[1]]
                own = [self._any([gap for gap in side if gap not in shared]) for side in sides]
                return shared if own == ["FALSE", "FALSE"] else [*shared, _if(self._is(condition, True), *own)]
        return list(dict.fromkeys(gap for arg in node.args for gap in self._gaps(arg)))

    def _is_flag(self, node: Node) -> bool:
        if isinstance(node, Name):
            return self._columns[node.name].kind is Kind.FLAG
        if isinstance(node, Value):
            return isinstance(node.value, bool)
        if node.op in ("if", "coalesce"):
            return any(map(self._is_flag, node.args[node.op == "if" :]))
        return node.op in _FLAG_OPS


def literal(value: bool | float | str | None) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return repr(value).upper().removesuffix(".0")
    return '"' + (value or "").replace('"', '""') + '"'


def lookup_formula(cell: str | None) -> str:
    return BLANK if cell is None else _if(f"{cell}={BLANK}", BLANK, cell)


def search_formula(keys: Sequence[str], runs: Sequence[Sequence[str]]) -> str:
    """Print a lookup by `keys`.

    Each run of rows is the range of its values, then one for each key, which has no blanks.
    """
    formula = BLANK
    for values, *theirs in reversed(runs):
        matches = "*".join(f"({cells}={key})" for cells, key in zip(theirs, keys, strict=True))
        position = f"SUMPRODUCT({matches}*(ROW({values})-ROW({values.partition(':')[0]})+1))"
        formula = _if(f"SUMPRODUCT({matches}*({values}<>{BLANK}))=1", f"INDEX({values},{position})", formula)
    return formula


def total_formula(ranges: Sequence[tuple[str, str | None, str | None]], of_flags: bool = False) -> str:
    """Print a `Total` over runs of rows, each given as any of its ranges, its values' and its flags'."""
    gaps, parts = [], []
    for rows, values, flags in ranges:
        if flags:
            gaps.append(f"COUNTBLANK({flags})")
        if values:
            gaps.append(f"SUMPRODUCT(({flags}={YES})*({values}={BLANK}))" if flags else f"COUNTBLANK({values})")
        if values and not of_flags:
            parts.append(f"SUMIF({flags},{YES},{values})" if flags else f"SUM({values})")
        else:
            tests = ",".join(f"{cells},{YES}" for cells in (values, flags) if cells)
            parts.append(f"COUNTIFS({tests})" if tests else f"ROWS({rows})")
    added = "+".join(parts) or "0"
    return _if(f"{'+'.join(gaps)}>0", BLANK, added) if gaps else added


def _divides(node: Node) -> bool:
    """Whether it could divide by 0, which is an error in a spreadsheet but only a NaN or infinity in polars."""
    return any(isinstance(part, Call) and part.op == "/" and names_in(part.args[1]) for part in walk(node))


def _coalesced(values: Sequence[Node]) -> Node:
    return values[0] if len(values) == 1 else Call("coalesce", tuple(values))


def _binding_of(text: str) -> int:
    """How tightly a formula holds together: by its loosest operator outside brackets and quotes."""
    while (shorter := _ENCLOSED.sub("x", text)) != text:
        text = shorter
    return 2 if "+" in text or "-" in text else 3 if "*" in text or "/" in text else 4


def _if(condition: str, then: str, otherwise: str) -> str:
    return {"TRUE": then, "FALSE": otherwise}.get(condition) or f"IF({condition},{then},{otherwise})"


def _not(condition: str) -> str:
    return {"TRUE": "FALSE", "FALSE": "TRUE"}.get(condition) or f"NOT({condition})"


def _joined(function: str, conditions: Iterable[str]) -> str:
    idle, decisive = ("TRUE", "FALSE") if function == "AND" else ("FALSE", "TRUE")
    kept = [condition for condition in dict.fromkeys(conditions) if condition != idle]
    if decisive in kept or not kept:
        return decisive if kept else idle
    return kept[0] if len(kept) == 1 else f"{function}({','.join(kept)})"
