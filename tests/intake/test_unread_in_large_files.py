"""A large file, or a Parquet one, is asked the same questions as a small one, wherever in it the cause lies."""

import datetime
import io

import polars as pl
import pytest

from pipeline.intake.files import decoding, delimited, parquet
from tests.intake.inboxes import Read, pasted, refusal
from tests.intake.saving import HEADER

ROW = "A,2023,urea,200,lb/ac"
SUMMED = "Field,Year,N (lb/ac),Starter N (lb/ac),Sidedress N (lb/ac)"
TIMED = "Field,Year,Preplant N (lb/ac),Sidedress N (lb/ac)"
NEVER = pl.Series([2**63 - 1]).cast(pl.Datetime("us"))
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
        (f"{HEADER},Notes", f"{ROW},windy", f"{ROW},not\u00a0applied", "applied"),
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
        (f"{TIMED},Applied?", "A,2023,140,10,yes", "A,2022,40,,", "Applied?"),
        (f"{HEADER},Payment status", f"{ROW},pending", f"{ROW},cancelled", "cancelled"),
    ],
)
def test_the_last_row_can_stop_the_run(tmp_path, saved, header, harmless, last, named):
    assert len(Read(tmp_path, saved(header, harmless, harmless)).passes) > EARLIER_ROWS
    assert named in refusal(tmp_path, saved(header, harmless, last))


def test_a_few_odd_rows_do_not_hide_that_a_flat_rate_is_a_sum(tmp_path, saved):
    assert "sum" in refusal(tmp_path, saved(SUMMED, "A,2022,100,20,80", "A,2023,110,20,80\nB,2023,105,20,80"))


@pytest.mark.parametrize(
    ("heading", "usual", "last"),
    [
        ("precip_in", "0", "0.25"),
        ("boom_ft", "", "90"),
        ("Tractor", "", "2"),
        ("SO4", "0", "10"),
        ("Paid", "TRUE", "FALSE"),
        ("payment_status", "paid", "pending"),
        ("sync_status", "synced", "synced"),
        ("Notes", "", "invoice pending"),
    ],
)
def test_an_exports_other_columns_raise_no_question(tmp_path, saved, heading, usual, last):
    assert len(Read(tmp_path, saved(f"{HEADER},{heading}", f"{ROW},{usual}", f"{ROW},{last}")).passes) > EARLIER_ROWS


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


@pytest.mark.parametrize(("heading", "count"), [("index", 2), ("__index_level_0__", 2), ("Unnamed: 0", 2), ("q", 9)])
def test_a_frames_row_numbers_are_no_rates(tmp_path, saved, heading, count):
    later = "\n".join(f"{ROW},{number + 1}" for number in range(count))
    assert len(Read(tmp_path, saved(f"{HEADER},{heading}", f"{ROW},0", later)).passes) == EARLIER_ROWS + count


@pytest.mark.parametrize(
    ("heading", "usual", "last"),
    [("Notes", "ticket {}", "rained out"), ("Notes", "{} as planned", "plus 40 lb N"), ("Fert note", "x{}", "urea")],
)
def test_a_telling_cell_is_found_among_thousands_of_others(tmp_path, monkeypatch, heading, usual, last):
    monkeypatch.setattr(delimited.DelimitedGrid, "rows", lambda *_: None)
    rows = [f"{ROW},{usual.format(number)}" for number in range(4500)]
    text = "\n".join([f"{HEADER},{heading}", *rows, f"{ROW},{last}"])
    assert repr(last) in refusal(tmp_path, {"applications.csv": text})


def one_pass_with(others):
    file = io.BytesIO()
    pl.read_csv(f"{HEADER}\n{ROW}".encode()).hstack(pl.DataFrame(others)).write_parquet(file)
    return {"applications.parquet": file.getvalue()}


def test_a_frames_other_columns_may_be_of_any_type(tmp_path):
    types = (pl.Duration, pl.Time, pl.Date, pl.Datetime("ms", "UTC"), pl.Decimal(9, 2), pl.Float32, pl.UInt8)
    others = {f"weather {letter}": pl.Series([5]).cast(dtype) for letter, dtype in zip("qrtuvwz", types, strict=True)}
    others |= {"geometry": [b"\xff\x01"], "tags": [["a"]], "nothing": [None], "wet": [False], "meta": [{"a": 1}]}
    others |= {"outline": ["POLYGON ((" + "1 2, " * 9000], "valid_to": NEVER, "app_start": [datetime.time(7, 5)]}
    assert Read(tmp_path, one_pass_with(others)).passes == ["A 2023 urea 200 lb/ac"]


@pytest.mark.parametrize("heading", ["Status", "Stage"])
@pytest.mark.parametrize("cell", [b"Planned", ["Planned"]])
def test_a_plan_is_seen_in_bytes_and_in_a_list(tmp_path, heading, cell):
    assert heading in refusal(tmp_path, one_pass_with({heading: [cell]}))


@pytest.mark.parametrize("never", [NEVER, pl.Series([2**31 - 1]).cast(pl.Date)])
def test_a_databases_infinity_is_no_date(tmp_path, never):
    read = Read(tmp_path, one_pass_with({"date": never, "Planned date": never}))
    assert read.lines("applications", "date") == ["-"]
    assert read.errors["column"].to_list() == ["date"]
