"""Prints a verification sample, and the adjustment that its results lead to."""

import polars as pl
from polars import col

from pipeline.cli.terminal import console, print_table, printable
from pipeline.protocols.car.sample.adjustment import Adjustment
from pipeline.protocols.car.sample.sizes import sample_sizes
from pipeline.protocols.issuance import SampleOutcome
from pipeline.protocols.pools import Pool
from pipeline.wording import counted


def print_sample(pool: Pool, worksheet: pl.DataFrame, covered: int) -> None:
    _print_covered(covered)
    site, desktop = sample_sizes(pool.managers)
    available = pool.claims["farm_id"].n_unique()
    console().print(
        f"Field managers: {pool.managers:,}, {available:,} of them with tonnes to verify. §8.2 asks for "
        f"{site:,} on site and {desktop:,} at the desk{', so all are taken' if available <= site + desktop else ''}."
    )
    managers = worksheet.group_by("farm_id", "check", "chosen_by", maintain_order=True).agg(col.field_id.len())
    print_table(("Field manager", "Check", "Chosen by", "Fields"), managers.rows())
    console().print("The project developer must have no notice of the desktop checks.")


def print_farms_to_visit(worksheet: pl.DataFrame, clause: str, covered: int) -> None:
    _print_covered(covered)
    console().print(f"The verifier chooses farms by risk. Each must have a visit in the project's life ({clause}).")
    farms = worksheet.group_by("farm_id", "chosen_by", maintain_order=True)
    rows = farms.agg(col.field_id.len(), col.reported_t_co2e.sum()).rows()
    print_table(("Farm", "So far", "Fields", "t CO2e"), rows, decimals=1)


def _print_covered(covered: int) -> None:
    if covered:
        console().print(f"The ledger's results cover {counted(covered, 'field')} already. This pool is the rest.")


def print_outcome(outcome: SampleOutcome) -> None:
    console().print(f"{outcome.summary}\nGive this worksheet to `nitroledger issue --results` to record that.")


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
