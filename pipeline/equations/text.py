"""Prints terms for people: with the columns' names, or with a row's values in their place."""

from collections.abc import Callable
from decimal import Decimal

from pipeline.equations.terms import Equation, Factor, Link, Lookup, Term, Total
from pipeline.equations.tree import COMPARISONS, Call, Name, Node, Value, tree_of

_ATOM = 9
_BINDING = {
    **{"if": 0, "or": 1, "and": 2, "not": 3},
    **dict.fromkeys((*COMPARISONS.values(), "in", "blank", "known"), 4),
    **{"+": 5, "−": 5, "×": 6, "/": 6, "negate": 7, "^": 8},
}
_FUNCTION_NAMES = {"coalesce": "first_known", "at_least": "max", "at_most": "min"}
_KEY_WORDS = {"season_key": "season", "field_key": "field", "farm_key": "farm"}


def value_text(value: object, digits: int = 12) -> str:
    """A value to so many significant digits, though a whole part is never cut."""
    if value is None:
        return "blank"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        digits = max(digits, len(f"{abs(value):.0f}"))
        value = f"{Decimal(f'{value + 0.0:.{digits}g}'):f}" if abs(value) > 1e-9 or not value else f"{value:.2g}"
        return value.replace("-", "−", 1) if value.startswith("-") else value
    return str(value)


def equation_text(node: Node, show: Callable[[str], str] = str) -> str:
    """Print an equation. `show` gives what stands for a column."""
    if isinstance(node, Name):
        return show(node.name)
    if isinstance(node, Value):
        return f'"{node.value}"' if isinstance(node.value, str) else value_text(node.value)

    def part(arg: Node, binding: int) -> str:
        text = equation_text(arg, show)
        own = _BINDING.get(arg.op, _ATOM) if isinstance(arg, Call) else _ATOM
        return f"({text})" if own < binding or (binding > _BINDING["="] + 1 and text.startswith("−")) else text

    op, args, binding = node.op, node.args, _BINDING.get(node.op, _ATOM)
    match op:
        case "if":
            return f"if {part(args[0], 1)} then {part(args[1], 1)}, else {part(args[2], 0)}"
        case "and" | "or":
            # An `and` within an `or` gets brackets too, so that no reader has to know which binds first.
            return f" {op} ".join(part(arg, _BINDING["not"]) for arg in args)
        case "not":
            return f"not {part(args[0], _ATOM)}"
        case "negate":
            return f"−{part(args[0], _ATOM)}"
        case "blank" | "known":
            return f"{part(args[0], binding + 1)} is {op}"
        case "in":
            return f"{part(args[0], binding + 1)} is one of ({', '.join(part(arg, 0) for arg in args[1:])})"
    if binding == _ATOM:
        return f"{_FUNCTION_NAMES.get(op, op)}({', '.join(part(arg, 1) for arg in args)})"
    chains = op in ("+", "−", "×", "/")
    return f"{part(args[0], binding if chains else binding + 1)} {op} {part(args[1], binding + 1)}"


def term_text(term: Term) -> str:
    """How any term is found. Empty for a step, or a factor from a table, whose meaning says it."""
    if isinstance(term, Equation):
        return equation_text(tree_of(term))
    if isinstance(term, Lookup):
        return f"{term.column} in {term.table}{_matching(term)}"
    if isinstance(term, Total):
        taken = f"sum of {term.column} in" if term.column else "number of rows in"
        return f"{taken} {term.table}{_matching(term)}" + (f", where {term.where}" if term.where else "")
    return value_text(term.value) if isinstance(term, Factor) and term.value is not None else ""


def _matching(link: Link) -> str:
    same = [_KEY_WORDS.get(ours, ours) for ours, theirs in link.on if ours == theirs]
    parts = [f"the same {', '.join(same)}"] if same else []
    parts += [f"{theirs} = {ours}" for ours, theirs in link.on if ours != theirs]
    return f", for {' and '.join(parts)}"
