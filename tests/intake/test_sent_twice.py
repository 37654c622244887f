"""Records that arrive twice count once, and like records that are other passes all count."""

import pytest

from tests.intake.inboxes import BASE, LIST, TWO_HOMES, Read, pasted
from tests.intake.saving import HEADER

RESAVED = "Rate (lb/ac),Product,Year,Field\n150,Urea,2023,B\n150,Urea,2023,A\n200,Urea,2022,A"


@pytest.mark.parametrize(
    ("name", "content", "count"),
    [
        ("applications (1).csv", LIST, 3),
        ("from email.xlsx", {"Sheet1": RESAVED}, 3),
        ("backup/applications.csv", LIST + "\nB,2024,urea,1,lb/ac", 4),
    ],
)
def test_a_file_sent_twice_counts_once(tmp_path, name, content, count):
    read = Read(tmp_path, {"applications.csv": LIST, name: content, "fields (1).csv": BASE["fields.csv"]})
    assert len(read.passes) == count
    assert read.lines("fields", "field_id") == ["A", "B"]
    assert read.findings.select("code", "file").rows() == [("sent_twice", name)]


@pytest.mark.parametrize("name", ["applications old.csv", "from email.csv"])
def test_two_versions_are_not_added_up_unasked(tmp_path, name):
    read = Read(tmp_path, {"applications.csv": LIST, name: LIST.replace("200", "210")})
    read.table("applications")
    assert ("two_versions", "A", 2022) in read.errors.select("code", "field_id", "year").rows()
    again = Read(tmp_path, {"settings.toml": pasted(read.errors["message"][0])})
    assert len(again.passes) == 6
    assert again.findings.is_empty()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("applications (superseded).csv", f"{HEADER}\nA,2022,MAP,9,lb/ac"),
        ("Backup.csv", f"{HEADER}\nA,2022,MAP,9,lb/ac"),
        ("Copy of applications.csv", f"{HEADER}\nA,2022,MAP,9,lb/ac"),
        ("tickets.csv", f"{HEADER},Date\nA,2022,46-0-0,92,lb N/ac,2022-05-01\nA,2023,46-0-0,69,lb N/ac,2023-05-01"),
        ("summary.csv", "Field,Year,N (lb/ac)\nA,2022,92\nA,2023,69"),
    ],
)
def test_a_copy_in_another_form_does_not_double_a_baseline(tmp_path, name, text):
    read = Read(tmp_path, {"applications.csv": LIST, name: text})
    read.table("applications")
    assert ("two_versions", "A", 2022) in read.errors.select("code", "field_id", "year").rows()
    assert f'match = "{name}"' in read.errors["message"][0]


def test_two_retailers_equal_passes_are_not_made_one_unasked(tmp_path):
    read = Read(tmp_path, dict.fromkeys(["Acme.csv", "Heartland.csv"], f"{HEADER}\nA,2023,urea,75,lb/ac"))
    assert len(read.passes) == 2
    assert read.errors["code"].to_list() == ["two_versions"]


@pytest.mark.parametrize(
    "files",
    [
        {"may.csv": LIST, "june.csv": LIST},
        {"spring.csv": LIST, "sidedress.csv": LIST},
        {"applications.csv": LIST, "Old Place - Fertilizer.csv": LIST.replace("urea", "UAN 32")},
        {"Smith Farms.csv": LIST.replace("A,", "Home,"), "Jones.csv": LIST.replace("A,", "Home,"), **TWO_HOMES},
    ],
)
def test_like_rows_that_are_other_passes_all_count(tmp_path, files):
    read = Read(tmp_path, files)
    assert len(read.passes) == 6
    assert read.findings.is_empty()


def test_an_n_beside_the_crop_is_not_added_to_the_passes_that_it_may_sum(tmp_path):
    files = {"applications.csv": LIST, "seasons.csv": "Field,Year,Crop,N (lb/ac)\nA,2023,Corn,69"}
    read = Read(tmp_path, files)
    read.table("applications")
    assert read.errors["code"].to_list() == ["two_versions"]
    read = Read(tmp_path, {"seasons.csv": files["seasons.csv"].replace("N (", "Total N (")})
    assert read.lines("applications", "rate total_n") == ["150 -", "150 69", "200 -"]


def test_equal_passes_on_two_sheets_of_one_workbook_are_not_made_one(tmp_path):
    read = Read(tmp_path, {"book.xlsx": {"Red rig": LIST, "Blue rig": LIST}})
    assert len(read.passes) == 6
