import typer

from pipeline.cli.arguments import RunPath


def command(run: RunPath) -> None:
    """Check a run's hashes, and recompute it from its stored inputs.

    Exits 0 if all agrees, 1 if anything differs, 2 if the run cannot be checked.
    """
    from pipeline.cli.terminal import print_lines, progress
    from pipeline.runs.manifest import MANIFEST, sha256
    from pipeline.runs.run import Run
    from pipeline.runs.verification import Verdict, by_this_build, verify
    from pipeline.version import __version__

    opened = Run(run)
    with progress() as show:
        verification = verify(opened, show)
    written_by = opened.manifest["package_version"]
    headings = {
        Verdict.AGREES: "Verified: every hash matches, and the stored inputs give the same claims.\n"
        f"SHA-256 of {MANIFEST}: {sha256(run / MANIFEST)}",
        Verdict.ALTERED: "The run was altered or damaged after it was written. Restore it, or credit the fleet again.",
        Verdict.RECOMPUTED: f"Every hash matches, but another build ({written_by}) wrote this run, and this one "
        f"({__version__}) gives a different result.\nCredit the fleet again for the corrected result. To rule out "
        "a rewritten manifest, verify with the build that wrote it.",
    }
    print_lines("\n  ".join([headings[verification.verdict], *verification.differences]))
    if verification.verdict is Verdict.AGREES and not by_this_build(opened):
        print_lines(f"Another build ({written_by}) wrote it, so its workings, findings and notes were not compared.")
    raise typer.Exit(0 if verification.verdict is Verdict.AGREES else 1)
