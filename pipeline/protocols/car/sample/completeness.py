"""Refuses results that are not the whole sample's, since what they leave out could be the errors."""

import re

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.protocols.car.sample.draw import BY_RISK, SUBJECT, draw, ticket
from pipeline.protocols.car.sample.sizes import sample_sizes
from pipeline.protocols.pools import Pool
from pipeline.wording import counted
from schemas.ledger import NAMES
from schemas.sample import FAILED, PASSED, REVISIT, SITE

_TICKET = re.compile(r"(\d{1,7}) of (\d{1,7}) #\w+")


def refuse_unfinished(pool: Pool, worksheet: pl.DataFrame) -> None:
    unexamined = col.result.is_null().all().over(SUBJECT)
    for row in worksheet.filter(unexamined).head(1).to_dicts():
        if row["check"] == REVISIT:
            raise NitroledgerError(f"{row['place']}: this field failed its last verification, so it needs a result.")
        raise NitroledgerError(
            f"{row['place']}: farm {row['farm_id']!r} has no result. "
            f"Enter {PASSED} or {FAILED} for each field examined."
        )
    _refuse_missing_managers(pool, worksheet)
    sampled = worksheet.filter(col.check != REVISIT, col.result.is_not_null())
    examined, visited = (rows["farm_id"].n_unique() for rows in (sampled, sampled.filter(check=SITE)))
    site, desktop = sample_sizes(pool.managers)
    available = pool.claims.join(worksheet.filter(check=REVISIT), on=NAMES, how="anti")["farm_id"].n_unique()
    if visited < min(site, available) or examined < min(site + desktop, available):
        raise NitroledgerError(
            f"The results cover {counted(examined, 'field manager')}, {visited} of them on site. "
            f"§8.2 asks for {min(site + desktop, available)}, with {min(site, available)} on site. "
            "Restore the worksheet's rows."
        )


def refuse_too_few_successes(pool: Pool, fields: pl.DataFrame) -> None:
    """Refuse fewer successes than §8.2 wants checks, while a manager is left to examine (§8.8.1)."""
    fields = fields.filter(col.check.ne_missing(REVISIT), ~col.forfeited)
    succeeded = fields.filter(result=PASSED)["farm_id"].n_unique()
    left = fields.filter(col.result.is_null(), ~(col.result == PASSED).any().over("farm_id"))["farm_id"].n_unique()
    required = sum(sample_sizes(pool.managers))
    if more := min(left, max(0, required - succeeded)):
        raise NitroledgerError(
            f"Too few verifications succeeded: {counted(succeeded, 'field manager')} passed, and §8.8.1 asks for "
            f"{required}. Examine {more} more, starting with the other fields of those who had one fail, and add "
            "their rows to the worksheet."
        )


def _refuse_missing_managers(pool: Pool, worksheet: pl.DataFrame) -> None:
    subjects = worksheet.select(subject=SUBJECT, drawn="drawn").unique()
    present: set[int] = set()
    count = 0
    for subject, text in subjects.drop_nulls().iter_rows():
        if (match := _TICKET.fullmatch(text)) and text == ticket(pool, subject, int(match[1]), int(match[2])):
            present.add(int(match[1]))
            count = max(count, int(match[2]))
    if count and len(present) == count:
        return
    again = _drawn_again(pool, worksheet)
    absent = again.filter(~col.subject.is_in(subjects["subject"].implode()))
    if count:
        # Only a draw that no earlier year weighted can be repeated from the worksheet alone.
        same_draw = len(again) == count and len(again.join(subjects, on=["subject", "drawn"])) == len(present)
        number = min(set(range(1, count + 1)) - present)
        who = f"farm {absent['subject'][0]!r}" if same_draw and len(absent) else f"number {number} of the {count} drawn"
    elif len(absent) and not pool.has_past:
        who = f"farm {absent['subject'][0]!r}"
    else:
        return
    raise NitroledgerError(
        f"A drawn field manager or revisit is missing from the results: {who}. No other can take its place. "
        "Restore its rows, with the column drawn as it was."
    )


def _drawn_again(pool: Pool, worksheet: pl.DataFrame) -> pl.DataFrame:
    seeds = worksheet["seed"].drop_nulls()
    if seeds.is_empty():
        return pl.DataFrame(schema={"subject": pl.String, "drawn": pl.String})
    risky = worksheet.filter(chosen_by=BY_RISK)["farm_id"].to_list()
    return draw(pool, seeds[0], risky).select(subject=SUBJECT, drawn="drawn").unique(maintain_order=True)
