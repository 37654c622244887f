from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import FleetPath, SettingsPath


def command(
    fleet: FleetPath,
    out: Annotated[Path, typer.Option(metavar="RUN", help="The run folder. An earlier run there is replaced.")],
    settings: SettingsPath = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Credit on this Dask cluster. RUN must be on shared storage.")
    ] = None,
) -> None:
    """Credit a fleet and print its totals.

    Exits 0 if the run is written, 1 if it is written and some records have errors, 2 if it is not written.
    """
    from pipeline.cli.screens.summary import print_summary
    from pipeline.cli.terminal import progress
    from pipeline.runs.formats import RunView
    from pipeline.runs.writing import write_run

    with progress() as show:
        write_run(fleet, out, settings, scheduler=scheduler, progress=show)
    raise typer.Exit(1 if print_summary(RunView(out), fleet) else 0)
