import csv
import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files import decoding
from tests.intake.saving import HEADER, places, read_text

CLEAN = f"{HEADER}\nCôté,2021,urea,100.5,kg/ha\n007,2022,map,40,lb/ac\n"
ROWS = [("Côté", 2021, "urea", 100.5, "kg/ha"), ("007", 2022, "map", 40.0, "lb/ac")]
ROW = "A,2021,urea,1,kg/ha\n"
TWINS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "two encodings": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "decomposed": CLEAN.replace("é", "e\u0301"),
    "french": CLEAN.replace(",", ";").replace(".", ","),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "windows ends": CLEAN.replace("\n", "\r\n"),
    "mac ends": CLEAN.replace("\n", "\r"),
    "doubled ends": CLEAN.replace("\n", "\r\r\n"),
    "no last end": CLEAN.strip(),
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",urea,", ', "urea",'),
    "titles": "Fertilizer, 2021; all farms\n\n# exported\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "blank columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "trailing separators": CLEAN.replace("ha\n", "ha,\n"),
    "header again": CLEAN.replace("007", f"\ufeff{HEADER}\n007"),
    "total": CLEAN + "Total,,,140.5,\n",
    "remark": CLEAN + "Source: the co-op",
    "units row": CLEAN.replace("unit\n", "unit\n,,,-,\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "inch in a title": 'Title\nBanded 2" deep\n' + CLEAN,
    "note over lines at the end": CLEAN.replace("unit", "unit,notes").strip() + ',"wet\nand cold"',
    "kept as text": CLEAN.replace("007", '="007"'),
}


@pytest.fixture(params=[False, True], ids=["one block", "many blocks"])
def blocks(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(decoding, "FIRST_BLOCK_BYTES", 160)
        monkeypatch.setattr(decoding, "BLOCK_BYTES", 97)


@pytest.mark.parametrize("name", TWINS)
def test_an_ordinary_file_reads_as_its_clean_twin(tmp_path, name):
    rows, findings = read_text(tmp_path, TWINS[name])
    assert rows.drop("row").rows() == ROWS
    assert "error" not in findings["severity"]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path, blocks):
    note = 'A,2021,urea,1,kg/ha,"wet, late\nand cold"\r\n'
    rows, findings = read_text(tmp_path, f"Title\n\n{HEADER},notes\n{note * 12}\nB,2021,urea,x,kg/ha,\n")
    assert rows["row"].to_list() == [*range(4, 16), 17]
    assert findings.filter(severity="error").select("row", "field_id", "year", "value").rows() == [(17, "B", 2021, "x")]


def test_a_column_may_be_blank_or_whole_for_many_blocks(tmp_path, blocks):
    text = f"{HEADER},n_pct\n" + ROW * 20 + "A,2021,urea,1.5,kg/ha,46%\nA,2021,urea,nan,kg/ha,\n"
    rows, findings = read_text(tmp_path, text)
    assert rows.select("rate", "n_pct").rows()[19:] == [(1, None), (1.5, 46), (None, None)]
    assert places(findings) == [("out_of_range", 23, "rate")]


def test_conventions_come_from_the_whole_column(tmp_path, blocks):
    early, plain = "A,2021,urea,1.250,kg/ha,03/05/2021\n", ROW * 20
    late = 'A,2021,urea,"2,5",kg/ha,25/05/2021\n'
    rows, findings = read_text(tmp_path, f"{HEADER},date\n{early}{plain}{late}")
    assert (rows["rate"][0], rows["rate"][-1], str(rows["date"][0])) == (1250, 2.5, "2021-05-03")
    assert findings.is_empty()


def test_a_field_may_be_named_total(tmp_path):
    rows, findings = read_text(tmp_path, f"{HEADER}\nTotal,2021,urea,5,kg\nTotal,,urea,6,kg\nGrand Total,,,11,kg\n")
    assert rows["rate"].to_list() == [5, 6]
    assert places(findings) == [("blank", 3, "year"), ("not_a_record", 4, None)]


def test_a_row_with_too_many_cells_is_its_fields_error(tmp_path):
    for extra in (",9", ",,9", ",,,,,,,,9"):
        _, findings = read_text(tmp_path, f"{HEADER}\n{ROW}B,2021,urea,1,kg/ha{extra}\n")
        assert findings.select("code", "row", "field_id", "year").rows() == [("extra_cells", 3, "B", 2021)]


def test_inch_marks_lose_no_row(tmp_path, blocks):
    marked = 'A,2021,urea,1,kg/ha,2" deep\n'
    for other in ("", 'A,2021,urea,1,kg/ha,"a, b"\n'):
        rows, _ = read_text(tmp_path, f"{HEADER},notes\n" + (marked + ROW + other) * 5)
        assert len(rows) == (15 if other else 10)


@settings(max_examples=25)
@given(st.lists(st.text('a ,;"\né', max_size=4), min_size=1, max_size=12), st.sampled_from([0, 1]))
def test_no_note_changes_a_record(tmp_path_factory, notes, quoting):
    text = io.StringIO()
    records = ([f"F{number}", 2021, "urea", number, "kg", note] for number, note in enumerate(notes))
    csv.writer(text, quoting=quoting).writerows([[*HEADER.split(","), "notes"], *records])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "FIRST_BLOCK_BYTES", 70)
        patch.setattr(decoding, "BLOCK_BYTES", 41)
        rows, _ = read_text(tmp_path_factory.mktemp("notes"), text.getvalue())
    assert rows.select("row", "rate").rows() == [(number + 2, number) for number in range(len(notes))]


def test_a_first_row_that_looks_compressed_is_read(tmp_path):
    assert read_text(tmp_path, f"{HEADER}\nx^{ROW}")[0]["field_id"].to_list() == ["x^A"]


def test_another_code_page_is_questioned_until_it_is_named(tmp_path):
    content = CLEAN.replace("Côté", "Поле").encode("cp1251")
    assert places(read_text(tmp_path, content)[1]) == [("encoding_assumed", 2, "field_id")]
    rows, findings = read_text(tmp_path, content, settings={"formats": {"encoding": "cp1251"}})
    assert rows["field_id"][0] == "Поле"
    assert findings.is_empty()


REFUSED = {
    "is empty": b"",
    "row 3, so it seems to be cut short": f"{HEADER}\n{ROW}B,2021,urea,14",
    "row 2 opens a quote": f'{HEADER},notes\nA,2021,urea,1,kg/ha,"wet\n{ROW}{ROW}',
    "row 3 opens a quote": f'{HEADER},notes\n{ROW}A,2021,urea,1,kg/ha,"\nB,2021,urea,1,kg/ha,"\n{ROW}',
    "row 3 is a second header": f"{HEADER},n_pct\n{ROW}field_id,year,product,n_pct,rate_unit,rate\n{ROW}",
    "row 1 looks like a record": f"{ROW}{HEADER}\n{ROW}",
    "two columns for rate": f"{HEADER},Rate\n",
    "Is 'prodcut' meant to be product": HEADER.replace("product", "prodcut"),
    "is not a table": b"%PDF-1.7\n",
    "damaged or cut short": gzip.compress(CLEAN.encode())[:-12],
    "is damaged": CLEAN.encode() + bytes(4096),
    "is damaged or": b"PAR1" + bytes(40),
    "over 2,000 columns": HEADER + ",x" * limits.COLUMNS,
    "row 2 has a cell of over": f"{HEADER}\n{'A' * 40_000}{ROW}",
    "line of over 2 MB": f"{HEADER}\n" + "A" * 3_000_000,
    "200 times its size": gzip.compress(f"{HEADER}\n{ROW * 900_000}".encode()),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_file_that_could_lose_rows_is_refused_in_one_line(tmp_path, words):
    with pytest.raises(NitroledgerError, match=words) as refusal:
        read_text(tmp_path, REFUSED[words])
    assert str(refusal.value).startswith("applications.csv")
    assert "\n" not in str(refusal.value)


def test_a_file_over_the_size_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(NitroledgerError, match="Split the fleet"):
        read_text(tmp_path, CLEAN)


def test_a_reports_title_and_footer(tmp_path):
    titles = "Crop Year:,2024,Grower:,Smith\nYear,2024,Field,All\n"
    footer = "Report generated on 2024-11-02\n© Farm Software\n2 rows\nAll rates are as the retailer applied them.\n"
    rows, findings = read_text(tmp_path, titles + CLEAN + footer + "North half of the home quarter\n")
    assert rows["field_id"].to_list() == ["Côté", "007", "North half of the home quarter"]
    assert findings.filter(code="not_a_record")["row"].to_list() == [6, 7, 8, 9]


def test_a_field_named_only_on_its_first_row(tmp_path):
    pair = "A,2021,urea,90,lb/ac\n,,map,40,lb/ac\n"
    assert ("blank", 3, "field_id") in places(read_text(tmp_path, f"{HEADER}\n{pair}")[1])
    blanks = [
        row for code, row, column in places(read_text(tmp_path, f"{HEADER}\n{pair * 3}")[1]) if column == "field_id"
    ]
    assert sorted(blanks) == [3, 5, 7]
