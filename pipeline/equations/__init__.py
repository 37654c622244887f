"""Declare a column once; the same declaration computes it, explains it and becomes a spreadsheet formula."""

from pipeline.equations.matching import Match, exact_sum, with_lookup
from pipeline.equations.sheet import Sheet
from pipeline.equations.terms import (
    Equation,
    Factor,
    Lookup,
    Rule,
    Step,
    Term,
    Total,
    carried,
    constants,
    count,
    declared_in,
    equation,
    factors,
    lookup,
    rule,
    settled,
    step,
    total,
)

__all__ = [
    "Equation",
    "Factor",
    "Lookup",
    "Match",
    "Rule",
    "Sheet",
    "Step",
    "Term",
    "Total",
    "carried",
    "constants",
    "count",
    "declared_in",
    "equation",
    "exact_sum",
    "factors",
    "lookup",
    "rule",
    "settled",
    "step",
    "total",
    "with_lookup",
]
