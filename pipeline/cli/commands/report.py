from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import RunPath, farm_option


def command(
    run: RunPath,
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page. An earlier report there is replaced.")],
    farm: Annotated[str | None, farm_option("Write this grower's statement instead.")] = None,
    price: Annotated[str | None, typer.Option(metavar="AMOUNT", help="Price per tonne, for a payment.")] = None,
    share: Annotated[str | None, typer.Option(metavar="PART", help="The grower's share: 70% or 0.7.")] = None,
) -> None:
    """Write one self-contained, printable page about a run."""
    from pipeline.cli.terminal import printable
    from pipeline.errors import NitroledgerError
    from pipeline.outputs.report import write_report
    from pipeline.outputs.report.payment import read_terms
    from pipeline.runs.integrity import intact_run

    terms = None
    if price is not None or share is not None:
        if farm is None or price is None or share is None:
            raise NitroledgerError("A payment needs all three of --farm, --price and --share.")
        terms = read_terms(price, share)
    write_report(intact_run(run), out, farm=farm, terms=terms)
    print(printable(f"Wrote the {'report' if farm is None else 'statement'} to {out}."))
