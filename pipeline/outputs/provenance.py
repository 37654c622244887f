"""Names the run that an output came from."""

from pipeline.runs.manifest import MANIFEST, sha256
from pipeline.runs.run import StoredRun


def fingerprint(run: StoredRun) -> str:
    """The manifest's hash, which covers every file of the run through the hashes in it."""
    return sha256(run.path / MANIFEST)


def provenance(run: StoredRun) -> str:
    return (
        f"From the run of {run.manifest['created']}, credited by nitroledger {run.manifest['package_version']}.\n"
        f"SHA-256 of its {MANIFEST}: {fingerprint(run)}"
    )
