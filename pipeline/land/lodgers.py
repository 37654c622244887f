"""Fields that lie on another's legal land by their boundary or their coordinates."""

import polars as pl
from polars import col

from pipeline.earth import east_m_per_degree, north_m_per_degree
from pipeline.field_matching import HAS_EXACT_POINT
from pipeline.land.extra import require_geo
from pipeline.land.thresholds import threshold
from pipeline.land.townships import CELL, CELL_HA, EDGES, cell_at

_HOLDING = ("position", "legal_land", "area_ha")


def holdings(fields: pl.DataFrame, cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `area_ha` that the field at each `position` has on each `legal_land`, and the cells of those.

    A field's own description counts. With the columns `wkt`, `latitude` and `longitude`, so does the land of a
    field that has no boundary, if this one lies on it. Each cell of that is then a `legal_land` of its own.
    """
    optional = {"wkt": pl.String, "latitude": pl.Float64, "longitude": pl.Float64}
    rows = fields.with_columns(
        pl.lit(None, dtype).alias(name) for name, dtype in optional.items() if name not in fields
    )
    rows = rows.with_columns(
        position=pl.int_range(pl.len()), described=col.legal_land.is_in(cells["legal_land"].implode()).fill_null(False)
    )
    found = [rows.filter("described").select(_HOLDING)]
    hosts = cells.join(rows.filter(col.wkt.is_null()), on="legal_land", how="semi")
    if (
        not hosts.is_empty()
        and not (points := rows.filter(~col.described, col.wkt.is_null(), HAS_EXACT_POINT)).is_empty()
    ):
        found.append(_by_points(points, hosts))
    if not hosts.is_empty() and not (drawn := rows.drop_nulls("wkt")).is_empty():
        covered = _by_boundaries(drawn, hosts).join(cells, on=["legal_land", *CELL], how="anti")
        covered = covered.with_columns(legal_land=pl.concat_str(pl.lit("\0"), *CELL, separator=" "))
        found.append(covered.select(_HOLDING))
        cells = pl.concat([cells, covered.select(cells.columns).unique()])
    return pl.concat(found).sort("position", "legal_land"), cells


def _by_points(points: pl.DataFrame, hosts: pl.DataFrame) -> pl.DataFrame:
    """A point says nothing of a field's shape, so all of the field is on the smallest land that holds it well."""
    north, east = (threshold("inside_legal_m") / m(col.latitude) for m in (north_m_per_degree, east_m_per_degree))
    corners = pl.concat(
        points.select("position", "area_ha", **cell_at(col.latitude + y * north, col.longitude + x * east))
        for x in (-1, 1)
        for y in (-1, 1)
    )
    hosts = hosts.select("legal_land", *CELL, legal_ha=pl.len().over("legal_land") * CELL_HA)
    held = corners.join(hosts, on=CELL).group_by(*_HOLDING, "legal_ha").len().filter(len=4)
    held = held.sort("legal_ha", "legal_land").unique("position", keep="first")
    return held.select("position", "legal_land", col.area_ha.clip(upper_bound=col.legal_ha))


def _by_boundaries(drawn: pl.DataFrame, hosts: pl.DataFrame) -> pl.DataFrame:
    """Our grid may be 200 m out, so a boundary is on a cell only if it covers the cell's middle."""
    require_geo("Comparing boundaries")
    import shapely

    from pipeline.land.geometry import from_text

    cells, shapes = hosts.drop("legal_land").unique(CELL), from_text(drawn["wkt"])
    boxes = shapely.box(*cells.select(EDGES).to_numpy().T)
    shape, cell = shapely.STRtree(shapely.centroid(boxes)).query(shapes, predicate="contains")
    share = shapely.area(shapely.intersection(shapes[shape], boxes[cell])) / shapely.area(shapes[shape])
    return drawn.select(_HOLDING)[shape].with_columns(col.area_ha * pl.Series(share)).hstack(cells[cell])
