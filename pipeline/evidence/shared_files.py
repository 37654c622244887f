"""The doubt about one file that is given as several farms' own document."""

import polars as pl
from polars import col

from pipeline.evidence.assessing import Assessment
from pipeline.evidence.declaring import Grain
from pipeline.suspects.declaring import Gain, doubt, suspects
from schemas.evidence import DOCUMENTS


@doubt(
    DOCUMENTS.name,
    "file",
    Gain.FARM,
    value=col.path,
    saw=pl.format("The same file is given as this farm's {}, and as a document of {}", col.kind, col.other_farm),
    check="Give each farm its own, or confirm that this one is about both.",
)
def shared_document() -> pl.Expr:
    """One file, or a copy of it, is given as the own document of several farms."""
    return col.other_farm.is_not_null()


def find(assessment: Assessment, register: pl.DataFrame, protocol: str) -> list[pl.DataFrame]:
    """Find the suspects. Each holds its farm's claims in the years that it covers, or whose baseline it serves."""
    rules = assessment.rules
    if assessment.covers is None:
        return []
    own_kinds = [
        code
        for code, each in rules.documents.items()
        if not each.may_be_shared and rules.by_code[code].grain is not Grain.PROJECT
    ]
    own = register.with_row_index("document").filter(col.is_usable, col.kind.is_in(own_kinds))
    own = own.filter(col.sha256.is_duplicated())
    first, last = col.farm_id.min().over("sha256"), col.farm_id.max().over("sha256")
    shared = own.with_columns(
        other_farm=pl.when(first != last).then(pl.when(col.farm_id == first).then(last).otherwise(first))
    )
    shared = shared.drop_nulls("other_farm")
    if shared.is_empty():
        return []
    covers = assessment.covers.join(shared, on="document", how="semi")
    years = assessment.rested_on().select("holder", "year", "claim_year", "farm_key").unique()
    reached = covers.join(years, on=["holder", "year"]).select("document", "claim_year", "farm_key").unique()
    rows = shared.join(reached, on="document").with_columns(claim_protocol=pl.lit(protocol))
    return suspects(rows, [shared_document])
