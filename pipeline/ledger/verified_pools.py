"""Finds the pool that a sample is drawn from, and tells what the ledger's verifications have covered."""

from collections.abc import Iterator

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.equations.issuable import whole_tonnes
from pipeline.errors import NitroledgerError
from pipeline.ledger.book import Book, practice_of
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.pools import Pool, pool_of
from pipeline.runs.formats import RunView
from schemas.ledger import CLAIM, NAMES, VINTAGE

_MOST_NAMED = 12


def whole_pool(run: RunView, project_id: str, year: int, worksheet: pl.DataFrame | None = None) -> Pool:
    """Give all that a project has to verify in one year.

    If it has two protocols that take results, the worksheet's fields tell which is meant.
    """
    verified = [name for name, protocol in PROTOCOLS.items() if protocol.issuance.sample]
    vintages = run.scan("projects").select(col("project_id", "protocol").cast(pl.String), "year").collect()
    vintages = vintages.filter(col.protocol.is_in(verified)).drop_nulls().sort(VINTAGE)
    protocols = vintages.filter(project_id=project_id, year=year)["protocol"]
    if protocols.is_empty():
        raise NitroledgerError(_no_such_vintage(vintages, verified, project_id, year))
    pools = [pool_of(run.scan, protocol, [project_id], year, project_id) for protocol in protocols]
    pools = [pool for pool in pools if len(pool.claims)]
    if not pools:
        raise NitroledgerError(f"No claim of {project_id!r} in {year} has tonnes, so there is nothing to verify.")
    return pools[0] if worksheet is None else max(pools, key=lambda pool: len(pool.only(worksheet).fields))


def not_yet_verified(book: Book, pool: Pool) -> Pool:
    """Give the part of a pool that no results in the ledger cover, or all of it if there is no such part."""
    rest = pool.without(_covered(book, pool))
    return rest if len(rest.claims) else pool


def pool_for(run: RunView, book: Book, whole: Pool, worksheet: pl.DataFrame) -> Pool:
    """Find the pool that a worksheet was drawn from: by its mark, or else as the first that has all its fields."""
    marks = set(worksheet["pool"].drop_nulls())
    for pool in _possible_pools(run, book, whole):
        has_all = worksheet.join(pool.claims, on=NAMES, how="anti").is_empty()
        if marks == {pool.mark} or (has_all and not marks):
            return pool
    if marks and set(worksheet["project_id"]) & set(whole.fields["project_id"]) and whole.year in worksheet["year"]:
        raise NitroledgerError(
            f"The worksheet was drawn from other claims or tonnes ({min(marks)}) than this run has for "
            f"{whole.project!r} in {whole.year} ({whole.mark}). Results cover only their own pool. Use the run that "
            "the sample was drawn from, and the ledger if it was drawn with one."
        )
    # The protocol's own check then names the row that does not belong.
    return whole


def verified_tonnes(book: Book) -> pl.DataFrame:
    """Divide each vintage's tonnes that still stand into `verified_t` and `reported_t`, which no results cover."""
    rows = book.standings.join(book.pools.select(*CLAIM, pooled=True), on=CLAIM, how="left")
    counted = col.t_co2e.filter(col.pooled.is_not_null() | (col.t_co2e < 0))
    sums = rows.group_by(VINTAGE).agg(verified_t=whole_tonnes(exact_sum(counted)).cast(pl.Int64))
    vintages = book.vintages.join(sums, on=VINTAGE, how="left", maintain_order="left")
    standing_t = (col.issued_t - col.over_issued_t).clip(lower_bound=0)
    verified_t = pl.min_horizontal(col.verified_t.fill_null(0), standing_t)
    return vintages.select(*VINTAGE, verified_t=verified_t, reported_t=standing_t - verified_t)


def visited_farms(book: Book, project_id: str, protocol: str) -> pl.DataFrame:
    """List the farms that a verifier has visited for a project, with the `year` last visited for."""
    visits = book.with_present_farms(book.tables["visits"]).filter(project_id=project_id, protocol=protocol)
    return visits.group_by("farm_id").agg(col.year.max())


def never_visited(book: Book, project_id: str, protocol: str) -> list[str]:
    """Name the farms that a project was issued for, and that no verifier has visited."""
    farms = book.issued.filter(project_id=project_id, protocol=protocol)["issued_to"]
    return sorted(set(farms) - set(visited_farms(book, project_id, protocol)["farm_id"]))


def _possible_pools(run: RunView, book: Book, whole: Pool) -> Iterator[Pool]:
    """Yield what is not yet verified, each pool that was, and the whole: for the project, then for its cooperative."""
    yield from _parts(book, whole)
    if sample := PROTOCOLS[whole.protocol].issuance.sample:
        for joint in sample.joint_pools(run.scan, whole.year):
            if whole.project in joint.fields["project_id"]:
                yield from _parts(book, joint)


def _parts(book: Book, whole: Pool) -> Iterator[Pool]:
    covered = _covered(book, whole)
    yield not_yet_verified(book, whole)
    if len(covered):
        parts = (whole.only(claims) for claims in covered.partition_by("entry"))
        yield from (part for part in parts if len(part.claims) < len(whole.claims))
        yield whole


def _covered(book: Book, pool: Pool) -> pl.DataFrame:
    return book.pools.filter(practice=practice_of(pool.protocol), year=pool.year).join(
        pool.claims, on=NAMES, how="semi"
    )


def _no_such_vintage(vintages: pl.DataFrame, protocols: list[str], project_id: str, year: int) -> str:
    kinds = " or ".join(protocols)
    if vintages.is_empty():
        return f"The run has no {kinds} claims, and no other protocol takes a verifier's results."
    spans = vintages.group_by("project_id", maintain_order=True).agg(first=col.year.min(), last=col.year.max())
    named = [f"{name!r} ({first}–{last})" for name, first, last in spans.head(_MOST_NAMED).iter_rows()]
    more = f" and {len(spans) - _MOST_NAMED:,} more" if len(spans) > _MOST_NAMED else ""
    return f"The run has no {kinds} claims for {project_id!r} in {year}. It has {', '.join(named)}{more}."
