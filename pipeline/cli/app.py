"""Lists the commands, and turns errors into a message and an exit status."""

import errno
import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated, NoReturn

import typer

from pipeline.cli import commands, streams
from pipeline.errors import NitroledgerError
from pipeline.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
# In the order of a season's work.
_ORDER = (
    "init check request credit sql explain report export diff verify sample issue ledger pay compare benchmarks mrtn"
)
# What these print is all that they do.
_PRINTING = frozenset(("sql", "explain", "diff", "ledger", "compare", "mrtn"))
_CREDITING = frozenset(("credit", "check", "request"))
for _name in sorted((module.name for module in pkgutil.iter_modules(commands.__path__)), key=_ORDER.split().index):
    app.command(_name)(importlib.import_module(f"pipeline.cli.commands.{_name}").command)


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
    streams.prepare()
    _tune_process()
    try:
        # On Windows typer would expand * and %NAME% even in a quoted query.
        app(windows_expand_args=False)
    except SystemExit:
        _report_lost_output()
        raise
    except NitroledgerError as error:
        _fail(str(error))
    except OSError as error:
        if error.filename:
            _fail(f"{error.filename}: {error.strerror or error}. Check the path and its permissions.")
        _fail(f"The output could not be written: {error.strerror or error}. Check the disk's space.")
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a panic in polars is no Exception
        if os.environ.get("NITROLEDGER_TRACEBACK"):
            raise
        # Status 1 would tell a script that a run was written.
        _fail(f"A fault in nitroledger stopped this: {error!r}. Set NITROLEDGER_TRACEBACK=1 and report it.")
    finally:
        gc.freeze()  # spares a last collection on the way out


def _report_lost_output() -> None:
    """Say so if printing failed. A reader that has seen enough, as `head` does, is no fault: EPIPE, or EINVAL."""
    failure = streams.output_failure()
    if failure is None or failure.errno in (errno.EPIPE, errno.EINVAL):
        return
    lost = f"The output could not be printed: {failure.strerror}."
    if _PRINTING.intersection(sys.argv[1:2]):
        _fail(f"{lost} Check the disk's space.")
    print(f"{lost} The exit status still says what the command did.", file=sys.stderr)


def _tune_process() -> None:
    """Make the settings for speed that suit a process of our own, and that the Python API leaves to its caller."""
    # Importing polars and pandera makes many objects and little garbage.
    gc.set_threshold(200_000)
    # A thread back from a short polars call would otherwise wait up to 5 ms for its turn.
    sys.setswitchinterval(0.0002)
    if _CREDITING.intersection(sys.argv[1:2]):
        # A shard is in memory already, and the streaming engine takes longer to start than pandera's checks to run.
        os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")
        # Memory that one stage frees is wanted by the next, and to get it back from the system is slow.
        os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000,narenas:1")
    # We do no linear algebra, and numpy's threads for it spin while they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandera spends 0.1 s importing hypothesis if it is installed, for a feature that we do not use.
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]


def _fail(message: str) -> NoReturn:
    from pipeline.cli.terminal import print_lines

    print_lines(f"Error: {message}", sys.stderr)
    sys.exit(2)
