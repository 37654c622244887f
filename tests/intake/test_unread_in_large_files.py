"""A large file, or a Parquet one, is asked the same questions as a small one, wherever in it the cause lies."""

import io

import polars as pl
import pytest

from pipeline.intake.files import decoding, delimited, parquet
from tests.intake.inboxes import Read, pasted, refusal
from tests.intake.saving import HEADER

ROW = "A,2023,urea,200,lb/ac"
SUMMED = "Field,Year,N (lb/ac),Starter N (lb/ac),Sidedress N (lb/ac)"
# More than the rows that are read in search of a header, and more than a batch.
EARLIER_ROWS = 150


@pytest.fixture(params=["small", "large", "parquet"])
def saved(request, monkeypatch):
    """Gives the files of a fleet whose applications have many harmless rows, and then a last one."""
    if request.param == "large":
        monkeypatch.setattr(delimited.DelimitedGrid, "rows", lambda *_: None)
        monkeypatch.setattr(decoding, "FIRST_BLOCK_BYTES", 2048)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 100)

    def save(header, harmless, last):
        text = "\n".join([header, *[harmless] * EARLIER_ROWS, last])
        if request.param != "parquet":
            return {"applications.csv": text}
        file = io.BytesIO()
        pl.read_csv(text.encode(), infer_schema_length=None).write_parquet(file)
        return {"applications.parquet": file.getvalue()}

    return save


@pytest.mark.parametrize(
    ("header", "harmless", "last", "named"),
    [
        (f"{HEADER},Notes", f"{ROW},windy", f"{ROW},plus 40 lb N in June", "'plus 40 lb N in June'"),
        (f"{HEADER},Stage", f"{ROW},", f"{ROW},Planned", "Planned"),
        (f"{HEADER},Step", f"{ROW},Applied", f"{ROW},Open", "Open"),
        (f"{HEADER},Applied?", f"{ROW},yes", f"{ROW},", "Applied?"),
        (f"{HEADER},Verified", f"{ROW},TRUE", f"{ROW},FALSE", "Verified"),
        (f"{HEADER},Bob's rig", f"{ROW},", f"{ROW},40", "'40'"),
        (f"{HEADER},Planned date,Date", f"{ROW},2023-05-01,2023-05-02", f"{ROW},2023-06-01,", "Planned date"),
        (f"{HEADER},Manure N (lb/ac)", f"{ROW},", "A,2023,hog manure,5,ton/ac,56", "Manure N"),
        (f"Client,Farm,{HEADER}", f"F,Home,{ROW}", f"F,Rented,{ROW}", "'A'"),
        (SUMMED, "A,2022,,30,120", "A,2023,150,30,120", "sum"),
        (SUMMED, "A,2022,,30,-", "A,2023,150,30,120", "sum"),
    ],
)
def test_the_last_row_can_stop_the_run(tmp_path, saved, header, harmless, last, named):
    assert len(Read(tmp_path, saved(header, harmless, harmless)).passes) > EARLIER_ROWS
    assert named in refusal(tmp_path, saved(header, harmless, last))


@pytest.mark.parametrize("saved", ["large", "parquet"], indirect=True)
def test_pounds_in_a_ton_are_not_taken_for_a_percentage(tmp_path, saved):
    files = saved(f"{HEADER},N content,Basis", f"{ROW},,", "A,2023,beef manure,9,ton/ac,4,lb/ton")
    told = Read(tmp_path, {"settings.toml": pasted(refusal(tmp_path, files))})
    assert told.lines("applications", "n_pct n_test n_test_unit")[-1] == "- 4 lb/ton"


def test_a_labs_sheet_matters_to_a_manure_in_the_last_row(tmp_path, saved):
    files = {"lab.csv": "Sample,Total N (lb/ton)\nBarn 2,50", **saved(HEADER, ROW, "A,2023,turkey litter,1,t")}
    assert refusal(tmp_path, files).startswith("lab.csv seems to hold manure tests")


def test_two_drivers_on_one_field_are_no_two_farms(tmp_path, saved):
    read = Read(tmp_path, saved(f"{HEADER},Operator", f"{ROW},crew 1", f"{ROW},crew 2"))
    assert read.lines("applications", "field_id farm_id") == ["A -"] * (EARLIER_ROWS + 1)
    assert read.errors.is_empty()


@pytest.mark.parametrize("heading", ["Farm", "Account"])
def test_a_strangers_passes_at_the_top_do_not_go_to_a_namesake(tmp_path, saved, heading):
    read = Read(tmp_path, saved(f"{heading},{HEADER}", f"Brown,{ROW}", f"F,{ROW}"))
    assert read.lines("applications", "farm_id") == ["Brown"] * EARLIER_ROWS + ["F"]


def test_a_total_leaves_a_flag_blank_without_being_a_planned_pass(tmp_path, saved):
    assert len(Read(tmp_path, saved(f"{HEADER},Applied?", f"{ROW},yes", "Total,,,30000,,")).passes) == EARLIER_ROWS


@pytest.mark.parametrize("heading", ["index", "__index_level_0__"])
def test_a_frames_row_numbers_are_no_rates(tmp_path, saved, heading):
    assert len(Read(tmp_path, saved(f"{HEADER},{heading}", f"{ROW},0", f"{ROW},1\n{ROW},2")).passes) == EARLIER_ROWS + 2


def test_a_telling_cell_is_found_among_thousands_of_others(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited.DelimitedGrid, "rows", lambda *_: None)
    rows = [f"{ROW},ticket {number}" for number in range(2500)]
    text = "\n".join([f"{HEADER},Notes", *rows, f"{ROW},rained out"])
    assert "rained out" in refusal(tmp_path, {"applications.csv": text})


def test_a_frames_other_columns_may_be_of_any_type(tmp_path):
    types = (pl.Duration, pl.Time, pl.Date, pl.Datetime("ms", "UTC"), pl.Decimal(9, 2), pl.Float32, pl.UInt8)
    others = {f"weather {letter}": pl.Series([5]).cast(dtype) for letter, dtype in zip("qrtuvwz", types, strict=True)}
    others |= {"geometry": [b"\xff\x01"], "tags": [["a"]], "nothing": [None], "wet": [False]}
    file = io.BytesIO()
    pl.read_csv(f"{HEADER}\n{ROW}".encode()).hstack(pl.DataFrame(others)).write_parquet(file)
    assert Read(tmp_path, {"applications.parquet": file.getvalue()}).passes == ["A 2023 urea 200 lb/ac"]
