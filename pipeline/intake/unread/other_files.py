"""Accounts for files that are no tables, such as scans, archives and machines' logs."""

import re
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.files.walking import TABLE_ENDINGS
from pipeline.intake.unread.alarming_words import is_alarming, names_n
from pipeline.intake.unread.entries import Entry, Standing
from pipeline.intake.ways import LEAVE_OUT, Way

# Files that are made to hold records or messages, and that cannot be looked into.
_CLOSED = (".numbers", ".xlsb", ".mdb", ".accdb", ".gsheet", ".7z", ".rar", ".tar", ".tgz", ".eml", ".msg")
_TEXTS = (".json", ".xml", ".html", ".htm", ".dat", ".dbf", ".md", ".rtf", "")
_BYTES_LOOKED_AT = 1 << 16
_OF_FIELDS = re.compile(r"(?i)\b(fields?|paddocks?|parcels?|blocks?)\b")
# A scan has no cells, so it is asked about only if its name tells of passes, and not of a paper about them.
_A_PAPER = re.compile(
    r"\b(plans?|recommend\w*|prescriptions?|invoices?|purchases?|orders?|quotes?|prices?|analys[ei]s|tests?|labels?"
    r"|m?sds|guide|manual|brochure)\b"
)
_ANSWERS = (LEAVE_OUT,)


def account_for(file: str, path: Path) -> Entry:
    """Ask about a file that may hold records, and name any other in a warning."""
    if path.suffix.lower() == ".zip" and _holds_tables(path):
        return Entry.of_page(file, None, Standing.OPEN, "This holds files that may be records. Unzip it.", _ANSWERS)
    if path.name.startswith("."):
        return Entry.of_page(
            file, None, Standing.OPEN, "This table is hidden by the dot in its name. Rename it.", _ANSWERS
        )
    if _may_hold_records(path):
        message = "This may hold records, and cannot be read. Save or type them as CSV or xlsx."
        return Entry.of_page(file, None, Standing.OPEN, message, _ANSWERS)
    return Entry.of_page(file, None, Standing.WARNING, "This file is not one of the tables, and was ignored.")


def machine_log(file: str, kind: str) -> Entry:
    """Ask whether what a machine logged is in the records."""
    message = (
        f"This is {kind}, which is not read. Send each field's total for the job instead: a row with its field, date, "
        "product, rate and unit, as the machine's own summary report gives them. Is its N in the records?"
    )
    return Entry.of_page(file, None, Standing.OPEN, message, (Way("Its N is in the records", {"ignore": True}),))


def empty_file(file: str, fault: str) -> Entry:
    """Ask about an empty file, which may be an export that failed."""
    return Entry.of_page(file, None, Standing.OPEN, f"This file {fault}", _ANSWERS)


def _may_hold_records(path: Path) -> bool:
    name, ending = path.name.removesuffix(path.suffix), path.suffix.lower()
    is_of_passes = spellings.nearest(name, names.table_names(exact=True), cutoff=0.85) == "applications"
    is_of_passes = is_of_passes or "applications" in names.tables_named(name) or names_n(name)
    if ending in _CLOSED or (is_of_passes and not _A_PAPER.search(" ".join(spellings.tokens(name)))):
        return True
    if ending not in _TEXTS:
        return False
    text = _start(path)
    return bool(names.own_table(name)) or is_alarming(text) or (names_n(text) and bool(_OF_FIELDS.search(text)))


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
