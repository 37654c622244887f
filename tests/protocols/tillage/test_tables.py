"""The protocol's tables agree with each other by its own formulas, and with sums worked from its text."""

import pytest

import reference_data
from pipeline.equations import constants
from schemas import tillage, words

# Each column's sum, and its sum with each figure weighted by its row's number, which two that change places alter.
SUMS = (
    (tillage.ADOPTION, "census_no_till_pct", (100.49, 337.52)),
    (tillage.ADOPTION, "census_reduced_till_pct", (120.86, 368.01)),
    (tillage.ADOPTION, "census_full_till_pct", (278.65, 794.5)),
    (tillage.RAW_COEFFICIENTS, "raw_soil_full_to_no_till_t_ha", (1.86, 5.48)),
    (tillage.RAW_COEFFICIENTS, "raw_soil_full_to_reduced_t_ha", (0.76, 1.93)),
    (tillage.RAW_COEFFICIENTS, "raw_soil_reduced_to_no_till_t_ha", (1.0, 3.09)),
    (tillage.RAW_COEFFICIENTS, "raw_n2o_full_to_no_till_t_ha", (0.059, 0.191)),
    (tillage.RAW_COEFFICIENTS, "raw_n2o_full_to_reduced_t_ha", (0.059, 0.191)),
    (tillage.RAW_COEFFICIENTS, "raw_n2o_reduced_to_no_till_t_ha", (0, 0)),
    (tillage.RAW_COEFFICIENTS, "raw_energy_full_to_no_till_t_ha", (0.6069, 1.6031)),
    (tillage.RAW_COEFFICIENTS, "raw_energy_full_to_reduced_t_ha", (0.31, 0.647)),
    (tillage.RAW_COEFFICIENTS, "raw_energy_reduced_to_no_till_t_ha", (0.2969, 0.9561)),
    (tillage.COEFFICIENTS, "default_soil_t_ha", (1.42, 6.23)),
    (tillage.COEFFICIENTS, "default_n2o_t_ha", (0.048, 0.284)),
    (tillage.COEFFICIENTS, "default_energy_t_ha", (0.571, 2.192)),
    (tillage.ASSURANCE, "default_assurance_pct", (875, 4892.5)),
    (tillage.ASSURANCE, "default_reversals", (25, 121.5)),
)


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


@pytest.mark.parametrize(("table", "column", "sums"), SUMS, ids=[column for _, column, _ in SUMS])
def test_each_column_adds_up_as_in_the_protocol(table, column, sums):
    def printed_order(row):
        return words.TILLAGE_REGIONS.index(row["region"]), row.get("tillage_class", "")

    values = [row[column] for row in sorted(rows(table), key=printed_order)]
    assert (sum(values), sum(n * value for n, value in enumerate(values, 1))) == pytest.approx(sums, abs=1e-9)


def test_table_a1_lists_as_many_ecodistricts_as_the_protocol_and_with_the_same_sum():
    listed = {region: [] for region in words.TILLAGE_REGIONS}
    for row in rows(tillage.REGIONS):
        listed[row["listed_region"]] += range(row["first_ecodistrict"], row["last_ecodistrict"] + 1)
    expected = [(81, 40_355), (55, 27_558), (227, 153_507), (72, 57_780), (25, 24_123)]
    assert [(len(numbers), sum(numbers)) for numbers in listed.values()] == expected


def test_the_constants_are_the_protocols():
    assert {name: factor.value for name, factor in constants("ab_tillage").items()} == {
        **{"first_crediting_year": 2002, "last_registry_year": 2012, "assurance_years": 20},
        **{"two_pass_opener_pct": 38, "one_pass_opener_pct": 46, "most_discretionary_pct": 10},
        **{"most_cropped_cultivations": 1, "most_fallow_cultivations": 2},
    }
