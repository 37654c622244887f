"""The protocol's misprints that a claim's tonnes depend on. A term, or a factor's row, says so in its own text."""

import re
from collections.abc import Iterator

import polars as pl

from pipeline.equations import Equation, Factor, Total
from pipeline.equations.graph import upstream
from pipeline.equations.tree import Call, Name, Node, names_in, part_of_equation, tree_of
from pipeline.outputs.factor_keys import factor_key, factor_source, key_in_words
from pipeline.outputs.farm_slice import FarmSlice
from schemas.columns import Column, Table

MISPRINT = "misprint"
_SENTENCE_END = re.compile(r"(?<=[a-zN)])\. (?=[A-Z])")


def without_note(text: str) -> str:
    """Remove the sentence on a misprint from a meaning, or the remark on one from a clause."""
    if MISPRINT not in text:
        return text
    return ". ".join(part for part in _SENTENCE_END.split(text) if MISPRINT not in part) or text.partition(",")[0]


def corrections(farms: FarmSlice, workings: str, rows: pl.DataFrame) -> list[list[str]]:
    """Give each of these rows of a protocol's workings a sentence on each misprint that its tonnes depend on."""
    table = farms.tables[workings]
    found: list[dict[str, None]] = [{} for _ in range(len(rows))]
    for name, used in reversed(_rows_using(table, rows).items()):
        for at, note in _misprint_notes(farms, table, table[name], rows.with_row_index("at").filter(used)):
            found[at][f"{note}."] = None
    return [list(notes) for notes in found]


def _rows_using(table: Table, rows: pl.DataFrame) -> dict[str, pl.Series]:
    """Mark, for each column behind the tonnes, the rows that take its branch and do not multiply it by 0."""
    # Under another name, so that a link to another year's claim is not followed back into this one.
    order = [name for _, name in upstream({"": table}, [("", "net_t_co2e")])]
    used = {"net_t_co2e": rows["net_t_co2e"].is_not_null()}
    for name in reversed(order):
        if name in used and isinstance(column := table[name], Equation):
            for need, when in _inputs_and_conditions(tree_of(column), pl.lit(used[name])):
                taken = rows.select(when.fill_null(False)).to_series()
                used[need] = used[need] | taken if need in used else taken
    return {name: used[name] for name in reversed(order) if name in used}


def _inputs_and_conditions(node: Node, when: pl.Expr) -> Iterator[tuple[str, pl.Expr]]:
    match node:
        case Call("if", (Name() | Call() as condition, then, otherwise)):
            holds = (pl.col(condition.name) if isinstance(condition, Name) else part_of_equation(condition)).eq(True)
            yield from _inputs_and_conditions(then, when & holds)
            yield from _inputs_and_conditions(otherwise, when & ~holds.fill_null(False))
        case Call(op, args):
            others = [pl.col(arg.name) != 0 for arg in args if op == "×" and isinstance(arg, Name)]
            for arg in args:
                yield from _inputs_and_conditions(arg, pl.all_horizontal(when, *others))
        case _:
            yield from ((name, when) for name in names_in(node))


def _misprint_notes(farms: FarmSlice, table: Table, column: Column, rows: pl.DataFrame) -> Iterator[tuple[int, str]]:
    if not column.numeric:
        return
    rows = rows.filter(pl.col(column.name) != 0)
    if isinstance(column, Factor) and (key := factor_key(farms.run, column, table.columns)):
        for (*parts, value), own in rows.select("at", *key, column.name).group_by(*key, column.name):
            values = dict(zip(key, parts, strict=True))
            if MISPRINT in (source := factor_source(farms.run, table.name, column, values, value)):
                note = f"For {', '.join(key_in_words(*pair) for pair in values.items())}: {source}"
                yield from ((at, note) for at in own["at"])
        return
    if isinstance(column, Total) and column.column:
        column = farms.tables[column.table][column.column]
    notes = [sentence for sentence in _SENTENCE_END.split(column.meaning) if MISPRINT in sentence]
    if isinstance(column, Factor) and MISPRINT in column.clause:
        notes.append(f"{column.meaning}: {column.clause}")
    yield from ((at, note) for note in notes for at in rows["at"])
