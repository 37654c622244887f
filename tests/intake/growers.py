"""Rewrites a synthetic fleet as its growers might send it: files from each, each in a layout of their own."""

import csv
from collections import defaultdict
from datetime import date
from itertools import groupby

import xlsxwriter

from pipeline.demo import demo_tables

NAMES = ("Home", "North 80", "South", "River", "Hill", "East half", "Grandpa's")
HEADINGS = {
    "farm_id": ("Grower", "Client"),
    "field_id": ("Field", "Field ID", "Parcel"),
    "year": ("Year", "Crop Year"),
    "crop": ("Crop", "Crop grown"),
    "product": ("Product", "Fertilizer"),
    "rate": ("Rate", "Application rate"),
    "rate_unit": ("Unit", "Rate units"),
    "date": ("Date", "Date applied"),
    "placement": ("Placement", "Application method"),
}
SHEETS = {
    "fields": ("Fields", "Field list"),
    "seasons": ("Seasons", "Crops", "Harvest"),
    "applications": ("Applications", "Fertilizer"),
}
AMOUNTS = {"rate": "rate_unit", "yield": "yield_unit", "area": "area_unit"}
DATES = {"%Y-%m-%d": "", "%d/%m/%Y": " (dd/mm/yyyy)", "%m/%d/%Y": " (mm/dd/yyyy)"}
KEY = ("farm_id", "field_id", "year")


def farms_of(field_counts, seed=0):
    """The fleet's shared tables, and each farm's rows by table. Every farm has a Home."""
    tables = demo_tables(field_counts, seed)
    owners = dict(tables["fields"].select("field_id", "farm_id").rows())
    farms, names = defaultdict(lambda: defaultdict(list)), {}
    for field_id, farm_id in owners.items():
        count = len(farms[farm_id]["names"])
        names[field_id] = NAMES[count] if count < len(NAMES) else f"Quarter {count}"
        farms[farm_id]["names"].append(field_id)
    for name, frame in tables.items():
        for row in frame.to_dicts() if "field_id" in frame.columns else ():
            place = {"farm_id": owners[row["field_id"]], "field_id": names[row["field_id"]]}
            farms[place["farm_id"]][name].append({k: v for k, v in (row | place).items() if v is not None})
    shared = {name: frame for name, frame in tables.items() if "field_id" not in frame.columns}
    return shared, {farm_id: {n: rows for n, rows in own.items() if n != "names"} for farm_id, own in farms.items()}


def write_plain(folder, shared, farms):
    """One file for each table, in our own layout."""
    _write_shared(folder, shared)
    for name in {name for own in farms.values() for name in own}:
        rows = [row for own in farms.values() for row in own.get(name, ())]
        columns = _columns(rows)
        _write_text(folder / f"{name}.csv", [columns, *([row.get(column) for column in columns] for row in rows)])
    return folder


def write_inbox(folder, shared, farms, dice, workbooks_only=False):
    """Gives the number of growers that chose each layout."""
    _write_shared(folder, shared)
    chosen = defaultdict(int)
    for farm_id, tables in farms.items():
        grower = Grower(dice)
        sheets = grower.sheets(tables)
        packing = "workbook" if workbooks_only else dice.choice(["workbook", "folder", "sent twice"])
        if packing == "folder":
            for name, grid in sheets.items():
                _write_text(folder / "growers" / farm_id / f"{name}.csv", grid, dice.choice(",;\t"))
        else:
            _write_workbook(folder / f"{farm_id}.xlsx", sheets)
        if packing == "sent twice":
            _write_workbook(folder / f"{farm_id} (1).xlsx", {n: [g[0], *g[:0:-1]] for n, g in sheets.items()})
        for choice in (packing, *grower.choices):
            chosen[choice] += 1
    return chosen


class Grower:
    def __init__(self, dice):
        self.dice, self.choices = dice, []
        self.headings = {name: dice.choice(others) for name, others in HEADINGS.items()}
        self.date_form = dice.choice(list(DATES))
        self.units = self.choose("unit column", "unit in heading", "unit in cell")
        self.names_farm = self.choose("farm column", "farm from name") == "farm column"

    def choose(self, *options):
        self.choices.append(self.dice.choice(options))
        return self.choices[-1]

    def sheets(self, tables):
        tables, sheets = dict(tables), {}
        passes = self.choose("long", "numbered", "repeated", "passes by year", "one sheet", "dates only")
        if passes == "one sheet":
            by_season = _grouped(tables.pop("applications", ()), KEY)
            rows = [season | each for season in tables.pop("seasons") for each in by_season.get(_key(season), [{}])]
            sheets["Records"] = self.grid(rows)
        elif passes != "long" and "applications" in tables:
            sheets |= self.passes(tables.pop("applications"), passes)
        seasons = self.choose("seasons long", "years across", "seasons by year")
        if seasons == "years across" and "seasons" in tables:
            across = [
                {(row["year"], name): cell for row in rows for name, cell in row.items() if name not in KEY}
                | dict(zip(KEY, key, strict=False))
                for key, rows in _grouped(tables.pop("seasons"), KEY[:2]).items()
            ]
            sheets["Rotation"] = self.grid(across)
        elif seasons == "seasons by year" and "seasons" in tables:
            sheets |= self.by_year(tables.pop("seasons"), "Crops")
        return sheets | {self.dice.choice(SHEETS.get(name, [name])): self.grid(rows) for name, rows in tables.items()}

    def passes(self, rows, layout):
        if layout == "passes by year":
            return self.by_year(rows, "Fertilizer")
        if layout == "dates only":
            # A year is left only where the date does not tell it.
            told = [row.get("date") and row["date"].month != 8 for row in rows]
            return {"Fertilizer": self.grid([_without(r, "year") if t else r for r, t in zip(rows, told, strict=True)])}
        columns = [name for name in _columns(rows) if name not in KEY]
        wide = [
            dict(zip(KEY, key, strict=True))
            | {(number, name): row.get(name) for number, row in enumerate(own, 1) for name in columns}
            for key, own in _grouped(rows, KEY).items()
        ]
        return {"Fertilizer": self.grid(wide, numbered=layout == "numbered")}

    def by_year(self, rows, name):
        years = _grouped(rows, ["year"]).items()
        return {f"{name} {year}": self.grid([_without(row, "year") for row in own]) for (year,), own in years}

    def grid(self, rows, numbered=True):
        """A column is a name, or a label and a name."""
        columns = [column for column in _columns(rows) if self.names_farm or column != "farm_id"]
        if all(isinstance(column, str) for column in columns) and self.units != "unit column":
            self.dice.shuffle(columns)
        cells = {column: [row.get(column) for row in rows] for column in columns}
        remarks = dict.fromkeys(columns, "")
        for column in columns:
            label, name = column if isinstance(column, tuple) else (None, column)
            units = (label, AMOUNTS.get(name)) if label else AMOUNTS.get(name)
            used = set(cells.get(units, ())) - {None}
            if self.units == "unit in heading" and len(used) == 1 and numbered:
                remarks[column] = f" ({used.pop()})"
                del cells[units]
            elif self.units == "unit in cell" and used and numbered:
                cells[column] = [a and f"{a} {u}" for a, u in zip(cells[column], cells.pop(units), strict=True)]
            elif any(isinstance(cell, date) for cell in cells.get(column, ())):
                remarks[column] = DATES[self.date_form]
                cells[column] = [day and day.strftime(self.date_form) for day in cells[column]]
        header = [self.heading(column, numbered) + remarks[column] for column in cells]
        return [header, *map(list, zip(*cells.values(), strict=True))]

    def heading(self, column, numbered):
        label, name = column if isinstance(column, tuple) else (None, column)
        heading = self.headings.get(name, name.replace("_", " ").capitalize())
        return f"{heading} {label}" if label and numbered else heading


def _key(row, names=KEY):
    return tuple(row[name] for name in names)


def _grouped(rows, names):
    return {
        key: list(own) for key, own in groupby(sorted(rows, key=lambda r: _key(r, names)), lambda r: _key(r, names))
    }


def _without(row, name):
    return {key: cell for key, cell in row.items() if key != name}


def _columns(rows):
    columns = dict.fromkeys(column for row in rows for column in row)
    return sorted(columns, key=lambda column: column[0] if isinstance(column, tuple) else 0)


def _write_shared(folder, shared):
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in shared.items():
        frame.write_csv(folder / f"{name}.csv")


def _write_text(path, grid, separator=","):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(grid)


def _write_workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        for name, grid in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(grid):
                sheet.write_row(number, 0, row)
