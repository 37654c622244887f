"""A map as SVG: outlines where they are large enough to see, and dots where they are not."""

import math
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import polars as pl
from markupsafe import Markup, escape
from polars import col

from pipeline.outputs.maps.panels import View, panels
from pipeline.wording import counted, printable

MOST_OUTLINES = 600
_COLOURS = {
    "credited": "#2f8a62",
    "held": "#e6a117",
    "ineligible": "#9a6fc4",
    "invalid": "#b8301c",
    "not_claimed": "#aab3ae",
}
# Of rings of one size, the last lies on top.
_PAINTED = pl.Enum(["credited", "not_claimed", "ineligible", "held", "invalid"])
_WIDTH, _GAP = 888, 12
_LEAST_OUTLINE_PX = 5
_MOST_VERTICES = 40
_MOST_NAMES = 60
# Fields within a square of this side are one dot, which bounds the page's size for any fleet.
_DOT_PX = 12
_QUIET = "#56635e"

Ring = list[tuple[float, float]]


def figure(fields: pl.DataFrame, gap_degrees: float, *, named: bool = False) -> Markup | None:
    """Draw the fields with a legend and caption. Those further apart than `gap_degrees` get separate panels."""
    located = fields.drop_nulls(["latitude", "longitude"])
    if located.is_empty():
        return None
    if "wkt" not in located or len(located) > MOST_OUTLINES:
        located = located.with_columns(wkt=pl.lit(None, pl.String))
    groups = panels(located, gap_degrees)
    columns = 2 if len(groups) == 4 else min(len(groups), 3)
    width, height = (_WIDTH - _GAP * (columns - 1)) // columns, 440 if len(groups) == 1 else 340
    parts = [
        f'<svg x="{at % columns * (width + _GAP)}" y="{at // columns * (height + _GAP)}" width="{width}" '
        f'height="{height}">{"".join(_panel(group, width, height, named))}</svg>'
        for at, group in enumerate(groups)
    ]
    bottom = math.ceil(len(groups) / columns) * (height + _GAP)
    notes = ["Each field's status in the latest year that it claims. North is up."]
    if any('class="crowd"' in part for part in parts):
        notes.append("A dot may stand for several fields, and its rings show their statuses.")
    if missing := len(fields) - len(located):
        notes.append(f"Not shown, for want of a location: {counted(missing, 'field')}.")
    return Markup(
        f'<figure class="map" style="margin:1em 0;break-inside:avoid"><svg viewBox="0 0 {_WIDTH} {bottom + 18}" '
        f'width="100%" role="img" aria-label="Map of the fields by status" font-size="11">{"".join(parts)}'
        f"{''.join(_legend(located, bottom + 8))}</svg>"
        f"<figcaption><small>{escape(' '.join(notes))}</small></figcaption></figure>"
    )


def _panel(fields: pl.DataFrame, width: int, height: int, named: bool) -> Iterator[str]:
    outlined = [{**row, "rings": _rings(row["wkt"])} for row in fields.drop_nulls("wkt").to_dicts()]
    points = [point for row in outlined for ring in row["rings"] for point in ring]
    for extreme in (fields["longitude", "latitude"].min(), fields["longitude", "latitude"].max()):
        points.append(extreme.row(0))
    view = View.around([x for x, _ in points], [y for _, y in points], width, height)
    yield f'<rect width="{width}" height="{height}" fill="#f4f6f3" stroke="#d5dbd7" stroke-width="2"/>'
    yield from _graticule(view)
    drawn = {row["field_key"]: path for row in outlined if (path := _outline(row, view))}
    yield from drawn.values()
    yield from _dots(fields.filter(~col.field_key.is_in(list(drawn))) if drawn else fields, view)
    if named and len(fields) <= _MOST_NAMES:
        yield from _name_labels(fields, view, {row["field_key"]: row["rings"] for row in outlined})
    yield _scale_bar(view)


def _rings(wkt: str) -> list[Ring]:
    rings = ([pair.split() for pair in ring.split(",")] for ring in re.findall(r"\(([^()]+)\)", wkt))
    return [[(float(x), float(y)) for x, y in ring] for ring in rings]


def _outline(row: dict[str, Any], view: View) -> str | None:
    rings = [[(round(view.x(x), 1), round(view.y(y), 1)) for x, y in ring] for ring in row["rings"]]
    rings = sorted((ring for ring in rings if _span_px(ring) >= 2), key=_span_px, reverse=True)[:12]
    if not rings or _span_px(rings[0]) < _LEAST_OUTLINE_PX:
        return None
    path = "".join("M" + " ".join(f"{x:g} {y:g}" for x, y in _simplified(ring)) + "Z" for ring in rings)
    title = escape(printable(f"{row['field_id'][:60]}: {row['status'].replace('_', ' ')}"))
    colour = _COLOURS[row["status"]]
    return (
        f'<path d="{path}" fill="{colour}" fill-opacity=".55" fill-rule="evenodd" stroke="{colour}">'
        f"<title>{title}</title></path>"
    )


def _span_px(ring: Ring) -> float:
    return max(max(axis) - min(axis) for axis in zip(*ring, strict=True))


def _simplified(ring: Ring) -> Ring:
    """Drop the vertices that bend the outline least, until few enough are left."""
    ring, least = [point for point, _ in groupby(ring)][:-1], 0.5
    while len(ring) > _MOST_VERTICES:
        kept = [ring[0]]
        for (x, y), (next_x, next_y) in zip(ring[1:], [*ring[2:], ring[0]], strict=True):
            last_x, last_y = kept[-1]
            if abs((x - last_x) * (next_y - last_y) - (y - last_y) * (next_x - last_x)) > least:
                kept.append((x, y))
        ring, least = kept, least * 2
    return ring


def _dots(fields: pl.DataFrame, view: View) -> Iterator[str]:
    """Draw fields as dots, with a dot's rarer statuses inside its commoner ones, each by its share of the area."""
    if fields.is_empty():
        return
    dots = fields.lazy().select("status", x=view.x(col.longitude), y=view.y(col.latitude))  # type: ignore[arg-type]
    dots = dots.with_columns(dot=col.x // _DOT_PX * 1000 + col.y // _DOT_PX, count=1)
    dots = dots.group_by("dot", "status").agg(col("x", "y").round().sum(), col("count").sum())
    total = col("count").sum().over("dot")
    dots = dots.sort("dot", "count", "status").with_columns(
        (col("x", "y").sum().over("dot") / total).round().cast(pl.Int64),
        whole_px=(7 + total.log10() * 2.5).clip(upper_bound=_DOT_PX),
        share=col("count").cum_sum().over("dot") / total,
        crowd=(total > 1).any(),
    )
    sized = dots.with_columns(px=(col.whole_px * col.share.sqrt()).clip(3).round().cast(pl.Int64))
    paths = sized.group_by("px", "status", "crowd").agg(d=pl.format("M{} {}h0", "x", "y").sort().str.join(""))
    for px, status, crowd, path in paths.sort(-col.px, col.status.cast(_PAINTED)).collect().rows():
        kind = ' class="crowd"' if crowd else ""
        yield f'<path{kind} d="{path}" stroke="{_COLOURS[status]}" stroke-width="{px}" stroke-linecap="round"/>'


def _name_labels(fields: pl.DataFrame, view: View, outlines: dict[int, list[Ring]]) -> Iterator[str]:
    """Write the fields' names. One that would lie on another is moved a line or two, or left out."""
    taken: list[tuple[float, float, float]] = []
    for row in fields.to_dicts():
        name = printable(row["field_id"] if len(row["field_id"]) <= 20 else row["field_id"][:19] + "…")
        half = len(name) * 3.2
        x = min(max(view.x(row["longitude"]), half + 2), view.width - half - 2)
        centre = view.y(row["latitude"])
        edges = [view.y(y) for ring in outlines.get(row["field_key"], ()) for _, y in ring]
        top, bottom = min([centre - 4, *edges]), max([centre + 4, *edges])
        # A name would hide a small field, so it goes above or below.
        tries = (centre + 4, centre + 16, centre - 8) if bottom - top > 28 else (top - 3, bottom + 11)
        for y in tries:
            if all(
                abs(x - other_x) > half + other_half or abs(y - other_y) >= 11 for other_x, other_y, other_half in taken
            ):
                taken.append((x, y, half))
                yield (
                    f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="middle" fill="#1d2a26" stroke="#fff" '
                    f'stroke-width="2.5" stroke-opacity=".8" paint-order="stroke">{escape(name)}</text>'
                )
                break


def _graticule(view: View) -> Iterator[str]:
    def lines(middle: float, px: float, px_per_degree: float, sides: str) -> Iterator[tuple[float, str]]:
        step, reach = _round_size(190 / px_per_degree), (px / 2 - 54) / px_per_degree
        for at in range(math.ceil((middle - reach) / step), math.floor((middle + reach) / step) + 1):
            yield at * step, f"{abs(round(at * step, 4)):g}°{sides[at < 0]}"

    east, north = view.px_per_degree
    for longitude, label in lines(view.longitude, view.width, east, "EW"):
        x = round(view.x(longitude))
        yield f'<path d="M{x} 0v{view.height}" stroke="#dfe4e0"/>'
        yield f'<text x="{x + 3}" y="12" font-size="9" fill="{_QUIET}">{label}</text>'
    for latitude, label in lines(view.latitude, view.height, north, "NS"):
        y = round(view.y(latitude))
        yield f'<path d="M0 {y}h{view.width}" stroke="#dfe4e0"/>'
        yield f'<text x="4" y="{y + 10}" font-size="9" fill="{_QUIET}">{label}</text>'


def _scale_bar(view: View) -> str:
    metres = _round_size(110 / view.px_per_m)
    label = f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m"
    right, bottom, length = view.width - 10, view.height - 8, round(metres * view.px_per_m)
    return (
        f'<path d="M{right} {bottom - 4}v4h-{length}v-4" fill="none" stroke="{_QUIET}"/>'
        f'<text x="{right - length - 5}" y="{bottom + 1}" text-anchor="end" fill="{_QUIET}">{label}</text>'
    )


def _round_size(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return next((times * power for times in (5, 2) if times * power <= most), power)


def _legend(fields: pl.DataFrame, y: int) -> Iterator[str]:
    counts, x = dict(fields["status"].value_counts().rows()), 6
    for status in (status for status in _COLOURS if status in counts):
        label = f"{status.replace('_', ' ').capitalize()}: {counted(counts[status], 'field')}"
        yield f'<circle cx="{x}" cy="{y - 4}" r="5" fill="{_COLOURS[status]}"/>'
        yield f'<text x="{x + 10}" y="{y}" font-size="12" fill="#1d2a26">{label}</text>'
        x += 32 + len(label) * 6
