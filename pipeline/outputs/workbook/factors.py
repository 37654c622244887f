"""The `factors` sheet: each constant, setting and entry of a protocol's table, in one cell."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from pipeline.equations import Equation, Factor
from pipeline.equations.graph import Place
from pipeline.equations.text import value_text
from pipeline.outputs.factor_keys import factor_key, factor_source, factor_tables
from pipeline.outputs.farm_slice import PROTOCOL_OF_SHEET
from pipeline.outputs.misprints import MISPRINT
from pipeline.outputs.workbook.links import Span
from pipeline.outputs.workbook.page import TablePage
from pipeline.runs.formats import RunView
from schemas.columns import Kind, number, text

NAME, APPLIES_TO, VALUE = "factors", "applies_to", "value"
_COLUMNS = (
    text("protocol", "Blank if every protocol uses it"),
    text("factor", "The column that takes it"),
    text(APPLIES_TO, "Blank if it applies to every row"),
    number(VALUE, "Blank if there is none"),
    text("unit", "Its unit"),
    text("clause", "Where it comes from"),
    text("meaning", "What it is"),
)


@dataclass(frozen=True)
class Factors:
    page: TablePage
    # The row here of each factor that is the same throughout, and so has no column where it is used.
    constants: dict[Place, int]
    # For a factor whose key is calculated, so that a formula must find it: the key, and its table's rows here.
    searched: dict[Place, tuple[tuple[str, ...], Span]]


def pool_factors(run: RunView, pages: Mapping[str, TablePage]) -> Factors:
    """Move the pages' factors here. One whose table is not known stays as a value in each row."""
    rows: list[tuple[object, ...]] = []
    constants, searched = {}, {}
    for protocol, key, uses in _pools(run, pages):
        first_page, factor = uses[0]
        used = pl.concat(page.rows.select(*key, factor.name) for page, _ in uses).unique().sort(pl.all()).rows()
        entries = {_as_text(row[:-1]): row[-1] for row in used}
        if len(entries) < len(used):
            continue
        calculated = any(c.name in key and isinstance(c, Equation) for page, _ in uses for c in page.columns)
        tables = factor_tables(run, factor, key) if calculated else []
        whole = next((table for table in tables if all(table.get(k) == v for k, v in entries.items())), None)
        positions = {entry: len(rows) + index for index, entry in enumerate(whole or entries)}
        for entry, value in (whole or entries).items():
            applies = ", ".join(f"{name} {part}" for name, part in zip(key, entry, strict=True))
            picks = dict(zip(key, entry, strict=True))
            source = factor_source(run, first_page.name, factor, picks, value) if key else ""
            clause = source if MISPRINT in source else factor.clause
            rows.append((protocol, factor.name, applies, value, factor.unit, clause, factor.meaning))
        for page, own in uses:
            if whole:
                searched[page.name, own.name] = (key, (len(rows) - len(whole), len(rows) - 1))
            elif key:
                keys = page.rows.select(key).iter_rows()
                page.repeats[own.name] = [(NAME, positions[_as_text(values)], VALUE) for values in keys]
            else:
                page.columns.remove(own)
                constants[page.name, own.name] = positions[()]
    frame = pl.DataFrame(rows, schema={column.name: column.dtype for column in _COLUMNS}, orient="row")
    page = TablePage(NAME, "constant, setting or entry of a factor table", list(_COLUMNS), frame)
    return Factors(page, constants, searched)


def applies_to_formula(key: Sequence[str], cells: Sequence[str]) -> str:
    """Write a formula that gives the text in `applies_to` for the key that is in these cells."""
    return '&", "&'.join(f'"{name} "&{cell}' for name, cell in zip(key, cells, strict=True))


def _pools(
    run: RunView, pages: Mapping[str, TablePage]
) -> list[tuple[str, tuple[str, ...], list[tuple[TablePage, Factor]]]]:
    """List each protocol's factors, then the common ones, with their keys and the pages that use them."""
    users: dict[tuple[str, str], list[tuple[TablePage, Factor]]] = defaultdict(list)
    for page in pages.values():
        for column in page.columns:
            if isinstance(column, Factor) and column.kind is Kind.NUMBER:
                users[PROTOCOL_OF_SHEET[page.name].name if page.name in PROTOCOL_OF_SHEET else "", column.name].append(
                    (page, column)
                )
    pools = []
    for (protocol, _), uses in users.items():
        keys = {factor_key(run, factor, page.columns) for page, factor in uses}
        if len(keys) == 1 and (key := keys.pop()) is not None:
            pools.append((protocol, key, uses))
    return sorted(pools, key=lambda pool: (not pool[0], pool[0], pool[1]))


def _as_text(values: Sequence[object]) -> tuple[str, ...]:
    return tuple(map(value_text, values))
