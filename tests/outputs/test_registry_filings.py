"""What goes to a registry beside the tonnes, and what stops it going."""

import json
from datetime import date

import pytest
from pytest import approx

from pipeline import NitroledgerError
from pipeline.ledger import run_faults
from pipeline.outputs.registry import export_registry
from pipeline.runs.formats import RunView
from pipeline.runs.run import data_folder
from tests.fleets import Fleet
from tests.outputs.plain_fleet import YEAR, add_field, add_reference_tables
from tests.outputs.reading import csv_rows
from tests.outputs.unverified import taken_as_verified
from tests.protocols.nerp import farms as nerp
from tests.released import released

# 100 ac at 42° N, whose north-western corner is not the point that was typed.
OUTLINE = [[-93.6, 42.0], [-93.59232, 42.0], [-93.59232, 42.00573], [-93.6, 42.00573], [-93.6, 42.0]]


def add_home(fleet, farm_id, **options):
    """Every farm here calls its field Home."""
    own = Fleet()
    add_field(own, "Home", farm_id, "corn", **options)
    for table, rows in own.rows.items():
        fleet.rows[table] += [row | {"farm_id": farm_id} for row in rows]


def build():
    fleet = Fleet()
    add_reference_tables(fleet)
    add_home(fleet, "Ash", last=YEAR + 1, latitude=42.003, longitude=-93.596)
    add_home(fleet, "Birch", acres=200, latitude=42.2, longitude=-93.4, highly_erodible=None, wetland=None)
    fleet.change("seasons", {"farm_id": "Ash"}, short_term_no_till=False)
    fleet.change("enrollments", {"farm_id": "Ash"}, end_year=YEAR, start_date=f"{YEAR - 1}-10-15")
    moved = {"farm_id": "Ash", "field_id": "Home", "protocol": "car-nmp"}
    fleet.add("enrollments", **moved, project_id="later", start_year=YEAR + 1)

    fleet.settings = "[nerp-2]\ngwp_n2o = 298\ndiesel_kg_co2e_per_l = 3\n"
    nerp.add_field(fleet, "East", "Cedar", years=range(2016, 2021), project_id="prairie")
    nerp.add_field(fleet, "Pasture", "Cedar", years=(), protocol=None)
    fleet.change("fields", {"field_id": "East"}, legal_land="N-12-50-22-W4")
    fleet.change("seasons", {"field_id": "East", "year": 2020}, extra_passes=1)
    nerp.add_field(fleet, "West", "Dogwood", project_id="prairie", baseline="dynamic-1")
    # A pass of fertilizer at a rate of 0 is in doubt until someone confirms it.
    fleet.add("applications", farm_id="Birch", field_id="Home", year=YEAR, product="map", rate=0, rate_unit="lb/ac")
    return fleet


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, fleet = tmp_path_factory.mktemp("filings"), build()
    (doubt,) = fleet.credit(folder).table("doubts").to_dicts()
    seen = {name: doubt[name] for name in ("code", "farm_id", "field_id", "year", "value")}
    fleet.add("confirmations", **seen, confirmed_by="the agronomist", evidence="=the spreader's log")
    shape = {"type": "Polygon", "coordinates": [OUTLINE]}
    feature = {"type": "Feature", "properties": {"farm_id": "Ash", "field_id": "Home"}, "geometry": shape}
    boundaries = json.dumps({"type": "FeatureCollection", "features": [feature]})
    (folder / "fleet" / "boundaries.geojson").write_text(boundaries, encoding="utf-8")
    return fleet.credit(folder)


@pytest.fixture(scope="module")
def read(run, tmp_path_factory):
    out = tmp_path_factory.mktemp("registry") / "out"
    with taken_as_verified():
        export_registry(run, out)

    def read(name, *columns):
        return [tuple(row[column] for column in columns) for row in csv_rows(out / f"{name}.csv")]

    return read


def test_fields_of_one_name_keep_their_own_figures(read):
    report = read("car-nmp_corn_2022_monitoring-report", "farm_id", "cropped_acres", "reduction_t_co2e")
    assert report == [("Ash", "100.0", "10.0"), ("Birch", "200.0", "20.0")]
    assert sorted(read("car-nmp_corn_history", "farm_id")) == [("Ash",)] * 3 + [("Birch",)] * 3


def test_the_serial_number_takes_its_corner_from_the_boundary(read):
    assert read("car-nmp_corn_enrolled-fields", "serial_number", "corner_from") == [
        ("IA-S-42.0057-93.6000-100", "boundary"),
        ("IA-S-42.2000-93.4000-200", "typed"),
    ]


def test_a_blank_flag_is_not_reported_as_no(read):
    flags = ("short_term_no_till", "highly_erodible", "wetland", "missing")
    ash, birch = read("car-nmp_corn_2022_monitoring-report", *flags)
    assert (ash[:3], birch[:3]) == (("no",) * 3, ("",) * 3)
    assert birch[3].split("; ") == [
        *("boundary", "highly_erodible", "histosol", "start_date", "submitted_date", "tile_drained", "wetland"),
        *("harvest_date", "planting_date", "short_term_no_till"),
    ]


def test_a_field_that_moved_says_where_from_and_brings_its_records(read):
    ((previous, started, missing),) = read(
        "car-nmp_later_2023_monitoring-report", "previous_project", "start_date", "missing"
    )
    assert (previous, started) == ("corn, 2022 to 2022", "2021-10-15")
    assert "why the field left" in missing
    assert read("car-nmp_later_enrolled-fields", "start_year", "first_start_year", "missing") == [("2023", "2022", "")]
    assert read("car-nmp_later_applications", "year") == [(str(year),) for year in range(2019, 2024)]
    assert max(read("car-nmp_corn_applications", "year")) == ("2022",)


def test_a_projects_files_carry_its_own_warnings_and_confirmations(read):
    assert ("Birch", "wetland") in read("car-nmp_corn_warnings", "farm_id", "column")
    assert {farm_id for (farm_id,) in read("car-nmp_later_warnings", "farm_id")} <= {"Ash", ""}
    confirmed = read("car-nmp_corn_confirmations", "year", "farm_id", "file", "confirmed_by", "evidence")
    assert confirmed == [("2022", "Birch", "applications.csv", "the agronomist", "'=the spreader's log")]
    with pytest.raises(FileNotFoundError):
        read("car-nmp_later_confirmations")


def test_nerp_emissions_lead_to_the_reduction(read, run):
    names = ("baseline_t_co2e", "project_t_co2e", "discount_t_co2e", "fuel_t_co2e", "reduction_t_co2e")
    east, west, total = ([float(cell) for cell in row] for row in read("nerp-2_prairie_emissions", *names))
    # With the same N and yield, the basic level leaves 85%. The pass burns 100 ha × 5.23 L × 1.1 at 3 kg/L.
    assert east[1:] == approx([0.85 * east[0], 0, 1.7259, 0.15 * east[0] - 1.7259])
    # Dynamic Baseline One keeps 95% of the difference.
    assert west == approx([east[0], east[1], 0.05 * 0.15 * east[0], 0, 0.95 * 0.15 * east[0]])
    assert total == approx([one + other for one, other in zip(east, west, strict=True)])
    assert total[-1] == approx(run.table("projects").filter(project_id="prairie")["registry_t"].item())


def test_nerp_lists_the_whole_farm(read):
    rows = read("nerp-2_prairie_fields", "field_id", "enrolled", "legal_land", "ecodistrict", "irrigated", "status")
    assert rows == [
        ("East", "yes", "N-12-50-22-W4", "737", "no", "credited"),
        ("Pasture", "no", "", "737", "", ""),
        ("West", "yes", "", "737", "no", "credited"),
    ]


def test_nerp_gives_the_baseline_years_with_their_mass_and_n(read):
    rows = read("nerp-2_prairie_baselines", "field_id", "baseline_year", "year_chosen", "dry_mass_kg", "synthetic_n_kg")
    chosen = {2016: "no", 2017: "yes", 2018: "yes", 2019: "yes"}
    assert rows == [("East", str(year), flag, "182000.0", "10000.0") for year, flag in chosen.items()]


def test_a_vintage_that_is_not_harvested_is_refused(run, tmp_path, monkeypatch):
    monkeypatch.setattr(run_faults, "today", lambda: date(YEAR + 1, 3, 1))
    with (
        taken_as_verified(),
        pytest.raises(NitroledgerError, match=r"Nothing was exported.*2023 cannot have been harvested"),
    ):
        export_registry(run, tmp_path / "out", project="later")
    assert not (tmp_path / "out").exists()


def test_a_row_that_reached_no_field_is_refused(tmp_path):
    fleet = Fleet()
    add_reference_tables(fleet)
    add_field(fleet, "North", "Ash", "corn")
    fleet.add("applications", field_id="Nroth", year=YEAR, product="urea", rate=40, rate_unit="lb N/ac")
    with taken_as_verified(), pytest.raises(NitroledgerError, match=r"Nothing was exported.*no known field"):
        export_registry(fleet.credit(tmp_path), tmp_path / "out")


def test_a_run_that_does_not_verify_is_refused(tmp_path):
    run = RunView(released(tmp_path).run)
    (data_folder(run) / "inputs" / "fields.csv").write_text("changed")
    with pytest.raises(NitroledgerError, match="Nothing was exported: the run does not verify"):
        export_registry(run, tmp_path / "out")


def test_a_run_in_format_1(tmp_path):
    notes = export_registry(RunView(released(tmp_path).run), tmp_path / "out")
    assert any("earlier version" in note for note in notes)
    report = csv_rows(tmp_path / "out" / "car-nmp_corn-n_2020_monitoring-report.csv")
    assert [float(row["reduction_t_co2e"]) for row in report] == [20] * 3
    assert {row["year_chosen"] for row in csv_rows(tmp_path / "out" / "nerp-2_prairie-n_baselines.csv")} == {"yes"}
