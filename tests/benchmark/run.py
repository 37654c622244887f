"""Times whole processes beside the floor and plain Python: python -m tests.benchmark.run [FIELDS ...]

With BESIDE=commit in the environment, that commit is installed apart and timed in turn with this checkout.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (10_000, 100_000, 1_000_000)
MOST_FIELDS_ROW_BY_ROW = 100_000
REPEATS = 3
SHORT_RUN_REPEATS = 7
BESIDE = os.environ.get("BESIDE")
NITROLEDGER = Path(sys.executable).with_name("nitroledger")
TOTALS = "SELECT project_id, year, sum(credited_t_co2e) FROM credits GROUP BY ALL"
MODULE = (sys.executable, "-m")


def measure(*command, status=0):
    """Seconds, and peak memory in GiB where the system reports it."""
    start = time.perf_counter()
    process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL)
    peak_gib = float("nan")
    if hasattr(os, "wait4"):
        _, code, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(code)
        peak_gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    if process.wait() != status:
        sys.exit(f"{command} ended with status {process.returncode}")
    return time.perf_counter() - start, peak_gib


def median_s(*command):
    return statistics.median(measure(*command)[0] for _ in range(REPEATS))


def install(commit, folder):
    """That commit's command, in an environment of its own."""
    subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[2], folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", commit], check=True)
    subprocess.run(["make", "-C", folder, ".venv/installed"], check=True, capture_output=True)
    return folder / ".venv" / NITROLEDGER.parent.name / NITROLEDGER.name


def measure_size(field_count, folder, beside):
    fleet, faulty, run = folder / "fleet", folder / "faulty", folder / "run"
    measure(*MODULE, "tests.benchmark.fleet", field_count, fleet)
    measure(*MODULE, "tests.benchmark.fleet", field_count, faulty, "faulty")
    floors, faults, credits, others = [], [], [], []
    # Taken in turn, so that a busy spell falls on all alike.
    for _ in range(REPEATS if field_count > MOST_FIELDS_ROW_BY_ROW else SHORT_RUN_REPEATS):
        floors.append(measure(*MODULE, "tests.benchmark.floor", fleet, folder / "floor"))
        shutil.rmtree(run, ignore_errors=True)
        if beside:
            others.append(measure(beside, "credit", fleet, "--out", run)[0])
            shutil.rmtree(run)
        faults.append(measure(NITROLEDGER, "credit", faulty, "--out", run, status=1))
        shutil.rmtree(run)
        credits.append(measure(NITROLEDGER, "credit", fleet, "--out", run))
    floor_s, faulty_s, credit_s = (statistics.median(s for s, _ in times) for times in (floors, faults, credits))
    by_row = "not run"
    if field_count <= MOST_FIELDS_ROW_BY_ROW:
        by_row_s, _ = measure(*MODULE, "tests.row_by_row", fleet, folder / "claims.csv")
        by_row = f"{by_row_s:.1f} s, {by_row_s / credit_s:.1f}×"
    with (fleet / "fields.csv").open("rb") as file:
        file.seek(-200, os.SEEK_END)
        field_id = file.readlines()[-1].decode().split(",")[0]
    return {
        "Fields": f"{field_count:,}",
        "CSV": f"{sum(path.stat().st_size for path in fleet.iterdir()) / 1e6:,.0f} MB",
        "Run folder": f"{sum(path.stat().st_size for path in run.rglob('*')) / 1e6:,.0f} MB",
        "Floor": f"{floor_s:.2f} s",
        "`credit`": f"{credit_s:.2f} s",
        "`credit` over floor": f"{credit_s / floor_s:.1f}×",
        **({f"Commit {BESIDE}, and `credit` over it": _beside(others, credit_s)} if beside else {}),
        "Per field": f"{credit_s / field_count * 1e6:.0f} µs",
        "Peak memory": f"{max(gib for _, gib in credits):.2f} GiB",
        "Row by row, and over `credit`": by_row,
        "A fault in every application, over clean": f"{faulty_s / credit_s:.2f}×",
        "`explain`": f"{median_s(NITROLEDGER, 'explain', run, field_id):.2f} s",
        "Totals query": f"{median_s(NITROLEDGER, 'sql', run, TOTALS):.2f} s",
        "`--help`": f"{median_s(NITROLEDGER, '--help'):.2f} s",
    }


def _beside(others_s, credit_s):
    other_s = statistics.median(others_s)
    return f"{other_s:.2f} s, {credit_s / other_s:.2f}×"


def main(sizes, installs):
    beside = install(BESIDE, installs / "beside") if BESIDE else None
    results = []
    for field_count in sizes:
        print(f"Measuring {field_count:,} fields ...", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            results.append(measure_size(field_count, Path(folder), beside))
    for index, name in enumerate(results[0]):
        print(f"| {name} | {' | '.join(result[name] for result in results)} |")
        if index == 0:
            print("| --- |" + " ---: |" * len(results))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main([int(size) for size in sys.argv[1:]] or SIZES, Path(scratch))
