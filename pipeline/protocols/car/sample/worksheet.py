"""The CSV file that lists a sample's fields, and in which the verifier enters the results."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.outputs.spreadsheet_csv import exact_text

SITE, DESKTOP, REVISIT = "site", "desktop", "revisit"
PASSED, FAILED = "passed", "failed"
DECIMALS = 4
_NEEDED = ("project_id", "year", "farm_id", "field_id", "check", "reported_t_co2e", "result", "verified_t_co2e")
_LARGEST_BYTES = 100_000_000


@dataclass(frozen=True)
class Entry:
    place: str
    project: str
    year: int
    farm: str
    field: str
    check: str
    reported_t: float | None
    # Blank if the verifier did not examine the field.
    result: str
    verified_t: float | None


def read_worksheet(path: Path) -> list[Entry]:
    if path.stat().st_size > _LARGEST_BYTES:
        raise NitroledgerError(f"{path} is over 100 MB, so it is not a sample's worksheet. Check the path.")
    try:
        text = path.read_bytes().decode("utf-8-sig")
        # Where the comma is the decimal mark, a spreadsheet saves with semicolons.
        delimiter = ";" if text.partition("\n")[0].count(";") > 1 else ","
        header, *rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)) or [[]]
    except (UnicodeDecodeError, csv.Error):
        raise NitroledgerError(f"{path} cannot be read. Save the worksheet as CSV UTF-8.") from None
    if unclear := [name for name in _NEEDED if header.count(name) != 1]:
        raise NitroledgerError(f"{path} needs one column {unclear[0]}. Use the worksheet that `sample --seed` wrote.")
    entries = []
    for number, row in enumerate(rows, 2):
        place = f"{path} row {number}"
        if not any(row):
            continue
        if len(row) != len(header):
            raise NitroledgerError(f"{place} has {len(row)} cells, and the header {len(header)}. Mend the row.")
        entries.append(_entry(place, dict(zip(header, row, strict=True)), decimal_comma=delimiter == ";"))
    return entries


def _entry(place: str, cells: dict[str, str], decimal_comma: bool) -> Entry:
    def number(column: str) -> float | None:
        if not (text := cells[column].strip()):
            return None
        try:
            if math.isfinite(value := float(text.replace(",", ".") if decimal_comma else text)):
                return value
        except ValueError:
            pass
        raise NitroledgerError(f"{place}: {column} is {text[:60]!r}, which is not a number. Give one, such as 12.5.")

    def word(column: str, *allowed: str) -> str:
        if (text := cells[column].strip().lower()) not in allowed:
            choices = " or ".join(choice or "blank" for choice in allowed)
            raise NitroledgerError(f"{place}: {column} is {text[:60]!r}. It must be {choices}.")
        return text

    result, verified_t = word("result", PASSED, FAILED, ""), number("verified_t_co2e")
    if verified_t is not None and not result:
        raise NitroledgerError(f"{place} has verified tonnes and no result. Enter {PASSED} or {FAILED}.")
    project, farm, field = (exact_text(cells[name]) for name in ("project_id", "farm_id", "field_id"))
    check = word("check", SITE, DESKTOP, REVISIT)
    return Entry(
        place, project, int(number("year") or 0), farm, field, check, number("reported_t_co2e"), result, verified_t
    )
