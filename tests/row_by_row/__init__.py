"""`nerp-2` and `car-nmp` a row at a time, in standard-library Python: the script that a user might write.

It is written from the protocols and shares no code with the pipeline, only some factor tables. The differential
test compares the two, and the benchmark times them. It reads a folder of clean CSV.
"""

from collections import defaultdict

from tests.row_by_row import car, nerp
from tests.row_by_row.reading import read_fleet


def credit(folder):
    """Every `nerp-2` and `car-nmp` claim of the fleet in this folder."""
    fleet = read_fleet(folder)
    claims = []
    projects = defaultdict(list)
    for farm in fleet.farms.values():
        claims += nerp.credit_farm(farm, fleet)
        for field in farm.fields:
            if enrollment := field.enrollments.get(car.PROTOCOL):
                projects[enrollment.project_id].append(field)
    for fields in projects.values():
        claims += car.credit_project(fields, fleet)
    return claims
