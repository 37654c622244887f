"""What a binder's pages show of one protocol: its gaps, and each farm's claims, evidence and conduct."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from polars import col

from pipeline.engine.proving import IS_CLAIMED
from pipeline.errors import NitroledgerError
from pipeline.evidence.declaring import Grain
from pipeline.outputs.claim_evidence import FarmTables, claim_evidence
from pipeline.protocols.binder_parts import Certificate
from pipeline.protocols.protocol import Protocol

Row = dict[str, Any]
_FIELD = ["farm_id", "field_id"]
_ITEM = ["farm_id", "code", "clause", "year", "met", "path", "date", "signed_by", "sha256"]
_NO_EVIDENCE = {
    **dict.fromkeys([*_ITEM, "field_id", "claim_field"], pl.String),
    **{"year": pl.Int64, "met": pl.Boolean, "date": pl.Date},
}


@dataclass(frozen=True)
class BinderFarm:
    farm_id: str | None
    claims: list[Row]  # each with the `items` that it needs
    items: list[Row]
    conduct: list[Row]
    advisor: str | None


@dataclass(frozen=True)
class BinderSection:
    protocol: Protocol
    farms: list[BinderFarm]
    gaps: list[Row]
    unproven_claims: int
    paths: list[str]  # of the documents that its claims rest on
    keep_until: date | None
    keeping_rule: str
    figures: dict[str, list[Any]]  # the values that each has in these claims
    certificate: Certificate | None


def protocol_section(tables: FarmTables, protocol: Protocol, claims: pl.DataFrame) -> BinderSection:
    """Gather one protocol's part of a vintage, from that vintage's rows of `credits`."""
    claims = claims.filter(protocol=protocol.name).sort(_FIELD)
    workings = tables[protocol.workings.name].join(claims, on=[*_FIELD, "year"], how="semi").sort(_FIELD)
    evidence = claim_evidence(tables, protocol, claims)
    evidence = pl.DataFrame(schema=_NO_EVIDENCE) if evidence.is_empty() else evidence
    _check_against_the_run(evidence, claims)
    # An item is a document, a cell or a gap, with the fields that it is for and the claims that need it.
    items = evidence.group_by(_ITEM, maintain_order=True).agg(
        fields=col.field_id.drop_nulls().unique().sort(), claim_fields=col.claim_field.unique().sort()
    )
    items = items.with_columns(anchor=pl.format("{}-{}", pl.lit(protocol.name), pl.int_range(pl.len())))
    needs = items.select("farm_id", field_id="claim_fields", items=pl.struct("code", "year", "met", "anchor", "path"))
    needs = needs.explode("field_id").group_by(_FIELD).agg("items")
    places = tables["fields"].select(*_FIELD, "legal_land")
    shown = claims.join(needs, on=_FIELD, how="left", maintain_order="left")
    shown = shown.join(places, on=_FIELD, how="left", maintain_order="left")

    parts = protocol.binder
    conduct = _by_farm(parts.conduct(workings, tables)) if parts and parts.conduct else {}
    certificate = parts.certificate if parts else None
    items_of = _by_farm(items)
    farms = [
        BinderFarm(farm_id, own, items_of[farm_id], conduct.get(farm_id, []), _advisor(items_of[farm_id], certificate))
        for farm_id, own in _by_farm(shown).items()
    ]
    last_year = workings.select(parts.keep_through_year.max()).item() if parts else None
    given = parts.given_figures if parts else {}
    return BinderSection(
        protocol=protocol,
        farms=farms,
        gaps=_gaps(items, claims, protocol),
        unproven_claims=len(claims.filter(IS_CLAIMED, ~col.proven)),
        paths=items["path"].drop_nulls().unique().to_list(),
        keep_until=last_year and date(last_year, 12, 31),
        keeping_rule=parts.keeping_rule if parts else "",
        figures={
            name: workings.select(each.drop_nulls().unique().sort()).to_series().to_list()
            for name, each in given.items()
        },
        certificate=certificate,
    )


def _check_against_the_run(evidence: pl.DataFrame, claims: pl.DataFrame) -> None:
    """Raise if this version's requirements prove other claims than the run's did."""
    now = evidence.group_by("farm_id", field_id="claim_field").agg(is_proven=col.met.all())
    if not claims.join(now, on=_FIELD).filter(col.proven != col.is_proven).is_empty():
        raise NitroledgerError("The requirements have changed since this run was written. Credit the fleet again.")


def _gaps(items: pl.DataFrame, claims: pl.DataFrame, protocol: Protocol) -> list[Row]:
    """List what is lacking, most tonnes first. What a whole project needs is listed once, with its farms."""
    of_projects = [each.code for each in protocol.requirements.declared if each.grain is Grain.PROJECT]
    lacking = items.filter(~col.met).explode("claim_fields").rename({"claim_fields": "field_id"})
    lacking = lacking.join(claims.select(*_FIELD, "reduction_t_co2e"), on=_FIELD, maintain_order="left")
    is_first = pl.struct(_FIELD).is_first_distinct()
    gaps = lacking.group_by("code", "clause", owner=pl.when(~col.code.is_in(of_projects)).then("farm_id")).agg(
        col.anchor.first(),
        farms=col.farm_id.unique().sort(),
        years=col.year.drop_nulls().unique().sort(),
        fields=col.fields.explode().drop_nulls().unique().sort(),
        claims=is_first.sum(),
        tonnes=col.reduction_t_co2e.filter(is_first).sum(),
    )
    return gaps.sort(col.tonnes.round(6), "owner", "code", descending=[True, False, False]).to_dicts()


def _advisor(items: list[Row], certificate: Certificate | None) -> str | None:
    """Name the advisor, if one person signed the first kind of document that shows who it is."""
    if certificate is None:
        return None
    for kind in certificate.advisor_signs:
        if signers := {item["signed_by"] for item in items if item["code"] == kind and item["signed_by"]}:
            return signers.pop() if len(signers) == 1 else None
    return None


def _by_farm(rows: pl.DataFrame) -> dict[str | None, list[Row]]:
    farms = defaultdict(list)
    for row in rows.iter_rows(named=True):
        farms[row["farm_id"]].append(row)
    return farms
