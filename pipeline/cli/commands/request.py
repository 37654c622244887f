from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import FleetPath, SettingsPath, farm_option, year_option
from pipeline.wording import counted, printable


def command(
    fleet: FleetPath,
    year: Annotated[int, year_option("The crop year to ask for.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write.")],
    farm: Annotated[str | None, farm_option("Only this farm's workbook.")] = None,
    settings: SettingsPath = None,
) -> None:
    """Write a workbook for each grower to fill in, with their fields, their questions and the documents owed.

    Put back in the fleet's folder, it is read with no settings.
    """
    from pipeline.cli.terminal import progress
    from pipeline.requesting.writing import write_requests

    with progress() as show:
        count = write_requests(fleet, year, out, settings, farm, show)
    print(printable(f"Wrote {counted(count, 'workbook')} to {out}."))
