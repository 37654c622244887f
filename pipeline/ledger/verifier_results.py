"""Reads a verifier's results, and applies those in force to claims."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.side_tables import read_side_table, stop_on_errors
from pipeline.ledger.book import Book, Vintage
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.fixed_facts import CHANGES, as_changes
from pipeline.protocols.issuance import SampleOutcome, after_cut
from pipeline.runs.formats import RunView
from pipeline.runs.manifest import sha256
from pipeline.wording import counted
from schemas.ledger import CLAIM, VINTAGE
from schemas.sample import FAILED, FORFEITED, PASSED, WORKSHEET

_COLUMNS = (*CLAIM, "result", "verified_t_co2e")


@dataclass(frozen=True)
class NewResults:
    """The results that were given with an issuance, and the hash of their file."""

    vintage: Vintage
    outcome: SampleOutcome
    sha256: str

    @property
    def rows(self) -> pl.DataFrame:
        """The rows of the ledger's table `results`."""
        practice, year = pl.lit(self.vintage.practice), pl.lit(self.vintage.year, pl.Int64)
        return self.outcome.fields.with_columns(practice=practice, year=year).select(_COLUMNS).sort(CLAIM)


@dataclass(frozen=True)
class ResultsInForce:
    """Each examined field's result, and each vintage's cut."""

    fields: pl.DataFrame
    cuts: pl.DataFrame

    @classmethod
    def of(cls, book: Book, new: NewResults | None) -> "ResultsInForce":
        """Take the ledger's results, with any new ones in place of their vintage's."""
        fields, cuts = book.results, book.vintages.select(*VINTAGE, "cut")
        if new is None:
            return cls(fields.select(_COLUMNS), cuts)
        kept = fields.filter((col.project_id != new.vintage.project_id) | (col.year != new.vintage.year))
        cut = pl.DataFrame([(*new.vintage, new.outcome.cut)], schema=cuts.schema, orient="row")
        return cls(pl.concat([kept.select(_COLUMNS), new.rows]), pl.concat([cuts.filter(~new.vintage.rows), cut]))

    def verified_t(self, claims: pl.DataFrame) -> pl.Series:
        """Give what is left of each claim's `reported_t_co2e`. A result follows its field into any project."""
        limits = self.fields.group_by(CLAIM).agg(most_t=col.verified_t_co2e.min())
        farm_year = ("farm_id", "practice", "year")
        forfeits = self.fields.filter(result=FORFEITED).select(farm_year).unique().with_columns(forfeited=True)
        rows = claims.select(*CLAIM, "project_id", "protocol", "reported_t_co2e")
        for other, on in ((limits, CLAIM), (forfeits, farm_year), (self.cuts, VINTAGE)):
            rows = rows.join(other, on=on, how="left", maintain_order="left")
        most_t = col.most_t.fill_null(pl.when(col.forfeited).then(0.0))
        unexamined_t = after_cut(col.reported_t_co2e, col.cut.fill_null(0))
        examined_t = col.reported_t_co2e.clip(upper_bound=most_t)
        return rows.select(pl.when(most_t.is_null()).then(unexamined_t).otherwise(examined_t)).to_series()


def read_worksheet(path: Path) -> pl.DataFrame:
    """Read a verifier's worksheet, with a `place` to name each row by."""
    rows, findings = read_side_table(path, WORKSHEET)
    stop_on_errors(path, findings)
    rows = rows.with_columns(
        # Our CSV puts an apostrophe before text that a spreadsheet would run.
        col("project_id", "farm_id", "field_id").str.strip_prefix("'"),
        col("check", "result").cast(pl.String),
        place=pl.format("{} row {}", pl.lit(str(path).encode(errors="replace").decode()), col.row),
    )
    for place in rows.filter(col.verified_t_co2e.is_not_null(), col.result.is_null())["place"]:
        raise NitroledgerError(f"{place} has verified tonnes and no result. Enter {PASSED} or {FAILED}.")
    return rows


def read_results(run: RunView, path: Path, project_id: str, year: int) -> NewResults:
    """Apply a worksheet under the project's protocol that sets a sample.

    If the project has none, another such protocol says which projects the worksheet could be for.
    """
    samples = {name: protocol.issuance.sample for name, protocol in PROTOCOLS.items() if protocol.issuance.sample}
    in_project = run.scan("projects").filter(project_id=project_id, year=year).collect()["protocol"].to_list()
    name = next((name for name in samples if name in in_project), next(iter(samples)))
    outcome = samples[name].outcome(run.scan, project_id, year, lambda: read_worksheet(path))
    return NewResults(Vintage(project_id, name, year), outcome, sha256(path))


def are_recorded(book: Book, results: NewResults) -> bool:
    """Tell whether the ledger has just these results for their vintage."""
    recorded = book.results.filter(project_id=results.vintage.project_id, year=results.vintage.year)
    same_cut = book.vintages.filter(results.vintage.rows)["cut"].to_list() == [results.outcome.cut]
    return same_cut and recorded.select(_COLUMNS).sort(CLAIM).equals(results.rows)


def replaced_results(book: Book, results: NewResults) -> pl.DataFrame:
    """List it as a change if the vintage has other results, or kinder ones could undo the first unseen."""
    vintage = results.vintage
    cuts = book.vintages.filter(vintage.rows).drop_nulls("cut")
    if cuts.is_empty():
        return CHANGES.to_frame()
    old = _described(book.results.filter(project_id=vintage.project_id, year=vintage.year), cuts["cut"][0])
    new = _described(results.rows, results.outcome.cut)
    return as_changes(cuts, practice=vintage.practice, fact="results", detail=col.year, old_value=old, new_value=new)


def refuse_unexamined(book: Book, vintage: Vintage, claims: pl.DataFrame, results: NewResults | None) -> None:
    """Raise if the vintage's protocol wants one of its new claims examined first."""
    if sample := vintage.rules.sample:
        new_claims = claims.filter(vintage.rows, "issuable").join(book.issued, on=CLAIM, how="anti")
        outcome = results.outcome if results and results.vintage == vintage else None
        sample.refuse_unexamined(new_claims, book.results, vintage.year, outcome)


def _described(rows: pl.DataFrame, cut: float) -> str:
    return f"{counted(len(rows), 'field')} at {rows['verified_t_co2e'].sum():,.3f} t, cut {cut:.2%}"
