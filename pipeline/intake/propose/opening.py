"""Opens each of a fleet's files, and works out what each of its sheets holds."""

import shutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline import markers
from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.files import check_size, open_grids
from pipeline.intake.files.grid import Grid, in_fleet, shown
from pipeline.intake.files.prefetch import reading_ahead
from pipeline.intake.files.sheet import SheetGrid
from pipeline.intake.files.walking import SETTINGS_FILE, TABLE_ENDINGS, WORKBOOKS
from pipeline.intake.files.workbook import PlainBook
from pipeline.intake.layout import Given, GivenBy
from pipeline.intake.propose.blocks import understand
from pipeline.intake.propose.choosing import Choice
from pipeline.intake.propose.descriptions import Describer
from pipeline.intake.propose.pages import Page, Trouble
from pipeline.intake.unread import other_files, own_files
from pipeline.intake.unread.entries import Entry, Standing
from pipeline.intake.ways import LEAVE_OUT, Ask, by_name

_IGNORED = "The settings, or a vendor's layout, say to ignore it."


@dataclass
class Opened:
    choices: list[Choice] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)
    # Pages that gave no table. They are tried again once the fields are known, since one may be named for a field.
    unknown: dict[Page, Sequence[Grid]] = field(default_factory=dict)
    skipped: list[Entry] = field(default_factory=list)  # the files and sheets that are not looked into
    farms: dict[str, str] = field(default_factory=dict)  # whose the settings say that a file is


def open_files(
    files: Mapping[str, Path],
    describer: Describer,
    *,
    area_may_lack: bool,
    keep_in: Path | None,
    then: Callable[[Opened], Mapping[str, Path]],
    answer_books: Collection[str],
) -> Opened:
    """Open the files that may hold tables. With `keep_in`, each is copied there first, and the copy is read.

    Once they are open, `then` gives any more to open.
    """
    opener, exported = _Opener(describer, area_may_lack, keep_in, answer_books), own_files.exported_among(files)

    def open_all(chosen: Mapping[str, Path]) -> None:
        books = (name for name, path in chosen.items() if path.suffix.lower() in WORKBOOKS)
        with reading_ahead([chosen[name] for name in books if not describer.of(shown(name))[0].get("ignore")]) as take:
            for name, path in chosen.items():
                if name in exported:
                    opener.opened.skipped.append(own_files.skipped(shown(name), None))
                else:
                    opener.open_file(name, path, take(path))

    open_all(files)
    open_all(then(opener.opened))
    return opener.opened


def ignored(file: str, sheet: str | None = None) -> Entry:
    return Entry.of_page(file, sheet, Standing.WAIVED, _IGNORED)


class _Opener:
    def __init__(
        self, describer: Describer, area_may_lack: bool, keep_in: Path | None, answer_books: Collection[str]
    ) -> None:
        self.opened, self._answer_books = Opened(), answer_books
        self._describer, self._area_may_lack, self._keep_in = describer, area_may_lack, keep_in

    def open_file(self, name: str, path: Path, ready: PlainBook | None) -> None:
        file = shown(name)
        description, taken = self._describer.of(file)
        if description.get("ignore"):
            self.opened.skipped.append(ignored(file))
            return
        if farm_id := taken.get("farm_id") or description.constants.get("farm_id"):
            self.opened.farms[file] = str(farm_id)
        is_settings = path.name.lower() == SETTINGS_FILE
        is_table = (path.suffix.lower() in TABLE_ENDINGS and path.name[0] != ".") or description.is_told
        other = None if is_table or is_settings else other_files.account_for(file, path)
        self.opened.skipped += [other] if other else []
        if other and other.standing is not Standing.OPEN:
            return
        try:
            path = keep_copy(path, self._keep_in / name) if self._keep_in else path
            if is_settings:
                cure = f"Move what it says into the fleet's own {SETTINGS_FILE}, under [[files]]."
                raise NitroledgerError(f"{file} is not read. {cure}")
            if is_table:
                self._open_sheets(
                    file, path, open_grids(path, None, description.get("formats", {}).get("encoding"), ready)
                )
        except NitroledgerError as cause:
            self.opened.troubles.append(_unreadable(file, None, in_fleet(str(cause), file, path)))

    def _open_sheets(self, file: str, path: Path, grids: Sequence[Grid]) -> None:
        """Open each sheet of a workbook, or a text file under each of its likely separators."""
        sheets = {grid.name: grid for grid in grids if isinstance(grid, SheetGrid)}
        ways: dict[str | None, Sequence[Grid]] = {name: [grid] for name, grid in sheets.items()} or {None: grids}
        exported = markers.QUESTIONS_SHEETS if file in self._answer_books else own_files.exported_sheets(sheets)
        for sheet, each in ways.items():
            try:
                description, taken = self._describer.of(file, sheet)
                is_ours = sheet in exported
                if not description.get("ignore") and not is_ours:
                    head = each[0].head()
                    description, taken = self._describer.of(file, sheet, head)
                    is_ours = own_files.is_our_sheet(sheet, head)
                if description.get("ignore") or is_ours:
                    self.opened.skipped.append(own_files.skipped(file, sheet) if is_ours else ignored(file, sheet))
                    continue
                grid, given = each[0], {name: Given(text, GivenBy.PATTERN) for name, text in taken.items()}
                page = Page(file, sheet, grid.form, description, len(ways) == 1, given)
                self._add(replace(page, area_may_lack=self._area_may_lack, marks=grid.row_marks()), each, path)
            except NitroledgerError as cause:
                self.opened.troubles.append(_unreadable(file, sheet, in_fleet(str(cause), file, path)))

    def _add(self, page: Page, ways: Sequence[Grid], path: Path) -> None:
        choices = understand(page, ways)
        has_header = bool(choices[0].block.header)
        if any(choice.sources for choice in choices):
            self.opened.choices += choices
        # A blank sheet is a tab that nobody has used. A blank file is an export that failed.
        elif page.name is None and (not has_header or path.suffix.lower() in WORKBOOKS):
            kind = "is not a workbook" if has_header else "is empty"
            fault = f"{kind}. Save it again, with a header row and the records."
            if has_header or page.tables_named:
                self.opened.troubles.append(_unreadable(page.file, None, f"{page.file} {fault}"))
            else:
                self.opened.skipped.append(other_files.empty_file(page.file, fault))
        else:
            self.opened.choices += choices
            self.opened.unknown[choices[0].block.page] = ways


def _unreadable(file: str, sheet: str | None, fault: str) -> Trouble:
    if names.own_table(sheet or names.stem(file.rpartition("/")[2])):
        return Trouble(file, sheet, "unreadable_file", fault)
    ask = Ask(by_name(file, sheet), (LEAVE_OUT,))
    return Trouble(file, sheet, "unreadable_file", f"{fault}\n  If it is no record, say so.", ask)


def keep_copy(path: Path, copy: Path) -> Path:
    """Copy a file. One that cannot be opened is kept as an empty one, so that the run's inputs show its fault too."""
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
