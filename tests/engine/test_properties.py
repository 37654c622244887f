"""What must hold of any fleet, tried on seeded synthetic ones."""

import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal

import pipeline
from pipeline.demo import demo_tables
from pipeline.engine import sharding
from pipeline.engine.crediting import credit_farms
from pipeline.outputs.farm_slice import FarmSlice
from pipeline.protocols import PROTOCOLS
from pipeline.runs import parts
from schemas.results import CREDITS

KG_HA_PER_LB_AC = 0.45359237 / 0.40468564224


@pytest.fixture(scope="module", params=[1, 2])
def tables(request):
    return demo_tables(dict.fromkeys(PROTOCOLS, 60), seed=request.param)


@pytest.fixture(scope="module")
def run(tables, tmp_path_factory):
    return pipeline.credit(tables, tmp_path_factory.mktemp("properties") / "run")


def claims(run):
    return run.table("credits").sort(CREDITS.key)


def test_row_order_and_shards_change_no_bit(tables, run, tmp_path, monkeypatch):
    monkeypatch.setattr(sharding, "SHARD_FIELDS", 100)
    monkeypatch.setattr(sharding, "_MOST_FIELDS_IN_MEMORY", 0)
    shuffled = {name: rows.sample(fraction=1, shuffle=True, seed=7) for name, rows in tables.items()}
    other = pipeline.credit(shuffled, tmp_path / "run")
    assert len(other.manifest["tables"]["credits"]) > 1
    assert_frame_equal(claims(other), claims(run), check_exact=True)
    assert_frame_equal(other.table("projects"), run.table("projects"), check_exact=True)
    # The outputs read only the part that holds a farm, and must find all its rows there.
    for farm_id in tables["fields"]["farm_id"].sort().gather([0, -1]):
        whole, sharded = (FarmSlice(each, [farm_id]) for each in (run, other))
        assert {name: len(sharded.rows(name)) for name in run.tables} == {n: len(whole.rows(n)) for n in run.tables}
        assert len(sharded.rows("seasons"))


def test_other_farms_change_nothing(tables, run, tmp_path):
    farms = tables["fields"]["farm_id"].unique(maintain_order=True).gather_every(2).implode()
    fields = tables["fields"].filter(col.farm_id.is_in(farms))["field_id"].implode()
    some = {n: t.filter(col.field_id.is_in(fields)) if "field_id" in t.columns else t for n, t in tables.items()}
    expected = claims(run).filter(col.farm_id.is_in(farms))
    assert 0 < len(expected) < len(claims(run))
    assert_frame_equal(claims(pipeline.credit(some, tmp_path / "run")), expected, check_exact=True)


def test_units_change_nothing(tables, run, tmp_path):
    def converted(rows, value, unit, conversions):
        for old, (new, factor) in conversions.items():
            assert (rows[unit] == old).any()
            rows = rows.with_columns(
                pl.when(col(unit) == old).then(col(value) * factor).otherwise(col(value)).alias(value),
                col(unit).replace(old, new),
            )
        return rows

    rates = {"lb N/ac": ("kg N/ha", KG_HA_PER_LB_AC), "lb/ac": ("t/ha", KG_HA_PER_LB_AC / 1000)}
    metric = tables | {
        "fields": converted(tables["fields"], "area", "area_unit", {"ac": ("ha", 0.40468564224)}),
        "applications": converted(tables["applications"], "rate", "rate_unit", rates),
        "seasons": converted(tables["seasons"], "yield", "yield_unit", {"bu/ac": ("bu/ha", 1 / 0.40468564224)}),
    }
    assert_frame_equal(claims(pipeline.credit(metric, tmp_path / "run")), claims(run), rel_tol=1e-9, abs_tol=1e-9)


def test_more_project_n_never_earns_more_under_a_conventional_baseline(tables, run, tmp_path):
    enrolled = tables["enrollments"].filter(baseline="conventional").select("field_id", "start_year")
    rows = tables["applications"].join(enrolled, on="field_id", how="left")
    more = 1 + pl.int_range(pl.len()).shuffle(seed=3) % 20 / 100
    rows = rows.with_columns(rate=col.rate * pl.when(col.year >= col.start_year).then(more).otherwise(1))
    # With no advice to exceed, a negative claim cannot drop out as ineligible.
    seasons = tables["seasons"].with_columns(
        recommended_n=pl.when(~col.field_id.is_in(enrolled["field_id"].implode())).then(col.recommended_n)
    )
    changed = tables | {"applications": rows.drop("start_year"), "seasons": seasons}
    gain = claims(pipeline.credit(changed, tmp_path / "run"))["credited_t_co2e"] - claims(run)["credited_t_co2e"]
    assert gain.max() <= 0
    assert (gain < 0).sum() > 100


def test_a_table_reported_as_final_does_not_change(tables, tmp_path, monkeypatch):
    reported, returned = {}, {}

    def watched(typed, context, finished):
        def report(final):
            for name, frame in final.items():
                reported.setdefault(name, frame)
            finished(final)

        returned.update(credit_farms(typed, context, report))
        return returned

    monkeypatch.setattr(parts, "credit_farms", watched)
    pipeline.credit(tables, tmp_path / "run")
    assert {"fields", "seasons", "applications", "credits"} <= set(reported)
    for name, frame in reported.items():
        assert_frame_equal(frame, returned[name], check_exact=True)
