"""Works out which fields occupy each piece of legal land, and where they claim more than it holds."""

import polars as pl
from polars import col

from pipeline.earth import east_m_per_degree, north_m_per_degree
from pipeline.field_matching import HAS_EXACT_POINT
from pipeline.land.geo_extra import require_geo
from pipeline.land.legal_descriptions import cells_of
from pipeline.land.thresholds import threshold
from pipeline.land.townships import CELL, CELL_HA, EDGES, cell_at

_HOLDING = ("position", "legal_land", "area_ha")


def overclaimed(fields: pl.DataFrame, cells: pl.DataFrame | None = None, by: tuple[str, ...] = ()) -> pl.DataFrame:
    """Pair the fields that together claim more than their legal land holds.

    The pairs are positions `ours` and `theirs`, both ways round, with `overlap_ha`. A field has `legal_land` and
    `area_ha`. It may also have `wkt`, `latitude` and `longitude`, by which it can lie on another's land. Only
    fields that agree in the columns `by` count together. Each is paired with the first and the last claimant of each
    of its cells, so that a thousand fields on one quarter do not make a million pairs.
    """
    rows, cells = holdings(fields, cells_of(fields["legal_land"]) if cells is None else cells)
    cells = cells.select("legal_land", cell=(col.meridian * 10_000 + col.up) * 10_000 + col.across)
    # A ground is a set of cells, however it was written.
    grounds = cells.group_by("legal_land").agg(col.cell.sort())
    grounds = grounds.with_columns(ground=col.legal_land.min().over("cell"))
    cells = grounds.filter(col.ground == col.legal_land).select("ground", "cell", size=col.cell.list.len())
    cells = cells.explode("cell")
    rows = rows.with_columns(fields[name].gather(rows["position"]) for name in by).with_row_index("ours")
    rows = rows.drop_nulls("area_ha").join(grounds.drop("cell"), on="legal_land")

    claimed = _overclaimed_grounds(cells, rows, by).join(rows, on=["ground", *by]).join(cells, on="ground")
    place = ["cell", *by]
    ends = pl.concat(claimed.filter(col.ours == end.over(place)) for end in (col.ours.min(), col.ours.max()))
    pairs = claimed.join(ends.select(*place, theirs="ours", their_position="position", their_ha="area_ha"), on=place)
    pairs = pairs.filter(col.position != col.their_position).select(
        "ours", "theirs", "excess_ha", m2=(pl.min_horizontal("area_ha", "their_ha") * 10_000).round().cast(pl.Int64)
    )
    both_ways = pl.concat([pairs, pairs.with_columns(ours="theirs", theirs="ours")])
    both_ways = both_ways.group_by("ours", "theirs").agg(col("excess_ha", "m2").max())
    # A boundary has a row for each cell that it covers.
    positions = rows.select("ours", "position")
    for side in ("ours", "theirs"):
        both_ways = both_ways.with_columns(col(side).replace_strict(*positions, return_dtype=pl.Int64))
    overlap_ha = pl.min_horizontal(col.excess_ha.max(), col.m2.sum() / 10_000).round(4)
    return both_ways.group_by("ours", "theirs").agg(overlap_ha=overlap_ha).sort("ours", "theirs")


def holdings(fields: pl.DataFrame, cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the `area_ha` that the field at each `position` has on each `legal_land`, and the cells of those.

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
    """Put each field on the smallest legal land that its point lies well inside. A point says nothing of its shape."""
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
    """Divide each field among the cells whose middle its boundary covers. Our grid may be 200 m out at the edges."""
    require_geo("Comparing boundaries")
    import shapely

    from pipeline.land.geometry import from_text

    cells, shapes = hosts.drop("legal_land").unique(CELL), from_text(drawn["wkt"])
    boxes = shapely.box(*cells.select(EDGES).to_numpy().T)
    shape, cell = shapely.STRtree(shapely.centroid(boxes)).query(shapes, predicate="contains")
    share = shapely.area(shapely.intersection(shapes[shape], boxes[cell])) / shapely.area(shapes[shape])
    return drawn.select(_HOLDING)[shape].with_columns(col.area_ha * pl.Series(share)).hstack(cells[cell])


def _overclaimed_grounds(cells: pl.DataFrame, rows: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """List the grounds that lie in an overclaimed tract, with its `excess_ha`.

    Each ground alone and each two that meet are a tract, which must hold all the fields that lie within it.
    """
    meetings = cells.join(cells, on="cell", suffix="_2").group_by("ground", "ground_2", "size", "size_2").len("shared")
    within = meetings.filter(col.shared == col("size")).select(member="ground", holder="ground_2")
    tracts = meetings.filter(col.ground <= col.ground_2).with_row_index("tract")
    tracts = tracts.with_columns(tract_ha=(col("size") + col.size_2 - col.shared) * CELL_HA)
    members = pl.concat(
        tracts.join(within, left_on=side, right_on="holder").select("tract", "tract_ha", ground="member")
        for side in ("ground", "ground_2")
    ).unique()
    loads = rows.group_by("ground", *by).agg(m2=(col.area_ha * 10_000).round().cast(pl.Int64).sum(), count=pl.len())
    tract = ["tract", *by]
    loads = members.join(loads, on="ground").with_columns(excess_ha=col.m2.sum().over(tract) / 10_000 - col.tract_ha)
    allowed_ha = col.tract_ha * threshold("legal_excess_pct") / 100
    exceeded = loads.filter((col.excess_ha > allowed_ha) & (col("count").sum().over(tract) > 1))
    return exceeded.group_by("ground", *by).agg(col.excess_ha.max())
