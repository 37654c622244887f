"""What `sample` does for one pool: draws its worksheet, or applies its results. Each prints what it found."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl
from polars import col

from pipeline.cli.sample_inputs import read_history
from pipeline.cli.screens.sample import print_adjustment, print_farms_to_visit, print_outcome, print_sample
from pipeline.errors import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.ledger.verified_pools import not_yet_verified, visited_farms
from pipeline.ledger.verifier_results import pool_and_rows, read_worksheet
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.car.sample.adjustment import adjust
from pipeline.protocols.car.sample.draw import draw
from pipeline.protocols.pools import Pool, worksheet_rows
from pipeline.runs.formats import RunView
from schemas.ledger import NAMES
from schemas.sample import DESKTOP, SITE

USAGE = "Give --seed to draw a sample, with any --risk and --earlier; or --results alone to apply its results."


def draw_worksheet(
    whole: Pool, book: Book, seed: int | None, risky: Sequence[str], earlier: Sequence[Path]
) -> pl.DataFrame:
    """Draw from the fields that the ledger's results do not cover, or list them all if the verifier chooses."""
    pool, worksheets = not_yet_verified(book, whole), [read_worksheet(path) for path in earlier]
    covered = len(whole.claims) - len(pool.claims)
    sample = PROTOCOLS[pool.protocol].issuance.sample
    if sample and sample.visits_every_farm:
        worksheet = _every_claim(pool, book, worksheets)
        print_farms_to_visit(worksheet, sample.visits_every_farm, covered)
        return worksheet
    if seed is None:
        raise NitroledgerError(USAGE)
    worksheet = draw(pool, seed, risky, read_history(pool, worksheets, book))
    print_sample(pool, worksheet, covered)
    return worksheet


def apply_results(run: RunView, whole: Pool, book: Book, path: Path) -> pl.DataFrame:
    """Give each claim's tonnes before and after a worksheet's results."""
    pool, worksheet = pool_and_rows(run, book, path, whole.claims["project_id"][0], whole.year)
    sample = PROTOCOLS[pool.protocol].issuance.sample
    if sample and sample.visits_every_farm:
        outcome = sample.outcome(pool, worksheet)
        print_outcome(outcome)
        fields = outcome.fields
    else:
        adjustment = adjust(pool, worksheet)
        print_adjustment(adjustment)
        fields = adjustment.fields
    return fields.select(pl.exclude("project_id"), "project_id", year=pl.lit(pool.year))


def _every_claim(pool: Pool, book: Book, earlier: list[pl.DataFrame]) -> pl.DataFrame:
    """List the claims as a worksheet, with the farms that were never visited first."""
    past = (rows.filter(col.result.is_not_null(), col.check != DESKTOP).select("farm_id", "year") for rows in earlier)
    visits = pl.concat([visited_farms(book, pool.project, pool.protocol), *past]).group_by("farm_id").max()
    rows = pool.claims.join(visits, on="farm_id", how="left").sort("year", *NAMES)
    why = pl.format("visited for {}", col.year).fill_null("never visited")
    return worksheet_rows(pool, rows.with_columns(check=pl.lit(SITE), chosen_by=why), None, pl.lit(None, pl.String))
