from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli.arguments import RunPath, farm_option, project_option, year_option

if TYPE_CHECKING:
    import polars as pl


def command(
    run: RunPath,
    project: Annotated[str, project_option("A car-nmp project.")],
    year: Annotated[int, year_option("The vintage to verify.")],
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=10**15 - 1, help="Draw a sample with the verifier's seed.")
    ] = None,
    risk: Annotated[list[str] | None, farm_option("Visit this farm for its risk. Can be repeated.")] = None,
    earlier: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A past year's worksheet. Can be repeated.")
    ] = None,
    ledger: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take past years' results from this ledger.")
    ] = None,
    results: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Adjust the tonnes by this filled-in worksheet.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="A new file for the worksheet, or the adjusted fields.")
    ] = None,
) -> None:
    """Draw CAR's verification sample, or apply its results."""
    from pipeline.cli.sample_inputs import read_history, read_pool
    from pipeline.cli.screens.sample import print_adjustment, print_sample
    from pipeline.cli.terminal import printable
    from pipeline.errors import NitroledgerError
    from pipeline.ledger.verifier_results import read_worksheet
    from pipeline.outputs.destination import new_file
    from pipeline.outputs.spreadsheet_csv import write_csv
    from pipeline.protocols.car.sample.adjustment import adjust
    from pipeline.protocols.car.sample.draw import draw
    from pipeline.runs.integrity import intact_run

    def save(rows: "pl.DataFrame") -> None:
        if out is not None:
            with new_file(out, suffix=".csv") as draft:
                write_csv(rows, draft)

    if seed is not None and results is None:
        pool = read_pool(intact_run(run), project, year)
        worksheet = draw(pool, seed, risk or (), read_history(pool, earlier or (), ledger))
        save(worksheet)
        print_sample(pool, worksheet)
        if out is None:
            print("Add --out FILE.csv for a worksheet of their fields.")
        else:
            print(printable(f"Next: fill in result and verified_t_co2e in {out}, and give it to --results."))
    elif results is not None and seed is None and not (risk or earlier or ledger):
        adjustment = adjust(read_pool(intact_run(run), project, year), read_worksheet(results))
        save(adjustment.fields)
        print_adjustment(adjustment)
    else:
        raise NitroledgerError(
            "Give --seed to draw a sample, with any --risk, --earlier and --ledger; "
            "or --results alone to apply its results."
        )
