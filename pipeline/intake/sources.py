"""Finds which file or sheet holds which table, and makes sure that no records are left lying beside them."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

import reference_data
from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.findings import finding
from pipeline.intake import limits, other_papers, quick_stats
from pipeline.intake.files import check_size, open_grids, sheet_names
from pipeline.intake.layout import Layout, best_layout
from pipeline.intake.maps import map_files
from schemas import records
from schemas.columns import Table
from schemas.records import TABLES
from schemas.spellings import TABLE_NAMES

SETTINGS_FILE = "settings.toml"
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_SUFFIXES = re.compile(rf"(\.(csv|tsv|tab|txt|parquet|pq|gz)|{'|'.join(map(re.escape, _WORKBOOKS))})+$", re.I)
_SYSTEM_FILES = (SETTINGS_FILE, "thumbs.db", "desktop.ini")
_HELPER_SHEETS = ("about", "lists")
# Those of the workbook that `export` writes, which repeats the records.
_EXPORT_SHEETS = {"totals", "claims", "factors"}
# What a download adds to a name: `Smith Farms - Fields (1)`.
_DOWNLOADED = re.compile(r"^.* - | ?\(\d+\)$")
_SET_ASIDE = re.compile(r"^_|(?<![a-z])(old|backup|bak|copy|example)(?![a-z])", re.I)
# Rows lost from these would raise a credit, with nothing else to show that they were lost.
_ADDING = [table for table in (*records.SEASON_TABLES, *records.FARM_TABLES) if not table.required]


@dataclass(frozen=True)
class Source:
    """Where one table is."""

    table_name: str
    path: Path
    sheet: str | None = None


@dataclass(frozen=True)
class _Item:
    """A file, or one sheet of a workbook."""

    name: str
    path: Path
    sheet: str | None = None
    exported: bool = False

    def __str__(self) -> str:
        return self.path.name + (f" sheet {self.sheet}" if self.sheet else "")

    def layout(self, table: Table) -> Layout | None:
        if not self.sheet and not (self.path.is_file() and _SUFFIXES.search(self.path.name)):
            return None
        try:
            return best_layout(table, open_grids(self.path, self.sheet), {})
        except NitroledgerError:
            return None


def find_sources(fleet: Path, optional: tuple[str, ...] = ()) -> tuple[dict[str, Source], list[pl.DataFrame]]:
    """The fleet's tables by name, and a warning for each thing in it that is no table."""
    named: dict[str, list[_Item]] = defaultdict(list)
    others: list[_Item] = []
    for item in _items(fleet):
        table_name = _table_names(exact=True).get(spellings.key(item.name))
        readable = item.sheet or (item.path.is_file() and _SUFFIXES.search(item.path.name))
        (named[table_name] if table_name and readable and item.name[0] != "_" and not item.exported else others).append(
            item
        )
    for name, table in TABLES.items():
        if name not in named and (items := [item for item in others if _goes_by_another_name(item, table)]):
            named[name], others = items, [item for item in others if item not in items]
    for name, items in named.items():
        if len(items) > 1:
            namesakes = _namesakes(TABLES[name], items)
            named[name], others = [item for item in items if item not in namesakes], others + namesakes
    sources = {name: _the_one(TABLES[name], items) for name, items in named.items()}
    findings = [_ignored(item, sources) for item in others]
    if missing := [name for name, table in TABLES.items() if table.required and name not in (*sources, *optional)]:
        # A workbook that cannot be opened is the likely cause, and says so.
        for item in others:
            if item.path.suffix.lower() in _WORKBOOKS and item.path.is_file() and not _SET_ASIDE.search(item.name):
                sheet_names(item.path)
        example = f"{missing[0]}.csv" if fleet.is_dir() else f"a sheet named {missing[0]}"
        seen = f" Not read: {', '.join(map(str, others[:8]))}." if others else ""
        raise NitroledgerError(f"{fleet} lacks {', '.join(missing)}. Add or rename each, as in {example}.{seen}")
    return sources, findings


def _items(fleet: Path) -> list[_Item]:
    if fleet.is_file():
        if not (sheets := sheet_names(fleet)):
            kind = "is empty or is not a workbook" if fleet.suffix.lower() in _WORKBOOKS else "is not a workbook"
            raise NitroledgerError(f"{fleet} {kind}. Give a folder of tables, or a workbook with a sheet for each.")
        return _sheets(fleet, sheets)
    if not fleet.is_dir():
        raise NitroledgerError(f"{fleet}: no such fleet. `nitroledger init {fleet}` writes blank templates.")
    try:
        paths = sorted(fleet.iterdir())
    except OSError as cause:
        raise NitroledgerError(f"{fleet} cannot be opened: {cause.strerror}. Check its permissions.") from cause
    # Excel keeps a lock file, ~$name, beside a workbook that is open.
    paths = [p for p in paths if not p.name.startswith((".", "~$")) and p.name.lower() not in _SYSTEM_FILES]
    maps = map_files(fleet)
    return [item for path in paths if not _only_maps(path, maps) for item in _in_file(path)]


def _only_maps(path: Path, maps: dict[str, Path]) -> bool:
    files = [file for file in path.rglob("*") if file.is_file()] if path.is_dir() else [path]
    return bool(files) and set(files) <= set(maps.values())


def _sheets(path: Path, names: list[str]) -> list[_Item]:
    return [_Item(name, path, name) for name in names if spellings.key(name) not in _HELPER_SHEETS]


def _in_file(path: Path) -> list[_Item]:
    name = _SUFFIXES.sub("", path.name) if _SUFFIXES.search(path.name) else path.stem
    whole = [_Item(name, path)]
    if path.suffix.lower() not in _WORKBOOKS or not path.is_file() or name.startswith("_"):
        return whole
    table_name = _table_names(exact=False).get(spellings.key(name))
    try:
        sheets = _sheets(path, sheet_names(path))
    except NitroledgerError:
        if table_name or spellings.key(name) == "fleet":
            raise
        return whole
    if {sheet.name for sheet in sheets} >= _EXPORT_SHEETS:
        return [_Item(name, path, exported=True)]
    is_table = [spellings.key(sheet.name) in _table_names(exact=True) for sheet in sheets]
    if table_name is None:
        if _SET_ASIDE.search(name) or not sheets:
            return whole
        return sheets if len(sheets) > 1 or any(is_table) else [_Item(name, path, sheets[0].sheet)]
    # A workbook named for a table gives its name to the sheets that hold that table.
    if any(_table_names(exact=True).get(spellings.key(sheet.name)) == table_name for sheet in sheets):
        return sheets
    holding = [sheet for sheet in sheets if len(sheets) == 1 or _is_like(sheet.layout(TABLES[table_name]))]
    return [_Item(name, path, sheet.sheet) if sheet in holding else sheet for sheet in sheets] if holding else whole


def _goes_by_another_name(item: _Item, table: Table) -> bool:
    if _SET_ASIDE.search(item.name) or item.exported:
        return False
    name = spellings.key(item.name)
    if _table_names(exact=True).get(spellings.key(_DOWNLOADED.sub("", item.name))) == table.name:
        return not other_papers.is_about_something_else(item.name) and _is_like(item.layout(table))
    if _table_names(exact=False).get(name) != table.name or not (layout := item.layout(table)):
        return False
    return _is_like(layout) and (table.required or other_papers.has_substance(layout))


def _namesakes(table: Table, items: list[_Item]) -> list[_Item]:
    """Beside the table itself, things that share only its name, such as notes in fields.txt."""
    layouts = {item: layout for item in items if (layout := item.layout(table)) and layout.header}
    if not any(_has_rows(layout) for layout in layouts.values() if not layout.missing):
        return []
    # With enough columns, it may hold rows that count under names that only the settings explain.
    widest = sum(column.required for column in table.columns) - 2 if table in _ADDING else limits.COLUMNS
    return [item for item, layout in layouts.items() if len(layout.headings) < 2 and _width(layout) <= widest]


def _width(layout: Layout) -> int:
    """With no heading to go by, the separator is not known."""
    return len(re.split(r"[\t;|]", "\t".join(layout.header)))


def _is_like(layout: Layout | None) -> bool:
    """Whether the header is the table's, allowing for a few names that only the settings explain."""
    if layout is None:
        return False
    return not layout.missing or (len(layout.headings) >= 3 and layout.table.columns[0].name not in layout.missing)


def _has_rows(layout: Layout) -> bool:
    below = layout.grid.head()[layout.first_row - 1 :]
    return layout.grid.form == "parquet" or any("".join(row).strip() for row in below)


def _is_blank(layout: Layout | None) -> bool:
    if layout is None:
        return False
    return not _has_rows(layout) and (not layout.missing if layout.header else layout.grid.form == "workbook")


def _the_one(table: Table, items: list[_Item]) -> Source:
    if len(items) > 1:
        # A blank template may lie beside the table that was filled in.
        filled = [item for item in items if not _is_blank(item.layout(table))]
        if len(filled) > 1:
            raise NitroledgerError(f"{filled[0]} and {filled[1]} both hold {table.name}. Put all the rows in one.")
        items = filled or items
    check_size(items[0].path)
    return Source(table.name, items[0].path, items[0].sheet)


def _ignored(item: _Item, sources: dict[str, Source]) -> pl.DataFrame:
    """The warning for a thing that is no table. Raises if it seems to hold records that count."""
    kind = "sheet" if item.sheet else "folder" if item.path.is_dir() else "file"
    message = f"This {kind} is not one of the tables, and was ignored."
    meant = spellings.nearest(item.name, _table_names(exact=False), cutoff=0.8)
    if not _SET_ASIDE.search(item.name) and not item.exported:
        for table in _ADDING:
            if table.name in sources and other_papers.is_about_something_else(item.name):
                continue
            if _holds_records(item, table, meant == table.name and table.name not in sources):
                cure = "Move its rows into the other" if table.name in sources else f"Name it {table.name}"
                form = "" if item.layout(table) else ", as CSV, Parquet or a workbook"
                raise NitroledgerError(
                    f"{item} seems to hold {table.name}, which would go uncounted. {cure}{form}, "
                    "or start its name with _ to leave it out."
                )
    if quick_stats.TABLE_NAME not in sources and not item.exported:
        layout = item.layout(TABLES[quick_stats.TABLE_NAME])
        meant = quick_stats.TABLE_NAME if layout and layout.quick_stats else meant
    if meant and meant not in sources:
        message += f" Did you mean {meant}?"
    code = "unknown_sheet" if item.sheet else "unknown_file"
    return finding("warning", code, message, file=item.path.name, sheet=item.sheet)


def _holds_records(item: _Item, table: Table, named_for_it: bool) -> bool:
    name = spellings.key(item.name)
    named_for_it &= spellings.nearest(name, _table_names(exact=True), cutoff=0.85) == table.name
    if (layout := item.layout(table)) is None:
        if named_for_it and item.path.is_dir():
            return any(_SUFFIXES.search(path.name) for path in item.path.glob("*"))
        return named_for_it and not other_papers.is_document(item.path)
    if not _has_rows(layout):
        return False
    if named_for_it:
        return True
    alike = any(spelled in name for spelled, meant in _table_names(exact=False).items() if meant == table.name)
    if layout.missing and not (alike and _is_like(layout) and other_papers.has_substance(layout)):
        return False
    # Seed and sprays are recorded in the same columns as fertilizer.
    if table is records.APPLICATIONS and not (alike and not other_papers.names_another_input(item.name)):
        return other_papers.shows_fertilizer(layout)
    return True


@cache
def _table_names(exact: bool) -> dict[str, str]:
    """Tables by the key of their name. Other names than the exact ones count only with a header to match."""
    names = {spellings.key(name).removesuffix("s") + ending: name for name in TABLES for ending in ("", "s")}
    if not exact:
        for name, others in reference_data.load("spellings", TABLE_NAMES).iter_rows():
            names |= dict.fromkeys(spellings.keys(others), name)
    return names
