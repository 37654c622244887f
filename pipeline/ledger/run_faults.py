"""Refuses a run whose own faults bar it from a ledger or a registry, whatever a ledger holds."""

from collections.abc import Collection
from datetime import UTC, date, datetime

import polars as pl
from polars import col

from pipeline.engine.sharding import Progress
from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, place_of
from pipeline.ledger.matching_pairs import by_spelling
from pipeline.name_keys import name_key_among
from pipeline.protocols import PROTOCOLS
from pipeline.runs.formats import RunView
from pipeline.runs.verification import Verdict, verify
from schemas.ledger import NAMES

# Ours, as no record gives the day of harvest: the month from which a crop can be off the field.
_FIRST_HARVEST_MONTH = {"winter_wheat": 6, "rye": 6, "barley": 7, "oats": 7, "tomatoes_processing": 7}
_USUAL_FIRST_HARVEST_MONTH = 8


def today() -> date:
    return datetime.now(UTC).date()


def refuse_faults(
    run: RunView,
    project_id: str | None = None,
    years: Collection[int] | None = None,
    *,
    nothing: str = "Nothing was issued",
    progress: Progress = lambda stage: None,
) -> None:
    """Raise for the run's own faults in these vintages. `None` stands for every project, or every year."""
    verification = verify(run, progress)
    if verification.verdict is not Verdict.AGREES:
        raise NitroledgerError(
            f"{nothing}: the run does not verify ({verification.differences[0]}). Credit the fleet again."
        )
    claims = run.scan("credits").filter(status="credited", basis="registry")
    if project_id is not None:
        claims = claims.filter(project_id=project_id)
    if years is not None:
        claims = claims.filter(col.year.is_in(list(years)))
    kinds = claims.select(col("protocol", "crop").cast(pl.String), "year").unique().sort(pl.all()).collect()
    for _, crop, year in kinds.iter_rows():
        _refuse_unharvested(crop, year, nothing)
    _refuse_two_spellings(claims, nothing)
    if nitrogen_years := [year for protocol, _, year in kinds.iter_rows() if PROTOCOLS[protocol].nitrogen]:
        _refuse_stray_rows(run, max(nitrogen_years), nothing)


def _refuse_unharvested(crop: str, year: int, nothing: str) -> None:
    earliest = date(year, _FIRST_HARVEST_MONTH.get(crop, _USUAL_FIRST_HARVEST_MONTH), 1)
    if today() < earliest:
        raise NitroledgerError(
            f"{nothing}: the {crop.replace('_', ' ')} of {year} cannot have been harvested before 1 {earliest:%B %Y}. "
            "Check the year of those seasons, or wait for the harvest."
        )


def _refuse_two_spellings(claims: pl.LazyFrame, nothing: str) -> None:
    """Raise if two fields claim one year under names that differ only in spelling."""
    names = claims.select(*NAMES, "protocol", "year").collect()
    alike = pl.len().over(*(name_key_among(col(name), names[name]) for name in NAMES), "protocol", "year") > 1
    for fields in names.filter(alike).partition_by("protocol", "year"):
        for farm, field, other_farm, other_field, *_ in by_spelling(fields, fields).sort(NAMES).iter_rows():
            raise NitroledgerError(
                f"{nothing}: {field!r} of {farm!r} and {other_field!r} of {other_farm!r} both claim "
                f"{fields['year'][0]}, and differ only in case, spacing or punctuation. If they are one field, give "
                "all its records one name. If they are two, give one a clearly different name."
            )


def _refuse_stray_rows(run: RunView, year: int, nothing: str) -> None:
    """Raise for a faulty row that reached no farm. It made no claim invalid, yet may be missing from one."""
    unowned = col.farm_id.is_null() | (col.code == "unknown_farm")
    unowned_rows = run.scan("findings").filter(IS_ERROR, unowned, col.year.fill_null(year) <= year)
    if first := unowned_rows.head(1).collect().to_dicts():
        raise NitroledgerError(
            f"{nothing}: {place_of(first[0])} belongs to no known field or farm, so a claim may be too high. "
            "Mend each such row, and credit the fleet again."
        )
