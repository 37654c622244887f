import itertools
import random
from datetime import date

import ironcalc
import polars as pl
import pytest
from polars import col

from pipeline.engine.crediting import RUN_TABLES
from pipeline.equations import Equation, Match, Term, equation, settled
from pipeline.equations.excel import Formulas, total_formula
from pipeline.equations.text import equation_text, term_text, value_text
from pipeline.equations.tree import UnknownNode, names_in, read, tree_of
from pipeline.outputs.workbook import limits
from schemas.columns import Column, Kind
from tests.equations.printed import worked_out

EQUATIONS = [(table, c) for table in RUN_TABLES.values() for c in table.columns if isinstance(c, Equation)]
KINDS = {"a": Kind.NUMBER, "b": Kind.NUMBER, "p": Kind.FLAG, "q": Kind.FLAG, "w": Kind.TEXT}


def assert_spreadsheet_agrees(columns, frame, expressions):
    """Each expression's formula, in IronCalc, gives what polars gives on each row."""
    model = ironcalc.create("test", "en", "UTC")
    cells = {name: f"{ironcalc.column_name_from_number(at)}#" for at, name in enumerate(frame.columns, 1)}
    formulas = [Formulas(columns, cells).formula(read(expr)) for expr in expressions]
    for row, values in enumerate(frame.iter_rows(), 1):
        for column, value in enumerate(map(_as_cell, values), 1):
            if value == "":
                # Unknown is an empty cell in a record, and empty text from a formula.
                if row % 2:
                    model.update_cell_with_formula(0, row, column, '=""')
            else:
                (model.update_cell_with_text if isinstance(value, str) else model.update_cell_with_number)(
                    0, row, column, value
                )
        for column, formula in enumerate(formulas, frame.width + 1):
            model.update_cell_with_formula(0, row, column, "=" + formula.replace("#", str(row)))
    model.evaluate()
    for column, (expr, formula) in enumerate(zip(expressions, formulas, strict=True), frame.width + 1):
        for row, wanted in enumerate(frame.with_columns(result=expr)["result"], 1):
            found = model.get_cell_value(0, row, column)
            assert found == (pytest.approx(wanted, rel=1e-9) if isinstance(wanted, float) else _as_cell(wanted)), (
                formula,
                frame.row(row - 1, named=True),
            )


def _as_cell(value):
    if isinstance(value, date):
        return (value - date(1899, 12, 30)).days
    return "" if value is None else value_text(value) if isinstance(value, bool) else value


def test_every_term_prints_with_all_its_columns_and_within_excels_limits():
    assert len(EQUATIONS) > 200
    for table, term in EQUATIONS:
        assert set(names_in(tree_of(term))) == term.needs
        assert all(name in term_text(term) for name in term.needs)
        cells = dict.fromkeys(term.needs, "factors!$D$1000")
        limits.check_formula(table.name, term.name, Formulas(table.by_name, cells).formula(tree_of(term)))
    links = [c for table in RUN_TABLES.values() for c in table.columns if isinstance(c, Term) and hasattr(c, "table")]
    assert all(link.table in term_text(link) for link in links)


@pytest.mark.parametrize("table", dict.fromkeys(table for table, _ in EQUATIONS), ids=lambda table: table.name)
def test_every_equations_formula_agrees_with_polars_on_random_rows_with_blanks(table):
    chance = random.Random(table.name)
    equations = [term for own, term in EQUATIONS if own is table]

    def value(column):
        if chance.random() < 0.15:
            return None
        match column.kind:
            case Kind.FLAG:
                return chance.random() < 0.5
            case Kind.INTEGER:
                return chance.choice([1, 2, 3, 4, 12, 2020])
            case Kind.NUMBER:
                return chance.uniform(0.1, 12)
            case Kind.DATE:
                return date(chance.choice([2019, 2020]), chance.randint(1, 12), 9)
        return chance.choice(column.words or ("none", "urea"))

    needed = [table[name] for name in sorted({name for term in equations for name in term.needs})]
    frame = pl.DataFrame([pl.Series(c.name, [value(c) for _ in range(30)], c.dtype) for c in needed])
    assert_spreadsheet_agrees(table.by_name, frame, [term.expr for term in equations])


def _number(chance, depth):
    if depth == 0:
        return chance.choice([col.a, col.b, col.a, col.b, pl.lit(-2.0), pl.lit(3.0)])
    x, y = (_number(chance, chance.randrange(depth)) for _ in "xy")
    flag = _flag(chance, depth - 1)
    options = [x + y, x - y, x * y, x / 4, -x, x.abs(), x.pow(2), x.floor(), x.round(0), settled(x), x.abs().sqrt()]
    options += [x.clip(y), x.clip(upper_bound=y), x.clip(-1, 1), x.fill_null(y), pl.coalesce(x, y, 7)]
    return chance.choice([*options, pl.when(flag).then(x), pl.when(flag).then(x).otherwise(y)])


def _flag(chance, depth):
    if depth == 0:
        return chance.choice([col.p, col.q, col.w == "x", col.w != "x", col.w.is_in(["x", "z"])])
    p, q = (_flag(chance, chance.randrange(depth)) for _ in "pq")
    x, y = (_number(chance, depth - 1) for _ in "xy")
    options = [p & q, p | q, ~p, p != q, p.fill_null(True), p.fill_null(False), pl.coalesce(p, q), p.is_null()]
    options += [
        x < y,
        x >= y,
        x == y,
        x.is_null(),
        x.is_not_null(),
        pl.when(p).then(q),
        pl.when(p).then(False).otherwise(q),
    ]
    return chance.choice([*options, pl.all_horizontal(p, q, x > 0), pl.any_horizontal(p, q, x <= 0)])


def test_random_expressions_keep_polars_blanks_in_a_spreadsheet():
    chance = random.Random(0)
    rows = itertools.product([None, 0.0, 2.5], [None, -1.5, 2.5], *[[None, True, False]] * 2, [None, "x", "y"])
    frame = pl.DataFrame(chance.sample(list(rows), 40), schema=list(KINDS), orient="row")
    columns = {name: Column(name=name, meaning="", kind=kind) for name, kind in KINDS.items()}
    assert_spreadsheet_agrees(columns, frame, [make(chance, 3) for make in (_number, _flag) for _ in range(100)])


def test_a_division_that_another_test_guards_is_no_error():
    frame = pl.DataFrame({"a": [0.0, 0.0, 2.0, 2.0, None], "b": [0.0, 1.0, 1.0, 8.0, 1.0]})
    small = col.b / col.a < 1
    guarded = [(col.a > 0) & small, small & (col.a > 0), (col.a == 0) | small]
    columns = {name: Column(name=name, meaning="") for name in "ab"}
    assert_spreadsheet_agrees(columns, frame, [*guarded, *(pl.when(flag).then(1).otherwise(2) for flag in guarded)])


def test_totals_agree_with_the_engines_over_blanks_and_broken_runs():
    model = ironcalc.create("test", "en", "UTC")
    one = pl.DataFrame({"key": [0]})
    for values, flags in itertools.product([(1.0, 2.0), (None, 2.0)], itertools.product([None, True, False], repeat=2)):
        for row, cells in zip((1, 3), zip(values, flags, strict=True), strict=True):
            for column, cell in enumerate(map(_as_cell, cells), 1):
                model.set_user_input(0, row, column, str(cell) or '=""')
        match = Match(one, pl.concat([one, one]), ["key"])
        for summed, chosen in itertools.product((True, False), repeat=2):
            ranges = [
                (f"A{r}:A{r}", f"A{r}:A{r}" if summed else None, f"B{r}:B{r}" if chosen else None) for r in (1, 3)
            ]
            model.update_cell_with_formula(0, 5, 5, "=" + total_formula(ranges))
            model.evaluate()
            wanted = match.total(
                pl.Series(values) if summed else None, pl.Series(flags, dtype=pl.Boolean) if chosen else None
            )
            assert model.get_cell_value(0, 5, 5) == _as_cell(wanted.item()), (values, flags, summed, chosen)


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (col.a - (col.b - 1), "a − (b − 1)"),
        (col.a / (col.b * 2) * (44 / 28), "a / (b × 2) × (44 / 28)"),
        ((-col.a).pow(2) * -3, "(−a) ^ 2 × (−3)"),
        (~(col.p | col.q) & (col.w == "x") | col.a.is_null(), '(not (p or q) and w = "x") or a is blank'),
        (pl.when(col.p).then(1).when(col.q).then(col.a), "if p then 1, else if q then a, else blank"),
        (col.a.fill_null(0).clip(0, 30), "min(max(first_known(a, 0), 0), 30)"),
        (col.w.is_in(["x", "y"]), 'w is one of ("x", "y")'),
    ],
)
def test_text(expr, text):
    assert equation_text(read(expr)) == text


def test_printed_arithmetic_keeps_its_order_of_operations():
    chance = random.Random(1)

    def arithmetic(depth):
        if depth == 0:
            return chance.choice([col.a, col.b, pl.lit(-2.0)])
        x, y = arithmetic(depth - 1), arithmetic(chance.randrange(depth))
        return chance.choice([x + y, y - x, x - y, x * y, y / (x.abs() + 1), x / 4, -x, x.pow(2)])

    row = {"a": 1.5, "b": -3.0}
    for expr in (arithmetic(4) for _ in range(100)):
        text = equation_text(read(expr), lambda name: value_text(row[name]))
        assert worked_out(text) == pytest.approx(pl.DataFrame(row).select(expr).item()), text


def test_values_are_never_in_exponent_form_and_keep_their_whole_part():
    values = (123456789.4, 0.0000133, -0.0, -2.5, 2 / 3)
    assert [value_text(value, 7) for value in values] == ["123456789", "0.0000133", "0", "−2.5", "0.6666667"]


@pytest.mark.parametrize(
    "expr",
    [
        col.a.sum(),
        col.a.shift(),
        col.a // 2,
        col.a.cast(pl.Int64),
        col.a.is_in(col.b),
        col.a.is_in([1], nulls_equal=True),
        col.a.round(0, mode="half_away_from_zero"),
        pl.max_horizontal(col.a, col.b),
        col.a * float("inf"),
    ],
)
def test_a_node_that_is_not_known_raises_and_names_the_equation(expr):
    @equation()
    def odd():
        """Odd."""
        return expr + 1

    with pytest.raises(UnknownNode, match="odd cannot be printed"):
        tree_of(odd)
