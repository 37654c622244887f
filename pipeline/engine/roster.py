"""Numbers the fields and farms, and says which shard each record belongs to."""

import polars as pl
from polars import col

from pipeline.findings import error, run_checks
from pipeline.normalize.rows import repeated_key_findings
from schemas import records
from schemas.columns import Table

_UNKNOWN = {
    "field_id": "No field has this identifier, so the row counts toward no claim, and a field that lacks it "
    "may be credited too much. Correct it, or add the field to fields.",
    "farm_id": "No field belongs to this farm, so the row has no effect. Correct the identifier.",
}


class Roster:
    """Fields in order of farm and identifier, so that keys and shards do not depend on row order."""

    def __init__(self, typed_fields: pl.DataFrame, shard_fields: int) -> None:
        fields = typed_fields.drop_nulls("field_id").sort("farm_id", "field_id")
        self.findings: list[pl.DataFrame] = []
        if fields["field_id"].n_unique() < len(fields):
            self.findings = repeated_key_findings(records.FIELDS, fields.filter(col.field_id.is_duplicated()))
            by_content = fields.sort("farm_id", "field_id", pl.exclude("farm_id", "field_id", "row"))
            fields = by_content.unique("field_id", keep="first", maintain_order=True)
        self.fields = fields.with_columns(
            field_key=pl.int_range(pl.len()), farm_key=col.farm_id.rle_id().cast(pl.Int64)
        )
        farms = self.fields.select("farm_id", "field_key").filter(self.fields["farm_key"].is_first_distinct())
        # Shards are of even size, so that the last is not a sliver with a whole shard's overhead.
        shard_count = max(1, round(len(fields) / shard_fields))
        self._shard_of_farm = farms["field_key"] * shard_count // max(1, len(fields))
        self.shards: list[int] = self._shard_of_farm.unique(maintain_order=True).to_list() or [0]
        self._field_keys = _Positions(self.fields["field_id"])
        self._farm_keys = _Positions(farms["farm_id"])

    def keyed(self, table: Table, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        """The rows of known fields or farms, with their keys, and an error for each of the others."""
        owner = "field_id" if "field_id" in table.by_name else "farm_id"
        if owner == "field_id":
            field_key = self._field_keys.of(rows["field_id"])
            rows = rows.with_columns(field_key=field_key, farm_key=self.fields["farm_key"].gather(field_key))
        else:
            rows = rows.with_columns(farm_key=self._farm_keys.of(rows["farm_id"]))
        if not rows["farm_key"].has_nulls():
            return rows, []
        unknown = col.farm_key.is_null() & col(owner).is_not_null()
        check = error(f"unknown_{owner.removesuffix('_id')}", owner, unknown, _UNKNOWN[owner])
        return rows.drop_nulls("farm_key"), run_checks(table.name, rows, [check])

    def keyed_findings(self, findings: pl.DataFrame) -> pl.DataFrame:
        """Findings with the `farm_key` that they concern, which is null for those of no known farm."""
        field_key = self._field_keys.of(findings["field_id"])
        farm_key = self._farm_keys.of(findings["farm_id"]).fill_null(self.fields["farm_key"].gather(field_key))
        owner = self.fields["farm_id"].gather(field_key)
        return findings.with_columns(farm_key=farm_key, farm_id=findings["farm_id"].fill_null(owner))

    def split(self, rows: pl.DataFrame) -> dict[int, pl.DataFrame]:
        shard = self._shard_of_farm.gather(rows["farm_key"])
        if rows.is_empty() or shard.min() == shard.max():
            return {} if rows.is_empty() else {shard[0]: rows}
        if shard.is_sorted():
            runs = shard.rle().struct.unnest().with_columns(start=col.len.cum_sum() - col.len)
            return {number: rows.slice(start, length) for length, number, start in runs.rows()}
        parts = rows.with_columns(shard=shard).partition_by("shard", as_dict=True, include_key=False)
        return {key[0]: part for key, part in parts.items()}


class _Positions:
    """Finds identifiers in a list. A join, or a cast to an Enum, would hash the whole list again for each batch."""

    def __init__(self, known: pl.Series) -> None:
        # The series keeps its categories' hash table alive.
        self._known = known.cast(pl.Categorical(pl.Categories.random()))
        places = self._known.to_physical().to_frame("code").with_row_index().drop_nulls()
        blank = pl.repeat(None, (places.select(col.code.max()).item() or 0) + 1, dtype=pl.Int64, eager=True)
        self._by_code = blank.scatter(places["code"], places["index"].cast(pl.Int64))

    def of(self, identifiers: pl.Series) -> pl.Series:
        # A field's rows are usually together, so each run of one identifier is looked up once.
        run = identifiers.rle_id()
        codes = identifiers.filter(run.diff().fill_null(1) > 0).cast(self._known.dtype).to_physical()
        return self._by_code.gather(codes, null_on_oob=True).gather(run)
