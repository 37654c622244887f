"""Columns that several protocols ask of a grower each year."""

HARVEST = ("seasons.crop", "seasons.yield", "seasons.yield_unit", "seasons.moisture_pct", "seasons.irrigated")
PASSES = tuple(f"applications.{name}" for name in ("product", "rate", "rate_unit", "n_pct", "date"))
