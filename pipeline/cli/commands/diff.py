from pathlib import Path
from typing import Annotated

import typer


def command(
    run_a: Annotated[Path, typer.Argument(metavar="RUN_A", help="The earlier run.")],
    run_b: Annotated[Path, typer.Argument(metavar="RUN_B", help="The later run.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print every changed claim as CSV.")] = False,
) -> None:
    """Show the claims that differ between two runs, and why."""
    from pipeline.cli.changes import print_changes
    from pipeline.runs.run import Run

    print_changes(Run(run_a), Run(run_b), csv)
