from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import FleetPath, SettingsPath, farm_option, year_option


def command(
    fleet: FleetPath,
    farm: Annotated[str | None, farm_option("Compare this farm alone, in full.")] = None,
    start_year: Annotated[int | None, year_option("Start every field then, whatever its enrollments say.")] = None,
    cut: Annotated[
        float | None,
        typer.Option(metavar="PERCENT", help="Also credit project years with this much less synthetic N."),
    ] = None,
    price: Annotated[float | None, typer.Option(metavar="AMOUNT", help="Show the money, at this much a tonne.")] = None,
    share: Annotated[
        str | None, typer.Option(metavar="PART", help="Also show the grower's share of it, such as 70% or 0.7.")
    ] = None,
    quote: Annotated[
        bool, typer.Option("--quote", help="Assume good conduct where the records are blank, and say what was assumed.")
    ] = False,
    ledger: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Close options only to the farms that this ledger has issued.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print every farm and option as CSV.")] = False,
    settings: SettingsPath = None,
) -> None:
    """Show what each farm would earn under each protocol.

    Nothing that it prints is issuable. Exits 0, or 1 if some records have errors, or 2 if it cannot compare.
    """
    from pipeline.cli.screens.comparison import print_comparison, print_csv
    from pipeline.cli.terminal import progress
    from pipeline.errors import NitroledgerError
    from pipeline.outputs.report.payment import read_terms
    from pipeline.planning.comparison import Question, compare

    if cut is not None and not 0 < cut <= 100:
        raise NitroledgerError(f"--cut is {cut:g}. Give a percentage above 0 and at most 100, such as 10.")
    if price is not None and not 0 < price < 1e6:
        raise NitroledgerError(f"--price is {price:g}. Give the price of a tonne, above 0 and under 1,000,000.")
    if share is not None and price is None:
        raise NitroledgerError("--share is a part of the money. Give --price too.")
    growers_part = None if share is None else float(read_terms("1", share).share)
    question = Question(farm, start_year, cut, ledger, quote, growers_part)
    with progress() as show:
        comparison = compare(fleet, question, settings, show)
    (print_csv if csv else print_comparison)(comparison, question, price)
    raise typer.Exit(1 if comparison.errors else 0)
