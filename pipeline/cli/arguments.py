"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

FleetPath = Annotated[Path, typer.Argument(metavar="FLEET", help="A folder of tables, or one workbook.")]
RunPath = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder that `credit` wrote.")]
DocumentsFolder = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="The fleet's folder, if its documents have moved since the run.")
]
SettingsPath = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="Use this in place of the fleet's settings.toml."),
]


def year_option(help: str) -> Any:
    return typer.Option(metavar="YEAR", min=1800, max=2200, help=help)


def project_option(help: str) -> Any:
    return typer.Option(metavar="PROJECT_ID", help=help)


def farm_option(help: str) -> Any:
    return typer.Option(metavar="FARM_ID", help=help)
