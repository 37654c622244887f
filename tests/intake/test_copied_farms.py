"""A grower's workbook that came again under another name, and growers whose fields are only alike."""

import pytest

from tests.intake.inboxes import Read, pasted
from tests.intake.test_many_files import owned, sheets


@pytest.mark.parametrize("name", ["John Smith", "attachment"])
def test_a_workbook_sent_again_under_another_name_is_no_second_farm(tmp_path, name):
    book = sheets("1\nHome,2022,urea,2")
    errors = Read(tmp_path, {"Smith.xlsx": book, f"{name}.xlsx": book}, base={}).errors
    assert errors.select("code", "farm_id").rows() == [("which_farm", name)]
    told = Read(tmp_path, {"settings.toml": pasted(errors["message"][0])}, base={})
    assert (told.lines("fields", "farm_id"), owned(told)) == (["Smith"], ["Smith 2022 2", "Smith 2023 1"])


def with_areas(*areas):
    rows = "".join(f"\n{name},{area}" for name, area in zip(["Home", "East", "Creek", "Hill"], areas, strict=False))
    return {**sheets(1), "Fields": f"Field,Acres{rows}"}


@pytest.mark.parametrize("areas", [(153, 78.4, 80.5), (153, 78.4, 80.5, 40)])
def test_odd_areas_give_away_a_copy_under_any_name(tmp_path, areas):
    files = {"Smith.xlsx": with_areas(153, 78.4, 80.5), "Walnut Grove.xlsx": with_areas(*areas)}
    errors = Read(tmp_path, files, base={}).errors
    assert errors.select("code", "farm_id").rows() == [("which_farm", "Walnut Grove")]
    another = '[[files]]\nmatch = "Walnut Grove.xlsx"\nconstants = { farm_id = "Walnut Grove" }'
    assert Read(tmp_path, {"settings.toml": another}, base={}).errors.is_empty()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ((80, 160, 155, 40), (80, 160, 155, 40)),
        ((153, 78.4, 80), (153, 78.4, 80)),
        ((153, 78, 41), (153, 78, 42)),
        ((64.75, 64.75, 64.75), (64.75, 64.75, 64.75)),
    ],
)
def test_growers_may_have_like_fields_by_chance(tmp_path, ours, theirs):
    files = {"Smith.xlsx": with_areas(*ours), "Jones.xlsx": with_areas(*theirs)}
    assert Read(tmp_path, files, base={}).errors.is_empty()


def placed(headings, place):
    rows = "".join(f"\n{field},{place}" for field in ("Home,153", "East,78.4", "Creek,80.5"))
    return {**sheets(1), "Fields": f"Field,Acres,{headings}{rows}"}


@pytest.mark.parametrize(
    ("headings", "ours", "theirs", "is_asked"),
    [
        ("County FIPS", "17019", "17091", True),
        ("Ecodistrict", "727", "772", True),
        ("Legal land", "NE-2-45-20-W4", "NE-02-045-20-W4", True),
        ("Legal land", "NE-2-45-20-W4", "NE 2-45-20 W4M", True),
        ("Legal land", "NE-2-45-20-W4", "9-2-45-20-4", True),
        ("Latitude,Longitude", "40.1771,-88.1498", "40.2,-88.1", True),
        ("Latitude,Longitude", "40.1771,-88.1498", "40°10'38N,88°08'59W", True),
        ("Ecodistrict,County FIPS", "727,", ",17019", False),
        ("Ecodistrict,County FIPS", ",17019", "727,", False),
        ("Legal land,Ecodistrict", "NE-12-45-20-W4,", ",727", True),
        ("Latitude,Longitude,County FIPS", "40.18,-88.15,17019", "40.05,-88.11,17019", False),
        ("Legal land,Ecodistrict", "NE-12-45-20-W4,727", "SW-3-46-21-W4,727", False),
        ("Latitude,Longitude", "40.1771,-88.1498", "40.18,-88.15", True),
        ("Latitude,Longitude", "40.18,-88.15", "88.15,40.18", True),
        ("Latitude,Longitude", "40.18,-88.15", "0,0", True),
        ("Latitude,Longitude,County FIPS", "40.18,-88.15,17019", "40.18,-88.15,17091", True),
        ("Legal land,Ecodistrict", "NE-12-45-20-W4,727", "ne 12 45 20 w4,731", True),
    ],
)
def test_like_fields_are_no_copy_if_they_lie_apart(tmp_path, headings, ours, theirs, is_asked):
    files = {"Smith.xlsx": placed(headings, ours), "Walnut Grove.xlsx": placed(headings, theirs)}
    assert ("which_farm" in Read(tmp_path, files, base={}).errors["code"]) == is_asked


@pytest.mark.parametrize(
    ("heading", "ours", "theirs", "is_asked"),
    [
        ("County FIPS", "17019", "31185", False),
        ("Ecodistrict", "727", "731", False),
        ("County FIPS", "01001", "1001", True),
        ("County FIPS", "17019", "17019.0", True),
        ("County FIPS", "17019", "", True),
        ("County FIPS", "17019", "unknown", True),
        ("County FIPS", "17019", "n/a", True),
    ],
)
def test_a_region_tells_apart_lists_that_differ_too(tmp_path, heading, ours, theirs, is_asked):
    longer = placed(heading, theirs)
    longer["Fields"] += f"\nHill,40,{theirs}"
    files = {"Smith.xlsx": placed(heading, ours), "Walnut Grove.xlsx": longer}
    assert ("which_farm" in Read(tmp_path, files, base={}).errors["code"]) == is_asked
