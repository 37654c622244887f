"""The names, keys and helpers that CAR's modules share."""

from collections.abc import Iterable

import polars as pl
from polars import col

from pipeline.equations import Lookup, Rule, Sheet, Term, constants, lookup
from pipeline.equations.matching import KeyColumns
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from schemas.columns import Column, Table

NAME = "car-nmp"
FOLDER = "car_nmp"
WORKINGS_NAME = f"{FOLDER}_workings"
SEASON = ("season_key",)
FIELD_CROP = ("field_key", "crop")
LB_N_AC = "lb N/ac"
LB_AC_PER_KG_HA = HA_PER_AC / KG_PER_LB
_CONSTANTS = constants(FOLDER)


def sheet(name: str, grain: str, key: tuple[str, ...], *columns: Column) -> Sheet:
    """A sheet of these columns and of the protocol's constants that they use."""
    needed = {need for column in columns if isinstance(column, Term) for need in column.needs}
    return Sheet(name, grain, (*columns, *(factor for factor in _CONSTANTS.values() if factor.name in needed)), key)


def lookup_in(table_name: str, column: Column, on: KeyColumns, name: str, meaning: str, clause: str) -> Lookup:
    """A lookup into a sheet that is not assembled yet, such as another row of the same sheet."""
    return lookup(Table(table_name, "", (column,)), column.name, on, name, meaning, clause)


def ratio(above: pl.Expr, below: pl.Expr) -> pl.Expr:
    """Divide, giving null where there is nothing to divide by."""
    return pl.when(below > 0).then(above / below)


def field_crop_order() -> pl.Expr:
    """One integer that sorts by field and then by crop."""
    return col.field_key * 256 + col.crop.to_physical().cast(pl.Int64)


def running_count(flag: pl.Expr) -> pl.Expr:
    """How many rows so far have the flag, in a frame whose rows of one field and crop are together."""
    return earlier_count(flag, field_crop_order()) + flag.cast(pl.Int64)


def earlier_count(flag: pl.Expr, group: pl.Expr = col.field_key) -> pl.Expr:
    """How many of the group's earlier rows have the flag, in a frame where a group's rows are together."""
    before = flag.cast(pl.Int64).cum_sum() - flag.cast(pl.Int64)
    return before - pl.when(group.ne_missing(group.shift())).then(before).forward_fill()


def any_fails(terms: Iterable[Term], status: str, but: Iterable[Rule] = ()) -> pl.Expr:
    """Test whether one of these terms' rules with that status fails. A rule added later is so taken in too."""
    rules = (term for term in terms if isinstance(term, Rule) and term.status == status and term not in but)
    return pl.any_horizontal(col(rule.name) for rule in rules)
