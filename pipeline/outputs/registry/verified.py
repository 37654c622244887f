"""Lowers a run's claims and totals to what a verifier's results leave, for the registry's files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.totals import farm_totals, project_totals
from pipeline.errors import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.ledger.sales import past_their_period
from pipeline.ledger.standings import run_claims, set_aside
from pipeline.ledger.verifier_results import NewResults, ResultsInForce, read_results, read_worksheet
from pipeline.protocols.filings import Filing, FilingRequest
from pipeline.runs.formats import RunView
from schemas.ledger import CLAIM, NAMES, VINTAGE

_ABOUT = """\
*_verification.csv: each claim's tonnes as the run reported them, and as the verifier's results leave them. In that
year's other files, the reductions and totals are the verified ones, and every other figure is as reported. A claim
that the results do not cover has in_pool = no, and is shown there as held."""
_KEY = (*NAMES, "protocol", "year")


@dataclass(frozen=True)
class VerifiedRun:
    # The run's tables, with `credits` and its totals lowered.
    tables: dict[str, pl.LazyFrame]
    # The claims of the vintages that have results.
    claims: pl.DataFrame

    def filing(self, request: FilingRequest) -> Filing:
        chosen = request.vintages.select(col("project_id", "protocol").cast(pl.String), "year")
        rows = self.claims.join(chosen, on=VINTAGE, how="semi").drop("protocol").sort("project_id", "year", *NAMES)
        return Filing("verification", rows, _ABOUT, yearly=True)


def given_results(run: RunView, book: Book, path: Path, project: str | None, year: int | None) -> list[NewResults]:
    """Apply a worksheet to each of its years, or to the chosen vintage."""
    rows = read_worksheet(path)
    rows = rows if year is None else rows.filter(year=year)
    if rows.is_empty():
        raise NitroledgerError(f"{path} has no results{f' for {year}' if year else ''}. Check the file and --year.")
    # A cooperative's projects share a pool, so any one of them stands for it.
    vintages = rows.group_by("year").agg(col.project_id.min()).sort("year")
    return [read_results(run, book, path, project or first, its_year) for its_year, first in vintages.iter_rows()]


def verified_run(run: RunView, tables: Mapping[str, pl.LazyFrame], book: Book, new: list[NewResults]) -> VerifiedRun:
    """Apply the ledger's results and any new ones, and hold each claim that the ledger would not issue for them."""
    verified, claims = ResultsInForce.of(book, *new), run_claims(run)
    for waiting in (verified.outside(Book(), claims), past_their_period(run, claims, book.facts)):
        claims = set_aside(claims, waiting)
    claims = claims.with_columns(reported_t_co2e="reduction_t_co2e")
    claims = claims.with_columns(verified_t_co2e=verified.verified_t(claims))
    credits = tables["credits"].collect()
    lowered = claims.select(col(name).cast(credits.schema[name]) for name in (*_KEY, "status"))
    credits = credits.update(lowered.with_columns(reduction_t_co2e=claims["verified_t_co2e"]), on=_KEY)
    credits = credits.with_columns(
        credited_t_co2e=pl.when(col.status == "credited").then(col.reduction_t_co2e).otherwise(0.0)
    )
    farms = farm_totals(credits).lazy()
    totals = {"credits": credits.lazy(), "farms": farms, "projects": project_totals(farms).lazy()}
    return VerifiedRun({**tables, **totals}, _listed(claims, verified))


def _listed(claims: pl.DataFrame, verified: ResultsInForce) -> pl.DataFrame:
    rows = claims.drop_nulls("reported_t_co2e").join(verified.cuts, on=VINTAGE, how="semi")
    rows = rows.join(verified.pooled.select(*CLAIM, "cut"), on=CLAIM, how="left")
    return rows.join(verified.fields.select(*CLAIM, "result"), on=CLAIM, how="left").select(
        *(*VINTAGE, *NAMES, "status", "basis", "reported_t_co2e"),
        col.cut.is_not_null().alias("in_pool"),
        *("result", pl.when(col.result.is_null()).then(col.cut)),
        pl.when(col.cut.is_not_null()).then(col.verified_t_co2e),
    )
