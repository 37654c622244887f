"""Chooses the field managers to verify: by risk first, and then at random (§8.2, §8.2.1)."""

import hashlib
import math
from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.errors import NitroledgerError
from pipeline.protocols.car.sample.sizes import sample_sizes
from pipeline.protocols.pools import Pool, worksheet_rows
from schemas.ledger import NAMES
from schemas.sample import DESKTOP, PASSED, REVISIT, SITE

BY_RISK = "verifier's risk assessment"
# What earlier verifications found. A blank result is a field that was drawn and not examined.
HISTORY = pl.Schema({"farm_id": pl.String, "field_id": pl.String, "year": pl.Int64, "result": pl.String})
# What was drawn: a manager, or one field that is to be revisited.
SUBJECT = pl.concat_str("farm_id", pl.when(col.check == REVISIT).then("field_id"), separator="\n", ignore_nulls=True)


def draw(pool: Pool, seed: int, risky: Sequence[str] = (), history: pl.DataFrame | None = None) -> pl.DataFrame:
    """The worksheet: a row for each field to verify."""
    history = HISTORY.to_frame() if history is None else history
    if unknown := [farm for farm in risky if farm not in pool.claims["farm_id"]]:
        raise NitroledgerError(f"--risk {unknown[0]!r} is no farm with tonnes in {pool.project!r} in {pool.year}.")
    # Revisits come on top of the sample, so they take none of its places.
    revisits = due_for_revisit(pool.claims, history, pool.year)
    others = pool.claims.join(revisits, on=NAMES, how="anti")
    sampled = others.join(_managers(pool, others, seed, risky, history), on="farm_id")
    revisits = revisits.with_columns(check=pl.lit(REVISIT), chosen_by=pl.lit("failed last time"))
    rows = pl.concat([sampled, revisits], how="diagonal").sort("order", *NAMES, nulls_last=True)
    subjects = rows.select(SUBJECT).to_series().unique(maintain_order=True).to_list()
    tickets = {subject: ticket(pool, subject, number, len(subjects)) for number, subject in enumerate(subjects, 1)}
    return worksheet_rows(pool, rows, seed, SUBJECT.replace_strict(tickets))


def ticket(pool: Pool, subject: str, number: int, count: int) -> str:
    """Make a ticket such as `3 of 9 #5f2c1a`. The last part fits only this manager, so no other can stand in."""
    digest = hashlib.sha256(f"{pool.project}\n{pool.year}\n{number}\n{count}\n{subject}".encode()).hexdigest()
    return f"{number} of {count} #{digest[:6]}"


def due_for_revisit(claims: pl.DataFrame, history: pl.DataFrame, year: int) -> pl.DataFrame:
    """The claims of fields that failed and have not passed since, however many years went by unclaimed."""
    results = history.filter(col.year < year, col.result.is_not_null())
    failed = results.filter(col.year == col.year.max().over(NAMES), col.result != PASSED)
    return claims.join(failed, on=NAMES, how="semi", maintain_order="left")


def history_of(pool: Pool, worksheets: pl.DataFrame) -> pl.DataFrame:
    """Take the results from past worksheets. Another project's counts only if a field of it has moved here."""
    moved = worksheets.join(pool.fields, on=NAMES, how="semi")["project_id"].implode()
    foreign = ~col.project_id.is_in(pool.fields["project_id"].implode()) & ~col.project_id.is_in(moved)
    if stray := worksheets.filter(foreign | (col.year >= pool.year)).head(1).to_dicts():
        raise NitroledgerError(
            f"{stray[0]['place']} is of {stray[0]['project_id']!r} in {stray[0]['year']}. "
            f"--earlier takes worksheets of {pool.project!r} from before {pool.year}."
        )
    return worksheets.select(HISTORY.names())


def _managers(pool: Pool, claims: pl.DataFrame, seed: int, risky: Sequence[str], history: pl.DataFrame) -> pl.DataFrame:
    site, desktop = sample_sizes(pool.managers)
    tonnes = claims.group_by("farm_id").agg(exact_sum(col.reduction_t_co2e))
    by_size = tonnes.sort("reduction_t_co2e", "farm_id", descending=[True, False])["farm_id"].to_list()
    risky = [farm for farm in risky if farm in by_size]
    # Half the visits are left to chance, so that a small manager can get one too.
    by_risk = dict.fromkeys(risky or by_size[: -(-site // 2)], BY_RISK if risky else "most tonnes")
    rest = _shuffled(pool, [farm for farm in by_size if farm not in by_risk], seed, history)
    visits = max(0, site - len(by_risk))
    chosen = [
        *((farm, SITE, why) for farm, why in by_risk.items()),
        *((farm, SITE, "random") for farm in rest[:visits]),
        *((farm, DESKTOP, "random") for farm in rest[visits : visits + desktop]),
    ]
    schema = dict.fromkeys(("farm_id", "check", "chosen_by"), pl.String)
    return pl.DataFrame(chosen, schema=schema, orient="row").with_row_index("order")


def _shuffled(pool: Pool, farms: list[str], seed: int, history: pl.DataFrame) -> list[str]:
    """A weighted random order. It rests on SHA-256 alone, so anyone can repeat it in any language."""
    seen = set(history["farm_id"])
    # Those never chosen gain weight with each verification, and nobody's chance is 0.
    unseen_weight = 1 + history["year"].n_unique()

    def wait(farm: str) -> float:
        digest = hashlib.sha256(f"{seed}\n{pool.project}\n{pool.year}\n{farm}".encode()).digest()
        uniform = (int.from_bytes(digest[:6], "big") + 1) / 2**48
        return -math.log(uniform) / (1 if farm in seen else unseen_weight)

    return sorted(farms, key=lambda farm: (wait(farm), farm))
