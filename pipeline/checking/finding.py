"""A fleet's findings without a run, and the same grouped by fault."""

import tempfile
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.crediting import credit_farms
from pipeline.engine.dealing import Progress, deal_fleet
from pipeline.engine.settings import load_settings, settings_file
from pipeline.errors import NitroledgerError
from pipeline.findings import combined
from pipeline.intake.inbox import open_inbox
from pipeline.places import located

FAULT = ("severity", "code", "file", "sheet", "column", "message")
_EXAMPLES = 3


def find(fleet: Path, settings_path: Path | None, farm: str | None, progress: Progress) -> pl.DataFrame:
    """The protocols run too, since some findings are theirs, but no claim is kept."""
    inbox = open_inbox(fleet, load_settings(settings_file(fleet, settings_path)))
    checked = []
    with tempfile.TemporaryDirectory() as scratch:
        deal = deal_fleet(inbox, Path(scratch), progress=progress)
        for index, shard in enumerate(deal.shards):
            progress(f"Checking: {index} of {len(deal.shards)} shards done")
            if farm is None or farm in shard.load(["fields"])["fields"]["farm_id"]:
                checked.append(credit_farms(shard.load(), deal.context)["findings"])
    if not checked:
        raise NitroledgerError(f"{fleet} has no farm {farm}. Check the identifier in fields.")
    found = located(combined([deal.findings, *checked]), deal.sources)
    found = found if farm is None else found.filter(farm_id=farm)
    return found.sort("severity", "file", "sheet", "row", maintain_order=True)


def grouped(findings: pl.DataFrame) -> pl.DataFrame:
    """A row for each fault, with how often it occurs and its first rows and values. Errors come first."""
    groups = findings.group_by(FAULT).agg(
        count=pl.len(),
        rows=col.row.drop_nulls().head(_EXAMPLES),
        values=col.value.drop_nulls().unique(maintain_order=True).head(_EXAMPLES),
    )
    return groups.sort("severity", -col.count.cast(pl.Int64), *FAULT[1:])
