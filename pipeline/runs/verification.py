"""Checks a run's hashes, credits its stored inputs again, and names what differs."""

import tempfile
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

import polars as pl
import polars.selectors as cs
from polars import col

from pipeline.engine.sharding import Progress
from pipeline.engine.totals import farm_totals, project_totals
from pipeline.errors import NitroledgerError
from pipeline.fingerprint import package_sha256
from pipeline.intake.files.walking import SETTINGS_FILE
from pipeline.land.geo_extra import MissingExtra
from pipeline.runs.claim_changes import changed_claims, changed_details, numbers_differ
from pipeline.runs.documents import compared, fleet_folder, recorded_states
from pipeline.runs.formats import fleet_workbook
from pipeline.runs.integrity import altered_files
from pipeline.runs.manifest import MANIFEST
from pipeline.runs.run import StoredRun, data_folder, manifest_sha256, scan_stored, table_files
from pipeline.runs.writing import write_run
from pipeline.version import __version__
from pipeline.wording import counted
from schemas.results import CREDITS

_MOST_NAMED = 10


class Verdict(Enum):
    AGREES = auto()
    ALTERED = auto()
    # The files are as they were written, by another build, and this one computes something else.
    RECOMPUTED = auto()
    DOCUMENTS_CHANGED = auto()


@dataclass(frozen=True)
class Verification:
    verdict: Verdict
    differences: list[str] = field(default_factory=list)
    documents: str = ""  # how many of the documents were at hand, in words


def verify(run: StoredRun, progress: Progress = lambda stage: None, documents_in: Path | None = None) -> Verification:
    """Check the run itself, and then those of its documents that are in the fleet's folder or `documents_in`."""
    own = _verify_run(run, progress)
    if own.verdict is not Verdict.AGREES or (hashed := recorded_states(run).drop_nulls("sha256")).is_empty():
        return own
    progress("Checking documents")
    files = compared(hashed, fleet_folder(run, hashed, documents_in))
    changed, absent = files.filter("is_changed")["path"], files.filter(~col.is_there)["path"]
    if absent.is_empty():
        said = f"Documents: {len(files) - len(changed):,} of {len(files):,} have the hashes that the run recorded."
    else:
        said = (
            f"Documents: {len(absent):,} of {len(files):,} are not at hand, such as {absent[0]}, so their hashes were "
            "not checked. Give --documents the fleet's folder."
        )
    lines = [f"{path} has changed" for path in changed.head(_MOST_NAMED)]
    return Verification(Verdict.DOCUMENTS_CHANGED if lines else Verdict.AGREES, lines, said)


def _verify_run(run: StoredRun, progress: Progress) -> Verification:
    progress("Checking hashes")
    if differences := altered_files(run):
        return Verification(Verdict.ALTERED, differences)
    # Windows cannot remove a file that polars still has mapped.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            if differences := _inconsistencies(run):
                return Verification(Verdict.ALTERED, differences)
            again = _recredit(run, Path(scratch) / "run", progress)
            progress("Comparing")
            differences = _claim_differences(run, again)
            if by_this_build(run):
                differences += _table_differences(run, again) + _manifest_differences(run, again)
        except MissingExtra:
            raise
        except (NitroledgerError, pl.exceptions.PolarsError, KeyError) as cause:
            if isinstance(cause.__cause__, OSError):
                raise NitroledgerError(
                    f"{run.path} could not be recomputed in {tempfile.gettempdir()}: "
                    f"{cause.__cause__.strerror or cause.__cause__}. Make room there, or set TMPDIR to another folder."
                ) from cause
            differences = [f"the run cannot be recomputed: {cause}"]
    if not differences:
        return Verification(Verdict.AGREES)
    return Verification(Verdict.ALTERED if by_this_build(run) else Verdict.RECOMPUTED, differences)


def in_words(run: StoredRun, verification: Verification) -> str:
    written_by = run.manifest["package_version"]
    headings = {
        Verdict.AGREES: "Verified: every hash matches, and the stored inputs give the same claims.\n"
        f"SHA-256 of {MANIFEST}: {manifest_sha256(run)}",
        Verdict.ALTERED: "The run was altered or damaged after it was written. Restore it, or credit the fleet again.",
        Verdict.RECOMPUTED: f"Every hash matches, but another build ({written_by}) wrote this run, and this one "
        f"({__version__}) gives a different result.\nCredit the fleet again for the corrected result. To rule out "
        "a rewritten manifest, verify with the build that wrote it.",
        Verdict.DOCUMENTS_CHANGED: "The run is as it was written, but a document is not the one that it was credited "
        "on. Restore the document, or credit the fleet again.",
    }
    text = "\n  ".join([headings[verification.verdict], *verification.differences])
    if verification.verdict is Verdict.AGREES and not by_this_build(run):
        text += f"\nAnother build ({written_by}) wrote it, so its workings, findings and notes were not compared."
    return "\n".join(filter(None, [text, verification.documents]))


def by_this_build(run: StoredRun) -> bool:
    """Tell whether this very code wrote the run. Of another build's, only claims and totals can be compared."""
    return run.manifest["package_sha256"] == package_sha256()


def _inconsistencies(run: StoredRun) -> list[str]:
    """Find what no build would write: a claim credited twice, or totals that the claims do not add up to."""
    keys = run.scan("credits").filter(col.status != "invalid").select(CREDITS.key).collect()
    if keys.n_unique() < len(keys):
        return ["credits holds {} {} {} more than once".format(*keys.filter(keys.is_duplicated()).row(0)[1:])]
    parts = (pl.read_parquet(path, glob=False) for path in table_files(run, "credits"))
    # An older run does not say what is proven.
    farms = pl.concat(farm_totals(p if "proven" in p.columns else p.with_columns(proven=False)) for p in parts)
    totals = {"farms": farms, "projects": project_totals(farms.lazy())}
    wrong = [name for name, frame in totals.items() if not _same_rows(scan_stored(run, name).collect(), frame)]
    return [f"{name} is not the sum of credits" for name in wrong]


def _recredit(run: StoredRun, out: Path, progress: Progress) -> StoredRun:
    inputs = data_folder(run) / "inputs"
    settings = inputs / SETTINGS_FILE
    workbook = fleet_workbook(run)
    if workbook and f"inputs/{workbook}" not in run.manifest["inputs"]:
        raise NitroledgerError(f"{workbook} is not among its inputs")
    write_run(
        inputs / workbook,
        out,
        settings if settings.exists() else None,
        progress=progress,
        recorded=recorded_states(run),
    )
    return StoredRun(out)


def _claim_differences(run: StoredRun, again: StoredRun) -> list[str]:
    def verdict(claim: dict, suffix: str) -> str:
        status, tonnes = claim[f"status{suffix}"], claim[f"reduction_t_co2e{suffix}"]
        details = [claim[f"reasons{suffix}"], claim[f"basis{suffix}"], None if tonnes is None else f"{tonnes:.6f} t"]
        return " ".join(filter(None, [status or "no claim", *details, *changed_details(claim, suffix)]))

    changes = changed_claims(run, again)
    lines = [
        f"{c['field']} {c['protocol']} {c['year']}: stored {verdict(c, '_before')}; recomputed {verdict(c, '')}"
        for c in changes.head(_MOST_NAMED).to_dicts()
    ]
    if lines:
        lines.append(f"In all: {counted(len(changes), 'claim')}, and {changes['change_t_co2e'].sum():+,.3f} t credited")
    return lines


def _table_differences(run: StoredRun, again: StoredRun) -> list[str]:
    differences = []
    for name in dict.fromkeys([*run.tables, *again.tables]):
        stored, recomputed = (r.manifest["tables"].get(name, {}) for r in (run, again))
        suspect = ((_read_part(run, p), _read_part(again, p)) for p in stored if stored[p] != recomputed[p])
        if stored.keys() != recomputed.keys() or not all(a.width == b.width and _same_rows(a, b) for a, b in suspect):
            differences.append(f"the table {name} is not what its inputs give")
    return differences


def _manifest_differences(run: StoredRun, again: StoredRun) -> list[str]:
    keys = ("package_version", "settings", "protocols", "notes", "reference_data")
    return [f"the manifest's {key} has been changed" for key in keys if run.manifest[key] != again.manifest[key]]


def _read_part(run: StoredRun, path: str) -> pl.DataFrame:
    frame = pl.read_parquet(data_folder(run) / path, glob=False)
    # What is said of a file that had no say in the run cannot recur, as the run does not keep that file.
    if path.startswith("findings/"):
        return frame.filter(col.table_name.is_not_null() | (col.severity != "warning"))
    if path.startswith("unread/"):
        return frame.filter(col.heading.is_not_null() | col.question.is_not_null())
    return frame


def _same_rows(stored: pl.DataFrame, recomputed: pl.DataFrame) -> bool:
    """Tell whether two frames have the same rows in any order, in the columns that were stored."""
    if len(stored) != len(recomputed) or not set(stored.columns) <= set(recomputed.columns):
        return False
    texts = (cs.enum() | cs.categorical()).cast(pl.String)
    exact = stored.select(~cs.float()).columns
    numbers = stored.select(cs.float()).columns
    one, other = (f.with_columns(texts).sort(*exact, *numbers) for f in (stored, recomputed))
    return one.select(exact).equals(other.select(exact)) and not any(
        pl.select(numbers_differ(pl.lit(one[name]), pl.lit(other[name])).any()).item() for name in numbers
    )
