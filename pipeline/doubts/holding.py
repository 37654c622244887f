"""Lays doubts over the protocols' verdicts. They change no figure, and no status but `credited`."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.doubts import (
    applications,
    fields,
    land,
    loads,
    repeats_and_zones,
    seasons,
    usual_rates,
    usual_seasons,
    usual_units,
)
from pipeline.doubts.confirming import with_confirmations
from pipeline.doubts.excuses import borne_out
from pipeline.doubts.gains import held_claims
from pipeline.doubts.peers import PRODUCTS, product_ends
from pipeline.equations import Tables
from pipeline.findings import IS_ERROR
from pipeline.suspects.declaring import KEYS
from schemas.doubts import DOUBTED_CLAIMS, DOUBTS, IN_DOUBT
from schemas.results import FINDINGS, STATUS
from schemas.validation import validate

_AGAINST_THE_USUAL = (usual_seasons, usual_rates, usual_units)
_OTHERS = (fields, land, seasons, applications, repeats_and_zones, loads)
RECORD_DOUBTS = (*_OTHERS, *_AGAINST_THE_USUAL)
# In the order by which a farm's doubts are numbered.
_IDENTITY = ("farm_id", "code", "field_id", "year", "value", "table_name", "row_key")
_NONE = FINDINGS.empty().with_columns(
    pl.lit(None, dtype).alias(name) for name, dtype in {**KEYS, "gains": pl.Int64}.items()
)


@dataclass(frozen=True)
class Doubted:
    credits: dict[str, pl.DataFrame]
    tables: dict[str, pl.DataFrame]
    findings: pl.DataFrame
    # The suspects that raise no claim, and that no one has confirmed.
    harmless: pl.DataFrame


def in_records(tables: Tables) -> list[pl.DataFrame]:
    """Find the suspects that the normalized tables show. `tables` also has the `claims`."""
    tables = {**tables, PRODUCTS: product_ends(tables["applications"])}
    unusual = [part for module in _AGAINST_THE_USUAL for part in module.find(tables)]
    return [part for module in _OTHERS for part in module.find(tables)] + borne_out(unusual, tables)


def lay_over(
    credits: Mapping[str, pl.DataFrame],
    found: list[pl.DataFrame],
    tables: Tables,
    findings: pl.DataFrame,
    *,
    needs_documents: bool,
) -> Doubted:
    """Hold the claims that gain by an unconfirmed suspect, and add the doubts to the findings.

    `credits` has each protocol's verdicts, in the order of its workings. If it `needs_documents`, a confirmation
    counts only if it names one. If not, the claims that rest on one that names none are not proven.
    """
    rows = _without_errors(pl.concat([_NONE, *found]), findings).sort(*_IDENTITY, "message")
    rows = rows.with_columns(suspect=pl.struct(_IDENTITY).rle_id())
    suspects = rows.with_columns(confirmable=~col.beyond_belief.any().over("suspect"))
    suspects = suspects.filter(col.suspect.is_first_distinct())
    suspects, on_confirmations = with_confirmations(suspects, tables, findings, needs_documents=needs_documents)
    findings = pl.concat([findings, *on_confirmations])
    # The best confirmed doubts come last, as `sharing` needs.
    standing = (col.suspect.is_in(suspects.filter(flag)["suspect"].implode()) for flag in ("confirmed", "documented"))
    last = col.suspect + pl.sum_horizontal(standing) * len(suspects)
    rows, suspects = rows.with_columns(last), suspects.with_columns(last)
    if rows.is_empty() or not (reached := held_claims(rows, credits, tables)):
        nothing = {table.name: table.empty() for table in (DOUBTS, DOUBTED_CLAIMS)}
        return Doubted(
            dict(credits),
            nothing,
            _among(findings, suspects.with_columns(claims=None)),
            suspects.filter(~col.confirmed),
        )

    held, sizes = reached
    suspects = suspects.join(sizes, on="suspect", how="left", maintain_order="left")
    doubts = suspects.drop_nulls("claims").with_columns(doubt_number=pl.int_range(1, pl.len() + 1).over("farm_id"))
    held = held.join(
        doubts.select("suspect", "farm_id", "doubt_number", "code", "confirmed", "documented"), on="suspect"
    )
    own = {DOUBTS: doubts, DOUBTED_CLAIMS: held.sort(DOUBTED_CLAIMS.key)}
    still_open, unproven = held.filter(~col.confirmed), held.filter("confirmed", ~col.documented)
    return Doubted(
        {
            name: _held(
                _unproven(claims, unproven.filter(protocol=name)["position"]),
                still_open.filter(protocol=name)["position"],
            )
            for name, claims in credits.items()
        },
        {table.name: validate(table, frame.select(list(table.by_name))) for table, frame in own.items()},
        _among(findings, suspects),
        suspects.filter(col.claims.is_null(), ~col.confirmed),
    )


def _without_errors(suspects: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Drop the suspects whose row has an error, since their claims are invalid already."""
    if suspects.is_empty():
        return suspects
    place = ["table_name", "row_key"]
    return suspects.join(findings.filter(IS_ERROR).select(place), on=place, how="anti")


def _unproven(credits: pl.DataFrame, positions: pl.Series) -> pl.DataFrame:
    """Mark the claims at these positions as not proven, unless their protocol asks for no proof."""
    if positions.is_empty():
        return credits
    is_picked = pl.int_range(pl.len()).is_in(positions.cast(pl.Int64).implode())
    return credits.with_columns(proven=pl.when(is_picked & col.proven).then(False).otherwise("proven"))


def _held(credits: pl.DataFrame, positions: pl.Series) -> pl.DataFrame:
    """Mark the claims at these positions as held, with the reason that they are in doubt."""
    if positions.is_empty():
        return credits
    positions = positions.unique()
    # A list cannot be set in place, and is slow to gather, so only the longer lists are laid out.
    longer = credits.select("reasons")[positions].select(pl.concat_list("reasons", pl.lit(IN_DOUBT))).to_series()
    taken = positions.clear(len(credits)).scatter(positions, pl.int_range(len(longer), eager=True))
    in_doubt = pl.lit(taken.is_not_null())
    return credits.with_columns(
        status=pl.when(in_doubt).then(pl.lit("held", STATUS.dtype)).otherwise(col.status),
        reasons=pl.when(in_doubt).then(longer.gather(taken)).otherwise(col.reasons),
        credited_t_co2e=pl.when(in_doubt).then(0.0).otherwise(col.credited_t_co2e),
    )


def _among(findings: pl.DataFrame, suspects: pl.DataFrame) -> pl.DataFrame:
    """Add the suspects to the findings. One that holds nothing, being confirmed or of no gain, is a warning."""
    if suspects.is_empty():
        return findings
    holds = col.claims.is_not_null() & ~col.confirmed
    confirmation = pl.format(" Confirmed by {}: {}", col.confirmed_by, col.evidence).fill_null("")
    own = suspects.with_columns(
        severity=pl.when(holds).then(col.severity).otherwise(pl.lit("warning", FINDINGS["severity"].dtype)),
        message=col.message + confirmation,
    ).select(list(FINDINGS.by_name))
    # A protocol may warn of the same thing on the same row. The doubt says more.
    if findings["code"].is_in(own["code"].unique().implode()).any():
        findings = findings.join(own, on=["code", "table_name", "row_key"], how="anti", maintain_order="left")
    return pl.concat([findings, own])
