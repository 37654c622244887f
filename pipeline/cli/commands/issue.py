from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import RunPath, project_option, year_option


def command(
    run: RunPath,
    ledger: Annotated[Path, typer.Option(metavar="FILE", help="The ledger, which is created if need be.")],
    project: Annotated[str, project_option("The project.")],
    year: Annotated[int, year_option("The vintage.")],
) -> None:
    """Record a project-year's issuable claims in a ledger.

    Exits 0 if they are recorded, 1 if the run lowers what was issued before, 2 if it is refused.
    """
    from pipeline.cli.terminal import print_lines, progress
    from pipeline.ledger.issuing import issue
    from pipeline.runs.run import Run

    with progress() as show:
        result = issue(Run(run), ledger, project, year, show)
    print_lines("\n".join([*(result.issued or ["Nothing was issued."]), *result.over_issued, *result.cautions]))
    raise typer.Exit(1 if result.over_issued else 0)
