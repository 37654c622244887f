"""A field's serial number (§7.1.1): its state, county, north-western corner and acres."""

import polars as pl
from polars import col

from pipeline.normalize.units import HA_PER_AC

# §7.1.1 drops the longitude's sign, so a field east of Greenwich would pass for one in the US.
IN_US = (col.latitude > 0) & (col.longitude < 0)


def with_serial_numbers(fields: pl.DataFrame) -> pl.DataFrame:
    """Rows of `fields` with `state`, `county`, `acres`, `serial_number`, and the corner as latitude and longitude."""
    corner = {name: pl.coalesce(f"corner_{name}", name) for name in ("latitude", "longitude")}
    fields = fields.with_columns(
        **corner,
        state=col.state_code.cast(pl.String),
        county=col.county_name.cast(pl.String),
        acres=col.area_ha / HA_PER_AC,
    )
    parts = (col.state, col.county.str.head(1).str.to_uppercase(), _fixed(col.latitude, 4), _fixed(-col.longitude, 4))
    serial_number = pl.concat_str(*parts, _fixed(col.acres, 0), separator="-")
    return fields.with_columns(serial_number=pl.when(IN_US).then(serial_number))


def _fixed(value: pl.Expr, decimals: int) -> pl.Expr:
    """A positive number as text, with halves rounded up and trailing zeros kept."""
    scaled = ((value * 10**decimals).round(6) + 0.5).floor().cast(pl.Int64)
    if not decimals:
        return scaled.cast(pl.String)
    return pl.format("{}.{}", scaled // 10**decimals, (scaled % 10**decimals).cast(pl.String).str.zfill(decimals))
