"""Why a rule failed, in words: the grower's cells behind it, and the figures that no paragraph of the story gives."""

from collections.abc import Iterable, Iterator

from pipeline.equations import Equation, Factor, Rule, Term
from pipeline.equations.text import value_text
from pipeline.equations.tree import names_in, tree_of
from pipeline.outputs.explain.branches import DIGITS, applied
from pipeline.outputs.explain.causes import Cause
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.plain_words import heading_of, in_words
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.story import say
from schemas import records
from schemas.columns import Kind

_NOT_THE_GROWERS = {table.name for table in records.REFERENCE_TABLES}
# Many rules read these, and none fails because of them.
_CONTEXT = ("baseline", "area")


def causes_in_words(claim: Row, causes: Iterable[Cause]) -> list[Data]:
    """Word each cause as a `place` and a `fact`. The rule that was broken may be a neighbour's."""
    by_rule: dict[tuple[Row, Rule], list[tuple[str, str]]] = {}
    uncounted = []
    for cause in causes:
        if not cause.names:
            uncounted.append(("", cause.fact))
        elif cause.broken:
            cells = (cell for name in cause.names for cell in _cells(cause.row, name) if cell[1] not in _CONTEXT)
            by_rule.setdefault(cause.broken, []).extend(
                (row.label(claim["field_id"]), _stated(row, name)) for row, name in cells
            )
    facts = []
    for (row, rule), stated in by_rule.items():
        figures = say(PROTOCOLS[claim["protocol"]].story.failure_figures.get(rule.code, ""), row)
        if row is claim:
            facts += [*stated, ("", figures)]
        else:
            facts += stated or [(row.label(claim["field_id"]), f"{rule.meaning}. {figures}".strip())]
    return [{"place": place, "fact": fact} for place, fact in dict.fromkeys(facts + uncounted) if fact]


def _cells(row: Row, name: str) -> Iterator[tuple[Row, str]]:
    """Find the grower's cells that a value comes from. A claim's own figures rest on too many to list."""
    row, column = row.origin(name)
    if isinstance(column, Equation) and not row.is_claim:
        for need in names_in(applied(tree_of(column), row, [])):
            yield from _cells(row, need)
    elif isinstance(column, Factor) and row.table.name == records.APPLICATIONS.name:
        yield row, "product"
    elif row.is_record and not isinstance(column, Term) and row.table.name not in _NOT_THE_GROWERS:
        yield row, column.name


def _stated(row: Row, name: str) -> str:
    heading = row.farm.slice.origins.cell(row.get("row_key"), name)["heading"]
    value = value_text(row[name], DIGITS)
    if row[name] is not None and row.table[name].kind in (Kind.DATE, Kind.WORD):
        value = in_words(say("{value}", value=row[name]))
    return f"“{heading or heading_of(name)}” is {value}"
