"""Numbers the fields and farms, and says which shard each record belongs to."""

import polars as pl
from polars import col

from pipeline.engine.lost_passes import lost_pass_findings
from pipeline.findings import error, run_checks
from pipeline.name_keys import name_key_expr
from pipeline.normalize.rows import repeated_key_findings
from schemas import records
from schemas.columns import Table
from schemas.figures import INVOICES, LOADS

_Keyed = tuple[pl.DataFrame, list[pl.DataFrame]]
_NAME = ["farm_id", "field_id"]
_UNKNOWN_FIELD = error(
    "unknown_field",
    "field_id",
    col.field_key.is_null() & col.field_id.is_not_null(),
    "No field has this identifier, so the row counts toward no claim, and a field that lacks it "
    "may be credited too much. Correct it, or add the field to fields.",
)
_UNKNOWN_FARM = error(
    "unknown_farm",
    "farm_id",
    col.farm_key.is_null() & col.farm_id.is_not_null(),
    "No field belongs to this farm, so the row has no effect. Correct the identifier.",
)
_NO_OWNER = error(
    "unknown_field",
    "field_id",
    col.field_id.is_null() & col.farm_id.is_null(),
    "This load names no field and no farm, so it counts toward no harvest. Give its field, or its farm and crop.",
)
_WHICH_FARM = error(
    "which_farm",
    "field_id",
    col.ambiguous,
    "Several farms have a field of this name. Say whose it is in a farm_id column, or name the file for its farm.",
)
_MAY_LACK_A_ROW = error(
    "which_farm",
    "field_id",
    col.field_key >= 0,
    "Another farm has a field of this name, and some rows do not say which of them they are about. "
    "Give those rows a farm_id.",
)
_WRONG_FARM = error(
    "wrong_farm",
    "farm_id",
    col.misplaced,
    "The field of this name belongs to another farm. Correct the farm or the field, or add the field to fields.",
    value=col.named_farm,
)


class Roster:
    """Gives out keys to fields in order of farm and identifier, so that no key or shard depends on row order.

    A field's name is its own only within its farm. A row needs to name the farm only where the name is shared.
    """

    def __init__(self, typed_fields: pl.DataFrame, shard_fields: int) -> None:
        fields = typed_fields.drop_nulls("field_id").sort(_NAME)
        self.findings: list[pl.DataFrame] = []
        self._names_recur = fields["field_id"].n_unique() < len(fields)
        if self._names_recur and (repeated := fields.select(_NAME).is_duplicated()).any():
            self.findings = repeated_key_findings(records.FIELDS, fields.filter(repeated))
            by_content = fields.sort(*_NAME, pl.exclude(*_NAME, "row_key"))
            fields = by_content.unique(_NAME, keep="first", maintain_order=True)
        self.fields = fields.with_columns(
            field_key=pl.int_range(pl.len()), farm_key=col.farm_id.rle_id().cast(pl.Int64)
        )
        farms = self.fields.select("farm_id", "field_key").filter(self.fields["farm_key"].is_first_distinct())
        # Shards are of even size, so that the last is not a sliver with a whole shard's overhead.
        # Two are in memory at a time. What two could hold is quicker done as one, with that overhead paid once.
        shard_count = round(len(fields) / shard_fields) if len(fields) > 2 * shard_fields else 1
        self._shard_of_farm = farms["field_key"] * shard_count // max(1, len(fields))
        self.shards: list[int] = self._shard_of_farm.unique(maintain_order=True).to_list() or [0]
        self._farm_keys = _Positions(farms["farm_id"])
        names = self.fields["field_id"]
        if self._names_recur:
            self._shared = names.is_duplicated()
            self._keys_within_farms = _Positions(_full_names(self.fields))
            names = names.set(~names.is_first_distinct(), None)
        self._field_keys = _Positions(names)
        self._ambiguous_names: set[str] = set()

    def keyed(self, table: Table, rows: pl.DataFrame) -> _Keyed:
        """The rows of known fields or farms, with their keys, and the errors in how rows name them."""
        if table is INVOICES:
            rows = rows.with_columns(farm_id=self._as_we_write(rows["farm_id"]))
        if table is LOADS:
            return self._keyed_loads(rows)
        return self._keyed_by_farm(table, rows) if table in records.FARM_TABLES else self._keyed_by_field(table, rows)

    def _as_we_write(self, customers: pl.Series) -> pl.Series:
        """Rename each of a retailer's customers that differs from just one farm only in case or punctuation."""
        farms = self.fields.select(col.farm_id.unique()).with_columns(key=name_key_expr(col.farm_id))
        names = customers.unique().to_frame("customer").with_columns(key=name_key_expr(col.customer))
        found = names.join(farms.filter(col.key.is_unique()), on="key")
        return customers.replace(found["customer"], found["farm_id"])

    def _keyed_by_farm(self, table: Table, rows: pl.DataFrame) -> _Keyed:
        rows = rows.with_columns(farm_key=self._farm_keys.of(rows["farm_id"]))
        return rows.drop_nulls("farm_key"), run_checks(table.name, rows, [_UNKNOWN_FARM])

    def _keyed_loads(self, rows: pl.DataFrame) -> _Keyed:
        """Key each load by its field, or by its farm if it names none."""
        rows = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in _NAME if name not in rows.columns)
        of_fields, findings = self._keyed_by_field(LOADS, rows.drop_nulls("field_id"))
        of_fields = of_fields.with_columns(farm_id=self.fields["farm_id"].gather(of_fields["field_key"]))
        of_farms, unknown = self._keyed_by_farm(LOADS, rows.filter(col.field_id.is_null()))
        keyed = pl.concat([of_fields, of_farms], how="diagonal")
        return keyed, findings + unknown + run_checks(LOADS.name, rows, [_NO_OWNER])

    def _keyed_by_field(self, table: Table, rows: pl.DataFrame) -> _Keyed:
        rows = rows.with_columns(field_key=self._field_key(rows))
        rows = rows.with_columns(farm_key=self.fields["farm_key"].gather(rows["field_key"]))
        findings = self._naming_findings(table, rows) if self._names_recur or "farm_id" in rows.columns else []
        if rows["field_key"].has_nulls():
            findings += run_checks(table.name, rows, [_UNKNOWN_FIELD])
            if table is records.APPLICATIONS:
                findings += lost_pass_findings(rows, self.fields)
            rows = rows.drop_nulls("field_key")
        return rows.drop("farm_id", strict=False), findings

    def ambiguity_findings(self) -> list[pl.DataFrame]:
        """Once all rows are keyed: an error for every field that a row without a farm may have meant."""
        namesakes = self.fields.filter(col.field_id.is_in(sorted(self._ambiguous_names)))
        return run_checks(records.FIELDS.name, namesakes, [_MAY_LACK_A_ROW])

    def keyed_findings(self, findings: pl.DataFrame) -> pl.DataFrame:
        """Findings with the `farm_key` that they concern, which is null for those of no known farm."""
        if (of_invoices := findings["table_name"].eq_missing(INVOICES.name)).any():
            # A faulty line is the whole farm's, wherever it was delivered.
            farm_ids = self._as_we_write(findings["farm_id"]).zip_with(of_invoices, findings["farm_id"])
            findings = findings.with_columns(farm_id=farm_ids, field_id=findings["field_id"].set(of_invoices, None))
        owners = self.fields["farm_key", "farm_id"].gather(self._field_key(findings))
        named = self._farm_keys.of(findings["farm_id"])
        farm_id = pl.when(named.is_null()).then(pl.coalesce(owners["farm_id"], "farm_id")).otherwise("farm_id")
        return findings.with_columns(farm_key=named.fill_null(owners["farm_key"]), farm_id=farm_id)

    def _field_key(self, rows: pl.DataFrame) -> pl.Series:
        """Find each row's field. Where the row leaves it open, the first of that name stands in, with an error."""
        by_name = self._field_keys.of(rows["field_id"])
        if not self._names_recur or "farm_id" not in rows.columns:
            return by_name
        anyones = rows["farm_id"].is_not_null() & self._shared.gather(by_name).fill_null(False)
        return self._keys_within_farms.of(_full_names(rows)).fill_null(by_name.set(anyones, None))

    def _naming_findings(self, table: Table, rows: pl.DataFrame) -> list[pl.DataFrame]:
        owner = self.fields["farm_id"].gather(rows["field_key"])
        rows = rows.with_columns(
            named_farm=col.farm_id if "farm_id" in rows.columns else pl.lit(None, pl.String),
            shared=self._shared.gather(rows["field_key"]) if self._names_recur else False,
            farm_id=owner,
        ).with_columns(ambiguous=col.shared & col.named_farm.is_null(), misplaced=col.named_farm != col.farm_id)
        self._ambiguous_names.update(rows["field_id"].filter(rows["ambiguous"]).unique())
        # Either the farm or the field is wrong, so the farm that is named may lack the row too.
        misplaced = rows.filter("misplaced").with_columns(farm_id="named_farm")
        known = misplaced.filter(self._farm_keys.of(misplaced["farm_id"]).is_not_null())
        return run_checks(table.name, rows, [_WHICH_FARM, _WRONG_FARM]) + run_checks(table.name, known, [_WRONG_FARM])

    def split(self, rows: pl.DataFrame) -> dict[int, pl.DataFrame]:
        """Divide keyed rows among their farms' shards."""
        shard = self._shard_of_farm.gather(rows["farm_key"])
        if rows.is_empty() or shard.min() == shard.max():
            return {} if rows.is_empty() else {shard[0]: rows}
        if shard.is_sorted():
            runs = shard.rle().struct.unnest().with_columns(start=col.len.cum_sum() - col.len)
            return {number: rows.slice(start, length) for length, number, start in runs.rows()}
        parts = rows.with_columns(shard=shard).partition_by("shard", as_dict=True, include_key=False)
        return {key[0]: part for key, part in parts.items()}


def _full_names(rows: pl.DataFrame) -> pl.Series:
    return rows["farm_id"] + "\0" + rows["field_id"]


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
        return self._by_code.gather(codes, null_on_oob=True)[run]
