from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import RunPath


def command(
    run: RunPath,
    query: Annotated[str | None, typer.Argument(metavar="[QUERY]", help="Without one, opens a prompt.")] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print every row as CSV, at full precision.")] = False,
    ledger: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add this ledger's tables, as ledger.TABLE, for reading.")
    ] = None,
) -> None:
    """Query a run's tables with DuckDB."""
    from pipeline.cli.sql_prompt import answer, prompt
    from pipeline.runs.run import StoredRun
    from pipeline.runs.sql import Session

    with Session(StoredRun(run)) as session:
        if ledger is not None:
            from pipeline.ledger.readable import attach

            attach(ledger, session.connection)
        if query is None:
            raise typer.Exit(0 if prompt(session, csv) else 2)
        answer(session, query, csv)
