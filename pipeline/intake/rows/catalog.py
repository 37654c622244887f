"""A fleet's sources by number, and each table's rows from all of them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.findings import finding
from pipeline.intake.rows.merging import merged
from pipeline.intake.rows.non_records import ONLY_TOTAL
from pipeline.intake.rows.reading import Batch, pooled
from pipeline.intake.rows.sent_twice import counted_once
from pipeline.intake.rows.streaming import streamed
from pipeline.intake.rows.totals import with_totals
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.sheets import Source, in_fleet
from schemas.columns import Table
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import FIELDS, SEASON_TABLES
from schemas.validation import validate


class Catalog:
    def __init__(self) -> None:
        self.sources: list[Source] = []
        self.row_counts: dict[int, int] = {}
        self.listed_fields = FIELDS.empty()
        # The farm that a fault in a source's file falls on. With none, the fault stops the run.
        self.owner_of: Callable[[Source], str | None] = lambda source: None
        self._choices: dict[Source, Choice] = {}
        self._typed_fields: list[Batch] = []
        self._named_total: list[str] = []

    def add(self, sources: Iterable[Source], choices: Iterable[Choice]) -> None:
        self._choices |= {source: choice for choice in choices for source in choice.sources}
        for source in sources:
            source.key = len(self.sources)
            self.sources.append(source)

    def read_fields(self) -> None:
        """They come first, since the farms that names may hold are theirs."""
        self._typed_fields = list(self._typed(self.sources))
        parts = (rows.select("farm_id", "field_id") for rows, _ in self._typed_fields)
        self.listed_fields = pl.concat([FIELDS.empty().select("farm_id", "field_id"), *parts])
        if len(self.sources) > 1 or any(source.repeats for source in self.sources):
            self.listed_fields = self.listed_fields.unique()
        names = self.listed_fields["field_id"]
        self._named_total = names.filter(names.str.contains(ONLY_TOTAL)).to_list()

    def batches(self, table: Table) -> Iterator[Batch]:
        sources = [source for source in self.sources if source.table is table]
        if table is FIELDS:
            batches = iter([*self._typed_fields, *self._typed([source for source in sources if source.missing])])
        else:
            batches = self._typed(sources)
        # One sheet's rows need no comparing with another's, so a large file is never held whole.
        is_one_list = len({source.page for source in sources}) == 1 and not any(s.group.total for s in sources)
        if table.key:
            is_one_list = len(sources) == 1 and not sources[0].repeats
        if sources and not (is_one_list and sources[0].block.grid):
            batches = iter([self._gathered(table, sources, list(batches), is_one_list)])
        counts: Counter[int] = Counter()
        for rows, findings in batches:
            keys = rows["row_key"] // ROWS_PER_SOURCE_KEY if len(sources) > 1 else None
            counts.update({sources[0].key: len(rows)} if keys is None else dict(keys.value_counts().rows()))
            yield validate(table, rows, as_read=True), findings
        self.row_counts.update({source.key: counts[source.key] for source in sources})

    def _gathered(self, table: Table, sources: Sequence[Source], batches: list[Batch], is_one_list: bool) -> Batch:
        rows = pl.concat((rows for rows, _ in batches), how="diagonal")
        batch = rows.sort("row_key") if len(batches) > 1 else rows, [part for _, found in batches for part in found]
        if is_one_list:
            return batch
        if table.key:
            return merged(table, sources, batch, self.listed_fields)
        if table in SEASON_TABLES:
            rows, findings = counted_once(table, sources, batch, self.listed_fields)
            return with_totals(rows, sources, self.listed_fields), findings
        return batch

    def _typed(self, sources: Sequence[Source]) -> Iterator[Batch]:
        large = [source for source in sources if source.block.grid or source.group.quick_stats]
        yield from pooled([s for s in sources if not (s.block.grid or s.group.quick_stats)], self._named_total)
        for source in large:
            try:
                yield from streamed(source, self._choices[source], self._named_total)
            except NitroledgerError as fault:
                message, page = in_fleet(str(fault), source.page.file), source.page
                if (farm_id := self.owner_of(source)) is None:
                    raise NitroledgerError(message) from fault
                required = [column.name for column in source.table.columns if column.required]
                nothing = source.table.empty().select(*required, row_key=pl.lit(0, pl.Int64)).clear()
                place = {"file": page.file, "sheet": page.name, "farm_id": farm_id}
                yield nothing, [finding("error", "unreadable_file", message, **place)]
