"""Millar's factor tables against sums and figures taken from the paper."""

import pytest

import reference_data
from pipeline.equations import constants
from schemas.millar import PROFITABLE_RATES

PRINTED_ORDER = [(state, "corn_grain") for state in ("IA", "IL", "MN", "OH", "WI")]
PRINTED_ORDER += [(state, "soybeans") for state in ("IA", "IL", "IN", "MI", "MN", "OH", "WI")]


@pytest.mark.parametrize(
    ("column", "sums"), [("table_low_n_kg_ha", (1892, 11_636)), ("table_high_n_kg_ha", (2214, 13_710))]
)
def test_table_1(column, sums):
    """The second sum weights each rate by its row's number, so that two rates cannot change places."""
    rows = reference_data.load("millar_2010", PROFITABLE_RATES).to_dicts()
    rates = {(row["state"], row["previous_crop"]): row[column] for row in rows}
    assert rates.keys() == set(PRINTED_ORDER)
    assert (sum(rates.values()), sum(n * rates[key] for n, key in enumerate(PRINTED_ORDER, 1))) == sums


def test_the_constants_are_the_papers():
    assert {name: factor.value for name, factor in constants("millar_2010").items()} == {
        **{"tier": 2, "tier_1_fraction": 0.01, "tier_2_fraction_at_zero": 0.012, "tier_2_growth_ha_kg": 0.00475},
        **{"background_n2o_n_kg_ha": 1.47, "gwp_n2o": 298, "baseline_years": 5, "crediting_years": 10},
    }
