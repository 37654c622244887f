"""A fleet's parts of sheets by number, each table's rows from all of them, and a report of what was taken."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

import polars as pl
import polars.selectors as cs
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, combined, finding
from pipeline.intake.files.grid import in_fleet
from pipeline.intake.read.aliases import OtherNames
from pipeline.intake.read.corrections import Corrector
from pipeline.intake.read.merging import merged
from pipeline.intake.read.non_records import ONLY_TOTAL
from pipeline.intake.read.reader import Batch, Typed, read_large, read_small
from pipeline.intake.read.returns import with_returns_netted
from pipeline.intake.read.sent_twice import counted_once
from pipeline.intake.read.sheets import LaidSheet, NumberedPart
from pipeline.intake.read.totals import with_totals
from pipeline.intake.ways import LayoutQuestion
from schemas.answers import ALIASES, CORRECTIONS
from schemas.columns import Table
from schemas.figures import INVOICES
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import APPLICATIONS, FIELDS, SEASON_TABLES
from schemas.sources import MERGED_CELLS
from schemas.validation import validate

_RECORD = {"row_key": pl.Int64, "farm_id": pl.String, "field_id": pl.String, "year": pl.Int64}


class FieldLists:
    """The lists of fields and their aliases, typed. They are read first, since files' names may hold their farms."""

    def __init__(self, sources: Sequence[NumberedPart]) -> None:
        self.count = len(sources)
        self.typed = {
            table: list(_typed([source for source in sources if source.table is table], (), may_blame=False))
            for table in (FIELDS, ALIASES)
        }
        wanted = cs.by_name("farm_id", "field_id", "legal_land", require_all=False)
        parts = (typed.rows.select(wanted) for typed in self.typed[FIELDS])
        fields = pl.concat([FIELDS.empty().select("farm_id", "field_id"), *parts], how="diagonal")
        self.fields = fields.select("farm_id", "field_id")
        if len(sources) > 1 or any(source.part.repeats for source in sources):
            self.fields = self.fields.unique()
        aliases = [ALIASES.empty().with_columns(row_key=pl.lit(0, pl.Int64)), *(t.rows for t in self.typed[ALIASES])]
        self.other_names = OtherNames(pl.concat(aliases, how="diagonal"), fields)


class Catalog:
    def __init__(self, sources: Sequence[NumberedPart], lists: FieldLists) -> None:
        """`sources` are in the order of their keys, and begin with those that `lists` has read."""
        self.sources, self._lists = sources, lists
        self.listed_fields = lists.fields
        self.row_counts: dict[int, int] = {}
        self.questions: list[LayoutQuestion] = []  # that reading the tables has raised
        # By `row_key`, whether each filled row that was no record looks like a total.
        self.skipped: dict[int, bool] = {}
        names = lists.fields["field_id"]
        self._named_total = names.filter(names.str.contains(ONLY_TOTAL)).to_list()
        self._followed = pl.Series(dtype=pl.Int64)
        self._records: list[pl.DataFrame] = []
        self._merged_cells: dict[str, pl.DataFrame] = {}
        self._typed_early = dict(lists.typed)
        self._passes_from_invoices = [
            s.key for s in sources if s.table is APPLICATIONS and any(p.table is INVOICES for p in s.layout.parts)
        ]
        # A retailer prints names in capitals. Its invoices are matched so, and so must be the passes that they give.
        if self._passes_from_invoices:
            lists.other_names.take_any_case()
        self._corrector = self._read_corrections()

    def follow(self, rows: Mapping[LaidSheet, Collection[int]]) -> None:
        """Ask, before any table is read, which records these rows of these sheets turn out to give."""
        keys = (
            pl.Series(list(rows[source.sheet]), dtype=pl.Int64) + source.key * ROWS_PER_SOURCE_KEY
            for source in self.sources
            if source.sheet in rows
        )
        self._followed = pl.concat([self._followed, *keys], rechunk=True)

    @property
    def records(self) -> pl.DataFrame:
        """The farm, field and year of each followed row's records, by `row_key`."""
        return pl.concat([pl.DataFrame(schema=_RECORD), *self._records], how="diagonal_relaxed")

    @property
    def merged_cells(self) -> pl.DataFrame:
        """The run's table of that name, for the tables that have been read."""
        taken = pl.concat([MERGED_CELLS.empty(), *self._merged_cells.values()])
        # A corrected cell is cited at its correction, whichever row of its record it was in.
        corrected = self._corrector.cells.rename({"record_key": "changed_key"})
        corrected = corrected.join(taken, left_on=["changed_key", "column"], right_on=["row_key", "column"], how="left")
        corrected = corrected.select(pl.coalesce("record_key", "changed_key"), "column", "row_key")
        return pl.concat([corrected, taken]).unique(MERGED_CELLS.key, keep="first").sort(MERGED_CELLS.key)

    def correction_findings(self) -> list[pl.DataFrame]:
        """Report the faulty aliases and corrections, once every table has been read."""
        return [*self._lists.other_names.findings, *self._corrector.findings()]

    def batches(self, table: Table) -> Iterator[Batch]:
        sources = [source for source in self.sources if source.table is table]
        batches = (self._mended(table, typed) for typed in self._typed_table(table))
        # One sheet's rows need no comparing with another's, so a large file is never held whole.
        is_one_list = len({source.page for source in sources}) == 1 and not any(s.part.is_total for s in sources)
        if table.key:
            is_one_list = len(sources) == 1 and not sources[0].part.repeats
        gathers = sources and not (is_one_list and sources[0].sheet.grid)
        counts: Counter[int] = Counter()
        for rows, findings in [self._gathered(table, sources, list(batches), is_one_list)] if gathers else batches:
            keys = rows["row_key"] // ROWS_PER_SOURCE_KEY if len(sources) > 1 else None
            counts.update({sources[0].key: len(rows)} if keys is None else dict(keys.value_counts().rows()))
            yield validate(table, rows, as_read=True), findings
        self.row_counts.update({source.key: counts[source.key] for source in sources})

    def _typed_table(self, table: Table) -> Iterator[Typed]:
        yield from self._typed_early.get(table, ())
        if table is not CORRECTIONS:
            later = [source for source in self.sources[self._lists.count :] if source.table is table]
            for typed in _typed(later, self._named_total):
                yield self._with_own_names(typed)

    def _with_own_names(self, typed: Typed) -> Typed:
        """Put in the fleet's own names, in the findings too, so that an error reaches the claims that it is about."""
        rename = self._lists.other_names.applied_to
        return Typed(rename(typed.rows), list(map(rename, typed.findings)), typed.skipped)

    def _read_corrections(self) -> Corrector:
        sources = [source for source in self.sources if source.table is CORRECTIONS]
        typed = self._typed_early[CORRECTIONS] = list(map(self._with_own_names, _typed(sources, ())))
        if not typed:
            return Corrector(CORRECTIONS.empty(), self.listed_fields, {})
        rows = pl.concat((each.rows for each in typed), how="diagonal")
        faulty = combined(part for each in typed for part in each.findings).filter(IS_ERROR)
        settings = {"words": sources[0].layout.words, "formats": sources[0].layout.formats}
        return Corrector(rows.join(faulty, on="row_key", how="anti"), self.listed_fields, settings)

    def _mended(self, table: Table, typed: Typed) -> Batch:
        """Apply the corrections, and note what the account of unread cells will ask for."""
        self.skipped.update(typed.skipped)
        if not self._followed.is_empty():
            rows = typed.rows.select(name for name in _RECORD if name in typed.rows.columns)
            self._records.append(rows.filter(col.row_key.is_in(self._followed.implode())))
        batch = self._corrector.applied_to(table, (typed.rows, typed.findings))
        has_returns = table is APPLICATIONS and self._passes_from_invoices
        return with_returns_netted(batch, self._passes_from_invoices) if has_returns else batch

    def _gathered(
        self, table: Table, sources: Sequence[NumberedPart], batches: list[Batch], is_one_list: bool
    ) -> Batch:
        rows = pl.concat((rows for rows, _ in batches), how="diagonal")
        batch = rows.sort("row_key") if len(batches) > 1 else rows, [part for _, found in batches for part in found]
        if is_one_list:
            return batch
        if table.key:
            rows, findings, self._merged_cells[table.name] = merged(table, sources, batch, self.listed_fields)
            return rows, findings
        if table in SEASON_TABLES:
            rows, findings = counted_once(table, sources, batch, self.listed_fields, self.questions)
            return with_totals(rows, sources, self.listed_fields), findings
        return batch


def _typed(sources: Sequence[NumberedPart], field_ids: Collection[str], *, may_blame: bool = True) -> Iterator[Typed]:
    """Type each part. A fault in a large file is an error of its farm's if it has one, and else stops the run."""
    yield from read_small([s for s in sources if not (s.sheet.grid or s.part.quick_stats)], field_ids)
    for source in (s for s in sources if s.sheet.grid or s.part.quick_stats):
        try:
            yield from read_large(source, field_ids)
        except NitroledgerError as fault:
            message, (file, sheet) = in_fleet(str(fault), source.layout.file), source.page
            owner = source.part.given.get("farm_id")
            if not may_blame or owner is None or "farm_id" in source.part.positions:
                raise NitroledgerError(message) from fault
            required = [column.name for column in source.table.columns if column.required]
            nothing = source.table.empty().select(*required, row_key=pl.lit(0, pl.Int64)).clear()
            place = {"file": file, "sheet": sheet, "farm_id": owner.value}
            yield Typed(nothing, [finding("error", "unreadable_file", message, **place)], {})
