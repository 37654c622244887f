"""Reads what a document is, and whose, from its path: by the folder convention, or by the fleet's own patterns."""

import re
from collections.abc import Mapping
from typing import Any

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.cells.words import WordReader
from pipeline.intake.files.walking import DOCUMENTS_FOLDER
from schemas.columns import Column, Kind
from schemas.evidence import DOCUMENTS

SECTION = "evidence"
PATTERNS = Column(
    name="patterns",
    meaning="Paths that say what a document is, as in `scans/{farm_id}/{kind} {date}.pdf`",
    kind=Kind.LIST,
)
EXAMPLE = f"{DOCUMENTS_FOLDER}FARM/soil test 2024 2023-10-20 by NAME.pdf"

_YEAR = "(?:19|20|21)[0-9]{2}"
_PARTS = {"date": "[0-9]{4}-?[0-9]{2}-?[0-9]{2}", "year": _YEAR, "last_year": _YEAR}
_CELLS = [name for name in DOCUMENTS.by_name if name != "file"]
_WILDCARDS = {"*": "[^/]*", "**": ".*", "**/": "(?:.*/)?"}
_PIECE = re.compile(r"(\{\w*\}|\*\*/?|\*)")


def _cell(name: str) -> str:
    return f"(?<{name}>{_PARTS.get(name, '[^/]+?')})"


_CONVENTION = (
    f"(?i)^{DOCUMENTS_FOLDER}(?:projects/{_cell('project_id')}|{_cell('farm_id')}(?:/{_cell('field_id')})?)/"
    f"{_cell('kind')}(?: {_cell('year')}(?:-{_cell('last_year')})?)? {_cell('date')}"
    rf"(?: by {_cell('signed_by')})?(?: \([^/]*\))?\.[a-z0-9]+$"
)


def tidy_paths(paths: pl.Series) -> pl.Series:
    """Spell paths in one way, whichever system they were typed or listed on."""
    slashed = paths.str.strip_chars().str.normalize("NFC").str.replace_all("\\", "/", literal=True)
    return slashed.str.replace(r"^(\./)+", "")


def named_documents(paths: pl.Series, settings: Mapping[str, Any]) -> pl.DataFrame:
    """Give a row of `documents` for each path that tells a kind and a date. The first pattern that does so wins."""
    expressions = [*map(_expression, settings.get(SECTION, {}).get(PATTERNS.name, ())), _CONVENTION]
    kinds = WordReader(DOCUMENTS["kind"], settings.get("words", {}).get("kind", {}))
    parts = [DOCUMENTS.empty()]
    for expression in expressions:
        matching = paths.filter(paths.str.contains(expression))
        if not matching.is_empty():
            cells = matching.str.extract_groups(expression).struct.unnest()
            parts.append(_typed(cells.with_columns(file=matching, kind=kinds(cells["kind"]).values)))
            paths = paths.filter(~paths.is_in(parts[-1]["file"].implode()))
    return pl.concat(parts).sort("file")


def _typed(cells: pl.DataFrame) -> pl.DataFrame:
    """Type the cells that a pattern took. With no year, a document is for the year of its date."""
    cells = cells.with_columns(pl.lit(None, pl.String).alias(name) for name in _CELLS if name not in cells.columns)
    day = col.date.str.replace_all("-", "").str.to_date("%Y%m%d", strict=False)
    cells = cells.with_columns(
        col.last_year.cast(pl.Int64), date=day, year=col.year.cast(pl.Int64).fill_null(day.dt.year())
    )
    is_whole = col.kind.is_not_null() & col.date.is_not_null() & DOCUMENTS["year"].within_bounds(col.year)
    return cells.filter(is_whole).select(list(DOCUMENTS.by_name))


def _expression(pattern: str) -> str:
    """Turn one of the fleet's patterns into a regular expression, or raise if it cannot fill the register."""
    pieces = _PIECE.split(tidy_paths(pl.Series([pattern]))[0])
    names = [piece[1:-1] for piece in pieces[1::2] if piece not in _WILDCARDS]
    place = f"settings.toml: [{SECTION}] has the pattern {pattern!r}"
    if unknown := [name for name in names if name not in _CELLS]:
        raise NitroledgerError(f"{place}, and {{{unknown[0]}}} is not known. Use {', '.join(_CELLS)}.")
    if len(set(names)) < len(names):
        raise NitroledgerError(f"{place}, with one name twice in braces. Write * for the second.")
    if not {"kind", "date"} <= set(names) or not {"project_id", "farm_id", "field_id"} & set(names):
        raise NitroledgerError(f"{place}. It needs {{kind}}, {{date}}, and an owner such as {{farm_id}}.")
    parts = (
        _WILDCARDS.get(piece) or _cell(piece[1:-1]) if at % 2 else pl.escape_regex(piece)
        for at, piece in enumerate(pieces)
    )
    return f"(?i)^{''.join(parts)}$"
