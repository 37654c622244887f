from pathlib import Path
from typing import Annotated

import typer

from pipeline.errors import NitroledgerError
from schemas.words import PROTOCOLS


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    demo: Annotated[bool, typer.Option("--demo", help="Write a synthetic example fleet.")] = False,
    protocol: Annotated[str | None, typer.Option(metavar="P", help=f"Only for one of {', '.join(PROTOCOLS)}.")] = None,
) -> None:
    """Write blank templates, or an example fleet."""
    if protocol not in (None, *PROTOCOLS):
        raise NitroledgerError(f"There is no protocol {protocol}. Use one of: {', '.join(PROTOCOLS)}.")
    if folder.exists() and any(folder.iterdir()):
        raise NitroledgerError(f"{folder} is not empty. Give a new folder.")
    from pipeline.demo import write_demo
    from pipeline.records.templates import WORKBOOK, write_templates

    folder.mkdir(parents=True, exist_ok=True)
    if demo:
        write_demo(folder, protocol)
        print(f"Wrote a synthetic demo fleet to {folder}.")
    else:
        write_templates(folder, protocol)
        print(f"Fill in the CSV files, then run: nitroledger check {folder}")
        print(f"Or fill in the workbook, then run: nitroledger check {folder / WORKBOOK}")
