"""Works out what to ask each grower for a year: their fields, what they sent before, and the documents owed."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.evidence.declaring import Grain
from pipeline.outputs.plain_words import in_words
from pipeline.protocols import PROTOCOLS
from schemas.evidence import REQUIREMENTS
from schemas.records import APPLICATIONS, SEASONS

Row = dict[str, Any]
_SHOWN = {
    SEASONS.name: ("crop", "yield", "yield_unit", "irrigated"),
    APPLICATIONS.name: ("product", "rate", "rate_unit", "date", "placement"),
}


@dataclass
class FarmRequest:
    farm_id: str
    field_ids: list[str]
    protocols: list[str]
    is_in_acres: bool
    # By table, field and year, the records as they were typed: last year's, and any that have come for this one.
    records: dict[tuple[str, str, int], list[Row]] = field(default_factory=lambda: defaultdict(list))
    documents: list[Row] = field(default_factory=list)  # each with `ask`, `years` and `field_ids`


class FarmRequests:
    def __init__(self, year: int) -> None:
        self._year = year
        self.by_farm: dict[str, FarmRequest] = {}

    def add(self, records: Tables, tables: Tables) -> None:
        """Take one shard's typed records, and the tables that crediting them gave."""
        fields = self._fields_due(records["fields"], tables["enrollments"])
        farms = fields.group_by("farm_id", maintain_order=True).agg(
            "field_id", col.protocols.list.explode().drop_nulls().unique().sort(), (col.area_unit == "ac").any()
        )
        self.by_farm |= {farm[0]: FarmRequest(*farm) for farm in farms.rows() if farm[2]}
        names = fields.filter(col.farm_id.is_in(list(self.by_farm))).select("field_key", "farm_id")
        for table, columns in _SHOWN.items():
            rows = records[table].filter(col.year.is_between(self._year - 1, self._year))
            rows = rows.select("field_key", "field_id", "year", *(name for name in columns if name in rows.columns))
            for row in rows.join(names, on="field_key", maintain_order="left").iter_rows(named=True):
                self.by_farm[row["farm_id"]].records[table, row["field_id"], row["year"]].append(row)
        for row in self._documents_owed(tables.get(REQUIREMENTS.name, REQUIREMENTS.empty())):
            if row["farm_id"] in self.by_farm:
                self.by_farm[row["farm_id"]].documents.append(row)

    def _fields_due(self, fields: pl.DataFrame, enrollments: pl.DataFrame) -> pl.DataFrame:
        """List the fields that have not left. A year before the start is asked for too, since a baseline needs it."""
        goes_on = col.end_year.fill_null(self._year) >= self._year
        runs = enrollments.group_by("field_key").agg(protocols=col.protocol.cast(pl.String).filter(goes_on))
        if "area_unit" not in fields.columns:
            fields = fields.with_columns(area_unit=pl.lit(None, pl.String))
        fields = fields.drop_nulls("farm_id").join(runs, on="field_key", how="left", maintain_order="left")
        return fields.filter(col.protocols.is_null() | (col.protocols.list.len() > 0))

    def _documents_owed(self, requirements: pl.DataFrame) -> list[Row]:
        unmet = requirements.filter(~col.met, (col.year <= self._year).fill_null(True))
        rows = unmet.group_by(col("farm_id", "protocol", "code").cast(pl.String)).agg(
            years=col.year.drop_nulls().unique().sort(), field_ids=col.field_id.drop_nulls().unique().sort()
        )
        owed = []
        for row in rows.sort("farm_id", "protocol", "code").to_dicts():
            requirements_of = PROTOCOLS[row["protocol"]].requirements
            requirement = requirements_of.by_code[row["code"]]
            if requirement.code in requirements_of.documents and requirement.grain is not Grain.PROJECT:
                owed.append(row | {"ask": requirement.ask})
        return owed


def record_in_words(row: Row) -> str:
    """Put a season or a pass on one line, as in `urea, 200 lb/ac, 2023-05-04, band`."""
    amount, unit = row.get("rate", row.get("yield")), row.get("rate_unit") or row.get("yield_unit")
    parts = (
        in_words(row["crop"]) if row.get("crop") else row.get("product"),
        None if amount is None else f"{amount:,.10g} {unit or ''}".strip(),
        *(row.get("date"), row.get("placement"), "irrigated" if row.get("irrigated") else None),
    )
    return ", ".join(str(part) for part in parts if part)
