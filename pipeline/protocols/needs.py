"""From the rules that claims fail to the cells and rows that would lift them: the run's `to_do`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import Match, Rule, Sheet, Tables, with_lookup
from schemas.to_do import TO_DO
from schemas.validation import validate

Finder = Callable[[pl.DataFrame, Tables], pl.DataFrame]

# The tables in which a claim has one row, and the key that finds it.
_OWN_ROW = {"seasons": ["season_key"], "fields": ["field_key"], "enrollments": ["enrollment_key"]}
_CLAIM = ("farm_id", "field_id", "year", "protocol", "season_key", "field_key", "farm_key")
_GROUP = ("farm_key", "year", "waits_for")
_NO_GROUPS = pl.lit([], TO_DO["holds_up"].dtype)


@dataclass(frozen=True, eq=False)
class Need:
    """A cell, or with no column a row, that the claims failing the rule `reason` wait for.

    A rule that makes claims ineligible has a need only for a blank cell, and `when` picks the claims that have it.
    """

    reason: str
    table_name: str
    column: str | None
    # Such as "the yield". The field and year follow, unless it is `whole`.
    what: str | pl.Expr
    # Picks among the failing claims' workings, or among what `rows` gives.
    when: pl.Expr | None = None
    # From the failing claims' workings to a row for each record wanted: the claim's columns and a `row_key`.
    rows: Finder | None = None
    whole: bool = False


@dataclass(frozen=True, eq=False)
class Wait:
    """The rule `reason` stops a claim for what others of its `group`, on its farm and in its year, lack."""

    reason: str
    group: pl.Expr
    what: pl.Expr
    # The neighbours' rules that stop the group, and the neighbours from which they do.
    because: tuple[str, ...]
    when: pl.Expr


def to_do(sheet: Sheet, needs: Sequence[Need | Wait], tables: Tables) -> pl.DataFrame:
    """List the cells and rows that each failing claim waits for.

    A claim that waits for a neighbour gets one row, as pairing it with each cell would grow quadratically.
    """
    named = {need.reason for need in needs}
    liftable = {rule.code: rule for rule in sheet.rules if rule.status == "held" or rule.code in named}
    if unknown := named - set(liftable):
        raise ValueError(f"{sheet.name} has no rule {', '.join(sorted(unknown))}")
    workings = tables[sheet.name]
    failed = [rule for rule in sheet.rules if workings[rule.name].any()]
    rules = [rule for rule in failed if rule.code in liftable]
    if not rules:
        return TO_DO.empty()
    claims = workings.filter(workings.select(pl.any_horizontal(rule.name for rule in rules)).to_series())
    claims = claims.with_columns(is_open=~_lost(claims, workings, failed, needs))

    parts = []
    waits = [wait for wait in needs if isinstance(wait, Wait) and liftable[wait.reason] in rules]
    for wait in waits:
        grouped = claims.select(*_CLAIM, waits_for=wait.group.cast(pl.String), needed=wait.what)
        waiting = grouped.filter(claims["is_open"] & claims[liftable[wait.reason].name])
        parts.append(_shaped(waiting.lazy(), reason=pl.lit(wait.reason), waits_for=col.waits_for, needed=col.needed))
        awaited = wait.when & (Match(grouped, waiting, _GROUP).counts > 0)
        claims = claims.with_columns(pl.when(awaited).then(grouped["waits_for"]).alias(f"holds_{wait.reason}"))
    for rule in rules:
        own = [need for need in needs if isinstance(need, Need) and need.reason == rule.code]
        is_wait = any(wait.reason == rule.code for wait in waits)
        if own or not is_wait:
            failing = _with_groups(claims, rule, waits)
            parts += _cells(failing, own, tables, None if is_wait else rule)
    if not parts:
        return TO_DO.empty()
    rows = pl.concat(parts).sort("season_key", maintain_order=True).drop("season_key")
    return validate(TO_DO, rows.collect(engine="in-memory"))


def _lost(claims: pl.DataFrame, workings: pl.DataFrame, failed: list[Rule], needs: Sequence[Need | Wait]) -> pl.Expr:
    """Test whether the claim, or a neighbour that stops its group, fails a rule that no cell can lift."""
    waits = {need.reason: need for need in needs if isinstance(need, Wait)}
    for_good = {}
    for rule in failed:
        if rule.status != "held" and rule.code not in waits:
            blanks = (n.when for n in needs if isinstance(n, Need) and n.reason == rule.code and n.when is not None)
            for_good[rule.code] = col(rule.name).fill_null(False) & ~pl.any_horizontal(False, *blanks).fill_null(False)
    lost = pl.any_horizontal(False, *for_good.values())
    for wait in waits.values():
        if causes := [for_good[code] for code in wait.because if code in for_good]:
            group = ("farm_key", "year", wait.group.alias("waits_for"))
            stopping = workings.select(*group, stops=wait.when & pl.any_horizontal(causes)).filter("stops")
            lost |= Match(claims.select(group), stopping, _GROUP).counts > 0
    return lost


def _with_groups(claims: pl.DataFrame, rule: Rule, waits: list[Wait]) -> pl.DataFrame:
    """The claims that fail the rule. One that is lost anyway stays only if it holds up another."""
    groups = [f"holds_{wait.reason}" for wait in waits if rule.code in wait.because]
    matters = pl.any_horizontal(col.is_open, *(col(name).is_not_null() for name in groups))
    holds_up = pl.concat_list(groups).list.drop_nulls().list.unique(maintain_order=True) if groups else _NO_GROUPS
    return claims.filter(col(rule.name) & matters).with_columns(holds_up=holds_up)


def _cells(failing: pl.DataFrame, needs: list[Need], tables: Tables, cure_of: Rule | None) -> list[pl.LazyFrame]:
    """Each need's rows. A claim that none of them speaks for gets the rule's cure."""
    if failing.is_empty():
        return []
    parts, served = [], [failing["season_key"].clear()]
    found = {finder: finder(failing, tables) for finder in {need.rows for need in needs} if finder}
    for need in needs:
        rows = found[need.rows] if need.rows else failing
        wanted = None if need.when is None else rows.select(need.when).to_series()
        if wanted is not None and not wanted.any():
            continue
        what = pl.lit(need.what) if isinstance(need.what, str) else need.what
        what = what if need.whole else pl.format("{} on {}, {}", what, col.field_id, col.year)
        key = ["row_key"] if need.rows else _OWN_ROW.get(need.table_name, [])
        rows = rows.select(*dict.fromkeys((*_CLAIM, "holds_up", *key)), needed=what)
        rows = rows if wanted is None else rows.filter(wanted)
        if key and not need.rows:
            rows = with_lookup(rows, tables[need.table_name], key, ["row_key"])
        kept = {name: col(name) for name in ("row_key", "holds_up", "needed") if name in rows.columns}
        place = {"table_name": pl.lit(need.table_name), "column": pl.lit(need.column)}
        parts.append(_shaped(rows.lazy(), reason=pl.lit(need.reason), **place, **kept))
        served.append(rows["season_key"])
    if cure_of is not None:
        rest = failing.lazy().filter(~col.season_key.is_in(pl.concat(served).implode()))
        cure = pl.format("{}, {}: {}", col.field_id, col.year, pl.lit(cure_of.cure or cure_of.meaning))
        parts.append(_shaped(rest, reason=pl.lit(cure_of.code), needed=cure, holds_up=col.holds_up))
    return parts


def _shaped(rows: pl.LazyFrame, **given: pl.Expr) -> pl.LazyFrame:
    values = {name: col(name) for name in _CLAIM} | {"holds_up": _NO_GROUPS} | given
    columns = (values.get(c.name, pl.lit(None)).cast(c.dtype).alias(c.name) for c in TO_DO.columns)
    return rows.select("season_key", *columns)
