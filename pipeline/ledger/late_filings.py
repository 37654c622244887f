"""Warns of a vintage that was not filed with its registry in time, or with evidence required refuses it."""

from pipeline.errors import NitroledgerError
from pipeline.evidence.settings import is_required
from pipeline.ledger import run_faults
from pipeline.runs.formats import RunView
from schemas.deadlines import FILING, MISSED, OPEN


def check_filing(run: RunView, project_id: str, year: int) -> list[str]:
    """Give a caution for each filing of the vintage that is late. Raises instead if the run requires evidence."""
    cautions = []
    for row in run.scan("deadlines").filter(project_id=project_id, year=year, kind=FILING).collect().to_dicts():
        due = f"{year} had to be filed with the registry by {row['due']} ({row['protocol']} {row['clause']})"
        if row["status"] == MISSED:
            cautions.append(
                f"{due}, and its filing is dated {row['done']}. Ask the registry if it can still be issued."
            )
        elif row["status"] == OPEN and run_faults.today() > row["due"]:
            cautions.append(
                f"{due}, and the fleet has no filing of it. If it was filed in time, add a document of the kind "
                "`filing` for the whole project, dated after the harvest, and credit the fleet again."
            )
    if cautions and is_required(run.manifest["settings"]):
        raise NitroledgerError(f"Nothing was issued: {cautions[0]}")
    return cautions
