"""Holds a run's fields against all that the ledger has fixed, for one vintage."""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.ledger import changes, identity, likeness, periods, whole_farms
from pipeline.ledger.book import CLAIM, FACT, Book, shaped
from pipeline.ledger.facts import BOUNDARY, CAR, NERP, lost_seasons, run_facts, worth_fixing
from pipeline.ledger.likeness import NAME
from pipeline.ledger.vintage import Vintage
from pipeline.runs.formats import RunView
from schemas.ledger import RENAMES

_ISSUED_ELSEWHERE = (
    "A field's year is issued once, in one project and under one nitrogen protocol. Give the field its former "
    "project for that year, or set claim to no, and credit again."
)


@dataclass(frozen=True)
class Review:
    # The ledger as it reads once the renames are accepted.
    book: Book
    renames: pl.DataFrame
    changes: pl.DataFrame
    # What the ledger lacks or has otherwise, to be fixed for those fields that are issued.
    facts: pl.DataFrame
    cautions: list[str]


def review(run: RunView, book: Book, vintage: Vintage, claims: pl.DataFrame) -> Review:
    protocol = vintage.protocol
    claiming = claims.filter(vintage.rows, "issuable")
    facts = _project_facts(run, book, vintage, claims)
    found = identity.recognize(run, book, vintage, claims, facts)
    if len(found.renames):
        book = book.extended(
            {"renames": shaped(RENAMES, found.renames.with_columns(entry=len(book.tables["entries"]) + 1))}
        )
        facts = _project_facts(run, book, vintage, claims)
    issued = book.issued.filter(practice=vintage.practice)
    fixed = book.facts.filter(practice=vintage.practice)
    different = changes.differing(fixed, facts)
    parts = [
        found.changes,
        _issued_elsewhere(claiming, issued),
        changes.changed_facts(different, protocol),
        changes.changes_of(lost_seasons(fixed, facts), old_value=col.value, new_value="left out"),
        changes.late_starts(issued, fixed, facts, protocol),
        changes.inherited_clocks(found.heirs, fixed, facts, protocol),
    ]
    redrawn = likeness.redrawn(different.filter(fact=BOUNDARY))
    if len(redrawn):
        new_value = pl.format("{} ha, {} of them the same", col.new_ha.round(1), col.overlap_ha.round(1))
        parts.append(
            changes.changes_of(redrawn, old_value=pl.format("{} ha", col.old_ha.round(1)), new_value=new_value)
        )
    # A boundary that only shifted stays as it was fixed, so that it cannot creep.
    amended = pl.concat([different.filter(col.fact != BOUNDARY).select(FACT), redrawn.select(FACT)])
    fresh = [worth_fixing(facts).join(fixed, on=FACT, how="anti"), facts.join(amended, on=FACT, how="semi")]
    if protocol == NERP:
        parts.append(whole_farms.farm_changes(run, book, vintage, claims, facts))
        fresh.append(parts[-1].filter(fact=whole_farms.LEFT).select(*FACT, value="new_value"))
    elif protocol == CAR and len(claiming):
        counted, counts = periods.counted_periods(run, book, vintage, claiming)
        parts.append(counted)
        fresh.append(counts.select(*FACT, "value"))
    return Review(book, found.renames, pl.concat(parts), pl.concat(fresh), found.cautions)


def _project_facts(run: RunView, book: Book, vintage: Vintage, claims: pl.DataFrame) -> pl.DataFrame:
    """What the run says of the fields that the project has or was issued for."""
    sides = (book.issued.filter(practice=vintage.practice), claims)
    names = pl.concat(rows.filter(project_id=vintage.project_id).select(NAME) for rows in sides)
    return run_facts(run, vintage.protocol, names.unique())


def _issued_elsewhere(claiming: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    clashes = claiming.join(issued, on=CLAIM, suffix="_issued")
    old, new = (pl.format("{}, {}", col(f"project_id{side}"), col(f"protocol{side}")) for side in ("_issued", ""))
    return changes.changes_of(
        clashes.filter(old != new),
        fact="project",
        detail=col.year,
        old_value=old,
        new_value=new,
        barred=_ISSUED_ELSEWHERE,
    )
