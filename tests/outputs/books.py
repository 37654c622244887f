"""A workbook, recalculated by IronCalc, which shares no code with us."""

import ironcalc
import pytest

FIRST_ROW = 5
CLAIM = ("farm_id", "field_id", "protocol", "year")
TONNES = ("issuable_t", "registry_t", "estimated_t", "held_t", "held_negative_t", "estimated_negative_t", "in_doubt_t")


class Book:
    def __init__(self, path):
        self.model = ironcalc.load_from_xlsx(str(path), "en", "UTC")
        self.sheets = [sheet["name"] for sheet in self.model.get_worksheets_properties()]
        self.model.evaluate()

    def rows(self, name, first=FIRST_ROW):
        sheet = self.sheets.index(name)
        _, last_row, _, last_column = self.model.get_sheet_dimensions(sheet)

        def values(row):
            return [blank(self.model.get_cell_value(sheet, row, column)) for column in range(1, last_column + 1)]

        header = values(1)
        return [dict(zip(header, values(row), strict=True)) for row in range(first, last_row + 1)]

    def one(self, name, **cells):
        (row,) = (row for row in self.rows(name) if cells.items() <= row.items())
        return row

    def set(self, name, where, column, value):
        rows = self.rows(name)
        (index,) = (index for index, row in enumerate(rows) if where.items() <= row.items())
        cell = (self.sheets.index(name), FIRST_ROW + index, list(rows[0]).index(column) + 1)
        assert not self.model.get_cell_formula(*cell)
        if value is None:
            self.model.clear_cell_contents(*cell)
        else:
            self.model.update_cell_with_number(*cell, value)
        self.model.evaluate()

    def front(self, **claim):
        """The front page once this claim is picked: each line's label, value, unit, source and cell."""
        self.model.update_cell_with_text(0, 3, 1, self.one("claims", **claim)["choice"])
        self.model.evaluate()
        rows = range(5, self.model.get_sheet_dimensions(0)[1] + 1)
        lines = ([blank(self.model.get_cell_value(0, row, column)) for column in range(1, 6)] for row in rows)
        return [line for line in lines if line[0]]


def blank(value):
    # The file format writes a control character as a code, which these readers leave as it is.
    return (value.replace("_x001B_", "\x1b") or None) if isinstance(value, str) else value


def assert_agrees(book, run, totals="projects", **scope):
    credits = run.table("credits").filter(True, **scope).to_dicts()
    claims = {tuple(row[name] for name in CLAIM): row for row in book.rows("claims")}
    assert len(claims) == len(credits)
    for credit in credits:
        claim = claims[tuple(credit[name] for name in CLAIM)]
        assert claim["status"] == credit["status"], credit
        assert claim["credited_t_co2e"] == pytest.approx(credit["credited_t_co2e"], abs=1e-9), credit
    ours = {(row["project_id"], row["protocol"], row["year"]): row for row in book.rows("totals")}
    theirs = run.table(totals).filter(True, **scope).to_dicts()
    assert len(ours) == len(theirs)
    for total in theirs:
        row = ours[total["project_id"], total["protocol"], total["year"]]
        tonnes = {name: total.get(name, 0) for name in TONNES}
        assert {name: row[name] for name in TONNES} == pytest.approx(tonnes, abs=1e-8)
