"""Joins a legal land description that is split over five columns, as insurers' reports give it."""

from dataclasses import replace
from functools import lru_cache

from pipeline import spellings
from pipeline.intake.headers import read_heading
from pipeline.intake.propose.pages import Block
from schemas.records import FIELDS

_PARTS = (
    ("part", "pt", "qtr", "quarter", "qs"),
    ("sec", "sect", "section"),
    ("twp", "township", "tp"),
    ("rge", "rng", "range", "rg"),
    ("mer", "meridian", "m", "w"),
)


def with_legal_land_joined(block: Block) -> Block:
    """Put each row's whole description under the first of the five headings. A large sheet is left as it is."""
    if block.grid or block.legal_land_at is not None or not (positions := _positions(block.header)):
        return block
    rows = []
    for row in block.rows:
        cells = [*row, *[""] * (len(block.header) - len(row))]
        *parts, meridian = (cells[at].strip() for at in positions)
        if any(parts) or meridian:
            for at in positions:
                cells[at] = ""
            cells[positions[0]] = "-".join([*filter(None, parts), f"W{meridian}" if meridian.isdigit() else meridian])
        rows.append(cells)
    return replace(block, rows=rows, legal_land_at=positions[0])


def with_legal_land_named(block: Block, header: tuple[str, ...]) -> tuple[str, ...]:
    """Head the joined description as ours. Where no other column names the field, it does."""
    if (at := block.legal_land_at) is None:
        return header
    headings = (read_heading(FIELDS, text, {}) for text in header if text)
    has_names = "field_id" in block.facts or any(each and each.column.name == "field_id" for each in headings)
    return (*header[:at], "legal_land" if has_names else "field_id", *header[at + 1 :])


@lru_cache(maxsize=4096)
def _positions(header: tuple[str, ...]) -> tuple[int, ...]:
    keys = list(map(spellings.key, header))
    found = [[at for at, key in enumerate(keys) if key in spelled] for spelled in _PARTS]
    return tuple(each[0] for each in found) if all(len(each) == 1 for each in found) else ()
