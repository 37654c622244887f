from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import RunPath, farm_option, project_option, year_option


def command(
    run: RunPath,
    year: Annotated[list[int], year_option("The vintage to verify. Repeat it for a verification of two years.")],
    project: Annotated[str | None, project_option("A project under CAR or NERP.")] = None,
    cooperative: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of --project, a CAR cooperative's projects together.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=10**15 - 1, help="Under CAR, draw with the verifier's seed.")
    ] = None,
    risk: Annotated[list[str] | None, farm_option("Under CAR, visit this farm for its risk. Can be repeated.")] = None,
    earlier: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A past year's worksheet. Can be repeated.")
    ] = None,
    ledger: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take past results from this ledger, and leave out the fields they cover."),
    ] = None,
    results: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Adjust the tonnes by this filled-in worksheet.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="A new file for the worksheet, or the adjusted fields.")
    ] = None,
) -> None:
    """Make a verifier's worksheet, or apply its results."""
    import polars as pl

    from pipeline.cli.sample_inputs import read_pools
    from pipeline.cli.sampling import USAGE, apply_results, draw_worksheet
    from pipeline.cli.terminal import printable
    from pipeline.errors import NitroledgerError
    from pipeline.ledger.book import Book
    from pipeline.ledger.store import open_book
    from pipeline.outputs.destination import new_file
    from pipeline.outputs.spreadsheet_csv import write_csv
    from pipeline.runs.integrity import intact_run

    if results is not None and (seed is not None or risk or earlier):
        raise NitroledgerError(USAGE)
    opened, book = intact_run(run), Book() if ledger is None else open_book(ledger)
    pools, parts = read_pools(opened, project, cooperative, year), []
    for pool in pools:
        if len(pools) > 1:
            print(f"\n{pool.year}")
        if results is None:
            parts.append(draw_worksheet(pool, book, seed, risk or (), earlier or ()))
        else:
            parts.append(apply_results(opened, pool, book, results))
    if out is not None:
        with new_file(out, suffix=".csv") as draft:
            write_csv(pl.concat(parts, how="diagonal"), draft)
    if results is None and out is None:
        print("Add --out FILE.csv for a worksheet of their fields.")
    elif results is None:
        print(printable(f"Next: fill in result and verified_t_co2e in {out}, and give it to --results."))
