"""The input columns that hold words, and how a protocol says which of them it reads."""

from collections.abc import Collection

from schemas import records
from schemas.columns import Kind

# By `table.column`.
WORD_COLUMNS = {
    f"{table.name}.{column.name}": (table, column)
    for table in (records.FIELDS, records.ENROLLMENTS, *records.SEASON_TABLES)
    for column in table.columns
    if column.kind in (Kind.WORD, Kind.FLAG, Kind.NAME)
}


def word_columns_of(protocol: str, but: Collection[str] = ()) -> frozenset[str]:
    """List the shared word columns and the protocol's own, `but` for these tables and columns, which it never reads."""
    return frozenset(
        name
        for name, (table, column) in WORD_COLUMNS.items()
        if protocol in (records.protocols_using(table, column) or [protocol]) and not {name, table.name} & set(but)
    )
