"""`nerp-2` and `car-nmp` a row at a time, in standard-library Python: the script that a user might write.

It is written from the protocols and shares no code with the pipeline, only some factor tables. The differential
test compares the two, and the benchmark times them. It reads a folder of clean CSV.
"""

from tests.row_by_row import car, nerp
from tests.row_by_row.reading import read_fleet


def credit(folder):
    """Every `nerp-2` and `car-nmp` claim of the fleet in this folder."""
    fleet = read_fleet(folder)
    claims = []
    for farm in fleet.farms.values():
        claims += nerp.credit_farm(farm, fleet)
    return claims + car.credit_fleet(fleet)
