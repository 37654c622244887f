from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.arguments import RunPath

if TYPE_CHECKING:
    import polars as pl

    from pipeline.outputs.sample.adjustment import Adjustment
    from pipeline.outputs.sample.pool import Pool


def command(
    run: RunPath,
    project: Annotated[str, typer.Option(metavar="ID", help="A car-nmp project.")],
    year: Annotated[int, typer.Option(metavar="Y", min=1800, max=2200, help="The vintage to verify.")],
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=10**15 - 1, help="Draw a sample with the verifier's seed.")
    ] = None,
    risk: Annotated[
        list[str] | None, typer.Option(metavar="FARM", help="Visit this farm for its risk. Can be repeated.")
    ] = None,
    earlier: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A past year's worksheet. Can be repeated.")
    ] = None,
    results: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Adjust the tonnes by this filled-in worksheet.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="A new file for the worksheet, or the adjusted fields.")
    ] = None,
) -> None:
    """Draw CAR's verification sample, or apply its results."""
    from pipeline.cli.terminal import printable
    from pipeline.errors import NitroledgerError
    from pipeline.outputs.destination import new_file
    from pipeline.outputs.sample.adjustment import adjust
    from pipeline.outputs.sample.draw import draw
    from pipeline.outputs.sample.pool import read_pool
    from pipeline.outputs.sample.worksheet import read_worksheet
    from pipeline.outputs.spreadsheet_csv import write_csv
    from pipeline.runs.run import Run

    def save(rows: "pl.DataFrame") -> None:
        if out is not None:
            with new_file(out) as draft:
                write_csv(rows, draft)

    if seed is not None and results is None:
        pool = read_pool(Run(run), project, year)
        worksheet = draw(pool, seed, risk or (), [entry for path in earlier or () for entry in read_worksheet(path)])
        save(worksheet)
        _print_sample(pool, worksheet)
        if out is None:
            print("Add --out FILE.csv for a worksheet of their fields.")
        else:
            print(printable(f"Next: fill in result and verified_t_co2e in {out}, and give it to --results."))
    elif results is not None and seed is None and not risk and not earlier:
        adjustment = adjust(read_pool(Run(run), project, year), read_worksheet(results))
        save(adjustment.fields)
        _print_adjustment(adjustment)
    else:
        raise NitroledgerError(
            "Give --seed to draw a sample, with any --risk and --earlier; or --results alone to apply its results."
        )


def _print_sample(pool: "Pool", worksheet: "pl.DataFrame") -> None:
    from polars import col

    from pipeline.cli.terminal import console, print_table
    from pipeline.outputs.sample.pool import sample_sizes

    site, desktop = sample_sizes(pool.managers)
    available = pool.claims["farm_id"].n_unique()
    console().print(
        f"Field managers: {pool.managers:,}, of whom {available:,} have tonnes to verify. §8.2 asks for "
        f"{site:,} on site and {desktop:,} at the desk{', so all are taken' if available <= site + desktop else ''}."
    )
    managers = worksheet.group_by("farm_id", "check", "chosen_by", maintain_order=True).agg(col.field_id.len())
    print_table(("Field manager", "Check", "Chosen by", "Fields"), managers.rows())
    console().print("The project developer must have no notice of the desktop checks.")


def _print_adjustment(adjustment: "Adjustment") -> None:
    from pipeline.cli.terminal import console, print_table, printable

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
    for farm, count in adjustment.follow_ups.items():
        out.print(printable(f"{farm} had a field fail: §8.8.1 asks for visits to {count} more of its fields."))
    out.print("The run is unchanged, and `issue` takes its tonnes as reported.")
