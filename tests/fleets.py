"""Builds small synthetic fleets for tests.

A run costs about half a second however small it is, so a module puts each case on its own farm
in one fleet, and credits it once.
"""

import copy
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import polars as pl

import pipeline


class Fleet:
    def __init__(self):
        self.rows = defaultdict(list)
        self.settings = ""

    def add(self, table, **cells):
        """Add a row, and give it back to be changed. A trailing underscore is dropped: `yield_`."""
        row = {name.removesuffix("_"): value for name, value in cells.items()}
        self.rows[table].append(row)
        return row

    def find(self, table, **cells):
        return [row for row in self.rows[table] if cells.items() <= row.items()]

    def change(self, table, where, **cells):
        rows = self.find(table, **where)
        assert rows, f"no row of {table} has {where}"
        for row in rows:
            row.update({name.removesuffix("_"): value for name, value in cells.items()})

    def remove(self, table, **cells):
        gone = self.find(table, **cells)
        assert gone, f"no row of {table} has {cells}"
        self.rows[table] = [row for row in self.rows[table] if row not in gone]

    def copy(self):
        return copy.deepcopy(self)

    def frames(self):
        """Each table as text, as it would be typed."""
        typed = {name: [{k: _typed(v) for k, v in row.items()} for row in rows] for name, rows in self.rows.items()}
        return {
            name: pl.DataFrame(rows, schema=dict.fromkeys((k for row in rows for k in row), pl.String))
            for name, rows in typed.items()
            if rows
        }

    def write(self, folder):
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in self.frames().items():
            frame.write_csv(folder / f"{name}.csv")
        if self.settings:
            (folder / "settings.toml").write_text(self.settings, encoding="utf-8")
        return folder

    def credit(self, folder):
        return pipeline.credit(self.write(Path(folder) / "fleet"), Path(folder) / "run")


def one(run, table, **cells):
    """The one row of a run's table that has these cells."""
    rows = run.scan(table).filter(**cells).collect().to_dicts()
    assert len(rows) == 1, f"{len(rows)} rows of {table} have {cells}"
    return rows[0]


def codes(run, **cells):
    """The codes of the findings that have these cells."""
    return set(run.scan("findings").filter(**cells).collect()["code"])


def nitroledger(*arguments, **options):
    """Run the installed command."""
    command = [Path(sys.executable).with_name("nitroledger"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def _typed(value):
    if isinstance(value, bool):
        return "yes" if value else "no"
    return None if value is None else str(value)
