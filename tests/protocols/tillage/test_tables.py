"""The protocol's tables agree with each other by its own formulas."""

import pytest

import reference_data
from schemas import tillage, words


def rows(table):
    return reference_data.load("ab_tillage", table).to_dicts()


@pytest.mark.parametrize(("part", "decimals"), [("soil", 2), ("n2o", 3), ("energy", 3)])
def test_table_a4_follows_from_a2_and_a3(part, decimals):
    shares = {row["region"]: row for row in rows(tillage.ADOPTION)}
    raws = {row["region"]: row for row in rows(tillage.RAW_COEFFICIENTS)}
    printed = rows(tillage.COEFFICIENTS)
    assert len(printed) == 10
    differing = []
    for row in printed:
        no_till, reduced, full = (shares[row["region"]][f"census_{name}_pct"] / 100 for name in words.TILLAGE)
        ft_nt, ft_rt, rt_nt = (raws[row["region"]][f"raw_{part}_{change}_t_ha"] for change in tillage.CHANGES)
        net = ft_nt * full + rt_nt * reduced if row["tillage_class"] == "no_till" else ft_rt * full - rt_nt * no_till
        if round(net, decimals) != row[f"default_{part}_t_ha"]:
            differing.append((row["region"], row["tillage_class"], round(net, 3), row[f"default_{part}_t_ha"]))
    # The protocol's one mismatch is within the rounding of Table A3: 0.205 and 0.165 would give 0.167.
    assert differing == ([("west", "no_till", 0.163, 0.17)] if part == "soil" else [])


def test_table_b1_follows_from_its_reversals():
    printed = rows(tillage.ASSURANCE)
    assert len(printed) == 10
    assert [row["default_assurance_pct"] for row in printed] == [100 - 5 * row["default_reversals"] for row in printed]


def test_adoption_shares_add_up():
    for row in rows(tillage.ADOPTION):
        assert sum(row[f"census_{name}_pct"] for name in words.TILLAGE) == pytest.approx(100, abs=0.011)


def test_no_ecodistrict_is_in_two_regions():
    listed = [n for row in rows(tillage.REGIONS) for n in range(row["first_ecodistrict"], row["last_ecodistrict"] + 1)]
    assert len(listed) == len(set(listed))
