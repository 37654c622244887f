from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import year_option

_YIELDS = "A USDA Quick Stats download, or a county_yields table."
_RATES = "CSV or Excel: state, crop, year, n_rate_lb_ac."
_PLANTED = "CSV or Excel: state, crop, year, planted_ac. Scales the rate in years with no survey."
_INPUTS = "CSV or Excel: state, county_fips, year, n_input_lb_ac, treated_pct. Scales a state's rate to its counties."


def command(
    county_yields: Annotated[Path, typer.Argument(metavar="COUNTY_YIELDS", help=_YIELDS)],
    state_n_rates: Annotated[Path, typer.Argument(metavar="STATE_N_RATES", help=_RATES)],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="A new file, such as FLEET/county_benchmarks.csv.")],
    planted_acres: Annotated[Path | None, typer.Option(metavar="FILE", help=_PLANTED)] = None,
    county_n_inputs: Annotated[Path | None, typer.Option(metavar="FILE", help=_INPUTS)] = None,
    first_year: Annotated[int, year_option("The first of the three years to average.")] = 2010,
) -> None:
    """Estimate CAR's county benchmarks from public data.

    Follows Appendix B.4 of the protocol. Claims that rest on the result are estimates, never registry figures.
    """
    from pipeline.cli.terminal import printable
    from pipeline.errors import NitroledgerError
    from pipeline.outputs.destination import new_file
    from pipeline.planning.benchmark_files import read_by_state, read_county_yields
    from pipeline.protocols.car.benchmarks.estimate import STEPS, YEARS, estimate
    from pipeline.wording import counted
    from schemas import car

    if out.suffix.lower() != ".csv":
        raise NitroledgerError(f"{out}: give a name that ends in .csv, such as county_benchmarks.csv.")
    if out.exists():
        raise NitroledgerError(f"{out} exists, and may hold the Reserve's own figures. Move it, or give another name.")
    rates = read_by_state(car.STATE_N_RATES, state_n_rates)
    planted = read_by_state(car.PLANTED_ACRES, planted_acres)
    inputs = read_by_state(car.COUNTY_N_INPUTS, county_n_inputs)
    result = estimate(read_county_yields(county_yields), rates, planted, inputs, first_year)

    years = f"{first_year}–{first_year + YEARS - 1}"
    left_out = [f"  {count:,} {reason}" for reason, count in result.left_out.items() if count]
    if result.benchmarks.is_empty():
        found = "\n".join(["Counties' crops left out:", *left_out]) if left_out else "There is no yield in those years."
        raise NitroledgerError(
            f"No benchmark can be estimated for {years}. Add the missing figures, or set --first-year.\n{found}"
        )
    with new_file(out) as draft:
        result.benchmarks.drop(*STEPS).write_csv(draft)

    total = len(result.benchmarks)
    print(f"Wrote {counted(total, 'estimated benchmark')} for {years} to {printable(str(out))}.")
    print(f"Steps of Appendix B.4:\n  state N rates, county yields and NUE: all {total:,}")
    options = ("--planted-acres", "--county-n-inputs", "treated_pct in --county-n-inputs")
    for (flag, step), option in zip(STEPS.items(), options, strict=True):
        applied = int(result.benchmarks[flag].sum())
        print(f"  {step}: " + (f"{applied:,} of {total:,}" if applied else f"not applied; it needs {option}"))
    if left_out:
        print("Counties' crops left out:", *left_out, sep="\n")
    print("These are not the Reserve's figures, so claims that use them are estimates.")
