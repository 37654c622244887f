"""What `issue` says of doubts: the tonnes that rest on confirmations, and those that a grower's slips may have lost."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.name_keys import name_key_expr
from pipeline.runs.formats import RunView
from pipeline.wording import counted

_DOUBT = ["farm_id", "doubt_number"]
_CLAIM = ["farm_id", "field_id", "protocol", "year"]
_MANY_ROWS = 4
_MOST_LISTED = 3
_LONGEST_QUOTE = 60


def doubt_cautions(run: RunView, project_id: str, year: int, new_claims: pl.DataFrame) -> list[str]:
    """Give the lines for an issuance of `new_claims`, whose request was for this project and year."""
    return [*_confirmed(run, new_claims), *_underpaid(run, project_id, year)]


def _confirmed(run: RunView, new_claims: pl.DataFrame) -> list[str]:
    claims = new_claims.select(*_CLAIM, "t_co2e").cast({"protocol": pl.String})
    confirmed = run.scan("doubted_claims").filter("confirmed").cast({"protocol": pl.String})
    pairs = confirmed.join(claims.lazy(), on=_CLAIM, how="semi").collect()
    if pairs.is_empty():
        return []
    resting = claims.join(pairs, on=_CLAIM, how="semi")
    # Losses are left out of both, so that the part is never more than the whole.
    resting_t, all_t = (rows.select(exact_sum(col.t_co2e.clip(0))).item() for rows in (resting, claims))
    doubts = run.scan("doubts").filter("confirmed").select(*_DOUBT, "evidence").collect()
    doubts = doubts.with_columns(wording=name_key_expr(col.evidence))
    doubts = doubts.with_columns(rows=pl.len().over("wording"), farms=col.farm_id.n_unique().over("wording"))
    doubts = doubts.join(pairs, on=_DOUBT, how="semi")
    lines = [
        f"Of the {all_t:,.1f} t that these claims earn, {resting_t:,.1f} t in {counted(len(resting), 'claim')} "
        f"rest on {counted(len(doubts), 'confirmation')}."
    ]
    repeated = doubts.filter(col.rows >= _MANY_ROWS).sort(["rows", "evidence"], descending=[True, False])
    for row in repeated.unique("wording", keep="first", maintain_order=True).head(_MOST_LISTED).to_dicts():
        quote = " ".join(row["evidence"].split())[:_LONGEST_QUOTE]
        where = f"{row['rows']:,} confirmations, of {counted(row['farms'], 'farm')}"
        lines.append(
            f'  The evidence "{quote}" is the same on {where}. A verifier will ask whether each record was checked.'
        )
    return lines


def _underpaid(run: RunView, project_id: str, year: int) -> list[str]:
    farms = run.scan("underpayments").filter(project_id=project_id, year=year).collect()
    if farms.is_empty():
        return []
    total_t, count = farms.select(exact_sum(col.underpaid_t), col.farm_id.n_unique()).row(0)
    largest = farms.sort("underpaid_t", "farm_id", descending=[True, False]).head(_MOST_LISTED)
    return [
        f"Likely slips lower this vintage by about {total_t:,.1f} t, on {counted(count, 'farm')}. "
        "The run's table underpayments lists them.",
        *(f"  {row['farm_id']}, about {row['underpaid_t']:,.1f} t: {row['records']}" for row in largest.to_dicts()),
    ]
