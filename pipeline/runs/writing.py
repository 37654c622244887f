"""Credits a fleet into a run folder."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

import reference_data
from pipeline.engine.crediting import RUN_TABLES, Context, credit_farms
from pipeline.engine.plan import Progress, load_settings, located, make_plan, settings_file
from pipeline.engine.shards import Shard
from pipeline.engine.totals import project_totals
from pipeline.errors import NitroledgerError
from pipeline.findings import combined
from pipeline.intake.sources import SETTINGS_FILE, Source, find_sources
from pipeline.runs.folder import Draft, drafting
from pipeline.runs.manifest import FORMAT, FORMAT_VERSION, sha256
from pipeline.version import __version__
from schemas.results import FINDINGS

# For each table, the SHA-256 of each of its files.
Hashes = dict[str, dict[str, str]]


def write_run(
    fleet: Path, out: Path, settings_path: Path | None = None, progress: Progress = lambda stage: None
) -> None:
    sources, findings = find_sources(fleet)
    settings_path = settings_file(fleet, settings_path)
    try:
        with drafting(out) as draft:
            progress("Copying the inputs")
            sources, settings = _keep_inputs(draft, sources, settings_path)
            draft.publish(_credit(draft, sources, settings, findings, progress))
    except OSError as cause:
        place = f" ({cause.filename})" if cause.filename else ""
        raise NitroledgerError(
            f"Nothing was written to {out}: {cause.strerror or cause}{place}. Check the disk's space and permissions."
        ) from cause


def write_shard(shard: Shard, context: Context, sources: Mapping[str, Source], data: Path) -> Hashes:
    tables = credit_farms(shard.load(), context)
    tables["findings"] = FINDINGS.validate(located(tables["findings"], sources))
    return _write_tables(data, f"{shard.number:05}", {n: t for n, t in tables.items() if not t.is_empty()})


def _keep_inputs(
    draft: Draft, sources: Mapping[str, Source], settings_path: Path | None
) -> tuple[dict[str, Source], dict[str, Any]]:
    """The copies are what gets read, so the run's inputs are surely the ones that it was worked from."""
    inputs = draft.data / "inputs"
    inputs.mkdir()
    for path in {source.path for source in sources.values()}:
        shutil.copyfile(path, inputs / path.name)
    kept = shutil.copyfile(settings_path, inputs / SETTINGS_FILE) if settings_path else None
    return {name: replace(s, path=inputs / s.path.name) for name, s in sources.items()}, load_settings(kept)


def _credit(
    draft: Draft,
    sources: dict[str, Source],
    settings: dict[str, Any],
    findings: list[pl.DataFrame],
    progress: Progress,
) -> dict[str, Any]:
    plan = make_plan(sources, settings, draft.scratch, progress=progress)
    hashes: Hashes = {name: {} for name in RUN_TABLES}
    for index, shard in enumerate(plan.shards, 1):
        progress(f"Crediting part {index} of {len(plan.shards)}")
        for name, files in write_shard(shard, plan.context, sources, draft.data).items():
            hashes[name] |= files
    progress("Adding up")
    farms = [pl.scan_parquet(draft.data / path, glob=False) for path in hashes["farms"]]
    # Every table gets a file, so that a query on a protocol that is not in use gives no rows, not an error.
    whole = {name: table.empty() for name, table in RUN_TABLES.items() if not hashes[name]}
    whole |= plan.context.reference
    whole["findings"] = FINDINGS.validate(located(combined([*findings, plan.findings]), sources))
    whole["projects"] = project_totals(pl.concat([RUN_TABLES["farms"].empty().lazy(), *farms]))
    for name, files in _write_tables(draft.data, "fleet", whole).items():
        hashes[name] |= files
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "data": draft.data.name,
        "settings": settings,
        "sources": {name: {"file": s.path.name, "sheet": s.sheet} for name, s in sources.items()},
        "protocols": list(plan.protocols),
        "notes": plan.notes(),
        "inputs": {f"inputs/{p.name}": _sealed(p) for p in sorted((draft.data / "inputs").iterdir())},
        "reference_data": _keep_reference_data(draft.data),
        "tables": hashes,
    }


def _keep_reference_data(data: Path) -> dict[str, str]:
    hashes = {}
    for path in reference_data.files():
        name = f"reference_data/{path.parent.name}/{path.name}"
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        hashes[name] = _sealed(shutil.copyfile(path, data / name))
    return hashes


def _write_tables(data: Path, part: str, tables: Mapping[str, pl.DataFrame]) -> Hashes:
    hashes = {}
    for name, frame in tables.items():
        path = data / name / f"{part}.parquet"
        path.parent.mkdir(exist_ok=True)
        frame.write_parquet(path, compression="lz4")
        hashes[name] = {f"{name}/{path.name}": _sealed(path)}
    return hashes


def _sealed(path: Path) -> str:
    """Flush a file to the disk, before the manifest vouches for it, and hash it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    return sha256(path)
