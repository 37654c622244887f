"""Credits a fleet into a run folder."""

import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

import reference_data
from pipeline.engine import cluster
from pipeline.engine.crediting import RUN_TABLES
from pipeline.engine.deadlines import fleet_deadlines
from pipeline.engine.proving import OF_PROJECTS
from pipeline.engine.settings import load_settings, settings_file
from pipeline.engine.sharding import Progress, ShardedFleet, shard_fleet
from pipeline.engine.to_do import errors_to_do
from pipeline.engine.totals import project_totals
from pipeline.errors import NitroledgerError
from pipeline.evidence.tabulating import by_project
from pipeline.fingerprint import package_sha256
from pipeline.intake.files.walking import SETTINGS_FILE
from pipeline.intake.inbox import Inbox, open_inbox
from pipeline.places import located
from pipeline.runs.documents import FOLDERS, folders_from
from pipeline.runs.folder import Draft, drafting
from pipeline.runs.manifest import FORMAT, FORMAT_VERSION
from pipeline.runs.parts import Hashes, PartWriter, flush_and_hash
from pipeline.version import __version__
from pipeline.wording import counted
from schemas.evidence import DOCUMENTS, REQUIREMENTS
from schemas.results import FINDINGS
from schemas.validation import validate

_COPIED = ("inputs", "reference_data")


def write_run(
    fleet: Path,
    out: Path,
    settings_path: Path | None = None,
    *,
    scheduler: str | None = None,
    progress: Progress = lambda stage: None,
    recorded: pl.DataFrame | None = None,
) -> None:
    """Credit a fleet into `out`. `recorded` is what an earlier run found of the documents, which it did not keep."""
    try:
        with drafting(out) as draft, cluster.connected(scheduler) if scheduler else nullcontext() as client:
            progress("Copying the inputs")
            inbox = _keep_inputs(draft, fleet, settings_file(fleet, settings_path), recorded)
            inputs = draft.data / "inputs"
            _keep_reference_data(draft.data)
            sharded = shard_fleet(
                inbox, draft.scratch, always_spill=bool(client), keep_maps_in=inputs, progress=progress
            )
            with ThreadPoolExecutor(1) as thread:
                # Hashing and flushing need no Python, so they fill the core that normalizing leaves idle.
                sealing, described = thread.submit(_seal_copies, draft.data), thread.submit(_manifest, draft, sharded)
                hashes = _write_tables(draft, sharded, client, progress)
            kept = sealing.result()
            listed = {name: {p: kept[p] for p in sorted(kept) if p.startswith(f"{name}/")} for name in _COPIED}
            workbook = fleet.name if fleet.is_file() else ""
            has_documents = DOCUMENTS.name in sharded.context.supplied
            places = {FOLDERS: folders_from(inbox.documents.folder, out)} if has_documents else {}
            draft.publish({**described.result(), "fleet": workbook, **places, **listed, "tables": hashes})
    except OSError as cause:
        # A copy that fails part-way names both files, and is no fault of the first.
        place = f" ({cause.filename})" if cause.filename and not cause.filename2 else ""
        cure = "Check the path, and the disk's space and permissions."
        raise NitroledgerError(f"Nothing was written to {out}: {cause.strerror or cause}{place}. {cure}") from cause


def _keep_inputs(draft: Draft, fleet: Path, settings_path: Path | None, recorded: pl.DataFrame | None) -> Inbox:
    """Copy the fleet into the run and open the copy, so that the run keeps the very inputs that it was worked from."""
    load_settings(settings_path)  # so that a fault is reported under the user's name for the file
    inputs = draft.data / "inputs"
    inputs.mkdir()
    kept = shutil.copyfile(settings_path, inputs / SETTINGS_FILE) if settings_path else None
    return open_inbox(fleet, load_settings(kept), keep_in=inputs, recorded=recorded)


def _write_tables(draft: Draft, sharded: ShardedFleet, client: Any, progress: Progress) -> Hashes:
    writer = PartWriter(sharded.context, sharded.sources, sharded.merged_cells, draft.data, draft.scratch)
    hashes: Hashes = {name: {} for name in (*RUN_TABLES, OF_PROJECTS)}
    shards = counted(len(sharded.shards), "shard")
    progress(f"Crediting: 0 of {shards} done")
    written = cluster.write_shards(client, writer, sharded.shards) if client else writer.write_shards(sharded.shards)
    with closing(written):
        for done, shard_hashes in enumerate(written, 1):
            progress(f"Crediting: {done} of {shards} done")
            for name, files in shard_hashes.items():
                hashes[name] |= files
    progress("Adding up")
    farms = [pl.scan_parquet(draft.data / path, glob=False) for path in hashes["farms"]]
    # Every table gets a file, so that a query on a protocol that is not in use gives no rows, not an error.
    whole = {name: table.empty() for name, table in RUN_TABLES.items() if not hashes[name]}
    whole |= {**sharded.context.reference, **sharded.context.land, "boundaries": sharded.boundaries}
    whole["findings"] = validate(FINDINGS, located(sharded.findings, sharded.sources, sharded.merged_cells))
    if not (loose := errors_to_do(sharded.findings)).is_empty():
        whole["to_do"] = loose
    whole |= {"sources": sharded.sources, "layouts": sharded.layouts}
    whole |= {"merged_cells": sharded.merged_cells, "unread": sharded.unread}
    whole[REQUIREMENTS.name] = _project_requirements(draft, hashes.pop(OF_PROJECTS))
    whole["projects"] = project_totals(pl.concat([RUN_TABLES["farms"].empty().lazy(), *farms]))

    def scan(name: str) -> pl.LazyFrame:
        if name in whole:
            return whole[name].lazy()
        return pl.scan_parquet([draft.data / path for path in sorted(hashes[name])], glob=False)

    whole["deadlines"] = fleet_deadlines(sharded.protocols, scan)
    for name, files in writer.write_tables("fleet", whole).items():
        hashes[name] |= files
    return {name: dict(sorted(files.items())) for name, files in hashes.items()}


def _project_requirements(draft: Draft, parts: Iterable[str]) -> pl.DataFrame:
    """Merge what the shards wrote of whole projects' requirements, and remove their files."""
    rows = pl.concat([REQUIREMENTS.empty(), *(pl.read_parquet((draft.data / part).read_bytes()) for part in parts)])
    shutil.rmtree(draft.data / OF_PROJECTS, ignore_errors=True)
    return validate(REQUIREMENTS, by_project(rows))


def _manifest(draft: Draft, sharded: ShardedFleet) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "package_sha256": package_sha256(),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "data": draft.data.name,
        "settings": sharded.context.settings,
        "sources": {
            s["table_name"]: {"file": s["file"], "sheet": s["sheet"]} for s in sharded.sources.reverse().to_dicts()
        },
        "maps": sharded.maps,
        "protocols": list(sharded.protocols),
        "notes": sharded.notes(),
    }


def _keep_reference_data(data: Path) -> None:
    for path in reference_data.files():
        folder = data / "reference_data" / path.parent.name
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / path.name)


def _seal_copies(data: Path) -> dict[str, str]:
    files = (path for name in _COPIED for path in (data / name).rglob("*") if path.is_file())
    return {path.relative_to(data).as_posix(): flush_and_hash(path) for path in files}
