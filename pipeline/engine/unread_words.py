"""Excuses an unknown word in a column that no protocol of its field reads."""

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.findings import IS_ERROR
from pipeline.protocols import PROTOCOLS, SHARING_FAULTS

_CODES = ("unknown_word", "ambiguous_word", "unreadable", "unknown_product")
_EXCUSE = " No protocol of this field reads this column, so its claims stand."


def with_unread_words_excused(findings: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Turn those errors into warnings. The findings must already name their farms."""
    # An unknown protocol is never excused, since its field would have no claims at all.
    candidate = IS_ERROR & col.code.is_in(_CODES) & (col.column != "protocol")
    if not findings.select(candidate.any()).item():
        return findings
    place, name = ["table_name", "column"], ["farm_id", "field_id"]
    words = _readers_of_words()
    text = findings.select(col(*place, *name).cast(pl.String), candidate=candidate).with_row_index()
    errors = text.filter("candidate").join(words, on=place, how="semi")
    protocols = _protocols_of_fields(tables)
    read = errors.join(words, on=place).join(protocols, on=[*name, "protocol"], how="semi")
    # With no protocol, the field may be one whose enrollment is what went wrong.
    enrolled = errors.join(protocols, on=name, how="semi")
    excused = pl.int_range(pl.len()).is_in(
        enrolled.join(read, on="index", how="anti")["index"].cast(pl.Int64).implode()
    )
    return findings.with_columns(
        pl.when(~excused).then(col.severity).otherwise(pl.lit("warning", findings["severity"].dtype)),
        pl.when(excused)
        .then(col.message.cast(pl.String) + _EXCUSE)
        .otherwise(col.message.cast(pl.String))
        .cast(findings["message"].dtype),
    )


def _readers_of_words() -> pl.DataFrame:
    rows = [(*column.split("."), name) for name, protocol in PROTOCOLS.items() for column in protocol.word_columns]
    return pl.DataFrame(rows, schema=["table_name", "column", "protocol"], orient="row")


def _protocols_of_fields(tables: Tables) -> pl.DataFrame:
    """List the protocols that read each field. One that judges whole farms reads them all, enrolled or not."""
    fields = tables["fields"].select("field_key", "farm_key", "farm_id", "field_id")
    enrolled = tables["enrollments"].select("field_key", "farm_key", col.protocol.cast(pl.String))
    shared = enrolled.filter(col.protocol.is_in(SHARING_FAULTS)).select("farm_key", "protocol").unique()
    pairs = (fields.join(enrolled.drop("farm_key"), on="field_key"), fields.join(shared, on="farm_key"))
    return pl.concat(pairs).select("farm_id", "field_id", "protocol")
