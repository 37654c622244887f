"""The ways to say what a column holds, and which sheets such an answer is for."""

from collections.abc import Collection, Sequence
from functools import cache

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.headers import unit_in
from pipeline.intake.layout import IGNORE, Layout, unit_column
from pipeline.intake.ways import GAP, Selector, Way, by_name
from schemas.columns import Table
from schemas.records import APPLICATIONS, ENROLLMENTS, FIELDS, SEASONS

# So many headings tell one kind of sheet from another, and still fit on a few lines.
_MOST_HEADINGS = 12
# A list of every unit would be too long to look through. Any other can be typed.
_USUAL_UNITS = (
    *("ac", "ha", "bu/ac", "bu", "t/ha", "kg/ha", "t", "kg", "lb", "lb/ac", "ton/ac", "lb N/ac", "kg N/ha"),
    *("US gal/ac", "imp gal/ac", "L/ac", "L/ha", "lb/ton", "lb/gal"),
)
_OFTEN_TOGETHER = ((SEASONS, APPLICATIONS), (FIELDS, ENROLLMENTS))


def alike_sheets(layout: Layout, position: int | None = None) -> Selector:
    """Give the settings that pick out every sheet with this one's headings, or else just this one."""
    is_plain = layout.header_is_one_row and not layout.transposed
    return (is_plain and by_headings(layout.header, position)) or by_name(layout.file, layout.sheet)


def by_headings(header: Sequence[str], position: int | None = None) -> Selector | None:
    """Pick out the sheets that have these headings, in any year. `position` is of one that they must have."""
    kept = [at for at, text in enumerate(header) if spellings.key(text)]
    # A column with no heading is named by its number, which another sheet may use otherwise.
    if len(kept) < 2 or position not in (None, *kept):
        return None
    yearless = [at for at in kept if not names.year_in(header[at])]
    kept = yearless if len(yearless) * 2 > len(kept) else kept
    shown = sorted({*kept[:_MOST_HEADINGS], *([] if position is None else [position])})
    return {"headings": [header[at].strip() for at in shown]}


def as_column(label: str, theirs: str, ours: str, *, is_likely: bool = False) -> Way:
    return Way(label, {"columns": {theirs: ours}}, is_likely=is_likely)


def ignoring(theirs: str) -> Way:
    return as_column("Harmless, this year and every year: it cannot change a claim", theirs, IGNORE)


def as_any_column(theirs: str, tables: Collection[Table]) -> Way:
    """Offer every column of these tables, and of those that often share a sheet with them."""
    beside = (table for pair in _OFTEN_TOGETHER if set(pair) & set(tables) for table in pair)
    suggestions = _our_headings(tuple(dict.fromkeys((*tables, *beside))))
    return Way("It is this column of ours, with its unit", {"columns": {theirs: GAP}}, suggestions=suggestions)


def ways_to_read(theirs: str, heading: str, position: int) -> list[Way]:
    """List the ways to read a column of figures as a further pass. No unit or product is guessed."""
    unit, year = unit_in(heading), names.year_in(heading)
    # What is spread in the fall is for the next year's crop.
    start = f"{int(year) + names.names_the_fall(heading)} " if year else ""
    is_liquid = not unit or "gal" in unit or unit.startswith("l/")
    ways = []
    if not unit or not is_liquid:
        rate = f"N rate {min(position + 1, 99)} ({unit or 'lb/ac'})"
        for source in ("synthetic", "manure"):
            ways.append(as_column(f"A pass of {source} N, in {unit or 'lb/ac'}", theirs, f"{start}{source} {rate}"))
    if " N" not in (unit or ""):
        product = f"{start}{'UAN 32' if is_liquid else 'urea'} ({unit or 'gal/ac'})"
        ways.append(as_column(f"A pass of {product}; or write its own product and unit like that", theirs, product))
    return ways


@cache
def _our_headings(tables: tuple[Table, ...]) -> tuple[str, ...]:
    headings = []
    for table in tables:
        for column in table.columns:
            units = unit_column(table, column)
            usual = [unit for unit in _USUAL_UNITS if units and unit in units.words]
            headings += [column.name, *(f"{column.name} ({unit})" for unit in usual)]
            if column.unit == "cm":
                headings.append(f"{column.name.removesuffix('_cm')} (in)")
    return tuple(sorted(set(headings)))
