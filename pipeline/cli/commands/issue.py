from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import RunPath, farm_option, project_option, year_option


def command(
    run: RunPath,
    ledger: Annotated[Path, typer.Option(metavar="FILE", help="The ledger, which is created if need be.")],
    project: Annotated[str, project_option("The project.")],
    year: Annotated[int, year_option("The vintage.")],
    results: Annotated[Path | None, typer.Option(metavar="FILE", help="The verifier's filled-in worksheet.")] = None,
    amend: Annotated[
        str | None, typer.Option(metavar="REASON", help="Accept changes to what the ledger has fixed, and say why.")
    ] = None,
    defer: Annotated[
        list[str] | None, farm_option("Leave this farm for later. Its losses still count. Can be repeated.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be recorded, and record nothing.")
    ] = False,
) -> None:
    """Record a project-year's issuable claims in a ledger.

    Exits 0 if they are recorded, 1 if the run lowers what was issued before, 2 if it is refused.
    """
    from pipeline.cli.screens.issuance import print_dry_run, print_result
    from pipeline.cli.terminal import progress
    from pipeline.ledger.issuing import issue
    from pipeline.runs.formats import RunView

    opened = RunView(run)
    with progress() as show:
        result = issue(
            opened, ledger, project, year, show, amend=amend, results=results, defer=defer or (), dry_run=dry_run
        )
    if dry_run:
        print_dry_run(result, opened, project, year)
    else:
        print_result(result)
    raise typer.Exit(1 if result.over_issued else 0)
