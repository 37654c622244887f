from pathlib import Path
from typing import Annotated

import typer


def command(
    run_a: Annotated[Path, typer.Argument(metavar="RUN_A", help="The earlier run.")],
    run_b: Annotated[Path, typer.Argument(metavar="RUN_B", help="The later run.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print every changed claim as CSV.")] = False,
) -> None:
    """Show the claims that differ between two runs, and why."""
    from pipeline.cli.screens.changes import print_changes
    from pipeline.runs.integrity import reading

    with reading(run_a) as before, reading(run_b) as after:
        print_changes(before, after, csv)
