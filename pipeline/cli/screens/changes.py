"""What `diff` prints."""

from typing import Any

import polars as pl
from polars import col

from pipeline.cli.terminal import print_csv, print_lines, print_table
from pipeline.equations import exact_sum
from pipeline.outputs.spreadsheet_csv import csv_text
from pipeline.runs.change_causes import same_build, with_causes
from pipeline.runs.claim_changes import changed_claims, changed_details, changed_doubts
from pipeline.runs.corrections import changed_corrections
from pipeline.runs.formats import RunView
from pipeline.runs.layout_changes import changed_layouts

_MOST_CLAIMS = 15
_MOST_SHEETS = 10
_CHANGES = ("added", "removed", "changed")


def print_changes(before: RunView, after: RunView, as_csv: bool) -> None:
    changes = changed_claims(before, after)
    if as_csv:
        print_csv(csv_text(with_causes(changes, before, after).with_columns(col.causes.list.join("; ")).drop("field")))
    elif changes.is_empty():
        print("The two runs have the same claims.")
    else:
        _print_totals(changes, before, after)
        largest = changes.sort(col.change_t_co2e.abs(), descending=True, maintain_order=True).head(_MOST_CLAIMS)
        for claim in with_causes(largest, before, after).to_dicts():
            what = f"{claim['field']} {claim['protocol']} {claim['year']}"
            print_lines(f"\n{what}: {_verdict(claim, '_before')} → {_verdict(claim, '')}")
            print_lines("\n".join(f"  {cause}" for cause in claim["causes"]))
        if len(changes) > _MOST_CLAIMS:
            print(f"\nThese are the {_MOST_CLAIMS} largest of {len(changes):,}. Use --csv for them all.")
        if not same_build(before, after):
            versions = " and ".join(run.manifest["package_version"] for run in (before, after))
            print_lines(f"\nTwo builds of nitroledger wrote these runs ({versions}), so equations may differ too.")
    if not as_csv:
        _print_layouts(before, after)
        if corrections := changed_corrections(before, after):
            print_lines("\n  ".join(["\nCorrections that changed:", *corrections]))
        _print_confirmations(before, after)


def _print_layouts(before: RunView, after: RunView) -> None:
    """Print the sheets that are read otherwise than before, even if no claim moved."""
    changed = changed_layouts(before, after)
    for place, lines in list(changed.items())[:_MOST_SHEETS]:
        print_lines("\n  ".join([f"\nThe reading of {place} changed:", *lines]))
    if len(changed) > _MOST_SHEETS:
        print_lines(f"\nSo did that of {len(changed) - _MOST_SHEETS:,} more sheets. Each run's table layouts has them.")


def _print_confirmations(before: RunView, after: RunView) -> None:
    """Print every changed confirmation, since one can change while every claim stays as it was."""
    changed = changed_doubts(before, after).filter("about_confirmation")["cause"].unique().sort()
    if len(changed):
        print_lines("\n  ".join(["\nConfirmations that changed:", *changed]))


def _print_totals(changes: pl.DataFrame, before: RunView, after: RunView) -> None:
    key = ["project_id", "protocol", "year"]
    counts = ", ".join(f"{(changes['change'] == change).sum():,} {change}" for change in _CHANGES)
    print(f"Claims: {counts}. Credited: {changes.select(exact_sum(col.change_t_co2e)).item():+,.3f} t.")
    tonnes = ["issuable_t", "estimated_t", "held_t"]
    signed = [
        run.table("projects").select("project_id", col.protocol.cast(pl.String), "year", col(tonnes) * sign)
        for run, sign in ((before, -1), (after, 1))
    ]
    totals = pl.concat(signed).group_by(key).sum().filter(pl.any_horizontal(col(tonnes).abs() > 1e-9)).sort(key)
    rows = [(*row[:3], f"{row[3]:+,}", f"{row[4]:+z,.3f}", f"{row[5]:+z,.3f}") for row in totals.rows()]
    if rows:
        print_table(("Project", "Protocol", "Year", "Issuable t", "Estimated t", "Held t"), rows, right=[3, 4, 5])


def _verdict(claim: dict[str, Any], suffix: str) -> str:
    status, reasons, tonnes = (claim[name + suffix] for name in ("status", "reasons", "reduction_t_co2e"))
    amount = None if tonnes is None else f"{tonnes:,.3f} t"
    estimated = "estimated" if claim["basis" + suffix] == "estimate" else None
    parts = [status or "no claim", reasons and f"({reasons})", amount, estimated, *changed_details(claim, suffix)]
    return " ".join(filter(None, parts))
