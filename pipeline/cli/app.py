"""Lists the commands, and turns errors into a message and an exit status."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

from pipeline.cli import commands
from pipeline.errors import NitroledgerError
from pipeline.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _name in (module.name for module in pkgutil.iter_modules(commands.__path__)):
    app.command(_name)(importlib.import_module(f"{commands.__name__}.{_name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"nitroledger {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Nitrous-oxide carbon credits for fleets of farm fields."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows, redirected output would otherwise use a code page that lacks some characters.
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        app()
    except NitroledgerError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path and its permissions.")
    except Exception as error:
        if os.environ.get("NITROLEDGER_TRACEBACK"):
            raise
        # Status 1 would tell a script that a run was written.
        _fail(f"A fault in nitroledger stopped this: {error!r}. Set NITROLEDGER_TRACEBACK=1 and report it.")


def _fail(message: str) -> None:
    from pipeline.cli.terminal import print_lines

    print_lines(f"Error: {message}", sys.stderr)
    sys.exit(2)
