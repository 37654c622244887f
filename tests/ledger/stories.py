"""Small synthetic fields, and a `Story` that credits and issues them through the commands.

At a GWP of 298, a plain NERP field earns 14.651 t a year, or 13.918 t under dynamic-1. A plain CAR field earns 20 t.
Unless told otherwise, a field is `Home` of the farm `Aspen`, in the project `p`, and starts in 2020.
"""

import json
import shutil
import tempfile
from functools import cache
from pathlib import Path

import duckdb
import pytest

from pipeline import NitroledgerError
from tests.fleets import Fleet
from tests.outputs.reading import command, csv_rows, invoke
from tests.protocols.car import farms as car_farms
from tests.protocols.nerp import farms as nerp_farms

_SHAPES = "boundaries"
_RUNS = tempfile.TemporaryDirectory(prefix="stories-")


def nerp(farm="Aspen", name="Home", *, years=range(2017, 2022), rates=None, seasons=None, field=None, **enrollment):
    """Give the records of a NERP field. `rates` and `seasons` change the N and the cells of some years."""
    records = Fleet()
    nerp_farms.add_field(records, name, farm, years=years, **{"project_id": "p", **enrollment})
    for year, rate in (rates or {}).items():
        records.change("applications", {"year": year}, rate=rate)
    for year, cells in (seasons or {}).items():
        records.change("seasons", {"year": year}, **cells)
    records.change("fields", {}, **(field or {}))
    return _of_farm(records, farm)


def dynamic(farm="Aspen", name="Home", years=(2020, 2021), **options):
    return nerp(farm, name, years=years, baseline="dynamic-1", **options)


def tillage(farm="Aspen", name="Home", years=(2011, 2012), **options):
    """Give the records of a no-till field, which earns 40.9 t a year from 2011."""
    seasons = {year: {"tillage": "no_till"} for year in years}
    return nerp(farm, name, years=years, seasons=seasons, protocol="ab-tillage", start_year=2011, **options)


def car(farm="Aspen", name="Home", after=(160, 160), before=(200, 200, 200), **options):
    records = Fleet()
    car_farms.add_field(records, name, after, before, **{"project_id": "p", **options})
    return _of_farm(records, farm)


def row(table, **cells):
    records = Fleet()
    records.add(table, **cells)
    return records


def drawn(records, west, *, width=0.0148, south=52.0):
    """Give a field a rectangle for its boundary, by default of about 100 ha."""
    ring = [(west + x * width, south + y * 0.009) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
    names = {name: records.rows["fields"][0][name] for name in ("farm_id", "field_id")}
    records.add(_SHAPES, type="Feature", properties=names, geometry={"type": "Polygon", "coordinates": [ring]})
    return records


class Story:
    """One user's folder. `issue` takes the run that was credited last, unless `run` is set to an earlier one."""

    def __init__(self, folder, run=None):
        self.folder, self.ledger, self.run = folder, folder / "ledger.duckdb", run

    def credit(self, *parts, settings=""):
        """Credit a fleet of just these records. Stories with the same records share a run, so none may change it."""
        has_car = any(part.find("enrollments", protocol="car-nmp") for part in parts)
        fleet = car_farms.new_fleet() if has_car else Fleet()
        fleet.settings = "[nerp-2]\ngwp_n2o = 298\n" + settings
        for part in parts:
            for table, rows in part.rows.items():
                fleet.rows[table] += rows
        self.run = _credited(json.dumps(fleet.rows, default=str), fleet.settings)
        return self.run

    def begin(self, *parts):
        """Credit these records, and start the ledger with their vintage of 2020."""
        shutil.copyfile(_first_ledger(self.credit(*parts)), self.ledger)
        return self.run

    def issue(self, year=2020, project="p", *options, status=0):
        """Give what `issue` says. Its exit status is 1 for an over-issuance, and None stands for either."""
        result = invoke("issue", self.run, "--ledger", self.ledger, "--project", project, "--year", year, *options)
        assert status in (result.exit_code, None), result.output
        return " ".join(result.output.split())

    def refusal(self, year=2020, project="p", *options):
        """Give the reason for which `issue` refuses, and check that it leaves the ledger as it was."""
        before = self._stored_bytes()
        with pytest.raises(NitroledgerError) as refused:
            self.issue(year, project, *options)
        assert self._stored_bytes() == before
        return " ".join(str(refused.value).split())

    def show(self, *options):
        return command("ledger", self.ledger, *options)

    def query(self, text):
        with duckdb.connect(self.ledger, read_only=True) as connection:
            return connection.sql(text).fetchall()

    @property
    def tonnes(self):
        """The tonnes of each issuance."""
        return [t for (t,) in self.query("SELECT issued_t FROM issuances ORDER BY issuance")]

    def payments(self, *options):
        out = self._new_folder() / "paid"
        command("pay", self.ledger, "--price", 1, "--share", 1, "--out", out, *options)
        return csv_rows(out / "payments.csv")

    def shares(self, issuance):
        """Give the tonnes that each farm is paid for in one issuance."""
        return {paid["farm_id"]: float(paid["issued_t"]) for paid in self.payments("--issuance", issuance)}

    def _new_folder(self):
        return Path(tempfile.mkdtemp(dir=self.folder))

    def _stored_bytes(self):
        return self.ledger.read_bytes() if self.ledger.is_file() else None


def _of_farm(records, farm):
    for rows in records.rows.values():
        for cells in rows:
            cells["farm_id"] = farm
    return records


@cache
def _first_ledger(run):
    story = Story(run.parent, run)
    story.issue()
    return story.ledger


@cache
def _credited(rows_as_json, settings):
    fleet, folder = Fleet(), Path(tempfile.mkdtemp(dir=_RUNS.name))
    fleet.rows, fleet.settings = json.loads(rows_as_json), settings
    shapes = fleet.rows.pop(_SHAPES, None)
    fleet.write(folder / "fleet")
    for document in fleet.rows.get("documents", ()):
        path = folder / "fleet" / document["file"]
        path.parent.mkdir(exist_ok=True)
        path.write_text(path.name)
    if shapes:
        collection = {"type": "FeatureCollection", "features": shapes}
        (folder / "fleet" / "boundaries.geojson").write_text(json.dumps(collection))
    invoke("credit", folder / "fleet", "--out", folder / "run")
    return folder / "run"
