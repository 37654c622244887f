"""A traced claim's own records, factors and steps, as plain data."""

from typing import Any

from pipeline.equations import Equation, Factor, Lookup, Rule, Step, Term, Total
from pipeline.equations.text import equation_text, term_text, value_text
from pipeline.equations.tree import Name, Node, Value, names_in, tree_of
from pipeline.outputs.explain.branches import DIGITS, applied, deciding_tests, fact, zero_inputs
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.trace import Trace
from pipeline.outputs.factor_keys import factor_key, factor_source, key_in_words
from pipeline.outputs.farm_slice import INTEGER_KEYS
from schemas.columns import Column, Kind

Data = dict[str, Any]
_MOST_PARTS = 12
# A rule is an equation too, so it comes first.
_TERMS = (Rule, Equation, Factor, Lookup, Total, Step)


def described(column: Column) -> Data:
    clause = column.clause if isinstance(column, Term) else ""
    kind = next((term.__name__.lower() for term in _TERMS if isinstance(column, term)), "record")
    return {"name": column.name, "kind": kind, "meaning": column.meaning, "unit": column.unit, "clause": clause}


def source_of(row: Row) -> Data:
    return {"table": row.table.name, "file": row["file"], "sheet": row["sheet"], "row": row["row"]}


def record(row: Row) -> Data:
    """Give what a row says and where, without its blanks and the flags that are as a blank would be."""
    given = (
        c
        for c in row.table.columns
        if not isinstance(c, Term) and c.name not in ("file", "sheet", "row", *INTEGER_KEYS)
    )
    values = {c.name: row[c.name] for c in given if row[c.name] not in (None, c.default)}
    origin = row.farm.slice.origins.of(row.get("row_key"))
    cells = {
        name: {"heading": heading, "cell": cell, **origin.elsewhere.get(name, {})}
        for name, (heading, cell) in origin.cells.items()
    }
    return {**source_of(row), "values": values, "part": origin.part, "cells": cells, "given": origin.given}


def factors(full: Trace, brief: Trace) -> list[Data]:
    found = []
    for row, name in full.cells:
        if isinstance(factor := row.table[name], Factor):
            key = factor_key(row.farm.slice.run, factor, row.table.columns) or ()
            found.append(
                {
                    **described(factor),
                    "value": row[name],
                    "applies_to": ", ".join(key_in_words(part, row[part]) for part in key),
                    "source": _factor_source(row, factor, key),
                    "table": row.table.name,
                    "minor": (row, name) not in brief.cells or row[name] is None or row.is_record,
                }
            )
    return list({tuple(factor.values()): factor for factor in found}.values())


def _factor_source(row: Row, factor: Factor, key: tuple[str, ...]) -> str:
    if not key:
        return factor.clause
    # A product's factors are listed under the name that we know it by.
    values = {name: row.get("product_name") if name == "product" else row[name] for name in key}
    return factor_source(row.farm.slice.run, row.table.name, factor, values, row[factor.name]) or factor.clause


def steps(claim: Row, full: Trace, brief: Trace) -> list[Data]:
    found = []
    for (row, name), to_tonnes in full.cells.items():
        column = row.table[name]
        if not isinstance(column, Term) or isinstance(column, Factor | Rule) or _is_carried(row, column, full):
            continue
        if row.is_record:
            part = "conversion"
        elif row.is_claim:
            part = "tonnes" if to_tonnes else "rules"
        else:
            part = "supporting"
        step = {
            **described(column),
            "value": row[name],
            "part": part,
            "table": row.table.name,
            "of": row.label(claim["field_id"]),
            "equation": term_text(column),
            **_working(row, column, claim["field_id"]),
        }
        minor = (row, name) not in brief.cells or _is_minor(row, column, to_tonnes)
        found.append({**step, "minor": minor})
    return found


def _working(row: Row, term: Term, field_id: str) -> Data:
    """Give the branch taken and why, the numbers put in, and whether it is 0 only because something else is."""
    worked: Data = {"applied": "", "numbers": "", "because": [], "inputs": {}, "nil": False}
    if isinstance(term, Equation):
        conditions: list[Node] = []
        if term.kind is Kind.FLAG:
            conditions = list(deciding_tests(tree_of(term), row))
        else:
            taken = applied(tree_of(term), row, conditions)
            worked["applied"] = equation_text(taken)
            worked["numbers"] = equation_text(taken, lambda name: value_text(row[name], DIGITS))
            worked["nil"] = zero_inputs(taken, row) is not None and not (taken == Value(0) and conditions)
        passed = [Name(c.name) for c in row.table.columns if isinstance(c, Rule) and row[c.name] is False]
        worked["because"] = list(dict.fromkeys(fact(test, row) for test in conditions if test not in passed))
        if term.kind is Kind.FLAG and any(test in passed for test in conditions):
            worked["because"].append("the rules that it rests on pass")
        worked["inputs"] = {name: row[name] for name in names_in(tree_of(term))}
    elif isinstance(term, Lookup):
        worked["nil"] = term.kind is Kind.NUMBER
        worked["applied"] = "".join(f"{term.column} from {other.label(field_id)}" for other in row.linked(term))
    elif isinstance(term, Total):
        rows = [other for other in row.linked(term) if term.where is None or other[term.where]]
        where = f" where {term.where}" if term.where else ""
        worked["applied"] = f"sum of {term.column}{where}" if term.column else f"rows of {term.table}{where}"
        worked["nil"] = not any(term.column is None or other[term.column] for other in rows)
        if term.column and len(rows) <= _MOST_PARTS:
            worked["numbers"] = " + ".join(value_text(other[term.column], DIGITS) for other in rows)
    return worked


def _is_carried(row: Row, term: Term, trace: Trace) -> bool:
    """Tell whether a term is a lookup that only repeats a cell which is shown where it comes from."""
    if not isinstance(term, Lookup):
        return False
    return term.name == term.column and all((other, term.column) in trace.cells for other in row.linked(term))


def _is_minor(row: Row, term: Term, to_tonnes: bool) -> bool:
    """Tell whether a step is left to `--json`, as it would tell a reader nothing."""
    if term.name.endswith(INTEGER_KEYS):
        return True
    if isinstance(term, Lookup):
        return row[term.name] is None or row.is_record
    if row.is_record:
        # A conversion that converts nothing, such as a treated fraction of 1.
        plain = isinstance(term, Equation) and isinstance(applied(tree_of(term), row, []), Name | Value)
        return plain or term.kind is not Kind.NUMBER or not row[term.name]
    # The rules state their own flags and counts.
    return not to_tonnes and (term.kind in (Kind.FLAG, Kind.INTEGER) or row[term.name] is None)
