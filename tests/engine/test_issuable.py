import polars as pl
import pytest

from pipeline.engine.totals import farm_totals, project_totals
from schemas.results import CREDITS


def totals(*claims):
    """Each claim is a status, a basis and tonnes, on a farm of its own in one project."""
    rows = [
        {
            **{"field_id": "field", "farm_id": str(number), "project_id": "P", "protocol": "nerp-2", "year": 2020},
            **{"area_ha": 1.0, "status": status.replace("in_doubt", "held"), "basis": basis},
            **{"reasons": [] if status == "credited" else [status], "reduction_t_co2e": tonnes},
            "credited_t_co2e": tonnes if status == "credited" else 0.0,
        }
        for number, (status, basis, tonnes) in enumerate(claims)
    ]
    return project_totals(farm_totals(pl.DataFrame(rows, schema=CREDITS.empty().schema)).lazy()).row(0, named=True)


@pytest.mark.parametrize("status", ["credited", "held", "in_doubt"])
@pytest.mark.parametrize("basis", ["registry", "estimate"])
def test_a_loss_nets_once_whatever_its_status_and_basis(status, basis):
    assert totals(("credited", "registry", 24.5), (status, basis, -10.25))["issuable_t"] == 14
    assert totals(("credited", "registry", 24.5), (status, basis, -38.0))["issuable_t"] == 0


def test_a_gain_that_is_held_or_estimated_makes_up_for_no_loss():
    gains = (("credited", "estimate", 100.0), ("held", "registry", 50.0), ("in_doubt", "registry", 7.0))
    row = totals(("credited", "registry", 24.0), ("credited", "estimate", -4.0), ("held", None, None), *gains)
    assert (row["issuable_t"], row["estimated_t"], row["estimated_negative_t"]) == (20, 96, 4)
    assert (row["held_t"], row["in_doubt_t"], row["in_doubt_claims"]) == (57, 7, 1)


def test_float_noise_costs_no_tonne():
    assert totals(("credited", "registry", 0.29 * 100))["issuable_t"] == 29
