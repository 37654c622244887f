"""A quote for synthetic prospects who gave only acres, crop, yield and N rate."""

import csv
import io

import pytest
from typer.testing import CliRunner

from pipeline.cli.app import app
from pipeline.planning import comparison
from pipeline.planning.scenarios import OPTIONS
from tests.intake.inboxes import write

ALBERTA = """Grower,Field,Acres,Ecodistrict,Year,Crop,Yield (bu/ac),N rate (lb/ac),Product,Placement,Date,4R level,\
Plan signed,Soil tested,Rec N (lb/ac)
    bare,A,160,737,2024,canola,45,100,,,,,,,
    full,B,160,737,2024,canola,45,100,urea,band,2024-05-01,basic,yes,yes,100
    broadcast,C,160,737,2024,canola,45,100,,broadcast,,,,,"""


def compared(monkeypatch, folder, files, option, *flags):
    monkeypatch.setattr(comparison, "OPTIONS", [o for o in OPTIONS if (o.protocol.name, o.baseline) == option])
    return CliRunner().invoke(app, ["compare", str(write(folder, files)), "--start-year", "2024", "--quote", *flags])


def test_a_quote_is_what_good_records_would_earn_and_says_what_it_assumed(monkeypatch, tmp_path):
    flags = ("--price", "40", "--share", "70%", "--csv")
    done = compared(monkeypatch, tmp_path, {"prospects.csv": ALBERTA}, ("nerp-2", "dynamic-1"), *flags)
    rows = {row["farm_id"]: row for row in csv.DictReader(io.StringIO(done.stdout))}
    tonnes = float(rows["full"]["t_co2e"])
    assert float(rows["bare"]["t_co2e"]) == pytest.approx(tonnes)
    assert tonnes > 0
    assert float(rows["bare"]["growers_value"]) == pytest.approx(tonnes * 28)
    assert rows["broadcast"]["reasons"] == "not_banded:1"
    assert "it is assumed that N with no product named is synthetic; the 4R plan is at the Basic level" in done.stderr


def test_a_cut_just_under_a_step_is_named(monkeypatch, tmp_path):
    # 170.2 is 14.9% less than 200.
    years = "".join(f"\nF,A,80,19169,{year},corn,200,{170.2 if year == 2024 else 200}" for year in range(2019, 2025))
    files = {"prospect.csv": "Grower,Field,Acres,FIPS,Year,Crop,Yield (bu/ac),N rate (lb/ac)" + years}
    option = next((o.protocol.name, o.baseline) for o in OPTIONS if o.protocol.name == "car-nmp")
    assert "A 2024: a cut of 14.9% just misses the 15% step" in compared(monkeypatch, tmp_path, files, option).stdout
