"""Places each open question: on the seasons of its row, else on its field or farm, else on the whole fleet."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl
from polars import col

from pipeline.intake.read.catalog import Catalog
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.unread.entries import Entry
from pipeline.places import column_letters
from schemas.doubts import UNREAD_COLUMN
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.results import FINDINGS

_LONGEST_VALUE = 1000
_NAMES = ("farm_id", "field_id", "year")
_HOW = " `nitroledger check` shows how to answer."


def open_findings(questions: Mapping[Entry, int], catalog: Catalog) -> pl.DataFrame:
    """Give a doubt for each open entry and each season, field or farm that it reaches."""
    entries = list(questions)
    # Each sheet goes by the key of its first part.
    sheet_keys = {source.sheet: source.key for source in reversed(catalog.sources)}
    cells = _cells(entries, sheet_keys)
    of_sheet = pl.Series([sheet_keys[source.sheet] for source in catalog.sources], dtype=pl.Int64)
    records = catalog.records.filter(col.farm_id.is_not_null() | col.field_id.is_not_null())
    records = records.with_columns(
        sheet_key=of_sheet.gather(records["row_key"] // ROWS_PER_SOURCE_KEY), row=col.row_key % ROWS_PER_SOURCE_KEY
    )
    # A row that gives a field and one of its seasons is about that season.
    on = ["sheet_key", "row"]
    records = records.filter(col.year.is_not_null() | col.year.is_null().all().over(on)).select(*on, *_NAMES).unique()
    lost = _fields_named(cells.join(records, on=on, how="anti"), catalog)
    placed = pl.concat([cells.join(records, on=on), lost], how="diagonal").join(_about(questions), on="entry")
    placed = placed.with_columns(farm_id=pl.coalesce("farm_id", "owner")).sort("entry", "row", *_NAMES, "value")
    placed = _once_for_the_fleet(placed.unique(["entry", *_NAMES, "value"], keep="first", maintain_order=True))
    placed = placed.with_columns(
        severity=pl.lit("doubt"),
        cell=col.letter + col.row.cast(pl.String),
        # A column is one doubt for each farm, which an error in one of its rows must not take away.
        row_key=pl.when(col.code != UNREAD_COLUMN).then(col.sheet_key * ROWS_PER_SOURCE_KEY + col.row),
    )
    placed = placed.with_columns(row_count=None)
    return placed.select(col(column.name).cast(column.dtype) for column in FINDINGS.columns)


def _cells(entries: Sequence[Entry], sheet_keys: Mapping[LaidSheet, int]) -> pl.DataFrame:
    """List each entry's rows, with the value that a confirmation must repeat."""
    columns: dict[str, list[object]] = defaultdict(list)
    for number, entry in enumerate(entries):
        rows = entry.rows or [None]
        columns["entry"] += [number] * len(rows)
        columns["sheet_key"] += [sheet_keys[entry.laid] if entry.laid else None] * len(rows)
        columns["row"] += rows
        if entry.code == UNREAD_COLUMN or not entry.rows:
            columns["value"] += [entry.heading or entry.place] * len(rows)
        else:
            columns["value"] += entry.texts
    schema = {"entry": pl.Int64, "sheet_key": pl.Int64, "row": pl.Int64, "value": pl.String}
    return pl.DataFrame(columns, schema).with_columns(col.value.str.head(_LONGEST_VALUE))


def _about(questions: Mapping[Entry, int]) -> pl.DataFrame:
    rows = []
    for number, (entry, question) in enumerate(questions.items()):
        layout = entry.laid.layout if entry.laid else None
        has_letter = layout and entry.position is not None and not layout.transposed
        rows.append(
            {
                **{"entry": number, "question": question, "file": entry.file, "sheet": entry.sheet},
                **{"code": entry.code, "message": entry.message + _HOW, "owner": entry.owner},
                **dict.fromkeys(("column", "heading"), entry.heading),
                "table_name": layout.parts[-1].table.name if layout else None,
                "letter": column_letters(entry.position or 0) if has_letter else None,
            }
        )
    schema = {name: pl.Int64 if name in ("entry", "question") else pl.String for name in rows[0]}
    return pl.DataFrame(rows, schema)


def _fields_named(cells: pl.DataFrame, catalog: Catalog) -> pl.DataFrame:
    """Put each row that gave no record on the field that it names, if just one field can be meant."""
    named = []
    for sheet_key, rows in cells.drop_nulls("row").group_by("sheet_key").agg(col.row.unique()).iter_rows():
        _, sheet, part = catalog.sources[sheet_key]
        if "field_id" in part.positions:
            for row, texts in sheet.rows_at(rows).items():
                farm = texts[part.positions["farm_id"]].strip() if "farm_id" in part.positions else None
                named.append((sheet_key, row, texts[part.positions["field_id"]].strip(), farm or sheet.owner))
    schema = {"sheet_key": pl.Int64, "row": pl.Int64, "field_id": pl.String, "farm": pl.String}
    found = pl.DataFrame(named, schema, orient="row").join(catalog.listed_fields, on="field_id")
    found = found.filter(col.farm.is_null() | (col.farm == col.farm_id)).drop("farm")
    return cells.join(found.filter(pl.struct("sheet_key", "row").is_unique()), on=["sheet_key", "row"], how="left")


def _once_for_the_fleet(placed: pl.DataFrame) -> pl.DataFrame:
    """Make one finding of all that a question puts on the whole fleet, since every farm will get a copy."""
    is_general = col.farm_id.is_null() & col.field_id.is_null()
    more = col.value.n_unique().over("question") - 1
    value = pl.when(more > 0).then(pl.format("{} and {} more", col.value, more)).otherwise(col.value)
    general = placed.filter(is_general).with_columns(value=value).unique("question", keep="first", maintain_order=True)
    return pl.concat([placed.filter(~is_general), general])
