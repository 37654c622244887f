"""Holds a frame to its table's description."""

import polars as pl

from schemas.columns import Table


class SchemaViolation(Exception):
    """A frame breaks its schema. Faulty records are screened out earlier, so this is our fault."""


def validate(table: Table, frame: pl.DataFrame, *, as_read: bool = False) -> pl.DataFrame:
    """Give the frame back if it meets the table's pandera schema, and raise if not.

    Records `as_read` may lack columns and have blanks. The frame must be collected, since pandera checks no values on
    a lazy one.
    """
    from schemas.pandera_schemas import failures  # pandera is slow to import, and most commands validate nothing

    if found := failures(table, frame, as_read):
        raise SchemaViolation(f"{table.name}: {'; '.join(found)}")
    return frame
