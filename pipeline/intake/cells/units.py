"""Units typed in the same cell as their number, as in `390 lb/ac`."""

from functools import cache

import polars as pl
from polars import col

import reference_data
from pipeline import spellings
from pipeline.intake.cells.outcome import Outcome
from schemas.spellings import FIXED_UNITS

_NUMBER = r"[+−-]?[.,]?\d(?:[\d.,]|[ '’]\d{3}\b)*(?:[Ee][+-]?\d+)?"
# A unit may itself start with a number: 4 x 1000 gal/ac.
_QUANTITY = rf"^\s*(?<number>{_NUMBER})(?:\s*[x×*]\s*|\s*)(?<unit>(?:1[, ]?000 ?)?[\p{{L}}#%°\"].*?)\s*$"
_TWO_UNITS = "This unit is not the one in the heading or the unit column. Correct one of them."


def split_units(texts: pl.Series) -> pl.DataFrame:
    """Split each cell into its `number` and `unit`. Both are null unless the cell is one and then the other."""
    text = col.text.str.normalize("NFKC")
    parts = texts.to_frame("text").select(text.str.extract_groups(_QUANTITY).struct.unnest())
    return parts.select(pl.when(~col.unit.str.contains(r"^[Ee][+-]?\d")).then(pl.all()))


def without_units(texts: pl.Series) -> pl.Series:
    if not texts.str.contains(r"\d\s*[\p{L}#%°]").any():
        return texts
    return split_units(texts)["number"].fill_null(texts)


def with_cell_units(
    amounts: Outcome, in_cells: Outcome, in_column: Outcome, in_heading: str | None
) -> tuple[Outcome, Outcome]:
    """The amounts and their unit column, once the units read from the amounts' own cells are taken in."""
    frame = pl.DataFrame({"amount": amounts.values, "cell": in_cells.values, "column": in_column.values})
    for name, outcome in (("own", amounts), ("cell", in_cells)):
        for part in ("code", "message"):
            given = None if outcome.faults is None else outcome.faults[part]
            frame = frame.with_columns(pl.lit(given).cast(pl.String).alias(f"{name}_{part}"))
    cell, around = col.cell.cast(pl.String), pl.coalesce(col.column.cast(pl.String), pl.lit(in_heading, pl.String))
    # Under lb N/ac, both `150 lb` and `150 lb/ac` only repeat a part.
    forms = (
        around,
        around.str.replace(" N", ""),
        around.str.replace("/[a-z]{2}$", ""),
        around.str.replace("( N)?/[a-z]{2}$", ""),
    )
    differs = ~pl.any_horizontal(cell == form for form in forms)
    faults = frame.select(
        code=pl.coalesce(
            "own_code",
            pl.when(col.cell_code.is_not_null()).then(pl.lit("unreadable")),
            pl.when(differs).then(pl.lit("unit_conflict")),
        ),
        message=pl.coalesce("own_message", "cell_message", pl.when(differs).then(pl.lit(_TWO_UNITS))),
    )
    sound = faults["code"].is_null()
    read = frame.select(pl.when(sound).then(col.amount), col.column.fill_null(pl.when(around.is_null()).then(col.cell)))
    return Outcome(read["amount"], None if sound.all() else faults), Outcome(read["column"], in_column.faults)


def conversion(unit: str, typed: str) -> tuple[float, float] | None:
    """The scale and offset that take a figure in the `typed` unit to a column's own `unit`."""
    if spellings.key(typed) == spellings.key(unit) or spellings.unit(typed) == unit:
        return 1, 0
    return _conversions().get((unit, "in" if typed == '"' else spellings.key(typed)))


@cache
def _conversions() -> dict[tuple[str, str], tuple[float, float]]:
    return {
        (unit, spelled): (times / over, -zero * times / over)
        for unit, others, zero, times, over in reference_data.load("spellings", FIXED_UNITS).iter_rows()
        for spelled in spellings.keys(others)
    }
