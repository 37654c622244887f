import pytest

from pipeline.outputs.destination import name_for_file
from pipeline.outputs.registry import export_registry
from tests.fleets import one
from tests.outputs.plain_fleet import AWKWARD
from tests.outputs.reading import command, csv_rows, exact_text
from tests.outputs.unverified import taken_as_verified


@pytest.fixture(scope="module", autouse=True)
def unverified():
    with taken_as_verified():
        yield


@pytest.fixture(scope="module")
def folder(plain_run, tmp_path_factory):
    out = tmp_path_factory.mktemp("registry") / "out"
    export_registry(plain_run, out)
    return out


def by_field(path):
    return {row["field_id"]: row for row in csv_rows(path)}


def test_serial_numbers_follow_the_protocols_example(folder):
    fields = by_field(folder / "car-nmp_serials_enrolled-fields.csv")
    butte = fields["butte"]
    assert butte["serial_number"] == "CA-B-39.6123-121.5332-76"
    assert [butte[name] for name in ("state", "county", "ceap_region", "missing")] == [
        "CA",
        "Butte County",
        "made up",
        "",
    ]
    assert fields["rounded"]["serial_number"] == "IA-S-42.0000-93.0001-81"


def test_a_serial_number_is_never_made_up(folder):
    fields = by_field(folder / "car-nmp_serials_enrolled-fields.csv")
    assert fields["nowhere"]["serial_number"] == fields["east"]["serial_number"] == ""
    assert fields["nowhere"]["missing"] == "latitude and longitude for the serial number"
    assert "longitude below 0" in fields["east"]["missing"]
    assert fields["twin-1"]["missing"] == fields["twin-2"]["missing"] == "a serial number of its own"


def test_what_is_missing_is_said_on_screen_and_in_the_folder(plain_run, tmp_path):
    said = command("export", plain_run.path, "--format", "registry", "--out", tmp_path, "--project", "serials")
    for text in (said, (tmp_path / "README.txt").read_text(encoding="utf-8")):
        assert "1 of 6 rows lack latitude and longitude for the serial number" in text
        assert "records have 1 error" in text
        assert "5 of 6 rows lack short_term_no_till" in text
    assert all("_serials_" in path.name for path in tmp_path.glob("*.csv"))


def test_the_monitoring_report_requests_only_registry_tonnes(folder):
    fields = by_field(folder / "car-nmp_mixed_2022_monitoring-report.csv")

    def filled(column):
        return {name: float(row[column]) for name, row in fields.items() if row[column]}

    assert filled("reduction_t_co2e") == {"paid-1": 10, "paid-2": 10.5, "loser": -3.7}
    assert filled("primary_t_co2e") == {"paid-1": 10, "paid-2": 10.5, "loser": 10}
    assert filled("estimate_t_co2e") == {"paid-estimate": 20}
    assert filled("held_t_co2e") == {"waiting-1": 30, "waiting-2": -3.7}
    assert set(filled("project_reduction_t_co2e").values()) == {16.8}
    assert set(filled("project_issuable_t_co2e").values()) == {13}
    assert {name for name, row in fields.items() if row["statement"] == "CRTs are requested"} == {
        "paid-1",
        "paid-2",
        "loser",
    }
    assert (fields["paid-peat"]["statement"], fields["paid-peat"]["reasons"]) == ("Ineligible this year", "histosol")
    assert "not being pursued" in fields["paid-unclaimed"]["statement"]
    assert "errors" in fields["faulty"]["statement"]


def test_the_monitoring_report_is_in_the_protocols_units(folder):
    row = by_field(folder / "car-nmp_mixed_2022_monitoring-report.csv")["paid-1"]
    columns = ("cropped_acres", "yield_lb_ac", "baseline_synthetic_lb_ac", "project_total_lb_ac", "nue", "cut_pct")
    assert [float(row[name]) for name in columns] == [100, 200 * 56, 200, 160, 70, 20]
    applied = [row for row in csv_rows(folder / "car-nmp_mixed_applications.csv") if row["field_id"] == "paid-1"]
    assert [float(row["n_lb_ac"]) for row in applied] == [200, 200, 200, 160]


def test_reporting_has_no_gaps_and_listing_needs_no_season(folder):
    (row,) = csv_rows(folder / "car-nmp_gap_2023_monitoring-report.csv")
    assert (row["statement"], row["project_issuable_t_co2e"]) == ("No season is on record", "0")
    assert list(by_field(folder / "car-nmp_unsown_enrolled-fields.csv")) == ["unsown"]


def test_a_year_leaves_out_later_records(plain_run, tmp_path):
    export_registry(plain_run, tmp_path, project="many", year=2022)
    assert [path.name for path in tmp_path.glob("*report.csv")] == ["car-nmp_many_2022_monitoring-report.csv"]
    assert max(row["year"] for row in csv_rows(tmp_path / "car-nmp_many_applications.csv")) == "2022"


def test_table_f2_has_a_line_for_each_crop_level_and_ecodistrict(folder, plain_run):
    basic, higher, passes = (
        one(plain_run, "credits", field_id=field)["credited_t_co2e"] for field in ("basic-1", "higher", "passes")
    )
    rows = csv_rows(folder / "nerp-2_prairie_2020_reductions.csv")
    assert [[row[name] for name in ("line", "farm_id", "crop", "level_4r", "ecodistrict")] for row in rows] == [
        ["group", "alberta", "canola", "basic", "737"],
        ["group", "alberta", "canola", "intermediate", "737"],
        ["farm total", "alberta", "", "", ""],
        ["project total", "", "", "", ""],
    ]
    total = 2 * basic + higher
    assert [float(row["registry_t_co2e"]) for row in rows] == pytest.approx([2 * basic, higher, total, total])
    # The extra pass burns diesel, whose Handbook factor is not set.
    assert [float(row["estimate_t_co2e"]) for row in rows] == pytest.approx([passes, 0, passes, passes])
    assert [row["issuable_t_co2e"] for row in rows] == ["", "", "", str(int(total))]


def test_every_protocols_lines_add_up_to_its_projects(five_protocol_run, tmp_path):
    export_registry(five_protocol_run, tmp_path)
    for vintage in five_protocol_run.table("projects").to_dicts():
        (path,) = tmp_path.glob("{protocol}_{project_id}_{year}_*".format(**vintage))
        lines = [row for row in csv_rows(path) if row.get("line", "group") == "group"]
        registry = "reduction_t_co2e" if vintage["protocol"] == "car-nmp" else "registry_t_co2e"
        added = [sum(float(row[name] or 0) for row in lines) for name in (registry, "estimate_t_co2e", "held_t_co2e")]
        assert added == pytest.approx([vintage["registry_t"], vintage["estimated_t"], vintage["held_t"]], abs=1e-6)


@pytest.mark.parametrize("name", AWKWARD)
def test_users_text_stays_text_and_in_the_folder(folder, name):
    row = csv_rows(folder / f"car-nmp_{name_for_file(name)}_2022_monitoring-report.csv")[0]
    assert [exact_text(row[column]) for column in ("project_id", "farm_id", "field_id")] == [name] * 3
    assert not any(cell.startswith("=") for cell in row.values())
    assert list(folder.parent.iterdir()) == [folder]
