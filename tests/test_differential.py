"""The pipeline against a row-by-row implementation that shares no code with it, on awkward synthetic fleets.

To try more fleets: DIFFERENTIAL_SEEDS=200 python -m pytest tests/test_differential.py
"""

import csv
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from tests import row_by_row
from tests.row_by_row.fleets import CAR_TABLES, awkward_fleet

SEEDS = range(int(os.environ.get("DIFFERENTIAL_SEEDS", len(CAR_TABLES))))
STATUSES = {"invalid", "not_claimed", "ineligible", "held", "credited"}
FAULTS = {"faulty_record", "double_enrollment"}
SHARED_REASONS = {*FAULTS, "no_applications", "yield_missing", "purchases_unreconciled"}
REASONS = {
    "nerp-2": {
        *SHARED_REASONS,
        *("mixed_baselines", "baseline_incomplete", "default_yield_missing", "ineligible_crop", "crop_failure"),
        *("crediting_period_over", "farm_not_fully_enrolled", "unknown_ecodistrict", "new_land", "season_missing"),
        *("ineligible_amendment", "no_4r_plan", "not_ammonium_based", "not_banded", "fall_uan", "fall_warm_soil"),
        *("no_soil_test", "above_recommended_rate", "evidence_missing", "crop_type_excluded", "crop_type_held"),
        "farm_total_unknown",
    },
    "car-nmp": {
        *SHARED_REASONS,
        *("ineligible_crop", "histosol", "no_benchmark", "crediting_period_over", "benchmarks_missing"),
        *("nrcs_agreement", "tile_after_start", "conservation_noncompliance", "reporting_gap", "submitted_late"),
        *("county_yield_missing", "grace_period", "grace_forfeited", "total_n_not_reduced", "no_factor"),
        *("reduction_below_first_step", "nue_below_benchmark"),
        *("funding_share_missing", "grid_factor_missing", "pass_time_missing"),
    },
}


@pytest.fixture(scope="module")
def credited(tmp_path_factory):
    """Gives a seed's fleet folder and the pipeline's claims for it."""

    @cache
    def credit(seed):
        folder = tmp_path_factory.mktemp(f"seed-{seed}-")
        return folder / "fleet", awkward_fleet(seed).credit(folder).table("credits").to_dicts()

    return credit


def binding_reasons(status, reasons):
    """A claim that is not made needs no reason, and an invalid one only the reason why it is invalid."""
    if status == "not_claimed":
        return set()
    if status == "invalid":
        return set(reasons) & FAULTS or set(reasons) & {"mixed_baselines"}
    return set(reasons)


def without_doubts(claim):
    """Doubts are laid over the protocols' verdicts, and the other implementation has none."""
    reasons = [reason for reason in claim["reasons"] if reason != "in_doubt"]
    only_in_doubt = list(claim["reasons"]) == ["in_doubt"]
    return claim | {"reasons": reasons, "status": "credited" if only_in_doubt else claim["status"]}


def outcomes(claims):
    return {
        (claim["field_id"], claim["protocol"], claim["year"]): (
            claim["status"],
            binding_reasons(claim["status"], claim["reasons"]),
            claim["basis"],
            claim["reduction_t_co2e"],
        )
        for claim in map(without_doubts, claims)
    }


def row_by_row_outcomes(fleet):
    found = {}
    for claim in row_by_row.credit(fleet):
        basis, tonnes = claim.reduction()
        reasons = binding_reasons(claim.status, claim.reasons)
        close = None if tonnes is None else pytest.approx(tonnes, rel=1e-9, abs=1e-9)
        found[claim.field.id, claim.protocol, claim.season.year] = (claim.status, reasons, basis, close)
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_status_reasons_basis_and_tonnes_agree(credited, seed):
    fleet, claims = credited(seed)
    got, expected = outcomes(claims), row_by_row_outcomes(fleet)
    assert len(got) == len(claims)
    assert got.keys() == expected.keys()
    differences = [f"{key}: {got[key]}, row by row {expected[key]}" for key in got if got[key] != expected[key]]
    assert not differences, "\n".join([f"{len(differences)} claims of {fleet} differ", *differences[:10]])


@pytest.mark.parametrize("seed", SEEDS)
def test_every_claim_is_computable(credited, seed):
    _, claims = credited(seed)
    assert [claim for claim in claims if "not_computable" in claim["reasons"]] == []


@pytest.mark.parametrize("protocol", REASONS)
def test_the_fleets_reach_every_outcome(credited, protocol):
    reached = [outcome for seed in SEEDS for key, outcome in outcomes(credited(seed)[1]).items() if key[1] == protocol]
    assert {status for status, *_ in reached} == STATUSES
    assert {reason for _, reasons, *_ in reached for reason in reasons} == REASONS[protocol]
    reductions = {(status, basis, tonnes > 0) for status, _, basis, tonnes in reached if tonnes}
    assert {(status, basis) for status, basis, _ in reductions} == {
        (status, basis) for status in ("credited", "held") for basis in ("registry", "estimate")
    }
    assert {positive for status, _, positive in reductions if status == "credited"} == {True, False}


def test_the_script_writes_its_claims_as_csv(credited, tmp_path):
    fleet, claims = credited(0)
    command = [sys.executable, "-m", "tests.row_by_row", fleet, tmp_path / "claims.csv"]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
    with (tmp_path / "claims.csv").open(newline="", encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    for row in written:
        tonnes = pytest.approx(float(row["reduction_t_co2e"]), abs=1e-9) if row["reduction_t_co2e"] else None
        row.update(year=int(row["year"]), reasons=row["reasons"].split(), basis=row["basis"] or None)
        row.update(reduction_t_co2e=tonnes)
    assert outcomes(written) == outcomes(claims)
