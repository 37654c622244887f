"""Opens each of a fleet's files, and works out what each of its sheets holds."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.files import check_size, open_grids
from pipeline.intake.files.ahead import reading_ahead
from pipeline.intake.files.grid import Grid, shown
from pipeline.intake.files.sheet import SheetGrid
from pipeline.intake.files.workbook import PlainBook
from pipeline.intake.shapes import advice, hazards
from pipeline.intake.shapes.blocks import understand
from pipeline.intake.shapes.choosing import Choice
from pipeline.intake.shapes.descriptions import Describer
from pipeline.intake.shapes.sheets import SETTINGS, Given, Page, Trouble, in_fleet
from pipeline.intake.sorting.walking import SETTINGS_FILE, TABLE_ENDINGS, WORKBOOKS

# Files that are made to hold records, and that cannot be looked into.
_CLOSED = (".numbers", ".xlsb", ".mdb", ".accdb", ".gsheet", ".7z", ".rar", ".tar", ".tgz", ".xlsx", ".xls", ".csv")
_BYTES_LOOKED_AT = 1 << 16
# The sheets of the workbook that `export` writes, which repeats the records.
_EXPORT_SHEETS = {"totals", "claims", "factors"}


@dataclass
class Opened:
    choices: list[Choice] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)
    # Pages that gave no table. They are tried again once the fields are known, since one may be named for a field.
    unknown: dict[Page, Sequence[Grid]] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)  # files that are no tables
    ignored: list[str] = field(default_factory=list)  # by the settings
    farms: dict[str, str] = field(default_factory=dict)  # whose the settings say that a file is


def open_files(files: Mapping[str, Path], describer: Describer, *, area_may_lack: bool, keep_in: Path | None) -> Opened:
    books = (name for name, path in files.items() if path.suffix.lower() in WORKBOOKS)
    with reading_ahead([files[name] for name in books if not describer.of(shown(name))[0].get("ignore")]) as take:
        return _open_each(files, describer, area_may_lack, keep_in, take)


def _open_each(
    files: Mapping[str, Path],
    describer: Describer,
    area_may_lack: bool,
    keep_in: Path | None,
    take: Callable[[Path], PlainBook | None],
) -> Opened:
    opened = Opened()
    for name, path in files.items():
        file = shown(name)
        description, taken = describer.of(file)
        if description.get("ignore"):
            opened.ignored.append(file)
            continue
        if farm_id := taken.get("farm_id") or description.constants.get("farm_id"):
            opened.farms[file] = str(farm_id)
        is_table = path.suffix.lower() in TABLE_ENDINGS or description.is_told
        fault = None if is_table else _why_closed(file, path)
        if not is_table and not fault:
            opened.others.append(file)
            continue
        try:
            ready = take(path)
            path = _kept(path, keep_in / name) if keep_in else path
            if fault:
                raise NitroledgerError(fault)
            _open(opened, file, path, describer, area_may_lack, ready)
        except NitroledgerError as cause:
            opened.troubles.append(advice.unreadable(file, None, in_fleet(str(cause), file, path)))
    return opened


def _open(
    opened: Opened, file: str, path: Path, describer: Describer, area_may_lack: bool, ready: PlainBook | None
) -> None:
    formats: Mapping[str, Any] = describer.of(file)[0].get("formats", {})
    grids = open_grids(path, None, formats.get("encoding"), ready)
    sheets: Sequence[str | None] = [grid.name for grid in grids if isinstance(grid, SheetGrid)]
    sheets = sheets or [None]
    if set(sheets) >= _EXPORT_SHEETS:
        opened.others.append(file)
        return
    for sheet, ways in zip(sheets, [[grid] for grid in grids] if sheets[0] else [grids], strict=True):
        try:
            description, taken = describer.of(file, sheet)
            if not description.get("ignore"):
                head = ways[0].head()
                description, taken = describer.of(file, sheet, head)
            page = Page(file, sheet, ways[0].form, ways[0].shows_percents, description, len(sheets) == 1)
            if description.get("ignore"):
                opened.ignored.append(page.place)
            elif not _is_ours(head):
                given = {name: Given(text, f"its name, by {SETTINGS}") for name, text in taken.items()}
                _add(opened, replace(page, given=given, area_may_lack=area_may_lack), ways, path)
            elif sheet is None:
                opened.others.append(file)
        except NitroledgerError as cause:
            opened.troubles.append(advice.unreadable(file, sheet, in_fleet(str(cause), file, path)))


def _add(opened: Opened, page: Page, ways: Sequence[Grid], path: Path) -> None:
    choices = understand(page, ways)
    opened.choices += choices
    if any(choice.sources for choice in choices):
        return
    opened.unknown[choices[0].block.page] = ways
    # A blank sheet is a tab that nobody has used. A blank file is an export that failed.
    if page.name is None and (not choices[0].block.header or path.suffix.lower() in WORKBOOKS):
        kind = "is not a workbook" if choices[0].block.header else "is empty"
        trouble = advice.unreadable(
            page.file, None, f"{page.file} {kind}. Save it again, with a header row and the records."
        )
        is_telling = page.tables_named or hazards.name_suggests_n(page.parts[-1])
        opened.troubles.append(replace(trouble, only_if_owned=not is_telling))
        opened.choices.pop()
        del opened.unknown[choices[0].block.page]


def _is_ours(head: Sequence[Sequence[str]]) -> bool:
    """The findings that `check` writes, and the tables that `export` writes."""
    first = set(head[0]) if head else set()
    return {"Severity", "What to do"} <= first or bool(first & {"row_key", "field_key", "farm_key"})


def _why_closed(file: str, path: Path) -> str | None:
    """For a file that is no table by its ending, and yet may hold records."""
    name, ending = file.rpartition("/")[2], path.suffix.lower()
    if name.lower() == SETTINGS_FILE:
        return f"{file} is not read. Move what it says into the fleet's own {SETTINGS_FILE}, under [[files]]."
    if ending == ".zip" and _holds_tables(path):
        return f"{file} holds files that may be records. Unzip it."
    if ending in _CLOSED or hazards.name_suggests_n(name.removesuffix(path.suffix)):
        return f"{file} may hold records, and cannot be read. Save or type them as CSV or xlsx."
    if ending in (".json", ".xml", ".html", ".htm", ".eml", ".dat", ".dbf") and hazards.text_suggests_n(_start(path)):
        return f"{file} may hold records, and cannot be read. Save or type them as CSV or xlsx."
    table = names.own_table(spellings.key(path.stem))
    if table and ending in (".json", ".xml", ".dat", ".dbf", ".html", ""):
        return f"{file} may hold {table}, and cannot be read. Save it as CSV or xlsx."
    return None


def _start(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.read(_BYTES_LOOKED_AT).decode("latin-1")
    except OSError:
        return ""


def _holds_tables(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return any(member.lower().endswith(TABLE_ENDINGS) for member in archive.namelist())
    except (OSError, BadZipFile):
        return True


def _kept(path: Path, copy: Path) -> Path:
    """A file that cannot be opened is kept as an empty one, so that the run's inputs show its fault too."""
    check_size(path)
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.open("rb").close()
    except OSError as cause:
        copy.touch()
        raise NitroledgerError(
            f"{shown(path.name)} cannot be opened: {cause.strerror}. Close any program that has it open."
        ) from cause
    return shutil.copyfile(path, copy)
