import re
from dataclasses import replace
from pathlib import Path
from random import Random

import polars as pl
import pytest
from polars import col

from pipeline.doubts import holding, land
from pipeline.engine import crediting
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.nerp.version_2 import loss_doubts
from pipeline.suspects.declaring import doubts_in
from pipeline.suspects.gainers import MOST_LISTED
from tests.doubts.cases import CASES, FLEET
from tests.fleets import Fleet, one
from tests.protocols.nerp.farms import add_field

CLAIM = ["farm_id", "field_id", "protocol", "year"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return FLEET.credit(tmp_path_factory.mktemp("doubts"))


@pytest.fixture(scope="module")
def tables(run):
    return {name: run.table(name) for name in ("credits", "findings", "doubts", "doubted_claims")}


@pytest.mark.parametrize("farm", CASES)
def test_a_doubt_holds_just_the_claims_that_gain(tables, farm):
    case = CASES[farm]
    claims, findings, _, held = (table.filter(farm_id=farm) for table in tables.values())
    assert claims["reduction_t_co2e"].is_not_null().any()
    if case.code is None:
        assert held.is_empty()
        assert not claims.filter(status="credited").is_empty()
        return
    assert sorted(set(held.filter(code=case.code)["year"])) == list(case.held)
    assert ("doubt" if case.held else "warning") in set(findings.filter(code=case.code)["severity"])
    assert case.held or held.is_empty()


def catalogue():
    """Every doubt that is declared."""
    of_records = [doubt for module in holding.RECORD_DOUBTS for doubt in getattr(module, "DOUBTS", doubts_in(module))]
    return of_records + [doubt for protocol in PROTOCOLS.values() for doubt in protocol.doubts.declared]


def test_every_doubt_has_a_case_and_is_in_the_manual():
    declared = {doubt.code for doubt in catalogue()}
    tested_elsewhere = {doubt.code for doubt in doubts_in(land, loss_doubts)} | {"cover_n_unmarked"}
    assert declared - tested_elsewhere == {case.code for case in CASES.values() if case.held}
    page = (Path(__file__).parents[2] / "docs/doubts.md").read_text(encoding="utf-8")
    assert declared <= set(re.findall(r"`(\w+)`", page))


def test_doubts_change_no_figure_and_no_other_status(tables, tmp_path, monkeypatch):
    monkeypatch.setattr(crediting.holding, "in_records", lambda tables: [])
    for name, protocol in PROTOCOLS.items():
        doubtless = replace(protocol.doubts, find=lambda workings, tables: [])
        monkeypatch.setitem(PROTOCOLS, name, replace(protocol, doubts=doubtless))
    without = FLEET.credit(tmp_path).table("credits")
    held = tables["doubted_claims"].select(CLAIM).unique().with_columns(doubted=True)
    expected = without.join(held, on=CLAIM, how="left", maintain_order="left").with_columns(
        status=pl.when("doubted").then(pl.lit("held", without["status"].dtype)).otherwise("status"),
        reasons=pl.when("doubted").then(pl.concat_list("reasons", pl.lit("in_doubt"))).otherwise("reasons"),
        credited_t_co2e=pl.when("doubted").then(0.0).otherwise("credited_t_co2e"),
    )
    assert tables["credits"].equals(expected.drop("doubted"))
    assert set(without.join(held, on=CLAIM)["status"]) <= {"credited", "held"}


def test_the_rest_of_the_farms_year_is_held_only_where_the_slip_may_hide_a_loss(tables):
    def held(farm):
        return (
            tables["doubted_claims"]
            .filter(farm_id=farm)
            .select("field_id", "year", "gains")
            .unique()
            .sort(pl.all())
            .rows()
        )

    assert held("shared year") == [("shared year", 2020, True), ("shared year 0", 2020, False)]
    assert held("own claim only") == [("own claim only", 2020, True)]
    assert held("midwest with a loss") == [("midwest with a loss", 2020, True), ("midwest with a loss 0", 2020, False)]
    assert held("midwest with no loss") == [("midwest with no loss", 2020, True)]


@pytest.mark.parametrize(
    ("farm", "code", "saw"),
    [
        ("tonnes under kg", "odd_yield", "2 kg/ha, where this farm's other canola is about 2,000."),
        ("huge yield", "odd_yield", "20000 kg/ha, where canola yields at most about 7,000."),
        (
            "carried over",
            "n_far_below_farm",
            "80 lb N/ac in all, where this farm's other corn grain is about 200 lb N/ac.",
        ),
        ("N as product", "n_far_below_farm", "46 kg N/ha in all, where this farm's other canola is about 100 kg N/ha."),
        ("starter a tenth", "lone_rate", "8 kg/ha of map, where this farm's other rates of it are about 80."),
        ("zone left out", "zones_incomplete", "The zones cover 80 ha, where the season has 100."),
        (
            "fall N a year early",
            "date_outside_crop_year",
            "30 kg N/ha of urea on 2020-09-01, which is in crop year 2021",
        ),
    ],
)
def test_a_doubt_says_what_it_saw_and_expected_in_the_growers_unit(tables, farm, code, saw):
    assert tables["doubts"].filter(farm_id=farm, code=code)["message"][0].startswith(saw)


def test_no_message_has_lost_its_figures(tables):
    meanings = [doubt.meaning for doubt in catalogue()]
    assert tables["doubts"].filter(col.message.str.contains_any(meanings))["code"].to_list() == []
    assert set(tables["doubts"].filter(col.value.is_null())["code"]) == {"unknown_ecodistrict"}


def test_a_doubt_points_at_its_row_and_a_reference_row_is_doubted_once_for_a_farm(run):
    doubt = one(run, "doubts", farm_id="no moisture")
    row = FLEET.rows["seasons"].index(FLEET.find("seasons", field_id="no moisture", year=2020)[0]) + 2
    assert (doubt["file"], doubt["row"], doubt["column"], doubt["value"]) == ("seasons.csv", row, "moisture_pct", "0")
    doubt = one(run, "doubts", farm_id="county tenfold")
    assert (doubt["file"], doubt["field_id"], doubt["claims"]) == ("county_yields.csv", None, 2)


def test_the_totals_show_the_tonnes_in_doubt(run):
    # A 20% cut at 0.01 t/ac for each 1%, on 16,000 ac.
    year = one(run, "farms", farm_id="vast", year=2020)
    assert (year["issuable_t"], year["in_doubt_claims"]) == (0, 1)
    assert year["in_doubt_t"] == year["held_t"] == pytest.approx(3200)


def test_a_vast_farm_of_slips_is_held_to_its_last_doubt_without_listing_every_pair(tmp_path):
    fleet, count = Fleet(), 3 * MOST_LISTED
    for number in range(count):
        add_field(fleet, f"{number:03}", "vast")
        signed = {"confirmed_by": "Records desk", "evidence": "Oven-dry weights"} if number < count - 1 else {}
        fleet.add(
            "confirmations", code="odd_moisture", farm_id="vast", field_id=f"{number:03}", year=2020, value=0, **signed
        )
    fleet.change("seasons", {"year": 2020}, moisture_pct=0)
    run = fleet.credit(tmp_path)
    assert set(run.table("credits")["status"]) == {"held"}
    assert run.table("doubts")["claims"].to_list() == [count] * count
    pairs = run.table("doubted_claims")
    assert pairs["doubt_number"].n_unique() == count
    assert len(pairs) < (MOST_LISTED + 2) * count


def test_the_order_of_rows_changes_no_doubt(tables, tmp_path):
    fleet, random = FLEET.copy(), Random(0)
    for rows in fleet.rows.values():
        random.shuffle(rows)
    run = fleet.credit(tmp_path)
    for name in ("doubts", "doubted_claims"):
        assert (
            run.table(name)
            .drop("row_key", "row", strict=False)
            .equals(tables[name].drop("row_key", "row", strict=False))
        )


def test_confirming_some_findings_releases_just_the_claims_that_no_other_holds(tables, tmp_path):
    """Every kind of doubt is confirmed from its finding's cells alone. One in five is left open, or has to be."""
    fleet, cells = FLEET.copy(), ["code", "farm_id", "field_id", "year", "value"]
    found = tables["findings"].filter(severity="doubt").select(cells).unique().sort(cells)
    left = found.filter(pl.int_range(pl.len()).over("code") % 5 == 1)
    left = pl.concat([left, tables["doubts"].filter(~col.confirmable).select(cells)]).unique().sort(cells)
    for row in found.join(left, on=cells, how="anti", nulls_equal=True).to_dicts():
        fleet.add("confirmations", **row, confirmed_by="Records desk", evidence="Invoices")
    run = fleet.credit(tmp_path)
    assert run.table("findings").filter(table_name="confirmations").is_empty()
    assert run.table("findings").filter(severity="doubt").select(cells).sort(cells).equals(left)
    numbers = tables["doubts"].join(left, on=cells, nulls_equal=True).select("farm_id", "doubt_number")
    still_held = tables["doubted_claims"].join(numbers, on=numbers.columns)
    in_doubt = run.table("credits").filter(col.reasons.list.contains("in_doubt"))
    assert set(in_doubt.select(CLAIM).rows()) == set(still_held.select(CLAIM).rows())
    assert run.table("credits")["reduction_t_co2e"].equals(tables["credits"]["reduction_t_co2e"])
