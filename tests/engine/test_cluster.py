"""The same shards on a local Dask cluster, on loopback."""

import subprocess
import sys

import pytest
from distributed import Client, LocalCluster
from polars.testing import assert_frame_equal

import pipeline
from pipeline.demo import demo_tables
from pipeline.engine import cluster as cluster_module
from pipeline.engine import sharding
from pipeline.protocols import PROTOCOLS
from pipeline.runs.manifest import listed_files
from pipeline.runs.run import data_folder
from pipeline.runs.writing import write_run
from tests.fleets import Fleet
from tests.protocols.nerp.farms import add_field

# Sent as source, since workers cannot import this module. The first to write `credits` dies partway through.
DIE_ONCE = """
import os, polars
write = polars.DataFrame.write_parquet
def dying(frame, path, **options):
    write(frame, path, **options)
    if "credited_t_co2e" in frame.columns and not os.path.exists(marker):
        open(marker, "w").close()
        os._exit(9)
polars.DataFrame.write_parquet = dying
"""


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "worker_dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **options) as cluster:
        yield cluster


def test_a_cluster_gives_the_same_run_though_a_worker_dies(cluster, tmp_path, monkeypatch):
    fleet, marker = tmp_path / "fleet", tmp_path / "died"
    fleet.mkdir()
    tables = demo_tables(dict.fromkeys(PROTOCOLS, 40))
    for name, rows in tables.items():
        rows.write_csv(fleet / f"{name}.csv")
    alone = pipeline.credit(fleet, tmp_path / "alone")
    with Client(cluster, set_as_default=False) as client:
        client.run(exec, DIE_ONCE, {"marker": str(marker)})
    monkeypatch.setattr(sharding, "SHARD_FIELDS", len(tables["fields"]) // 3)
    write_run(fleet, tmp_path / "shared", scheduler=cluster.scheduler_address)
    shared = pipeline.open_run(tmp_path / "shared")
    assert marker.exists()
    assert len(shared.manifest["tables"]["credits"]) >= 3
    for name, key in (("credits", ["field_id", "protocol", "year"]), ("projects", ["project_id", "protocol", "year"])):
        assert_frame_equal(shared.table(name).sort(key), alone.table(name).sort(key), check_exact=True)
    assert sum(path.is_file() for path in data_folder(shared).rglob("*")) == len(listed_files(shared.manifest))


@pytest.mark.parametrize(("dying", "message"), [("worker", "last worker stopped"), ("scheduler", "stopped answering")])
def test_a_cluster_that_dies_is_reported(tmp_path, monkeypatch, capfd, dying, message):
    address_file = tmp_path / "scheduler.json"
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options += ["--scheduler-file", address_file]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    dask = [sys.executable, "-m", "dask"]
    processes = {
        "scheduler": subprocess.Popen([*dask, "scheduler", "--port", "0", *options], **quiet),
        "worker": subprocess.Popen([*dask, "worker", "--no-nanny", "--nthreads", "1", *options], **quiet),
    }

    def kill_once_crediting(stage):
        if stage.startswith("Crediting: 0"):
            monkeypatch.setattr(cluster_module, "_PATIENCE_S", 2)
            processes[dying].kill()

    try:
        with Client(scheduler_file=str(address_file), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
            address = client.scheduler.address
        fleet = Fleet()
        add_field(fleet, "A")
        folder = fleet.write(tmp_path / "fleet")
        with pytest.raises(pipeline.NitroledgerError, match=message):
            write_run(folder, tmp_path / "run", scheduler=address, progress=kill_once_crediting)
    finally:
        for process in processes.values():
            process.kill()
            process.wait()
    assert not (tmp_path / "run").exists()
    assert "Traceback" not in capfd.readouterr().err
