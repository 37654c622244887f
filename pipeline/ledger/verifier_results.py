"""Reads a verifier's results, and applies those in force to claims. Results cover only the pool that they came from."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.side_tables import read_side_table, stop_on_errors
from pipeline.ledger.book import Book, Vintage, shaped
from pipeline.ledger.verified_pools import pool_for, whole_pool
from pipeline.protocols.fixed_facts import CHANGES, as_changes
from pipeline.protocols.issuance import SampleOutcome, after_cut
from pipeline.protocols.pools import ROUNDING_T, Pool
from pipeline.runs.formats import RunView
from pipeline.runs.manifest import sha256
from pipeline.wording import counted
from schemas.ledger import CLAIM, ISSUED, POOLS, RESULTS, VINTAGE, VISITS
from schemas.sample import FAILED, FORFEITED, PASSED, WORKSHEET

_RESULT = (*CLAIM, "result", "verified_t_co2e")
_POOLED = (*CLAIM, "project_id", "protocol", "verified_t_co2e", "cut")


@dataclass(frozen=True)
class NewResults:
    """The results that were given for a vintage, and the hash of their file."""

    vintage: Vintage
    outcome: SampleOutcome
    sha256: str

    @property
    def claims(self) -> pl.DataFrame:
        """Every claim of the pool, with its `result` if it has one. A cooperative's are in several projects."""
        return self.outcome.fields.with_columns(
            practice=pl.lit(self.vintage.practice),
            protocol=pl.lit(self.vintage.protocol),
            year=pl.lit(self.vintage.year, pl.Int64),
            verified_t_co2e="adjusted_t_co2e",
            cut=pl.lit(self.outcome.cut, pl.Float64),
        ).sort(CLAIM)

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """The rows that the results add to a ledger, by table."""
        claims = self.claims
        return {
            POOLS.name: shaped(POOLS, claims),
            RESULTS.name: shaped(RESULTS, claims.drop_nulls("result")),
            VISITS.name: shaped(VISITS, claims.filter("visited")).unique(maintain_order=True),
        }


@dataclass(frozen=True)
class ResultsInForce:
    """Each examined field's result, each claim that a verification covers, and each vintage's largest cut."""

    fields: pl.DataFrame
    pooled: pl.DataFrame
    cuts: pl.DataFrame

    @classmethod
    def of(cls, book: Book, *new: NewResults) -> "ResultsInForce":
        """Take the ledger's results, with any new ones in place of their claims'."""
        fields, pooled = book.results.select(_RESULT), book.pools.select(_POOLED)
        for claims in (results.claims for results in new):
            fields = pl.concat([fields.join(claims, on=CLAIM, how="anti"), claims.drop_nulls("result").select(_RESULT)])
            pooled = pl.concat([pooled.join(claims, on=CLAIM, how="anti"), claims.select(_POOLED)])
        return cls(fields, pooled, pooled.group_by(VINTAGE).agg(vintage_cut=col.cut.max()))

    def verified_t(self, claims: pl.DataFrame) -> pl.Series:
        """Give what is left of each claim's `reported_t_co2e`. A result follows its field into any project."""
        if self.pooled.is_empty():
            return claims["reported_t_co2e"]
        farm_year = ("farm_id", "practice", "year")
        others = (
            (self.pooled.select(*CLAIM, "cut", most_t="verified_t_co2e"), CLAIM),
            (self.fields.select(*CLAIM, "result"), CLAIM),
            (self.fields.filter(result=FORFEITED).select(*farm_year, forfeited=True).unique(), farm_year),
            (self.cuts, VINTAGE),
        )
        rows = claims.select(*CLAIM, "project_id", "protocol", "reported_t_co2e")
        for other, on in others:
            rows = rows.join(other, on=on, how="left", maintain_order="left")
        # A ledger of format 2 issued claims outside the pool at the vintage's cut, and they keep it.
        unexamined_t = after_cut(col.reported_t_co2e, pl.coalesce("cut", "vintage_cut", 0.0))
        left_t = (
            pl.when(col.result.is_not_null())
            .then(col.reported_t_co2e)
            .when(col.forfeited)
            .then(col.reported_t_co2e.clip(upper_bound=0))
            .otherwise(unexamined_t)
        )
        return rows.select(pl.when(left_t > col.most_t).then(col.most_t).otherwise(left_t)).to_series()

    def outside(self, book: Book, claims: pl.DataFrame) -> pl.DataFrame:
        """List the issuable claims of verified vintages that no pool has, and that do not stand issued."""
        verified = claims.filter("issuable").join(self.cuts, on=VINTAGE, how="semi")
        unpooled = verified.join(self.pooled, on=CLAIM, how="anti")
        return unpooled.join(book.issued.filter(state=ISSUED), on=CLAIM, how="anti")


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


def pool_and_rows(run: RunView, book: Book, path: Path, project_id: str, year: int) -> tuple[Pool, pl.DataFrame]:
    """Give the pool that a worksheet was drawn from, and its rows of this year. It may hold a second year too."""
    worksheet = read_worksheet(path)
    if year in worksheet["year"]:
        worksheet = worksheet.filter(year=year)
    return pool_for(run, book, whole_pool(run, project_id, year, worksheet), worksheet), worksheet


def read_results(run: RunView, book: Book, path: Path, project_id: str, year: int) -> NewResults:
    """Apply a worksheet to one vintage, by the rules of its protocol."""
    pool, worksheet = pool_and_rows(run, book, path, project_id, year)
    vintage = Vintage(project_id, pool.protocol, year)
    assert vintage.rules.sample, "only such a protocol has a pool"
    return NewResults(vintage, vintage.rules.sample.outcome(pool, worksheet), sha256(path))


def are_recorded(book: Book, results: NewResults) -> bool:
    """Tell whether the ledger has just these results for their pool."""
    recorded = book.pools.join(book.results.select(*CLAIM, "result"), on=CLAIM, how="left")
    both = results.claims.join(recorded, on=CLAIM, how="left", suffix="_recorded")
    same_t = (col.verified_t_co2e - col.verified_t_co2e_recorded).abs() <= ROUNDING_T
    is_same = same_t & col.result.eq_missing(col.result_recorded) & (col.cut == col.cut_recorded)
    return bool(both.select(is_same.fill_null(False).all()).item())


def replaced_results(book: Book, results: NewResults) -> pl.DataFrame:
    """List it as a change if any claim of the pool has other results, or kinder ones could undo the first unseen."""
    vintage, claims = results.vintage, results.claims
    cuts = book.pools.join(claims, on=CLAIM, how="semi")["cut"].to_list()
    if not cuts:
        return CHANGES.to_frame()
    old = _described(book.results.join(claims, on=CLAIM, how="semi"), max(cuts))
    new = _described(claims.drop_nulls("result"), results.outcome.cut)
    about = pl.DataFrame({"detail": [vintage.year]})
    return as_changes(about, practice=vintage.practice, fact="results", old_value=old, new_value=new)


def refuse_unexamined(book: Book, vintage: Vintage, claims: pl.DataFrame, results: NewResults | None) -> None:
    """Raise if the vintage's protocol wants one of its new claims examined first."""
    if sample := vintage.rules.sample:
        new_claims = claims.filter(vintage.rows, "issuable").join(book.issued, on=CLAIM, how="anti")
        outcome = results.outcome if results and results.vintage == vintage else None
        sample.refuse_unexamined(new_claims, book.results, vintage.year, outcome)


def _described(rows: pl.DataFrame, cut: float) -> str:
    return f"{counted(len(rows), 'field')} at {rows['verified_t_co2e'].sum():,.3f} t, cut {cut:.2%}"
