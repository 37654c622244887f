import shutil
from pathlib import Path
from typing import Annotated

import typer

from pipeline.errors import NitroledgerError
from pipeline.wording import printable
from schemas.words import PROTOCOLS


def command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    demo: Annotated[bool, typer.Option("--demo", help="Write a synthetic example fleet.")] = False,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Only for one of {', '.join(PROTOCOLS)}.")
    ] = None,
) -> None:
    """Write blank templates, or an example fleet."""
    if protocol not in (None, *PROTOCOLS):
        raise NitroledgerError(f"There is no protocol {protocol}. Use one of: {', '.join(PROTOCOLS)}.")
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise NitroledgerError(f"{folder} is not an empty folder. Give a new folder.")
    from pipeline.demo import write_demo
    from pipeline.land.demo import write_boundaries
    from pipeline.land.geo_extra import has_geo
    from pipeline.markers import TEMPLATE
    from pipeline.templates import write_templates

    folder.mkdir(parents=True, exist_ok=True)
    try:
        (write_demo if demo else write_templates)(folder, protocol)
        # Without the extra, a map would stop the demo from being credited.
        if demo and has_geo():
            write_boundaries(folder)
    except BaseException:
        # Part of a fleet could pass for a whole one. The folder was empty, so all that is in it is ours.
        for path in folder.iterdir():
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
        raise
    if demo:
        print(printable(f"Wrote a synthetic demo fleet to {folder}."))
    else:
        print(printable(f"Fill in the CSV files, then run: nitroledger check {folder}"))
        print(printable(f"Or fill in the workbook, then run: nitroledger check {folder / TEMPLATE}"))
