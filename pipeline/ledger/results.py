"""A verifier's results, as the ledger keeps and applies them (CAR §8.8.1, §8.8.1.1)."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.ledger.book import CLAIM, VINTAGE, Book
from pipeline.ledger.changes import CHANGES, changes_of
from pipeline.ledger.vintage import Vintage
from pipeline.ledger.worksheets import read_pool, read_worksheet
from pipeline.protocols.car.sample.adjustment import Adjustment, adjust, after_cut
from pipeline.protocols.car.sample.draw import due_for_revisit
from pipeline.runs.formats import RunView
from pipeline.runs.manifest import sha256
from pipeline.wording import counted
from schemas.sample import DESKTOP, FORFEITED

_COLUMNS = (*CLAIM, "result", "verified_t_co2e")


@dataclass(frozen=True)
class Results:
    vintage: Vintage
    adjustment: Adjustment
    sha256: str

    @property
    def rows(self) -> pl.DataFrame:
        fields = self.adjustment.fields.with_columns(
            result=pl.when(col.forfeited).then(pl.lit(FORFEITED)).otherwise(col.result),
            verified_t_co2e="adjusted_t_co2e",
            practice=pl.lit(self.vintage.practice),
            year=pl.lit(self.vintage.year, pl.Int64),
        )
        return fields.drop_nulls("result").select(_COLUMNS).sort(CLAIM)


@dataclass(frozen=True)
class Verified:
    """The results in force: the fields', and each vintage's cut."""

    fields: pl.DataFrame
    cuts: pl.DataFrame

    @classmethod
    def of(cls, book: Book, new: Results | None) -> "Verified":
        fields, cuts = book.results, book.vintages.select(*VINTAGE, "cut")
        if new is None:
            return cls(fields.select(_COLUMNS), cuts)
        kept = fields.filter((col.project_id != new.vintage.project_id) | (col.year != new.vintage.year))
        cut = pl.DataFrame([(*new.vintage, new.adjustment.cut)], schema=cuts.schema, orient="row")
        return cls(pl.concat([kept.select(_COLUMNS), new.rows]), pl.concat([cuts.filter(~new.vintage.rows), cut]))

    def tonnes(self, claims: pl.DataFrame, reported: str) -> pl.Series:
        """What is left of each claim. A result follows its field into any project."""
        limits = self.fields.group_by(CLAIM).agg(most_t=col.verified_t_co2e.min())
        farm_year = ("farm_id", "practice", "year")
        forfeits = self.fields.filter(result=FORFEITED).select(farm_year).unique().with_columns(forfeited=True)
        rows = claims.select(*CLAIM, "project_id", "protocol", reported)
        for other, on in ((limits, CLAIM), (forfeits, farm_year), (self.cuts, VINTAGE)):
            rows = rows.join(other, on=on, how="left", maintain_order="left")
        most_t = col.most_t.fill_null(pl.when(col.forfeited).then(0.0))
        uncapped = after_cut(col(reported), col.cut.fill_null(0))
        return rows.select(
            pl.when(most_t.is_null()).then(uncapped).otherwise(col(reported).clip(upper_bound=most_t))
        ).to_series()


def read_results(run: RunView, path: Path, vintage: Vintage) -> Results:
    adjustment = adjust(read_pool(run, vintage.project_id, vintage.year), read_worksheet(path))
    for farm, count in adjustment.follow_ups.items():
        raise NitroledgerError(
            f"Nothing was issued: a field of {farm!r} failed, and §8.8.1 asks for visits to {count} more of its "
            "fields. Enter their results in the worksheet."
        )
    return Results(vintage, adjustment, sha256(path))


def are_recorded(book: Book, results: Results) -> bool:
    recorded = book.results.filter(project_id=results.vintage.project_id, year=results.vintage.year)
    same_cut = book.vintages.filter(results.vintage.rows)["cut"].to_list() == [results.adjustment.cut]
    return same_cut and recorded.select(_COLUMNS).sort(CLAIM).equals(results.rows)


def replaced_results(book: Book, results: Results) -> pl.DataFrame:
    """Other results for a vintage that has some need an amendment, or kinder ones could undo the first."""
    vintage = results.vintage
    cuts = book.vintages.filter(vintage.rows).drop_nulls("cut")
    if cuts.is_empty():
        return CHANGES.to_frame()
    old = _described(book.results.filter(project_id=vintage.project_id, year=vintage.year), cuts["cut"][0])
    new = _described(results.rows, results.adjustment.cut)
    return changes_of(cuts, practice=vintage.practice, fact="results", detail=col.year, old_value=old, new_value=new)


def refuse_missed_revisits(book: Book, vintage: Vintage, claims: pl.DataFrame, results: Results | None) -> None:
    """§8.2: a field that failed has a site visit in its next reporting period, whenever that comes."""
    due = due_for_revisit(
        claims.filter(vintage.rows, "issuable").join(book.issued, on=CLAIM, how="anti"), book.results, vintage.year
    )
    visited = (
        book.results
        if results is None
        else results.adjustment.fields.filter(col.check != DESKTOP).with_columns(year=vintage.year)
    )
    missed = due.join(visited.filter(year=vintage.year).drop_nulls("result"), on=["farm_id", "field_id"], how="anti")
    if len(missed):
        farm, field = missed.select("farm_id", "field_id").row(0)
        raise NitroledgerError(
            f"Nothing was issued: {counted(len(missed), 'field')} failed the last verification and had no site visit "
            f"since, such as {field!r} of {farm!r} (CAR §8.2). Draw the sample with `nitroledger sample --ledger`, "
            "and give its results to --results."
        )


def _described(rows: pl.DataFrame, cut: float) -> str:
    return f"{counted(len(rows), 'field')} at {rows['verified_t_co2e'].sum():,.3f} t, cut {cut:.2%}"
