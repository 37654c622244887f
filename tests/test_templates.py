"""The templates keep up with the input tables."""

import openpyxl
import pytest

import pipeline
from pipeline.intake.headers import read_heading
from pipeline.markers import TEMPLATE
from pipeline.templates import write_templates
from schemas import records, words
from tests.fleets import Fleet
from tests.protocols.nerp.farms import add_field


def test_every_column_is_offered_and_reads_as_itself(tmp_path):
    write_templates(tmp_path, None)
    book = openpyxl.load_workbook(tmp_path / TEMPLATE)
    for name, table in records.TABLES.items():
        header = (tmp_path / f"{name}.csv").read_text().strip().split(",")
        assert header == [cell.value for cell in book[name][1]] == list(table.by_name)
        assert [read_heading(table, text, {}).column.name for text in header] == header


@pytest.mark.parametrize("protocol", [None, *words.PROTOCOLS[2:]])
def test_tables_and_columns_left_blank_draw_no_finding(tmp_path, protocol):
    write_templates(tmp_path, protocol)
    book = openpyxl.load_workbook(tmp_path / TEMPLATE)
    fleet = Fleet()
    add_field(fleet, "A", years=[2020])
    fleet.change("enrollments", {}, start_year=2030)
    for name, rows in fleet.rows.items():
        columns = [cell.value for cell in book[name][1]]
        for row in rows:
            book[name].append([row.get(column) for column in columns])
    book.save(tmp_path / TEMPLATE)
    assert pipeline.check(tmp_path / TEMPLATE).select("code", "column", "message").rows() == []
