"""A fleet gives the same claims in whatever layouts its growers send it.

To try more fleets: LAYOUT_SEEDS=20 python -m pytest tests/intake/test_rewritten_fleets.py
"""

import os
from random import Random

import pytest
from polars.testing import assert_frame_equal

import pipeline
from pipeline.runs.verification import Verdict, verify
from tests.intake.growers import farms_of, write_inbox, write_plain

FIELDS = {"nerp-2": 70, "car-nmp": 70, "millar-2010": 40, "ab-tillage": 20}
KEY = ("farm_id", "field_id", "protocol", "year")
LAYOUTS = 17


@pytest.mark.parametrize("seed", range(int(os.environ.get("LAYOUT_SEEDS", 1))))
def test_the_same_claims(tmp_path, seed):
    shared, farms = farms_of(FIELDS, seed)
    plain = pipeline.credit(write_plain(tmp_path / "plain", shared, farms), tmp_path / "plain run")
    chosen = write_inbox(tmp_path / "inbox", shared, farms, Random(seed))
    rewritten = pipeline.credit(tmp_path / "inbox", tmp_path / "run")
    expected, claims = (
        run.table("credits").select(*KEY, "crop", "area_ha", "status", "reasons", "reduction_t_co2e").sort(KEY)
        for run in (plain, rewritten)
    )
    assert expected.filter(status="credited").height > 100
    assert rewritten.table("findings").filter(severity="error").to_dicts() == []
    assert rewritten.table("unread").to_dicts() == []
    assert_frame_equal(claims, expected, rel_tol=1e-9)
    if seed == 0:
        assert len(chosen) == LAYOUTS
        assert verify(rewritten).verdict is Verdict.AGREES
