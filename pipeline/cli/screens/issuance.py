"""Prints what `issue` recorded, or would record."""

import polars as pl
from polars import col

from pipeline.cli.terminal import print_lines, print_table
from pipeline.findings import place_of
from pipeline.ledger.issuing import IssueReport
from pipeline.runs.formats import RunView
from pipeline.wording import counted

_MOST_ROWS = 20


def print_result(result: IssueReport) -> None:
    lines = [*(result.issued or ["Nothing was issued."]), *result.amended, *result.over_issued, *result.cautions]
    print_lines("\n".join(lines))


def print_dry_run(result: IssueReport, run: RunView, project_id: str, year: int) -> None:
    print_lines("Dry run: nothing is recorded. Without --dry-run, this would be:\n")
    print_result(result)
    farms = result.new_claims.group_by("issued_to").agg(pl.len(), col.t_co2e.sum())
    if len(farms):
        largest = farms.sort("t_co2e", "issued_to", descending=[True, False])
        _print_some("New claims, by farm:", ("Farm", "Claims", "t CO2e"), largest)
    confirmations = _confirmations(run, project_id, year)
    if confirmations.is_empty():
        print_lines("\nNo claim of this vintage rests on a confirmation.")
    else:
        print_lines(f"\nThe vintage rests on {counted(len(confirmations), 'confirmation')}:")
        for row in confirmations.iter_rows(named=True):
            place = ", ".join(str(row[name]) for name in ("farm_id", "field_id", "year") if row[name] is not None)
            print_lines(f"  {row['code']} ({place}): {row['value']}")
            print_lines(f"    Confirmed by {row['confirmed_by']}: {' '.join(row['evidence'].split())}")
    warnings = _warnings(run, project_id, year)
    count = counted(int(warnings["count"].sum()), "warning")
    print_lines(
        f"\nIts farms' records up to {year}, and the reference tables, have {count}{':' if len(warnings) else '.'}"
    )
    for first in warnings.iter_rows(named=True):
        place = f", as at {place_of(first)}" if first["file"] else ""
        print_lines(f"  {first['code']} ({first['count']:,}){place}: {first['message']}")


def _print_some(heading: str, header: tuple[str, ...], rows: pl.DataFrame) -> None:
    print_lines(f"\n{heading}")
    print_table(header, rows.head(_MOST_ROWS).rows())
    if len(rows) > _MOST_ROWS:
        print_lines(f"and {len(rows) - _MOST_ROWS:,} more")


def _confirmations(run: RunView, project_id: str, year: int) -> pl.DataFrame:
    claims = run.scan("doubted_claims").filter("confirmed", project_id=project_id, year=year)
    key = ["farm_id", "doubt_number"]
    return run.scan("doubts").join(claims, on=key, how="semi").sort(key).collect()


def _warnings(run: RunView, project_id: str, year: int) -> pl.DataFrame:
    """List the first warning of each code, with its `count`. Earlier years count too, as they make the baseline."""
    farms = run.scan("farms").filter(project_id=project_id, year=year).collect()["farm_id"].implode()
    theirs = col.farm_id.is_null() | col.farm_id.is_in(farms)
    found = run.scan("findings").filter(theirs, col.year.fill_null(year) <= year, severity="warning")
    grouped = (
        found.with_columns(count=pl.len().over("code")).sort("file", "row", "message").unique("code", keep="first")
    )
    return grouped.sort("count", "code", descending=[True, False]).collect()
