"""Inboxes through the real commands: a vendor's export, a sheet's own totals, and what `check` prints."""

import pytest

import pipeline
from pipeline.places import origin_of
from pipeline.runs.verification import Verdict, verify
from tests.fleets import nitroledger, one
from tests.intake.inboxes import BASE, Read, answered, pasted, write
from tests.intake.saving import write_workbook

LB_AC_PER_KG_HA = 0.40468564224 / 0.45359237
YEARS = range(2018, 2024)


def trip(number, slot, product, rate="", unit="", n_lb_ac=""):
    start = f"Application Trip {number}, Fertilizer {slot}: Fertilizer"
    names = ("Type", "Rate", "Rate Units", "Custom Rate Nitrogen (lb/acre)")
    return {f"{start} {name}": cell for name, cell in zip(names, (product, rate, unit, n_lb_ac), strict=True)}


# Synthetic rows under the headings of a Fieldprint export: each field's passes, and the export's total of N.
EXPORT = {
    # 200 x 0.455 + 10 x 10.66 x 0.28
    "two trips": (
        trip(1, 1, "Urea 45-46% Nitrogen", 200, "lb / acre") | trip(2, 1, "UAN 28%", 10, "gal / acre"),
        120.8,
    ),
    "custom rate": (trip(1, 2, "Custom N-P2O5-K2O Rate", n_lb_ac=27), 27),
    "manure": (
        {"Manure Application 1: Manure Type": "Liquid", "Manure Application 1: Pounds of N per Acre (lb/acre)": 47},
        0,
    ),
    "nothing": ({"Alfalfa Only: Expected Stand Life (year)": 3}, 0),
    "blend": (trip(1, 1, "Custom N-P2O5-K2O Blend", 300, "lb / acre"), 15),
    "lost trip": (trip(1, 1, "Urea 45-46% Nitrogen", 200, "lb / acre"), 150),
}


def export_sheets():
    shared = {"Grower ID": 432, "Field Size (ac)": 20, "Field Number": 3, "Crop Year": 2021, "Crop": "Corn (grain)"}
    shared |= {"Adjusted Yield": 190, "Adjusted Yield Units": "bushel / acre", "Surface Nitrogen Pathway Ratio": 2.5}
    shared |= {"Nitrogen Applied?": "Yes", "Manure Application 1: Manure Amount": "4,000 - 6,000"}
    rows = [
        {"Field Name": name, **shared, "Total N (lb / acre) for All Trips": total, **passes}
        for name, (passes, total) in EXPORT.items()
    ]
    header = list(dict.fromkeys(name for row in rows for name in row))
    return {
        "Comprehensive Data": [["Field to Market"], ["Fieldprint Platform"]],
        "Report Data": [header, *([row.get(name, "") for name in header] for row in rows)],
    }


def grower(last_rate):
    passes = "".join(f"\nHome,{year},NH3,{150 if year < 2023 else last_rate},30" for year in YEARS)
    return {
        "Crops": f"Field,{','.join(map(str, YEARS))}\nHome{',Corn' * len(YEARS)}",
        "Fertilizer": f"Field,Year,Product,N rate (lb/ac),Sidedress N (lb/ac){passes}",
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inbox")
    files = {
        "fields.csv": "Grower,Field,Acres,FIPS\nSmith,Home,80,19169\nJones,Home,80,19169",
        "counties.csv": "Field,FIPS\n" + "".join(f"{name},19169\n" for name in EXPORT),
        "enrollments.csv": """Grower,Field,Protocol,Project,Start year
            Smith,Home,millar-2010,P,2023
            Jones,Home,millar-2010,P,2023""",
        "in/Smith.xlsx": grower(120),
        "in/Jones.xlsx": grower(120),
        "in/Jones sidedress.xlsx": b"PK\x03\x04",
        "in/letter.txt": "Dear all",
        "settings.toml": '[[files]]\nmatch = "in/*"\nconstants = { source = "synthetic" }',
    }
    write_workbook(write(folder / "fleet", files) / "export.xlsx", **export_sheets())
    with pytest.warns(UserWarning):
        return pipeline.credit(folder / "fleet", folder / "run")


@pytest.mark.parametrize(
    ("field_id", "synthetic_lb_ac", "manure_lb_ac"),
    [("two trips", 120.848, 0), ("custom rate", 27, 0), ("manure", 0, 47), ("nothing", 0, 0)],
)
def test_a_fieldprint_exports_n(run, field_id, synthetic_lb_ac, manure_lb_ac):
    season = one(run, "seasons", field_id=field_id)
    assert season["synthetic_n_kg_ha"] * LB_AC_PER_KG_HA == pytest.approx(synthetic_lb_ac)
    assert season["manure_n_kg_ha"] * LB_AC_PER_KG_HA == pytest.approx(manure_lb_ac)
    assert one(run, "fields", field_id=field_id)["county_fips"] == "19169"


def test_what_an_export_does_not_tell_is_an_error(run):
    errors = run.table("findings").filter(severity="error", file="export.xlsx")
    assert sorted(errors.select("field_id", "code").rows()) == [("blend", "no_n_pct"), ("lost trip", "total_disagrees")]


def test_an_unreadable_file_voids_only_its_growers_claims(run):
    assert dict(run.table("credits").select("farm_id", "status").rows()) == {"Smith": "credited", "Jones": "invalid"}


def test_a_record_leads_back_to_the_growers_cell(run):
    passes = run.table("applications").filter(file="in/Smith.xlsx", year=2023, rate=30)
    origin = origin_of(run.table("sources"), passes["row_key"].item())
    assert (origin.part, origin.cells["rate"]) == ("sidedress", ("Sidedress N (lb/ac)", "E7"))
    assert origin.given["farm_id"] == "Smith, from its name"


def test_the_run_keeps_what_had_a_say_and_verifies(run):
    kept = {name for name in run.manifest["inputs"] if name.startswith("inputs/in/")}
    assert kept == {"inputs/in/Smith.xlsx", "inputs/in/Jones.xlsx", "inputs/in/Jones sidedress.xlsx"}
    assert verify(run).verdict is Verdict.AGREES


def test_constants_enroll_an_exports_fields(tmp_path):
    write_workbook(tmp_path / "export.xlsx", **export_sheets())
    settings = '[constants.enrollments]\nprotocol = "millar-2010"\nproject_id = "P"\nstart_year = 2021'
    enrolled = Read(tmp_path, {"settings.toml": settings}, base={}).lines("enrollments", "field_id protocol")
    assert enrolled == sorted(f"{name} millar-2010" for name in EXPORT)


def test_a_vendors_export_is_not_counted_under_a_name_that_sets_it_aside(tmp_path):
    write_workbook(tmp_path / "_export.xlsx", **export_sheets())
    read = Read(tmp_path)
    assert (read.passes, read.doubts) == ([], ["_export.xlsx sheet Report Data: - - -"])


def test_a_stray_pass_voids_the_field_that_it_may_be_missing_from(tmp_path):
    fields = {"Home": "F", "North 80": "F", "East": "F", "West": "F", "Sound": "F", "Hill": "G", "Dale": "G"}
    passes = ["Home", "", "north80", "East & West", "Sound", "Elsewhere", "Hill", "All fields"]
    files = {
        "fields.csv": "Field,Grower,Acres,FIPS" + "".join(f"\n{name},{farm},80,19169" for name, farm in fields.items()),
        "seasons.csv": "Field,Year,Crop" + "".join(f"\n{name},2023,Corn" for name in fields),
        "applications.csv": "Field,Year,Product,Rate (lb/ac)" + "".join(f"\n{name},2023,urea,200" for name in passes),
        "settings.toml": '[constants.enrollments]\nprotocol = "millar-2010"\nproject_id = "P"\nstart_year = 2023',
    }
    with pytest.warns(UserWarning):
        claims = pipeline.credit(write(tmp_path / "fleet", files), tmp_path / "run").table("credits")
    assert set(claims.filter(status="invalid")["field_id"]) == fields.keys() - {"Sound"}


def test_check_shows_what_it_understood_and_the_settings_for_the_rest(tmp_path):
    text = """Field,Year,Product,Rate (lb/ac),Product 2,Rate 2 (lb/ac),Status
        A,2023,urea,200,MAP,50,Done
        A,2023,urea,9,,,Planned"""
    files = {"fields.csv": "Grower,Field,Acres,FIPS\nF,A,80,19169", "north/passes.csv": text}
    asked = nitroledger("check", write(tmp_path, BASE | files)).stdout
    assert "area in ac = 'Acres' (C)" in asked
    assert "question unread_note: north/passes.csv, Status = 'Done', 'Planned'" in asked
    settings = answered(pasted(asked[asked.index("question") :]), 'not_made = { "Status" = ["Planned"] }')
    mended = nitroledger("check", write(tmp_path, {"settings.toml": settings}))
    assert mended.returncode == 0
    assert "question" not in mended.stdout
    assert "north/passes.csv\n  applications: 2 rows; numbered columns; header in row 1\n" in mended.stdout
    assert "2 (1 row): product = 'Product 2' (E); rate in lb/ac = 'Rate 2 (lb/ac)' (F)" in mended.stdout
