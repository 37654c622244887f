"""Why a rule failed, in words: the grower's cells behind it, and the figures that no paragraph of the story gives."""

from collections.abc import Iterable, Iterator

from pipeline.equations import Equation, Factor, Rule, Term
from pipeline.equations.text import value_text
from pipeline.equations.tree import names_in, tree_of
from pipeline.outputs.explain.branches import DIGITS, applied
from pipeline.outputs.explain.causes import Cause
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.story.telling import say
from pipeline.outputs.plain_words import heading_of, in_words
from schemas import records
from schemas.columns import Kind

_NOT_THE_GROWERS = {table.name for table in records.REFERENCE_TABLES}
# Many rules read these, and none fails because of them.
_CONTEXT = ("baseline", "area")
# By reason code. Where protocols share a code, a sentence is told only under those that have its columns.
_FIGURES = {
    "above_recommended_rate": (
        "The season got {synthetic_n_kg_ha:,.1f} kg N/ha, and the advice was {recommended_n_kg_ha:,.1f}.",
    ),
    "ineligible_amendment": ("The season got {other_organic_n_kg_ha:,.1f} kg N/ha of it.",),
    "no_soil_test": ("The field has gone untested in {untested_seasons} seasons.",),
    "new_land": ("The farm started in {farm_start_year}.",),
    "crediting_period_over": (
        "The farm started in {farm_start_year}.",
        "The project has had {earlier_periods} periods, and the field {field_periods}.",
    ),
    "farm_not_fully_enrolled": ("Fields that were worked and never enrolled: {unenrolled_seasons}.",),
    "unknown_ecodistrict": ("The field's ecodistrict is {ecodistrict}.",),
    "outside_region": ("The field is in {state_code}.",),
    "submitted_late": ("The deadline was {submission_deadline}.",),
    "total_n_not_reduced": (
        "It is {project_total_lb_ac:,.1f} lb N/ac, against a baseline of {baseline_total_lb_ac:,.1f}.",
    ),
}


def told(claim: Row, causes: Iterable[Cause]) -> list[Data]:
    """A `place` and a `fact` for each. The rule that was broken may be a neighbour's."""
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
        figures = " ".join(filter(None, (say(sentence, row) for sentence in _FIGURES.get(rule.code, ()))))
        if row is claim:
            facts += [*stated, ("", figures)]
        else:
            facts += stated or [(row.label(claim["field_id"]), f"{rule.meaning}. {figures}".strip())]
    return [{"place": place, "fact": fact} for place, fact in dict.fromkeys(facts + uncounted) if fact]


def _cells(row: Row, name: str) -> Iterator[tuple[Row, str]]:
    """The cells that a value comes from. A claim's own figures rest on too many to list."""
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
