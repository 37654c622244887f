"""Reads a polars expression into a small tree for the printers.

polars does not keep its serialized form stable, so only this module knows it, and it raises on anything
that it has not met. No credit is computed from the tree.
"""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import polars as pl

from pipeline.equations.terms import Equation


class UnknownNode(Exception):
    """An equation uses something that the printers cannot print."""


@dataclass(frozen=True)
class Name:
    """A column of the same row."""

    name: str


@dataclass(frozen=True)
class Value:
    value: bool | float | str | None


@dataclass(frozen=True)
class Call:
    """An operation on other nodes.

    `if` has a condition and two branches, `in` a value and its choices, and `round` a value and its decimals.
    """

    op: str
    args: tuple["Node", ...]
    serialized: Any = field(default=None, compare=False, repr=False)


Node = Name | Value | Call

COMPARISONS = {"Eq": "=", "NotEq": "≠", "Lt": "<", "LtEq": "≤", "Gt": ">", "GtEq": "≥"}
_OPERATORS = {"Plus": "+", "Minus": "−", "Multiply": "×", "TrueDivide": "/", "And": "and", "Or": "or", **COMPARISONS}
# By the JSON of the function with its options, so that an option we have not met is not passed over.
_FUNCTIONS = {
    json.dumps(function): op
    for function, op in (
        ("Negate", "negate"),
        ("Abs", "abs"),
        ("Exp", "exp"),
        ("Floor", "floor"),
        ("FillNull", "coalesce"),
        ("Coalesce", "coalesce"),
        ({"Pow": "Generic"}, "^"),
        ({"Pow": "Sqrt"}, "sqrt"),
        ({"Boolean": "Not"}, "not"),
        ({"Boolean": "IsNull"}, "blank"),
        ({"Boolean": "IsNotNull"}, "known"),
        ({"Boolean": "AllHorizontal"}, "and"),
        ({"Boolean": "AnyHorizontal"}, "or"),
        ({"Boolean": {"IsIn": {"nulls_equal": False}}}, "in"),
        ({"Clip": {"has_min": True, "has_max": False}}, "at_least"),
        ({"Clip": {"has_min": False, "has_max": True}}, "at_most"),
        ({"TemporalExpr": "Year"}, "year"),
        ({"TemporalExpr": "Month"}, "month"),
        ({"TemporalExpr": {"TotalDays": {"fractional": False}}}, "days"),
    )
}

# Python has divided this before polars sees it, and no reader would know it as 1.5714.
_N2O_PER_N = Value(44 / 28)


@cache
def tree_of(equation: Equation) -> Node:
    try:
        return read(equation.expr)
    except UnknownNode as unknown:
        raise UnknownNode(f"{equation.name} cannot be printed: it uses {unknown}") from None


def read(expr: pl.Expr) -> Node:
    return _node(json.loads(expr.meta.serialize(format="json")))


def part_of_equation(node: Node) -> pl.Expr:
    """The part of the declared expression that a node was read from, to see which branch a row took."""
    if isinstance(node, Name):
        return pl.col(node.name)
    return pl.lit(node.value) if isinstance(node, Value) else _deserialized(node.serialized)


def walk(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Call):
        for arg in node.args:
            yield from walk(arg)


def names_in(*nodes: Node) -> list[str]:
    """The columns that these use, in the order written."""
    return list(dict.fromkeys(part.name for node in nodes for part in walk(node) if isinstance(part, Name)))


def _node(serialized: Any) -> Node:
    match serialized:
        case {"Column": name}:
            return Name(name)
        case {"Literal": _}:
            value = _value(_literal(serialized))
            return Call("/", (Value(44), Value(28)), serialized) if value == _N2O_PER_N else value
        case {"BinaryExpr": {"left": left, "op": op, "right": right}} if op in _OPERATORS:
            return _call(_OPERATORS[op], [_node(left), _node(right)], serialized)
        case {"Ternary": {"predicate": condition, "truthy": then, "falsy": otherwise}}:
            return Call("if", (_node(condition), _node(then), _node(otherwise)), serialized)
        case {"Function": {"input": inputs, "function": function}}:
            return _function(function, inputs, serialized)
    raise UnknownNode(json.dumps(serialized)[:200])


def _function(function: Any, inputs: list[Any], serialized: Any) -> Node:
    match function:
        case {"Round": {"decimals": decimals, "mode": "HalfToEven"}}:
            return Call("round", (_node(inputs[0]), Value(decimals)), serialized)
        case {"Clip": {"has_min": True, "has_max": True}}:
            value, low, high = map(_deserialized, inputs)
            return read(value.clip(lower_bound=low).clip(upper_bound=high))
    op = _FUNCTIONS.get(json.dumps(function))
    if op is None or (op == "in" and "Literal" not in inputs[1]):
        raise UnknownNode(json.dumps(function))
    if op == "in":
        choices = (_value(choice) for choice in _literal(inputs[1]) if choice is not None)
        return Call(op, (_node(inputs[0]), *choices), serialized)
    return _call(op, [_node(part) for part in inputs], serialized)


def _call(op: str, args: list[Node], serialized: Any) -> Node:
    if op in ("and", "or", "coalesce"):
        flattened: list[Node] = []
        for arg in args:
            flattened += arg.args if isinstance(arg, Call) and arg.op == op else [arg]
        args = flattened
        if len(args) == 1:
            return args[0]
    return Call(op, tuple(args), serialized)


def _literal(serialized: Any) -> Any:
    match serialized["Literal"]:
        case {"Dyn": {"Int": number} | {"Float": number}}:
            if number is None:
                raise UnknownNode("a number that is not finite")
            return number
    # Lists and words are stored in binary, which polars itself reads best.
    return pl.select(_deserialized(serialized)).to_series().to_list()[0]


def _value(value: Any) -> Value:
    if value is not None and not isinstance(value, bool | int | float | str):
        raise UnknownNode(f"the value {value!r}")
    return Value(value)


def _deserialized(serialized: Any) -> pl.Expr:
    return pl.Expr.deserialize(io.StringIO(json.dumps(serialized)), format="json")
