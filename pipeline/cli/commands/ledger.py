from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import project_option


def command(
    ledger: Annotated[Path, typer.Argument(metavar="FILE", help="A ledger that `issue` wrote.")],
    project: Annotated[str | None, project_option("Show this project alone, with every amendment in full.")] = None,
    upgrade: Annotated[
        bool, typer.Option("--upgrade", help="First rewrite a ledger of an older format in today's.")
    ] = False,
) -> None:
    """Show what a ledger has issued, verified, paid and amended, and what is still owed."""
    from pipeline.cli.screens.ledger import print_ledger
    from pipeline.ledger import store

    if upgrade:
        store.upgrade(ledger)
    print_ledger(store.open_book(ledger), project)
