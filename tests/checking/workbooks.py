"""Writes workbooks of questions, and fills them in as a person would."""

from contextlib import suppress

import openpyxl
import typer

from pipeline import NitroledgerError
from pipeline.cli.commands import check
from pipeline.intake.answer_sheet import HEADINGS


def ask(fleet, name="questions.xlsx", farm=None):
    """Run `check --out` into the fleet, and open what it wrote."""
    with suppress(typer.Exit, NitroledgerError):
        check.command(fleet, farm=farm, out=fleet / name)
    return Book(fleet / name)


class Book:
    def __init__(self, path):
        self.path, self.book = path, openpyxl.load_workbook(path)

    @property
    def rows(self):
        return [dict(zip(HEADINGS, row, strict=False)) for row in self.book["Questions"].iter_rows(min_row=2)]

    def texts(self, heading):
        return [row[heading].value for row in self.rows]

    def row(self, *texts):
        """The one row that shows all these texts."""
        shown = [(row, " | ".join(str(row[name].value) for name in HEADINGS[3:8])) for row in self.rows]
        found = [row for row, line in shown if all(text in line for text in texts)]
        assert len(found) == 1, [line for row, line in shown if row in found or not found]
        return found[0]

    def choices(self, row):
        """What the drop-down of a row's answer offers."""
        rules = self.book["Questions"].data_validations.dataValidation
        source = next(rule.formula1 for rule in rules if row["Answer"].coordinate in rule.sqref)
        sheet, cells = source.replace("$", "").split("!")
        found = self.book[sheet.strip("'")][cells]
        return [cell.value for (cell,) in found] if isinstance(found, tuple) else [found.value]

    def choose(self, start, *texts):
        row = self.row(*texts)
        self.type(next(choice for choice in self.choices(row) if choice.startswith(start)), *texts)

    def type(self, answer, *texts, by="Records desk"):
        row = self.row(*texts)
        row["Answer"].value, row["Answered by"].value, row["Evidence"].value = answer, by, "Message from the grower"

    def save(self, path=None):
        self.book.save(path or self.path)
