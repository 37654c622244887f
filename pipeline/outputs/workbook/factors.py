"""The `factors` sheet: each constant, setting and entry of a protocol's table, in one cell."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from pipeline.equations import Factor
from pipeline.equations.text import value_text
from pipeline.outputs.factor_keys import factor_key
from pipeline.outputs.slices import OWNERS
from pipeline.outputs.workbook.page import Page
from pipeline.runs.run import Run
from schemas.columns import Kind, number, text

NAME, VALUE = "factors", "value"
_COLUMNS = (
    text("protocol", "Blank if every protocol uses it"),
    text("factor", "The column that takes it"),
    text("applies_to", "Blank if it applies to every row"),
    number(VALUE, "Blank if there is none"),
    text("unit", "Its unit"),
    text("clause", "Where it comes from"),
    text("meaning", "What it is"),
)


@dataclass(frozen=True)
class Factors:
    page: Page
    # By page and name, the row here of each factor that is the same throughout, and so has no column there.
    constants: dict[tuple[str, str], int]


def pool_factors(run: Run, pages: Mapping[str, Page]) -> Factors:
    """Move the pages' factors here. One whose table is not known stays as a value in each row."""
    users: dict[tuple[str, str], list[tuple[Page, Factor]]] = defaultdict(list)
    for page in pages.values():
        for column in page.columns:
            if isinstance(column, Factor) and column.kind is Kind.NUMBER:
                users[OWNERS[page.name].name if page.name in OWNERS else "", column.name].append((page, column))
    pools = []
    for (protocol, _), uses in users.items():
        keys = {factor_key(run, factor, page.columns) for page, factor in uses}
        if len(keys) == 1 and (key := keys.pop()) is not None:
            pools.append((protocol, key, uses))
    rows: list[tuple[object, ...]] = []
    constants = {}
    for protocol, key, uses in sorted(pools, key=lambda pool: (not pool[0], pool[0], pool[1])):
        factor = uses[0][1]
        entries = pl.concat(page.rows.select(*key, factor.name) for page, _ in uses).unique().sort(pl.all()).rows()
        positions = {entry[:-1]: len(rows) + index for index, entry in enumerate(entries)}
        if len(positions) < len(entries):
            continue
        for *keyed, value in entries:
            applies = ", ".join(f"{name} {value_text(part)}" for name, part in zip(key, keyed, strict=True))
            rows.append((protocol, factor.name, applies, value, factor.unit, factor.clause, factor.meaning))
        for page, own in uses:
            if key:
                page.repeats[own.name] = [(NAME, positions[k], VALUE) for k in page.rows.select(key).iter_rows()]
            else:
                page.columns.remove(own)
                constants[page.name, own.name] = positions[()]
    frame = pl.DataFrame(rows, schema={column.name: column.dtype for column in _COLUMNS}, orient="row")
    return Factors(Page(NAME, "constant, setting or entry of a factor table", list(_COLUMNS), frame), constants)
