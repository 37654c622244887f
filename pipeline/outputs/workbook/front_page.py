"""The front page: one claim, chosen from a list, from its records down to its tonnes."""

from collections.abc import Mapping
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from pipeline.equations.excel import lookup_formula
from pipeline.outputs.workbook import claim_lines
from pipeline.outputs.workbook.claim_lines import ClaimLine, Live
from pipeline.outputs.workbook.page import TablePage
from pipeline.outputs.workbook.styles import FILLS, Styles, stored

NAME = "claim"
_WIDTHS = (74, 14, 16, 46, 25)
_FIGURES = "#,##0.0####"
# Two hidden columns: G has the chosen claim's pointers and then each row's line, and H each row's look.
_POINTER, _LOOK = 6, 7
_CHOICE, _POSITION = "$A$3", "$G$1"
_SUMMARY = (
    ("Project", "project_id", ""),
    ("Crop", "crop", ""),
    ("Status", "status", ""),
    ("Reasons, as the run has them", "run_reasons", ""),
    ("Basis", "basis", ""),
    ("Net reduction, if credited or held", "reduction_t_co2e", "t CO2e"),
    ("Credited", "credited_t_co2e", "t CO2e"),
    ("Credited, as the run has it", "run_credited_t_co2e", "t CO2e"),
)
_FIRST_SUMMARY_ROW = 4


class FrontPage:
    def __init__(self, pages: Mapping[str, TablePage], lines: list[ClaimLine], chosen: int) -> None:
        self.lines = lines
        self._claims, self._chosen = pages["claims"], chosen
        self._claim = self._claims.rows.row(chosen, named=True)

    def write(self, sheet: Any, styles: Styles) -> None:
        sheet.hide_gridlines(2)
        for index, width in enumerate(_WIDTHS):
            sheet.set_column(index, index, width)
        sheet.set_column(_POINTER, _LOOK, None, None, {"hidden": True})
        self._write_choice(sheet, styles)
        for row, (label, name, unit) in enumerate(_SUMMARY, _FIRST_SUMMARY_ROW):
            look = {"bold": name in ("status", "credited_t_co2e")}
            sheet.write_string(row, 0, label, styles(**look))
            # Words may run on into the next cell, which is empty.
            figure = {"num_format": "#,##0.000"} if unit else {"align": "left"}
            _write(sheet, row, 1, self._of_claim(name), styles(**look, **figure))
            if unit:
                sheet.write_string(row, 2, unit, styles(indent=1, **look))
        self._write_lines(sheet, styles, _FIRST_SUMMARY_ROW + len(_SUMMARY) + 1)

    def _write_choice(self, sheet: Any, styles: Styles) -> None:
        sheet.set_row(0, 28)
        sheet.write_string(0, 0, "One claim, from its records to its tonnes", styles(bold=True, font_size=16))
        number = f'IF(ISNUMBER({_CHOICE}),{_CHOICE},VALUE(LEFT({_CHOICE},FIND(":",{_CHOICE})-1)))'
        _write(sheet, 0, _POINTER, Live(number, self._chosen + 1))
        advice = "Pick a claim in the yellow cell. To try a change, edit an input at its cell; this page follows."
        sheet.write_string(1, 0, advice, styles(font_color="#56635E"))
        # A claim without workings has no steps to work out.
        protocol = f'IF($G$3="","",{self._of_claim("protocol").formula})'
        _write(sheet, 1, _POINTER, Live(protocol, self._claim["workings_row"] and self._claim["protocol"]))
        sheet.write_string(2, 0, self._claim["choice"], styles(bold=True, border=1, bg_color=FILLS["input"]))
        _write(sheet, 2, _POINTER, self._of_claim("workings_row"))
        choices = {"validate": "list", "source": f"={self._claims.column_range('choice')}", "show_error": False}
        sheet.data_validation(2, 0, 2, 0, choices)
        sheet.freeze_panes(3, 0)

    def _write_lines(self, sheet: Any, styles: Styles, top: int) -> None:
        for index, name in enumerate(("", "Value", "Unit", "Source or clause", "Cell")):
            place = {"align": "right"} if index == 1 else {"indent": 1}
            sheet.write_string(top, index, name, styles(bold=True, bottom=1, **place))
        first, count, first_step, steps = (self._of_claim(n) for n in ("first_line", "lines", "first_step", "steps"))
        own = [*range(first.value, first.value + count.value), *range(first_step.value, first_step.value + steps.value)]
        most = max(self._claims.rows["lines"] + self._claims.rows["steps"])
        for n in range(1, most + 1):
            row, at = top + n, own[n - 1] if n <= len(own) else None
            step = f"{n}-{count.formula}"
            pointer = f'IF({step}<=0,{first.formula}+{n},IF({step}<={steps.formula},{first_step.formula}+{step},""))'
            _write(sheet, row, _POINTER, Live(pointer, None if at is None else at + 1))
            for index, part in enumerate(ClaimLine("") if at is None else self.lines[at]):
                letter = xl_col_to_name(index)
                cell = f"INDEX({claim_lines.NAME}!${letter}$2:${letter}${len(self.lines) + 1},$G{row + 1})"
                live = Live(f'IF($G{row + 1}="","",{lookup_formula(cell)})', getattr(part, "value", part))
                column = index if index < len(_WIDTHS) else _LOOK
                _write(sheet, row, column, live, styles(**_look(index)))
        area = (top + 1, 0, top + max(most, 1), len(_WIDTHS) - 1)
        looks: tuple[tuple[str, dict[str, Any]], ...] = (
            (f'$H{top + 2}="heading"', {"bold": True, "bg_color": FILLS["live"]}),
            (f'$H{top + 2}="total"', {"bold": True, "top": 1}),
            (f'$B{top + 2}="fails"', {"bold": True, "font_color": "#B0533C"}),
        )
        for test, look in looks:
            sheet.conditional_format(*area, {"type": "formula", "criteria": f"={test}", "format": styles(**look)})
        sheet.print_area(0, 0, *area[2:])
        sheet.fit_to_pages(1, 0)

    def _of_claim(self, name: str) -> Live:
        cell = f"INDEX({self._claims.column_range(name)},{_POSITION})"
        always = name in ("first_line", "lines", "first_step", "steps")
        return Live(cell if always else lookup_formula(cell), self._claim[name])

    def write_lines(self, sheet: Any, styles: Styles) -> None:
        for index, (name, width) in enumerate(zip(ClaimLine._fields, (*_WIDTHS, 10), strict=True)):
            sheet.set_column(index, index, width)
            sheet.write_string(0, index, name, styles(bold=True, bg_color=FILLS["fixed"], bottom=1))
        for row, line in enumerate(self.lines, 1):
            for index, part in enumerate(line):
                if isinstance(part, Live):
                    _write(sheet, row, index, part)
                elif part:
                    sheet.write_string(row, index, part)


def _look(index: int) -> dict[str, Any]:
    if index == 1:
        return {"align": "right", "num_format": _FIGURES}
    return {"indent": 1, "font_color": "#56635E", "shrink": True} if index else {}


def _write(sheet: Any, row: int, column: int, live: Live, style: Any = None) -> None:
    sheet.write_formula(row, column, live.formula, style, stored(live.value))
