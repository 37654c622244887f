"""Which columns a term draws on, in its own table and in others."""

from collections.abc import Iterable, Iterator, Mapping

from pipeline.equations.terms import Equation, Link, Lookup, Total
from pipeline.equations.tree import names_in, tree_of
from schemas.columns import Column, Table

# A table's name and a column's.
Place = tuple[str, str]


def read_by(link: Link) -> list[str]:
    """The columns of the other table whose values a link takes."""
    assert isinstance(link, Lookup | Total)
    return [name for name in (link.column, link.where if isinstance(link, Total) else None) if name]


def sources(table: str, column: Column) -> Iterator[Place]:
    if isinstance(column, Equation):
        yield from ((table, name) for name in names_in(tree_of(column)))
    elif isinstance(column, Link):
        yield from ((table, ours) for ours, _ in column.on)
        yield from ((column.table, name) for name in (*(theirs for _, theirs in column.on), *read_by(column)))


def upstream(tables: Mapping[str, Table], places: Iterable[Place]) -> list[Place]:
    """These columns and all that they draw on, each after its sources. `tables` may lack some."""
    seen: set[Place] = set()
    ordered: list[Place] = []

    def visit(place: Place) -> None:
        table, name = place
        if place not in seen and table in tables and name in tables[table].by_name:
            seen.add(place)
            for source in sources(table, tables[table][name]):
                visit(source)
            ordered.append(place)

    for place in places:
        visit(place)
    return ordered
