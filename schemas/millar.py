"""What Millar et al. 2010 adds to the input tables, and its own reference tables."""

from schemas.columns import Table

REFERENCE_TABLES: tuple[Table, ...] = ()
