import polars as pl
import pytest

from pipeline.intake.cells.cover_crops import with_cover_crops_marked
from tests.fleets import codes, one
from tests.protocols.car import farms

HAY = {"crop": "hay_legume", "yield_unit": "t/ha"}
# The rows that each farm has in 2016 or 2018, beside its corn of 2017 to 2020, and whether its claim stands.
CASES = {
    "cover": ([{"year": 2018, "crop": "Rye cover crop", "area": 40, "area_unit": "ac", "claim": False}], True),
    "marked cover": ([{"year": 2018, "crop": "oats", "crop_is_cover": True}], True),
    "cover alone": ([{"year": 2016, "crop": "Cover crop (radish)"}], True),
    "harvested cover": ([{"year": 2018, "crop": "Rye cover crop", "yield_": 2, "yield_unit": "t/ha"}], False),
    "cover that disagrees": ([{"year": 2018, "crop": "Rye cover crop", "short_term_no_till": True}], False),
    "cuts": ([{"year": 2016, **HAY, "yield_": t_ha} for t_ha in (4, 3, 3)], True),
    "cuts in two units": (
        [{"year": 2016, **HAY, "yield_": 4}, {"year": 2016, **HAY, "yield_": 2, "yield_unit": "ton/ac"}],
        True,
    ),
    "cuts that disagree": ([{"year": 2016, **HAY, "claim": claim} for claim in (True, False)], False),
    "hay beside corn": ([{"year": 2018, **HAY, "yield_": 4}], False),
}


@pytest.fixture(scope="module", params=["one list", "two lists"])
def run(request, tmp_path_factory):
    fleet, folder = farms.new_fleet(), tmp_path_factory.mktemp("covers")
    for farm, (rows, _) in CASES.items():
        farms.add_field(fleet, farm)
        for number, cells in enumerate(rows):
            fleet.add("seasons" if number or request.param == "one list" else "more seasons", field_id=farm, **cells)
    fleet.write(folder / "fleet")
    (folder / "fleet" / "Birch.csv").write_text(
        "farm_id,field_id,year,crop,yield,yield_unit,product,rate,rate_unit\n"
        + "".join(
            f"Birch,Birch,{y},corn,200,bu/ac,urea,{160 if y == 2020 else 200},lb N/ac\n" for y in range(2017, 2021)
        )
        + "Birch,Birch,2018,Rye cover,,,urea,30,lb N/ac\n"
    )
    fleet.add("fields", **{**fleet.rows["fields"][0], "field_id": "Birch", "farm_id": "Birch"})
    fleet.add("enrollments", **{**fleet.rows["enrollments"][0], "field_id": "Birch"})
    with pytest.warns(UserWarning, match="errors"):
        return fleet.credit(folder)


@pytest.mark.parametrize("farm", CASES)
def test_only_a_cover_crop_or_a_cut_may_share_a_season(run, farm):
    assert farms.verdict(run, farm) == (("credited", "", 20) if CASES[farm][1] else ("invalid", "faulty_record", None))


def test_a_cover_crop_changes_nothing_of_its_season_and_makes_none(run):
    season = one(run, "seasons", field_id="cover", year=2018)
    assert (season["crop"], season["area"], season["claim"]) == ("corn_grain", None, True)
    assert run.table("seasons").filter(field_id="cover alone", year=2016).is_empty()
    assert "cover_crop_alone" in codes(run, field_id="cover alone")


def test_cuts_are_added_only_in_one_unit(run):
    assert one(run, "seasons", field_id="cuts", year=2016)["yield_kg_ha"] == 10_000
    assert one(run, "seasons", field_id="cuts in two units", year=2016)["yield_kg_ha"] is None


def test_n_on_a_cover_crops_row_does_not_raise_a_baseline_unseen(run):
    assert farms.verdict(run, "Birch")[:2] == ("held", "in_doubt")
    assert one(run, "doubts", farm_id="Birch")["code"] == "cover_n_unmarked"


def test_a_name_is_a_cover_crops_only_if_it_names_no_other_crop_and_the_settings_are_silent():
    covers = ["Cover crop", "cereal rye cover", "Cover crop: oats/radish", "Rye (cover)", "Oat-pea green manure"]
    others = ["Wheat + cover crop", "Wheat/cover", "Corn after cover", "Rye", "No cover", "Oats cover", "Clover"]
    marked = with_cover_crops_marked(pl.DataFrame({"crop": covers + others}), {"oats cover": "oats"})
    assert marked["crop"].to_list() == ["other"] * len(covers) + others
