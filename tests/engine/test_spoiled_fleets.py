"""However some farms' records are spoiled, the run is written, and the other farms' claims do not move.

To try more fleets: SPOILED_SEEDS=100 python -m pytest tests/engine/test_spoiled_fleets.py
"""

import os
from random import Random

import polars as pl
import pytest
from polars import col
from polars.testing import assert_frame_equal

import pipeline
from pipeline.demo import demo_tables
from pipeline.outputs.report import write_report
from pipeline.protocols import PROTOCOLS
from schemas.records import TABLES

SEEDS = range(int(os.environ.get("SPOILED_SEEDS", 2)))
JUNK = (None, "", "?", "-1", "0", "1e9", "0.001", "2021", "1999", "n/a", "yes", "2021-09-15", "inf", "12 lb")


@pytest.fixture(scope="module")
def tables():
    """Every row names its farm, and each farm calls its fields 01, 02 and so on."""
    tables = {name: rows.cast(pl.String) for name, rows in demo_tables(dict.fromkeys(PROTOCOLS, 80)).items()}
    farms = tables["fields"].select("field_id", "farm_id")
    for name, rows in tables.items():
        if "field_id" in rows.columns:
            rows = rows if name == "fields" else rows.join(farms, on="field_id", maintain_order="left")
            tables[name] = rows.with_columns(col.field_id.str.tail(2))
    return tables


@pytest.fixture(scope="module")
def clean(tables):
    return pipeline.credit(tables).table("credits")


def spoil(random, name, rows, farms):
    spoiled = []
    for row in rows.to_dicts():
        chance = 0.4 if name in ("fields", "enrollments") else 0.03
        if row.get("farm_id") not in farms or random.random() > chance:
            spoiled.append(row)
            continue
        changed = dict(row)
        for column in random.sample([column for column in row if column != "farm_id"], random.choice([1, 1, 2])):
            words = TABLES[name][column].words
            # Another row's cell is the likeliest slip, and a field's name stays within its farm.
            changed[column] = random.choice([random.choice(words or JUNK), random.choice(JUNK), rows[column][0]])
        spoiled += random.choice([[changed]] * 4 + [[], [row, row], [row, changed]])
    return pl.DataFrame(spoiled, schema=rows.schema)


@pytest.mark.parametrize("seed", SEEDS)
def test_spoiled_farms_harm_no_others(tables, clean, seed, tmp_path):
    random = Random(seed)
    farms = {farm for farm in sorted(set(tables["fields"]["farm_id"])) if random.random() < 0.5}
    run = pipeline.credit({name: spoil(random, name, rows, farms) for name, rows in tables.items()}, tmp_path / "run")
    claims = run.table("credits")
    assert claims.filter(col.reasons.list.contains("not_computable")).is_empty()
    assert "invalid" in claims["status"]
    # A spoiled place can put a field on a sound farm's ground, which rightly draws a doubt.
    sound = ~col.farm_id.is_in([*farms, *run.table("field_overlaps")["farm_id"].drop_nulls()])
    assert_frame_equal(claims.filter(sound), clean.filter(sound), check_row_order=False)
    write_report(run, tmp_path / "report.html")
    for claim in claims.filter(col.status != "credited").sample(4, seed=seed).to_dicts():
        assert claim["status"].upper().replace("_", " ") in run.explain(claim["field_id"], farm_id=claim["farm_id"])
