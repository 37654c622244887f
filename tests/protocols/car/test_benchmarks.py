"""`nitroledger benchmarks`."""

import csv

import pytest

from pipeline import NitroledgerError
from pipeline.cli.commands.benchmarks import command
from tests.fleets import nitroledger, one
from tests.intake.saving import write_workbook
from tests.protocols.car.farms import add_field, new_fleet, verdict

# USDA's figures for Champaign County, Illinois. All other figures here are made up, but its 167 lb N/ac.
CHAMPAIGN = [f"17019,corn_grain,{year},{bu},bu/ac" for year, bu in ((2010, 169.5), (2011, 164.1), (2012, 108.9))]
RATES = "state,crop,year,n_rate_lb_ac\n"
ILLINOIS = RATES + "Illinois,corn,2010,167\n"
PLANTED = "state,crop,year,planted_ac\nIL,corn,2010,1000\nIL,corn,2011,1100\n"
INPUTS = "state,county_fips,year,n_input_lb_ac,treated_pct\n"


def steady(county, crop, years=(2010, 2011, 2012)):
    return [f"{county},{crop},{year},3000,lb/ac" for year in years]


@pytest.fixture
def estimate(tmp_path):
    def estimate(rates=ILLINOIS, yields=CHAMPAIGN, first_year=2010, **optional):
        texts = {"county_yields": "\n".join(["county_fips,crop,year,yield,yield_unit", *yields]), **optional}
        paths = {name: tmp_path / f"{name}.csv" for name in (*texts, "state_n_rates", "out")}
        for name, text in {**texts, "state_n_rates": rates}.items():
            paths[name].write_text(text, encoding="utf-8")
        command(**paths, first_year=first_year)
        with paths["out"].open(encoding="utf-8", newline="") as file:
            return {(row["county_fips"], row["crop"]): row for row in csv.DictReader(file)}

    return estimate


def test_champaign_county(estimate, capsys):
    (row,) = estimate().values()
    assert [row[name] for name in ("nue", "n_rate_lb_ac", "yield_lb_ac")] == ["49.46", "167.0", "8260.0"]
    assert row["estimated"] == "yes"
    assert "planted acres (B.4.2): not applied" in capsys.readouterr().out


def test_planted_acres_weight_the_years_without_a_survey(estimate, capsys):
    (row,) = estimate(planted_acres=PLANTED + 'IL,corn,2012,"1,200"').values()
    assert float(row["n_rate_lb_ac"]) == 183.7  # 167 × (1 + 1.1 + 1.2) / 3
    assert "planted acres (B.4.2): 1 of 1" in capsys.readouterr().out


def test_a_step_needs_all_three_years(estimate):
    (row,) = estimate(planted_acres=PLANTED, county_n_inputs=INPUTS + "IL,,2010,80,\nIL,17019,2010,100,").values()
    assert (row["n_rate_lb_ac"], "scaled" in row["method"]) == ("167.0", False)


@pytest.mark.parametrize(("state_pct", "county_pct", "lb_ac"), [("", "", 208.75), (72, "", 208.75), (72, 90, 167)])
def test_county_inputs_scale_the_states_rate(estimate, state_pct, county_pct, lb_ac):
    # 100 against 80 lb is a quarter more. On fertilized acres, 100 / 90% equals 80 / 72%.
    rows = "".join(f"IL,,{y},80,{state_pct}\nIL,17019,{y},100,{county_pct}\n" for y in (2010, 2011, 2012))
    found = estimate(yields=CHAMPAIGN + steady("17113", "corn_grain"), county_n_inputs=INPUTS + rows)
    assert [float(row["n_rate_lb_ac"]) for row in found.values()] == [lb_ac, 167]
    assert ("treated share" in found["17019", "corn_grain"]["method"]) == (lb_ac == 167)


def test_which_survey_is_used_and_what_is_left_out(estimate, capsys):
    rates = ["ND,wheat,2009,10", "ND,wheat,2012,60", "ND,durum_wheat,2012,50", "ND,oats,2015,30", "ND,barley,2004,40"]
    yields = [row for crop in ("spring_wheat", "durum_wheat", "oats", "barley", "rye") for row in steady(38017, crop)]
    yields += [*steady(38003, "oats", (2010, 2011)), "38003,oats,2012,0,lb/ac"]
    found = estimate(RATES + "\n".join([*rates, "U.S. average,oats,2010,1"]), yields)
    assert {crop: float(row["nue"]) for (_, crop), row in found.items()} == {
        "durum_wheat": 60,
        "oats": 100,
        "spring_wheat": 50,
    }
    said = capsys.readouterr().out
    assert all(f"1 {reason}" in said for reason in ("not listed", "without a yield", "without a state N rate"))


def test_the_tables_may_be_workbooks(tmp_path):
    yields = [["FIPS", "Crop", "Year", "Yield (bu/ac)"], *([17019, "corn_grain", y, 150] for y in (2010, 2011, 2012))]
    rates = [["State", "Crop", "Year", "n_rate_lb_ac"], ["Illinois", "Corn", 2010, 168]]
    paths = (write_workbook(tmp_path / f"{name}.xlsx", Sheet1=rows) for name, rows in (("a", yields), ("b", rates)))
    command(*paths, out=tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("17019,corn_grain,50.0,168.0,8400.0")


def test_rates_in_long_form(estimate):
    rows = ["corn,pct_acres_receiving_n,Illinois,2010,98", "corn,lb_n_per_fertilized_acre,Illinois,2010,167"]
    (row,) = estimate("\n".join(["crop,measure,state,year,value", *rows])).values()
    assert row["nue"] == "49.46"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": RATES + "Illinois,corn,2010,lots"}, "row 2, n_rate_lb_ac = 'lots'"),
        ({"rates": RATES + "Illinois,corn,2010,nan"}, "n_rate_lb_ac = 'nan'"),
        ({"rates": RATES + "Illinois,corn,2010,1670"}, "n_rate_lb_ac = '1670'"),
        ({"rates": RATES + "Ilinois,corn,2010,167"}, "state's name"),
        ({"rates": RATES + "Illinois,beets,2010,167"}, "Use one of"),
        ({"rates": ILLINOIS + "IL,corn,2010,170"}, "row 3: This row is repeated"),
        ({"rates": "state,crop,year\nIL,corn,2010"}, "Add the column n_rate_lb_ac"),
        ({"planted_acres": "state,crop,year\nIL,corn,2010"}, "lacks the column planted_ac"),
        ({"rates": ""}, "is empty"),
        ({"rates": RATES}, "1 without a state N rate"),
        ({"county_n_inputs": INPUTS + "IA,17019,2010,80,"}, "another state"),
        ({"yields": [*CHAMPAIGN, CHAMPAIGN[0]]}, "county_yields.csv row 2"),
        ({"first_year": 2020}, "no yield in those years"),
    ],
)
def test_bad_input_writes_nothing(estimate, tmp_path, changes, message):
    with pytest.raises(NitroledgerError, match=message):
        estimate(**changes)
    assert not (tmp_path / "out.csv").exists()


def test_an_existing_file_is_kept(estimate, tmp_path):
    (tmp_path / "out.csv").write_text("the Reserve's")
    with pytest.raises(NitroledgerError, match="exists"):
        estimate()
    assert (tmp_path / "out.csv").read_text() == "the Reserve's"


def test_the_command_writes_a_table_that_credits_as_an_estimate(tmp_path):
    fleet = new_fleet()
    add_field(fleet, "plain")
    del fleet.rows["county_benchmarks"], fleet.rows["reduction_factors"]
    folder = fleet.write(tmp_path / "fleet")
    (tmp_path / "rates.csv").write_text(RATES + "IA,corn,2011,175")
    out = folder / "county_benchmarks.csv"
    done = nitroledger("benchmarks", folder / "county_yields.csv", tmp_path / "rates.csv", "--out", out)
    assert done.returncode == 0, done.stderr
    run = fleet.credit(tmp_path)
    assert verdict(run, "plain")[0] == "credited"
    assert one(run, "car_nmp_workings", field_id="plain")["benchmark_nue"] == 64
    assert run.table("findings").filter(table_name="county_benchmarks").is_empty()
