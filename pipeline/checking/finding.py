"""A fleet's findings without a run, and the same grouped by fault."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.crediting import credit_farms
from pipeline.engine.settings import load_settings, settings_file
from pipeline.engine.sharding import Progress, shard_fleet
from pipeline.equations import Tables
from pipeline.errors import NitroledgerError
from pipeline.findings import combined
from pipeline.intake.inbox import Inbox, open_inbox
from pipeline.places import located, with_places
from schemas.doubts import DOUBTS
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.results import FINDINGS
from schemas.sources import MERGED_CELLS, UNREAD

FAULT = ("severity", "code", "file", "sheet", "column", "message")
_EXAMPLES = 3


@dataclass(frozen=True)
class Checked:
    inbox: Inbox
    # The run's tables of those names, or one farm's rows of them.
    findings: pl.DataFrame
    doubts: pl.DataFrame
    sources: pl.DataFrame
    unread: pl.DataFrame
    # The whole fleet's, to which every `row_key` points.
    all_sources: pl.DataFrame
    merged_cells: pl.DataFrame
    loose_findings: pl.DataFrame  # those of no known farm


def find(fleet: Path, settings_path: Path | None, farm: str | None, progress: Progress) -> pl.DataFrame:
    checked = check_fleet(fleet, settings_path, farm, progress)
    if checked.inbox.stuck:
        raise checked.inbox.stuck
    return checked.findings


def check_fleet(
    fleet: Path,
    settings_path: Path | None,
    farm: str | None,
    progress: Progress,
    watchers: Sequence[Callable[[Tables, Tables], None]] = (),
) -> Checked:
    """Credit the fleet for its findings, and keep no claim. Each watcher sees each shard's records and tables.

    A fleet that cannot be read is not refused here: its inbox is `stuck`, and it has only questions.
    """
    inbox = open_inbox(fleet, load_settings(settings_file(fleet, settings_path)), may_be_stuck=True)
    if inbox.stuck:
        none, sources = FINDINGS.empty(), inbox.stuck.sources
        doubted = with_places(DOUBTS.empty(), sources)
        return Checked(inbox, none, doubted, sources, UNREAD.empty(), sources, MERGED_CELLS.empty(), none)
    findings, doubts, source_keys = [], [DOUBTS.empty()], set[int]()
    with tempfile.TemporaryDirectory() as scratch:
        sharded = shard_fleet(inbox, Path(scratch), progress=progress)
        for index, shard in enumerate(sharded.shards):
            progress(f"Checking: {index} of {len(sharded.shards)} shards done")
            if farm is None or farm in shard.load(["fields"])["fields"]["farm_id"]:
                records = shard.load()
                source_keys.update(_sources_of(records, farm) if farm else ())
                tables = credit_farms(records, sharded.context)
                findings.append(tables["findings"])
                doubts.append(tables["doubts"].select(list(DOUBTS.by_name)))
                for watch in watchers:
                    watch(records, tables)
    if not findings and farm not in sharded.findings["farm_id"]:
        raise NitroledgerError(f"{fleet} has no farm {farm}. Check the identifier in fields.")
    found = located(combined([sharded.findings, *findings]), sharded.sources, sharded.merged_cells)
    found = found.sort("severity", "file", "sheet", "row", maintain_order=True)
    doubted = with_places(pl.concat(doubts), sharded.sources)
    of_the_fleet = sharded.sources, sharded.merged_cells, sharded.findings
    checked = Checked(inbox, found, doubted, sharded.sources, sharded.unread, *of_the_fleet)
    if farm is None:
        return checked
    sources = sharded.sources.filter(col.source_key.is_in(source_keys))
    found = found.filter(farm_id=farm)
    questions = sharded.unread.join(found, on=["file", "sheet", "heading"], how="semi", nulls_equal=True)["question"]
    unread = sharded.unread.filter(col.question.is_in(questions.implode()))
    return replace(checked, findings=found, doubts=doubted.filter(farm_id=farm), sources=sources, unread=unread)


def grouped(findings: pl.DataFrame) -> pl.DataFrame:
    """A row for each fault, with how often it occurs and its first rows and values. Errors come first."""
    # A doubt's message holds its own figures, so the first stands for its kind.
    kind = pl.when(col.severity != "doubt").then(col.message).alias("kind")
    groups = findings.group_by(*FAULT[:-1], "heading", kind, maintain_order=True).agg(
        col.message.first(),
        count=col.row_count.fill_null(1).sum(),
        rows=col.row.drop_nulls().head(_EXAMPLES),
        values=col.value.drop_nulls().unique(maintain_order=True).head(_EXAMPLES),
    )
    return groups.drop("kind").sort("severity", -col.count.cast(pl.Int64), *FAULT[1:], "heading")


def _sources_of(records: Mapping[str, pl.DataFrame], farm: str) -> set[int]:
    farm_key = records["fields"].filter(farm_id=farm)["farm_key"][0]
    keyed = (rows for rows in records.values() if {"farm_key", "row_key"} <= set(rows.columns))
    return {
        key for rows in keyed for key in (rows.filter(farm_key=farm_key)["row_key"] // ROWS_PER_SOURCE_KEY).unique()
    }
