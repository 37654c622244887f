from pathlib import Path
from typing import Annotated

import typer


def command(
    trials: Annotated[
        Path, typer.Argument(metavar="TRIALS", help="CSV or Excel, a row per plot: trial, n_rate, yield.")
    ],
    n_price: Annotated[float, typer.Option(metavar="AMOUNT", help="Dollars for a pound of N.")],
    corn_price: Annotated[float, typer.Option(metavar="AMOUNT", help="Dollars for a bushel of corn.")],
    rate_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="lb/ac or kg/ha of N, if no column rate_unit says.")
    ] = None,
    yield_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Such as bu/ac or t/ha, if no column yield_unit says.")
    ] = None,
    state: Annotated[str | None, typer.Option(metavar="CODE", help="Such as MN, if no column state says.")] = None,
    previous_crop: Annotated[
        str | None, typer.Option(metavar="CROP", help="corn_grain or soybeans, if no column previous_crop says.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the ranges as a fleet's mrtn_rates table.")] = False,
) -> None:
    """Find the most profitable N rates for corn from yield trials."""
    from pipeline.cli.screens.mrtn import print_analysis, print_rates
    from pipeline.errors import NitroledgerError
    from pipeline.planning.mrtn import analyze
    from pipeline.planning.trials import read_trials

    for option, price, what in (("--n-price", n_price, "pound of N"), ("--corn-price", corn_price, "bushel")):
        if not 0 < price < 1e6:
            raise NitroledgerError(f"{option} is {price:g}. Give the price of a {what}, above 0 and under 1,000,000.")
    options = {"rate_unit": rate_unit, "yield_unit": yield_unit, "state": state, "previous_crop": previous_crop}
    rotations = analyze(read_trials(trials, options), n_price, corn_price)
    if csv:
        print_rates(rotations)
    else:
        print_analysis(rotations, n_price, corn_price)
