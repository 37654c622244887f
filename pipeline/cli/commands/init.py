from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    demo: Annotated[bool, typer.Option("--demo", help="Write a synthetic example fleet.")] = False,
) -> None:
    """Write blank templates, or an example fleet."""
    from pipeline.demo import write_demo
    from pipeline.errors import NitroledgerError
    from schemas.records import TABLES

    if folder.exists() and any(folder.iterdir()):
        raise NitroledgerError(f"{folder} is not empty. Give a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    if demo:
        write_demo(folder)
    else:
        for name, table in TABLES.items():
            table.empty().write_csv(folder / f"{name}.csv")
    print(f"Wrote {'a synthetic demo fleet' if demo else 'blank templates'} to {folder}.")
