"""Prints a verification sample, and the adjustment that its results lead to."""

import polars as pl
from polars import col

from pipeline.cli.terminal import console, print_table, printable
from pipeline.protocols.car.sample.adjustment import Adjustment
from pipeline.protocols.car.sample.pool import Pool, sample_sizes


def print_sample(pool: Pool, worksheet: pl.DataFrame) -> None:
    site, desktop = sample_sizes(pool.managers)
    available = pool.claims["farm_id"].n_unique()
    console().print(
        f"Field managers: {pool.managers:,}, {available:,} of them with tonnes to verify. §8.2 asks for "
        f"{site:,} on site and {desktop:,} at the desk{', so all are taken' if available <= site + desktop else ''}."
    )
    managers = worksheet.group_by("farm_id", "check", "chosen_by", maintain_order=True).agg(col.field_id.len())
    print_table(("Field manager", "Check", "Chosen by", "Fields"), managers.rows())
    console().print("The project developer must have no notice of the desktop checks.")


def print_adjustment(adjustment: Adjustment) -> None:
    out = console()
    out.print(f"Fields examined: {adjustment.examined:,} of {len(adjustment.fields):,}. Failed: {adjustment.failed:,}.")
    out.print(f"Error rate: {adjustment.error_rate:.2%}. Non-compliance rate: {adjustment.failure_rate:.2%}.")
    if adjustment.cut:
        out.print(f"The fields that were not examined are cut by {adjustment.cut:.2%} (§8.8.1.1).", style="bold")
    else:
        out.print("Both are under 5%, so the fields that were not examined stand as reported (§8.8.1.1).")
    labels = {"registry": "Registry basis", "estimate": "Estimated", "held": "Held"}
    rows = [(labels[kind], *tonnes) for kind, tonnes in adjustment.tonnes.items()]
    issuable = ("Issuable", *(f"{t:,}" for t in adjustment.issuable_t))
    print_table(("t CO2e", "Reported", "Adjusted"), [*rows, issuable], decimals=1)
    for farm in adjustment.fields.filter("forfeited")["farm_id"].unique(maintain_order=True):
        out.print(printable(f"{farm} had a follow-up fail too, so none of its fields earns anything (§8.8.1)."))
    for farm, count in adjustment.follow_ups.items():
        out.print(printable(f"{farm} had a field fail: §8.8.1 asks for visits to {count} more of its fields."))
    when = "Once those are in, give" if adjustment.follow_ups else "Give"
    out.print(f"{when} this worksheet to `nitroledger issue --results` to record the adjusted tonnes.")
