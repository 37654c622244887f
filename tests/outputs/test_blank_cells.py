"""A claim that is ineligible only for a blank cell gets tasks. One that no cell can cure gets none."""

import pytest

import pipeline
from pipeline.outputs.explain import explain, explanation_text
from pipeline.outputs.plain_words import heading_of
from pipeline.outputs.report import write_report
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.needs import Need
from tests.fleets import Fleet
from tests.outputs.reading import Page
from tests.outputs.shown_fleet import file_row
from tests.protocols.nerp.farms import add_field

FLEET = Fleet()
for farm in ("blank", "broadcast beside", "unsigned"):
    add_field(FLEET, farm)
    add_field(FLEET, f"{farm} too", farm)
    FLEET.change("seasons", {"field_id": farm, "year": 2020}, level_4r=None, plan_signed=None)
    FLEET.change("applications", {"field_id": farm, "year": 2020}, placement=None)
FLEET.change("applications", {"field_id": "broadcast beside too", "year": 2020}, placement="broadcast")
FLEET.change("seasons", {"field_id": "unsigned", "year": 2020}, plan_signed=False)
add_field(FLEET, "fall")
FLEET.change("applications", {"field_id": "fall", "year": 2020}, date="2019-10-20")
for name, protocol in (("nowhere", "nerp-2"), ("tilled", "ab-tillage"), ("corn", "millar-2010"), ("off", "nerp-2")):
    add_field(FLEET, name, protocol=protocol, years=range(2015, 2021))
    FLEET.change("fields", {"field_id": name}, ecodistrict=1 if name == "off" else None)
FLEET.change("seasons", {"field_id": "tilled"}, tillage="no_till")
FLEET.change("seasons", {"field_id": "corn"}, crop="corn_grain", yield_=10_000)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return FLEET.credit(tmp_path_factory.mktemp("blanks"))


def tasks(run, farm, tmp_path):
    write_report(run, tmp_path / "statement.html", farm=farm)
    page = Page((tmp_path / "statement.html").read_text(encoding="utf-8"))
    return [] if page.find("tasks") is None else [row[0] for row in page.rows("tasks")]


def story(run, field_id):
    return " ".join(explanation_text(explain(run, field_id, 2020), short=True).split())


@pytest.mark.parametrize(
    ("farm", "columns"),
    [
        ("blank", {"level_4r", "plan_signed", "placement", None}),
        ("nowhere", {"ecodistrict"}),
        ("tilled", {"ecodistrict"}),
        ("corn", {"county_fips"}),
        ("broadcast beside", set()),
        ("unsigned", set()),
        ("off", set()),
    ],
)
def test_only_a_claim_that_cells_can_cure_has_tasks(run, farm, columns, tmp_path):
    assert set(run.table("credits").filter(farm_id=farm)["status"]) == {"ineligible"}
    assert set(run.table("to_do").filter(farm_id=farm)["column"]) == columns
    assert bool(tasks(run, farm, tmp_path)) == bool(columns)


def test_the_statement_and_the_story_name_each_cell(run, tmp_path):
    row = file_row(FLEET, "seasons", field_id="blank", year=2020)
    cell = f"he 4R level on blank, 2020: seasons.csv row {row}, level_4r (G{row})"
    listed = tasks(run, "blank", tmp_path)
    assert listed[0] == f"T{cell} The season may still qualify once this is filled in."
    assert listed[1::2] == ["Also waiting for this: blank too"] * 3
    for field_id in ("blank", "blank too"):
        assert f"Still needed: - t{cell}" in story(run, field_id)
        assert "the placement of the urea on blank, 2020: applications.csv row" in story(run, field_id)


def test_a_lost_claim_is_not_told_to_fill_in_its_evidence(run):
    assert "evidence_missing" in story(run, "broadcast beside")
    assert "Fill in" not in story(run, "broadcast beside")


def test_a_column_that_the_file_lacks_is_to_be_added(run, tmp_path):
    row = file_row(FLEET, "applications", field_id="fall", year=2020)
    advice = f"add a column “Cool soil” to applications.csv, and fill in row {row}"
    assert tasks(run, "fall", tmp_path) == [f"Whether the soil was cool for the fall urea on fall, 2020: {advice}"]
    assert advice in story(run, "fall")


def test_each_heading_that_a_task_can_ask_for_is_read_as_its_column(tmp_path):
    fleet = Fleet()
    add_field(fleet, "field")
    fleet.add("energy", field_id="field", year=2020, source="diesel", increase=2, unit="L/ha")
    needs = (need for protocol in PROTOCOLS.values() for need in protocol.needs if isinstance(need, Need))
    wanted = {(need.table_name, need.column) for need in needs if need.column and need.table_name in fleet.rows}
    for table, column in wanted:
        for row in fleet.rows[table]:
            row[heading_of(column)] = row.pop(column, None)
    sources = pipeline.credit(fleet.write(tmp_path / "fleet"), tmp_path / "run").table("sources")
    assert wanted <= set(sources.select("table_name", "columns").explode("columns").rows())
