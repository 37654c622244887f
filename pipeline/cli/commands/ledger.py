from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import project_option


def command(
    ledger: Annotated[Path, typer.Argument(metavar="FILE", help="A ledger that `issue` wrote.")],
    project: Annotated[str | None, project_option("Show this project alone, with every amendment in full.")] = None,
) -> None:
    """Show what a ledger has issued and amended, and what is still owed."""
    from pipeline.cli.screens.ledger import print_ledger
    from pipeline.ledger.store import open_book

    print_ledger(open_book(ledger), project)
