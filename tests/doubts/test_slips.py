from tests.doubts import slips


def test_19_in_20_harmful_slips_are_stopped_and_few_honest_claims_are_held(tmp_path):
    honest = slips.honest_fleet()
    honest_run = slips.credited(honest, tmp_path / "honest")
    held, claims = slips.false_alarms(honest_run)
    assert claims > 10_000
    assert held / claims <= 0.02

    slipped, dealt = slips.with_slips(honest, seed=0)
    assert dealt["farm_id"].is_unique().all()
    harmful = slips.outcomes(honest_run, slips.credited(slipped, tmp_path / "slipped"), dealt)
    assert len(harmful) > 100
    assert set(harmful["kind"]) == set(slips.KINDS)
    assert harmful["stopped"].mean() >= 0.95

    slipped, dealt = slips.with_sheet_slips(honest, seed=0)
    harmful = slips.outcomes(honest_run, slips.credited(slipped, tmp_path / "sheets"), dealt)
    assert set(harmful["kind"]) == set(slips.SHEET_KINDS)
    assert harmful["stopped"].mean() >= 0.9
