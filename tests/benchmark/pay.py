"""Times `issue` and `pay` on a synthetic NERP project of three fields to a farm.

Usage: python -m tests.benchmark.pay [FARMS]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from tests.fleets import Fleet, nitroledger
from tests.protocols.nerp.farms import add_field


def timed(label, *arguments):
    began, before = time.perf_counter(), os.times()
    done = nitroledger(*arguments)
    assert done.returncode == 0, done.stderr
    after = os.times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"{label}: {cpu_s:.1f} s of CPU, {time.perf_counter() - began:.1f} s in all")


def main(farms):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298"
    for number in range(3 * farms):
        add_field(fleet, f"field {number}", f"farm {number // 3}", years=range(2017, 2022))
    with tempfile.TemporaryDirectory() as folder:
        run, ledger = fleet.credit(folder).path, Path(folder, "ledger.duckdb")
        for year in (2020, 2021):
            timed(f"issue {year}", "issue", run, "--ledger", ledger, "--project", "project", "--year", year)
        timed("pay", "pay", ledger, "--price", "27.50", "--share", "70%", "--out", Path(folder, "paid"))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
