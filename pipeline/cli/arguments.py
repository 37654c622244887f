"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

FleetPath = Annotated[Path, typer.Argument(metavar="FLEET", help="A folder of tables, or one workbook.")]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder that `credit` wrote.")]
SettingsPath = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="Use this in place of the fleet's settings.toml."),
]
