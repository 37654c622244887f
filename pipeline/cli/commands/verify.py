import typer

from pipeline.cli.arguments import DocumentsFolder, RunPath


def command(run: RunPath, documents: DocumentsFolder = None) -> None:
    """Check a run's hashes and its documents, and recompute it from its stored inputs.

    Exits 0 if all agrees, 1 if anything differs, 2 if the run cannot be checked.
    """
    from pipeline.cli.terminal import print_lines, progress
    from pipeline.runs.run import StoredRun
    from pipeline.runs.verification import Verdict, in_words, verify

    opened = StoredRun(run)
    with progress() as show:
        verification = verify(opened, show, documents)
    print_lines(in_words(opened, verification))
    raise typer.Exit(0 if verification.verdict is Verdict.AGREES else 1)
