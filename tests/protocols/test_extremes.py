"""Valid records never stop a run or leave a claim unexplained, however extreme or few they are.

To try more fleets: EXTREME_SEEDS=100 python -m pytest tests/protocols/test_extremes.py
"""

import os

import polars as pl
import pytest

import pipeline
from schemas import records
from schemas.words import PROTOCOLS
from tests.protocols.extreme_fleets import START, extreme_fleet

SEEDS = range(int(os.environ.get("EXTREME_SEEDS", 3)))


def assert_explained(run):
    claims = run.table("credits")
    assert run.table("findings").filter(severity="error").is_empty()
    assert claims.filter(pl.col.reasons.list.contains("not_computable")).is_empty()
    assert claims.filter(pl.col.status.is_in(["held", "ineligible"]), pl.col.reasons.list.len() == 0).is_empty()
    assert (claims["credited_t_co2e"] / claims["area_ha"] <= 1000).all()
    return claims


@pytest.mark.parametrize("seed", SEEDS)
def test_extreme_values(seed, tmp_path):
    claims = assert_explained(extreme_fleet(seed).credit(tmp_path))
    assert set(claims.drop_nulls("reduction_t_co2e")["protocol"]) == set(PROTOCOLS)


def with_only_headers(fleet, folder, names):
    for name in names:
        fleet.rows.pop(name, None)
    fleet.write(folder)
    for name in names:
        (folder / f"{name}.csv").write_text(",".join(records.TABLES[name].by_name) + "\n", encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    "kept", [("fields", "enrollments"), ("fields", "seasons"), ("fields", "enrollments", "seasons")]
)
def test_tables_that_have_only_headers(kept, tmp_path):
    fleet = extreme_fleet(1, farms_per_protocol=3)
    for field in fleet.rows["fields"]:
        field["tillage_site"] = None
    folder = with_only_headers(fleet, tmp_path / "fleet", [name for name in records.TABLES if name not in kept])
    claims = assert_explained(pipeline.credit(folder, tmp_path / "run"))
    assert claims.is_empty() == (len(kept) < 3)
    # With no applications on record, no fertilized crop can earn under a nitrogen protocol.
    fertilized = claims.filter(pl.col.protocol != "ab-tillage", pl.col.crop.is_in(["canola", "corn_grain"]))
    assert fertilized["reduction_t_co2e"].is_null().all()


def test_a_fleet_with_no_history_and_nothing_claimed(tmp_path):
    fleet = extreme_fleet(1, farms_per_protocol=3)
    for table in records.SEASON_TABLES:
        fleet.rows[table.name] = fleet.find(table.name, year=START)
    fleet.change("seasons", {}, claim=False)
    assert set(assert_explained(fleet.credit(tmp_path))["status"]) == {"not_claimed"}
