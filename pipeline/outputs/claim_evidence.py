"""What each of some farms' claims needs as evidence, and the documents that meet it."""

from collections.abc import Iterator, Mapping

import polars as pl
from polars import col

from pipeline.engine.proving import IS_CLAIMED
from pipeline.equations import Match
from pipeline.evidence import coverage
from pipeline.evidence.assessing import assess
from pipeline.evidence.declaring import Grain
from pipeline.evidence.tabulating import spelled_out
from pipeline.outputs.farm_slice import FarmSlice
from pipeline.protocols.protocol import Protocol
from pipeline.runs.formats import RunView
from schemas.evidence import REGISTER, REQUIREMENTS

_CLAIM = ["farm_id", "field_id", "year"]
_OF_DOCUMENTS = ("path", "date", "signed_by", "sha256")


def knows_of_evidence(run: RunView) -> bool:
    """Tell whether the version that wrote a run tested requirements."""
    return REQUIREMENTS.name in run.tables


class FarmTables(Mapping[str, pl.DataFrame]):
    """A slice's tables by name, each read when it is first used. The register keeps its projects' documents."""

    def __init__(self, farms: FarmSlice) -> None:
        self._farms = farms
        is_theirs = col.farm_id.is_in(farms.rows("fields")["farm_id"].implode()) | col.farm_id.is_null()
        self._register = farms.run.scan(REGISTER.name).filter(is_theirs).collect()

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self._register if name == REGISTER.name else self._farms.rows(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._farms.tables)

    def __len__(self) -> int:
        return len(self._farms.tables)


def claim_evidence(tables: FarmTables, protocol: Protocol, claims: pl.DataFrame) -> pl.DataFrame:
    """Give a row for each of these claims that is credited or held, each thing that it needs, and each document for it.

    The thing is a `code`, for the `year` and `field_id` as far as they apply. The claim is `claim_field` and
    `claim_year`. A cell, or a document that is lacking, has no `path`.
    """
    rules, workings = protocol.requirements, tables[protocol.workings.name]
    # The farms' other claims stay in the workings, since one of these may rest on them.
    is_chosen = Match(workings, claims.filter(IS_CLAIMED, protocol=protocol.name), _CLAIM).counts > 0
    if not is_chosen.any():
        return pl.DataFrame()
    assessment = assess(rules, workings, is_chosen, tables)
    needs = spelled_out(assessment.rested_on(), "needs", rules).with_columns(
        col("code", "clause").cast(pl.String), met=col.lacks & col.bit == 0
    )
    documents = pl.DataFrame(schema={"position": pl.UInt32, "code": pl.String, "document": pl.UInt32})
    if assessment.covers is not None:
        seasons = assessment.seasons.select("holder", "field_key", "year").with_row_index("position")
        documents = coverage.of_seasons(assessment.covers, seasons).select(documents.columns).unique()
    needs = needs.join(documents, on=["position", "code"], how="left")
    needs = needs.hstack(tables[REGISTER.name].select(_OF_DOCUMENTS).gather(needs["document"]))
    claim_fields = workings.select(claim_key="season_key", claim_field="field_id")
    is_of_a_field = col.bit & rules.bits_at(Grain.SEASON, Grain.FIELD) != 0
    is_yearly = col.bit & rules.bits_at(Grain.FIELD) == 0
    rows = needs.join(claim_fields, on="claim_key").select(
        *("farm_id", "claim_field", "claim_year", "code", "clause", "met", "bit", *_OF_DOCUMENTS),
        field_id=pl.when(is_of_a_field).then("field_id"),
        year=pl.when(is_yearly).then("year"),
    )
    return rows.unique().sort("farm_id", "bit", "year", "field_id", "path", "met", "claim_field", "date").drop("bit")
