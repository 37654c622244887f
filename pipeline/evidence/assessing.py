"""Tests a protocol's requirements on its claims, and on the seasons that those rest on.

A set of requirements is an integer with one bit for each, so that all of them are tested and added up at once.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.evidence import coverage
from pipeline.evidence.declaring import (
    CLAIMED,
    ENROLLED,
    IN_BASELINE,
    LEFT_OUT,
    Document,
    Others,
    Requirements,
    Subjects,
)
from schemas.evidence import REGISTER

OWNERS = ("project_id", "farm_id", "field_id")
_SEASON = ("farm_id", "field_id", "year", "farm_key", "field_key")
_ROLES = [role.meta.output_name() for role in (ENROLLED, CLAIMED, IN_BASELINE, LEFT_OUT)]


@dataclass(frozen=True)
class Assessment:
    rules: Requirements
    # The claims in their order, and then the other seasons, each with the sets that it `needs` and `lacks`.
    seasons: pl.DataFrame
    claims: pl.DataFrame
    # Each kind of other season, with its `position` in `seasons`.
    others: tuple[Others, ...]
    covers: pl.DataFrame | None

    @cached_property
    def lacks(self) -> pl.Series:
        """For each claim, the set that it lacks, in its own season or another."""
        lacks = self.seasons["lacks"].head(len(self.claims))
        for rows, on, _ in self.others:
            rows = rows.with_columns(self.seasons["lacks"].gather(rows["position"])).filter(col.lacks != 0)
            grouped = rows.group_by(on).agg(col.lacks.bitwise_or())
            lacks |= Match(self.claims, grouped, on).value(grouped["lacks"]).fill_null(0)
        return lacks

    def rested_on(self) -> pl.DataFrame:
        """Pair each credited or held claim, as `claim_key` and `claim_year`, with its own season and the others."""
        claims = self.claims.with_row_index("position").filter("is_claimed")
        named = {"claim_key": "season_key", "claim_year": "year"}
        pairs = [claims.select("position", "farm_key", **named)]
        for rows, on, _ in self.others:
            resting = claims.select(*dict.fromkeys((*on, "project_id", "farm_key")), **named)
            pairs.append(resting.join(rows, on=[*on, "project_id"]).select(pairs[0].columns))
        paired = pl.concat(pairs)
        return paired.hstack(self.seasons[paired["position"]])


def assess(rules: Requirements, workings: pl.DataFrame, is_claimed: pl.Series, tables: Tables) -> Assessment:
    """Test each requirement. `is_claimed` says which of the workings' claims are credited or held."""
    subjects = rules.subjects(workings.with_columns(is_claimed=is_claimed, is_enrolled=True), tables)
    seasons, others = _all_seasons(rules, subjects, tables)
    register = tables[REGISTER.name]
    if register["is_usable"].any():
        covers = coverage.covers(rules, seasons, register, tables["fields"])
        seasons = seasons.hstack(coverage.kinds_held(covers, seasons))
    else:
        covers, seasons = None, seasons.with_columns(held=pl.lit(0, pl.Int64), vouched=pl.lit(0, pl.Int64))
    needed = {each.code: each.when.test for each in rules.declared}
    cells = {each.code: each.met_by for each in rules.declared if isinstance(each.met_by, pl.Expr)}
    seasons = seasons.with_columns(
        needs=_set_of(rules, needed, if_unknown=True), met=_set_of(rules, cells, if_unknown=False) | col.held
    )
    seasons = seasons.with_columns(lacks=col.needs & ~(col.met & ~_without_credentials(rules)))
    kept = seasons.select(*OWNERS, "year", "holder", "field_key", "season_key", "needs", "lacks", *_ROLES)
    return Assessment(rules, kept, subjects.claims, others, covers)


def _all_seasons(rules: Requirements, subjects: Subjects, tables: Tables) -> tuple[pl.DataFrame, tuple[Others, ...]]:
    """Stack the claims and the seasons that they rest on, with the columns that the requirements read."""
    claims, facts = subjects.claims, subjects.facts
    read = _columns_read(rules)
    of_facts = [name for name in facts.columns if name in read] if facts is not None else []
    own = {*_SEASON, "season_key", "project_id", *_ROLES, *read} - set(of_facts)
    parts = [claims.select(name for name in claims.columns if name in own)]
    others = []
    for rows, on, role in subjects.others:
        if rows.is_empty():
            continue
        # A season is in each project that has a claim resting on it.
        resting = claims.select(*on, "project_id").filter(claims["is_claimed"]).unique()
        rows = rows.select("season_key", *on).join(resting, on=on, maintain_order="left")
        others.append(Others(rows.with_row_index("position", sum(map(len, parts))), on, role))
        rows = with_lookup(rows["season_key", "project_id"], tables["seasons"], ["season_key"], _SEASON)
        parts.append(rows.with_columns(pl.lit(True).alias(role.meta.output_name())))
    seasons = pl.concat(parts, how="diagonal", rechunk=True)
    project = pl.lit(seasons["project_id"].cast(pl.Categorical(pl.Categories.random())).to_physical().cast(pl.Int64))
    seasons = seasons.with_columns(
        *(col(name).fill_null(False) if name in seasons.columns else pl.lit(False).alias(name) for name in _ROLES),
        holder=col.farm_key * (project.max() + 1) + project,
    )
    if facts is not None:
        seasons = with_lookup(seasons, facts, ["season_key"], [name for name in of_facts if name != "season_key"])
    return seasons, tuple(others)


def _columns_read(rules: Requirements) -> set[str]:
    tests = (
        test
        for each in rules.declared
        for test in (each.when.test, each.met_by.dated_from if isinstance(each.met_by, Document) else each.met_by)
    )
    return {name for test in tests if test is not None for name in test.meta.root_names()}


def _set_of(rules: Requirements, tests: dict[str, pl.Expr], *, if_unknown: bool) -> pl.Expr:
    """Give the set of the requirements whose test is true. A test that several share is run once."""
    sharing: dict[int, list[str]] = defaultdict(list)
    for code, test in tests.items():
        sharing[id(test)].append(code)
    parts = (
        tests[codes[0]].fill_null(if_unknown).cast(pl.Int64) * sum(rules.bits[code] for code in codes)
        for codes in sharing.values()
    )
    return reduce(or_, parts, pl.lit(0, pl.Int64))


def _without_credentials(rules: Requirements) -> pl.Expr:
    """Give the set of the requirements of credentials that fail because of a signer who has none."""
    vouching = sum(rules.bits[code] for code, each in rules.documents.items() if each.vouches_for_signers)
    signed = sum(rules.bits[code] for code, each in rules.documents.items() if each.signed)
    unvouched = col.needs & col.held & ~col.vouched & pl.lit(signed, pl.Int64)
    return (unvouched != 0).cast(pl.Int64) * vouching
