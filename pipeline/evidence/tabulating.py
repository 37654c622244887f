"""Turns an assessment's sets of requirements into the run's `requirements` and `evidence_gaps`."""

import polars as pl
from polars import col

from pipeline.equations import with_lookup
from pipeline.equations.matching import from_fixed_point, to_fixed_point
from pipeline.evidence.assessing import OWNERS, Assessment
from pipeline.evidence.declaring import Grain, Requirements
from schemas.evidence import EVIDENCE_GAPS, REQUIREMENTS
from schemas.keys import PROTOCOL

_SETS = (col.needs.bitwise_or(), col.lacks.bitwise_or())
_ORDER = ("protocol", "project_id", "year", "code", "farm_id", "field_id")


def requirement_rows(assessment: Assessment, protocol: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the rows of `requirements` for farms and fields, and those for projects, which `by_project` completes.

    A farm's requirement that only some of its fields meet has a row for each field.
    """
    rules = assessment.rules
    seasons = assessment.seasons.filter(col.needs != 0)
    if assessment.others:
        key = seasons.select("holder", "season_key")
        if key["season_key"].n_unique() < len(key):
            seasons = seasons.group_by(key.columns, maintain_order=True).agg(
                col(*OWNERS, "year", "field_key").first(), *_SETS
            )
    farms = seasons.group_by("holder", "year", maintain_order=True).agg(
        col("project_id", "farm_id").first(), *_SETS, met=(col.needs & ~col.lacks).bitwise_or()
    )
    farms = farms.with_columns(mixed=col.met & col.lacks, field_id=pl.lit(None, pl.String))
    seasons = with_lookup(seasons, farms, ["holder", "year"], ["mixed"])
    fields = seasons.filter(col.needs & rules.bits_at(Grain.FIELD) != 0)
    fields = fields.group_by("holder", "field_key", maintain_order=True).agg(col(OWNERS).first(), *_SETS)

    def rows(groups: pl.DataFrame, shown: pl.Expr) -> pl.DataFrame:
        each = spelled_out(groups.select(*OWNERS, "year", "lacks", shown=col.needs & shown), "shown", rules)
        each = each.with_columns(protocol=pl.lit(protocol, PROTOCOL.dtype), met=col.lacks & col.bit == 0)
        return each.select(list(REQUIREMENTS.by_name))

    def at(*grains: Grain) -> pl.Expr:
        return pl.lit(rules.bits_at(*grains), pl.Int64)

    own = [
        rows(farms, at(Grain.FARM) & ~col.mixed),
        rows(fields.with_columns(year=pl.lit(None, pl.Int64)), at(Grain.FIELD)),
        rows(seasons, at(Grain.SEASON) | (at(Grain.FARM) & col.mixed)),
    ]
    of_projects = [rows(farms, at(Grain.PROJECT) & ~col.mixed), rows(seasons, at(Grain.PROJECT) & col.mixed)]
    return pl.concat(own), pl.concat(of_projects)


def by_project(rows: pl.DataFrame) -> pl.DataFrame:
    """Give one row for a project's requirement that all its farms meet, or none does. A project may span shards."""
    is_alike = col.met.n_unique().over("protocol", "project_id", "year", "code") == 1
    merged = rows.with_columns(pl.when(~is_alike).then(col("farm_id", "field_id"))).unique()
    return merged.sort(col(_ORDER).cast(pl.String))


def gap_rows(assessment: Assessment, credits: pl.DataFrame) -> pl.DataFrame:
    """Give the rows of `evidence_gaps`, from the verdicts on the assessment's claims."""
    gain = pl.when(status="credited", basis="registry").then(col.reduction_t_co2e.clip(lower_bound=0)).otherwise(0.0)
    claims = credits.select(
        *("farm_id", "project_id", "protocol", "year"),
        holder=assessment.seasons["holder"].head(len(credits)),
        set=assessment.lacks,
        waiting_t=to_fixed_point(gain),
    )
    claims = claims.filter(assessment.claims["is_claimed"] & (claims["set"] != 0))
    gaps = claims.group_by("holder", "year", "set", maintain_order=True).agg(
        col("farm_id", "project_id", "protocol").first(), col.waiting_t.sum(), claims=pl.len().cast(pl.Int64)
    )
    members = spelled_out(gaps.select(col.set.unique()), "set", assessment.rules)
    gaps = gaps.join(members.group_by("set").agg(lacks=col.code.cast(pl.String)), on="set", maintain_order="left")
    return gaps.with_columns(from_fixed_point(col.waiting_t)).select(list(EVIDENCE_GAPS.by_name))


def spelled_out(rows: pl.DataFrame, sets: str, rules: Requirements) -> pl.DataFrame:
    """Repeat each row for each requirement in its set, with that one's `code`, `clause` and `bit`."""
    members = [
        (each_set, each.code, each.clause, rules.bits[each.code])
        for each_set in rows[sets].unique()  # few sets occur
        for each in rules.declared
        if each_set & rules.bits[each.code]
    ]
    names = {name: REQUIREMENTS[name].dtype for name in ("code", "clause")}
    table = pl.DataFrame(members, schema={sets: pl.Int64, **names, "bit": pl.Int64}, orient="row")
    return rows.join(table, on=sets, maintain_order="left_right")
