import pytest

import pipeline
from tests.protocols.car import farms


@pytest.mark.parametrize(
    ("table", "cells", "said"),
    [
        ("reduction_factors", {"t_co2e_per_ac": 2.01}, "over 2 t CO2e/ac"),
        ("reduction_factors", {"reduction_pct": 0.05}, "5, not 0.05"),
        # The row's own yield over its rate is 10,800 / 180 = 60.
        ("county_benchmarks", {"nue": 29.9}, "which is 60"),
        ("county_benchmarks", {"nue": 120.1}, "which is 60"),
        ("county_benchmarks", {"n_rate_lb_ac": 0}, "under half or over twice"),
    ],
)
def test_a_reference_row_that_cannot_be_right_stops_the_run(tmp_path, table, cells, said):
    fleet = farms.new_fleet()
    farms.add_field(fleet, "Home")
    fleet.rows[table][0].update(cells)
    with pytest.raises(pipeline.NitroledgerError, match=f"{table}.csv.* 2.*{said}"):
        fleet.credit(tmp_path)
    assert not (tmp_path / "run").exists()
