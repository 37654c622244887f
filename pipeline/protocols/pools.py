"""The fields that one verification covers, under any protocol, and the rows of its worksheet."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import dataclass, replace

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.equations.issuable import SHARES, issuable_t, with_shares
from pipeline.errors import NitroledgerError
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.fixed_facts import Scan
from pipeline.wording import counted
from schemas.ledger import NAMES
from schemas.sample import FAILED

DECIMALS = 4
ROUNDING_T = 10.0**-DECIMALS


@dataclass(frozen=True)
class Pool:
    # The project, or the cooperative whose projects are verified together.
    project: str
    protocol: str
    year: int
    # Every field enrolled that year, with its project, and its claim if it has one.
    fields: pl.DataFrame
    # Whether the project has claims in earlier years, whose samples could have weighted this one.
    has_past: bool = False

    @property
    def claims(self) -> pl.DataFrame:
        """The fields that have tonnes to verify, credited or held."""
        return self.fields.filter(col.reduction_t_co2e.is_not_null())

    @property
    def managers(self) -> int:
        """Count all the project's farms, also those with nothing to verify, which can only enlarge a sample."""
        return self.fields["farm_id"].drop_nulls().n_unique()

    @property
    def mark(self) -> str:
        """Name the claims and their tonnes, as in `14 fields #5f2c1a9e`, so that results cannot pass for others'."""
        claims = self.claims.select(*NAMES, "project_id", col.reduction_t_co2e.round(DECIMALS)).sort(NAMES)
        return f"{counted(len(claims), 'field')} #{hashlib.sha256(json.dumps(claims.rows()).encode()).hexdigest()[:8]}"

    def only(self, names: pl.DataFrame) -> "Pool":
        return replace(self, fields=self.fields.join(names, on=NAMES, how="semi", maintain_order="left"))

    def without(self, names: pl.DataFrame) -> "Pool":
        return replace(self, fields=self.fields.join(names, on=NAMES, how="anti", maintain_order="left"))


def pool_of(scan: Scan, protocol: str, projects: Collection[str], year: int, name: str) -> Pool:
    """Gather the fields that these projects have in one year."""
    ours = (col.protocol == protocol) & col.project_id.is_in(list(projects))
    enrolled = scan("enrollments").filter(ours, covers(pl.lit(year))).select("field_key", "project_id").unique()
    claims = scan("credits").filter(ours, year=year)
    claims = claims.select(*NAMES, "crop", "area_ha", "status", "basis", "reduction_t_co2e")
    named = scan("fields").join(enrolled, on="field_key").select("field_id", "farm_id", "project_id")
    has_past = not scan("credits").filter(ours, col.year < year).head(1).collect().is_empty()
    return Pool(name, protocol, year, named.join(claims, on=NAMES, how="left").sort(NAMES).collect(), has_past)


def worksheet_rows(pool: Pool, chosen: pl.DataFrame, seed: int | None, drawn: pl.Expr) -> pl.DataFrame:
    """Lay out the chosen claims, which have a `check` and a `chosen_by`, for the verifier to fill in."""
    return chosen.select(
        "project_id",
        pl.lit(pool.year, pl.Int64).alias("year"),
        pl.lit(seed, pl.Int64).alias("seed"),
        *("farm_id", "check", "chosen_by", "field_id", "crop", col.area_ha.round(2), "status", "basis"),
        reported_t_co2e=col.reduction_t_co2e.round(DECIMALS),
        result=pl.lit(None, pl.String),
        verified_t_co2e=pl.lit(None, pl.Float64),
        drawn=drawn,
        pool=pl.lit(pool.mark),
    )


def refuse_other_claims(pool: Pool, worksheet: pl.DataFrame) -> None:
    """Raise unless each row of the worksheet is one of the pool's claims, once, with the run's tonnes."""
    claims = pool.claims.select(*NAMES, "project_id", "reduction_t_co2e")
    rows = worksheet.join(claims, on=[*NAMES, "project_id"], how="left", maintain_order="left")
    projects = set(pool.fields["project_id"])
    for row in rows.with_columns(first=pl.struct(NAMES).is_first_distinct()).iter_rows(named=True):
        run_t, reported_t = row["reduction_t_co2e"], row["reported_t_co2e"]
        if row["project_id"] not in projects or row["year"] != pool.year:
            fault = f"is of {row['project_id']!r} in {row['year']}. Check --project and --year."
        elif run_t is None:
            fault = (
                f"names field {row['field_id']!r} of farm {row['farm_id']!r}, which has no tonnes in this project and "
                "year. Check that a spreadsheet did not change either name, as by dropping leading zeros."
            )
        elif not row["first"]:
            fault = f"repeats field {row['field_id']!r}. Keep one row."
        elif reported_t is None or abs(reported_t - run_t) > ROUNDING_T:
            fault = (
                f"does not have this run's reported_t_co2e, {run_t:.{DECIMALS}f}. "
                "Use the run that the sample was drawn from, and put findings in verified_t_co2e."
            )
        else:
            continue
        raise NitroledgerError(f"{row['place']} {fault}")


def with_results(pool: Pool, worksheet: pl.DataFrame) -> pl.DataFrame:
    """Give each of the pool's claims its `reported_t_co2e`, and what the verifier entered for it."""
    results = worksheet.select(*NAMES, "result", "verified_t_co2e", "check")
    claims = pool.claims.rename({"reduction_t_co2e": "reported_t_co2e"})
    return claims.join(results, on=NAMES, how="left", maintain_order="left")


def found_t() -> pl.Expr:
    """Give a claim's tonnes after the verifier's own figure, which can only lower them."""
    # A figure copied from the worksheet differs from the run's only by rounding.
    is_corrected = col.reported_t_co2e - col.verified_t_co2e > ROUNDING_T
    return pl.when(is_corrected).then(col.verified_t_co2e).otherwise(col.reported_t_co2e)


def confirmed_t() -> pl.Expr:
    """Give what an examined claim keeps. One that failed earns nothing, and a loss stays."""
    return pl.when(col.result == FAILED).then(found_t().clip(upper_bound=0)).otherwise(found_t())


def totals(fields: pl.DataFrame, tonnes: str) -> dict[str, float]:
    """Add up one column of tonnes as a run would. Each project's `issuable_t` is rounded down by itself."""
    shares = with_shares(fields.with_columns(reduction_t_co2e=tonnes))
    projects = shares.group_by("project_id").agg(exact_sum(col(share.name)) for share in SHARES).sort("project_id")
    return projects.with_columns(issuable_t=issuable_t.expr).drop("project_id").sum().row(0, named=True)
