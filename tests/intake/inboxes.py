"""Writes small synthetic inboxes, and reads them as a run would, without crediting."""

import csv
import io
import re
import tomllib
from functools import cached_property

import polars as pl

from pipeline import NitroledgerError
from pipeline.findings import combined
from pipeline.intake.inbox import open_inbox
from pipeline.intake.settings import read_settings
from pipeline.intake.ways import CHOOSE
from pipeline.places import located
from tests.intake.saving import HEADER, write_workbook

BASE = {
    "fields.csv": "farm_id,field_id,area,area_unit\nF,A,80,ac\nF,B,40,ac",
    "enrollments.csv": "field_id,protocol,project_id,start_year\nA,millar-2010,P,2023",
    "seasons.csv": "field_id,year,crop\nA,2023,corn",
}
TWO_HOMES = {
    "fields.csv": "Grower,Field,Acres\nSmith Farms,Home,80\nJones,Home,40\nJones,East,40",
    "enrollments.csv": "Grower,Field,Protocol,Project,Start year\nJones,Home,millar-2010,P,2023",
    "seasons.csv": "Grower,Field,Year,Crop\nJones,Home,2023,Corn",
}
LIST = f"{HEADER}\nA,2022,urea,200,lb/ac\nA,2023,urea,150,lb/ac\nB,2023,urea,150,lb/ac"
ROW = "A,2023,urea,200,lb/ac"
RECORDS = f"{HEADER}\n{ROW}"
# More than the rows that are read in search of a header, and more than a batch.
EARLIER_ROWS = 150
# What many of the tests' sheets must give as `Read.passes`.
TWO_PRODUCTS = ["A 2023 MAP 50 lb/ac", "A 2023 urea 200 lb/ac", "B 2023 urea 100 lb/ac"]
TWO_TIMES = ["A 2023 - 120 lb N/ac", "A 2023 - 30 lb N/ac", "B 2023 - 90 lb N/ac"]
TWO_YEARS = ["A 2022 urea 200 lb/ac", "A 2023 urea 150 lb/ac", "B 2022 urea 100 lb/ac"]


def write(folder, files):
    """A text is a file, with its lines' indentation dropped. A dict of texts is a workbook. None is no file."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            write_workbook(path, **{sheet: [list(map(_cell, row)) for row in _rows(t)] for sheet, t in content.items()})
        elif isinstance(content, bytes):
            path.write_bytes(content)
        elif content is not None:
            path.write_text("".join(line.strip() + "\n" for line in content.strip().splitlines()), encoding="utf-8")
    return folder


class Read:
    def __init__(self, folder, files=(), base=BASE):
        write(folder, {**base, **dict(files)})
        settings = folder / "settings.toml"
        self.inbox = open_inbox(folder, read_settings(settings if settings.exists() else None, {}))
        self._tables, self._found = {}, list(self.inbox.findings)

    def table(self, name):
        if name not in self._tables:
            batches = list(self.inbox.batches(name))
            self._tables[name] = pl.concat((rows for rows, _ in batches), how="diagonal") if batches else None
            self._found += [part for _, found in batches for part in found]
        return self._tables[name]

    def lines(self, name, columns):
        """The rows as sorted text, with - for a blank."""
        rows = [] if self.table(name) is None else self.table(name).to_dicts()
        return sorted(" ".join(_shown(row.get(column)) for column in columns.split()) for row in rows)

    @property
    def passes(self):
        return self.lines("applications", "field_id year product rate rate_unit")

    @property
    def findings(self):
        """Those on the files, and on the tables that have been read."""
        return located(combined(self._found), self.inbox.sources)

    @cached_property
    def account(self):
        for name in sorted(self.inbox.tables):
            self.table(name)
        self._found += self.inbox.correction_findings()
        return self.inbox.unread()

    def unread(self, standing):
        """Names what stands so: a column by its heading, and anything else by its file."""
        rows = self.account.table.filter(standing=standing)
        return [heading or file for heading, file in rows.select("heading", "file").rows()]

    @property
    def doubts(self):
        """Where the open questions fall, as `value: farm field year`."""
        rows = self.account.findings.filter(severity="doubt").select("value", "farm_id", "field_id", "year").rows()
        return sorted(f"{value}: {' '.join(map(_shown, place))}" for value, *place in rows)

    @property
    def answers(self):
        """The settings that `check` prints under the open questions."""
        return "\n".join(self.account.table["answer"].drop_nulls())

    @property
    def errors(self):
        return self.findings.filter(severity="error")


def as_parquet(frame):
    file = io.BytesIO()
    frame.write_parquet(file)
    return {"applications.parquet": file.getvalue()}


def refusal(folder, files=(), base=BASE):
    try:
        Read(folder, files, base).table("applications")
    except NitroledgerError as refused:
        return str(refused)
    raise AssertionError("the fleet was read")


def answered(answers, start):
    """The printed settings with the # taken off the first line that starts so."""
    assert f"# {start}" in answers
    return answers.replace(f"# {start}", start, 1)


def pasted(message):
    """The settings in a message, as a user would copy them, taking the first answer where they must choose."""
    message = message.replace(f"{CHOOSE}\n    # ", "")
    text = "\n".join(line for line in message.splitlines() if line.startswith("    "))
    assert tomllib.loads(text)["files"]
    return text


def _rows(text):
    return csv.reader(line.strip() for line in text.strip().splitlines())


def _cell(text):
    return float(text) if re.fullmatch(r"\d+(\.\d+)?", text) else text


def _shown(value):
    return "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
