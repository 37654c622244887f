"""Holds one vintage's fields against all that the ledger has fixed."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.field_matching import same_shape
from pipeline.land.boundary_overlaps import boundary_overlaps
from pipeline.ledger.book import NO_ROWS, Book, Vintage, shaped
from pipeline.ledger.facts import run_facts
from pipeline.ledger.recognition import recognize
from pipeline.ledger.renamed_farms import farm_changes, renamed_farms
from pipeline.ledger.sales import land_starts, sale_changes
from pipeline.protocols.fixed_facts import BASELINE_SEASON, BOUNDARY, CHANGES, as_changes, differing_facts
from pipeline.protocols.issuance import VintageToIssue
from pipeline.runs.formats import RunView
from schemas.ledger import CLAIM, FACT, FARM_RENAMES, FIELD, NAMES, OLD_NAMES, RENAMES, SALES

_ISSUED_ELSEWHERE = (
    "A field's year is issued once, in one project and under one nitrogen protocol. Give the field its former "
    "project for that year, or set claim to no, and credit again."
)
# The detail of a baseline, and of a season that stands in for one, begins with the crop.
_CROP = col.detail.str.extract(r"^(\w+)")


@dataclass(frozen=True)
class Review:
    # The ledger as it reads once the renames are accepted.
    book: Book
    # What an amendment adds to the ledger's tables of renames and sales, by table.
    amended: dict[str, pl.DataFrame]
    changes: pl.DataFrame
    # What the ledger lacks or has otherwise, to be fixed for those fields that are issued.
    facts: pl.DataFrame
    cautions: list[str]


def review(run: RunView, book: Book, vintage: Vintage, claims: pl.DataFrame, deferred: Collection[str]) -> Review:
    """Find the vintage's renamed fields, its changes from the ledger, and the facts that its issuance would fix.

    The facts of the `deferred` farms are neither compared nor fixed.
    """
    facts = _project_facts(run, book, vintage, claims)
    found = recognize(run, book, vintage, claims, facts)
    sold = found.sold.join(book.sales, on=[*FIELD, *OLD_NAMES], how="anti")
    moves = {RENAMES: found.renames, SALES: sold, FARM_RENAMES: NO_ROWS[FARM_RENAMES.name]}
    if len(found.renames):
        farms, their_fields = renamed_farms(run, book, vintage, found.renames)
        moves |= {FARM_RENAMES: farms, RENAMES: pl.concat([found.renames, their_fields])}
    added = {table.name: shaped(table, rows.with_columns(entry=book.next_entry)) for table, rows in moves.items()}
    if len(found.renames):
        book = book.extended(added)
        facts = _project_facts(run, book, vintage, claims)
    rules, claiming = vintage.rules, claims.filter(vintage.rows, "issuable")
    issued, fixed = book.issued.filter(practice=vintage.practice), book.facts.filter(practice=vintage.practice)
    is_baseline = col.fact.is_in(rules.baseline_facts)
    differing = differing_facts(fixed, facts, rules.measured_facts)
    boundaries = _redrawn_boundaries(differing.filter(fact=BOUNDARY))
    changes = [
        sale_changes(book, claiming, sold),
        _issued_elsewhere(claiming, issued),
        rules.changes(differing),
        _lost_seasons(fixed, facts, is_baseline),
        rules.starts_after_issuance(_unfixed_starts(issued, fixed, facts)),
        rules.barred_by_inheritance(found.sharing_ground, fixed, facts),
        boundaries,
    ]
    # A boundary that only shifted stays as it was fixed, so that it cannot creep.
    amended = pl.concat([differing.filter(col.fact != BOUNDARY).select(FACT), boundaries.select(FACT)])
    is_superseded = (col.fact == BASELINE_SEASON) & is_baseline.any().over(*NAMES, _CROP)
    to_fix = [facts.filter(~is_superseded).join(fixed, on=FACT, how="anti"), facts.join(amended, on=FACT, how="semi")]
    to_fix.append(land_starts(book, vintage, found).join(fixed, on=FACT, how="anti"))
    if rules.check_vintage:
        years = book.vintages.filter(project_id=vintage.project_id, protocol=vintage.protocol)["year"]
        checked = rules.check_vintage(
            VintageToIssue(
                **vintage._asdict(),
                practice=vintage.practice,
                scan=run.scan,
                run_claims=claims,
                claiming=claiming,
                run_facts=facts,
                issued=book.issued,
                fixed_facts=fixed,
                project_facts=book.project_facts(vintage.project_id),
                issued_years=frozenset(years),
            )
        )
        changes.append(checked.changes)
        to_fix.append(checked.facts)
    is_due = ~col.farm_id.is_in(list(deferred))
    # A field that moves is asked about even so, as it may take a loss out of a farm that is being issued.
    changes = [farm_changes(moves[FARM_RENAMES], vintage), found.changes, pl.concat(changes).filter(is_due)]
    return Review(book, added, pl.concat(changes), pl.concat(to_fix).filter(is_due), found.cautions)


def _project_facts(run: RunView, book: Book, vintage: Vintage, claims: pl.DataFrame) -> pl.DataFrame:
    """Give what the run says of the fields that the project has, or was issued for."""
    sides = (book.issued.filter(practice=vintage.practice), claims)
    names = pl.concat(rows.filter(project_id=vintage.project_id).select(NAMES) for rows in sides)
    return run_facts(run, vintage.protocol, names.unique())


def _issued_elsewhere(claiming: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    """List the claims that were issued in another project, or under another protocol of the same practice."""
    clashes = claiming.join(issued, on=CLAIM, suffix="_issued")
    old, new = (pl.format("{}, {}", col(f"project_id{side}"), col(f"protocol{side}")) for side in ("_issued", ""))
    clashes = clashes.filter(old != new)
    return as_changes(clashes, fact="project", detail=col.year, old_value=old, new_value=new, barred=_ISSUED_ELSEWHERE)


def _redrawn_boundaries(boundaries: pl.DataFrame) -> pl.DataFrame:
    """List the differing boundaries that are no longer the same shape."""
    if boundaries.is_empty():
        return CHANGES.to_frame()

    def shared_ha(one: str, other: str) -> pl.Series:
        found = boundary_overlaps(boundaries[one], boundaries[other]).filter(col.ours == col.theirs)
        return pl.zeros(len(boundaries), eager=True).scatter(found["ours"], found["overlap_ha"])

    old_ha, new_ha = (shared_ha(name, name) for name in ("old_value", "new_value"))
    rows = boundaries.with_columns(overlap_ha=shared_ha("old_value", "new_value"), old_ha=old_ha, new_ha=new_ha)
    return as_changes(
        rows.filter(~same_shape(col.overlap_ha, col.old_ha, col.new_ha)),
        old_value=pl.format("{} ha", col.old_ha.round(1)),
        new_value=pl.format("{} ha, {} of them the same", col.new_ha.round(1), col.overlap_ha.round(1)),
    )


def _lost_seasons(fixed: pl.DataFrame, facts: pl.DataFrame, is_baseline: pl.Expr) -> pl.DataFrame:
    """List the seasons that stood in for a crop's baseline, and are gone now that it has one."""
    crop = [*NAMES, "crop"]
    old, new = (rows.filter(is_baseline).with_columns(crop=_CROP) for rows in (fixed, facts))
    gone = fixed.filter(fact=BASELINE_SEASON).join(facts, on=FACT, how="anti").with_columns(crop=_CROP)
    lost = gone.join(new.join(old, on=crop, how="anti"), on=crop, how="semi")
    return as_changes(lost, old_value=col.value, new_value="left out")


def _unfixed_starts(issued: pl.DataFrame, fixed: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """List the run's starts of fields that were issued with none fixed, each with its first issued `year`."""
    starts = facts.filter(fact="start_year").join(fixed, on=FACT, how="anti")
    return issued.group_by(FIELD).agg(col.year.min()).join(starts, on=FIELD)
