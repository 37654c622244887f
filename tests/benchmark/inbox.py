"""Times `credit` on a workbook from each of many growers: python -m tests.benchmark.inbox [GROWERS ...]

The fleets are synthetic. Each grower has about six fields, and a layout, headings, units and date order by lot.
"""

import statistics
import sys
import tempfile
from itertools import islice
from pathlib import Path
from random import Random

from tests.benchmark.run import NITROLEDGER, REPEATS, measure
from tests.intake.growers import farms_of, write_inbox

SIZES = (500, 5_000)
# More than a demo farm has on average, so that there are enough farms to take from.
FIELDS_PER_GROWER = 8


def write_growers(grower_count, folder):
    """Gives the number of fields."""
    shared, farms = farms_of(dict.fromkeys(("nerp-2", "car-nmp"), grower_count * FIELDS_PER_GROWER // 2))
    dice = Random(0)
    farms = dict(islice(dice.sample(sorted(farms.items()), len(farms)), grower_count))
    write_inbox(folder, shared, farms, dice, workbooks_only=True)
    return sum(len(tables["fields"]) for tables in farms.values())


def main(sizes):
    print("| Growers' workbooks | Fields | `credit` | Over the first | Peak memory |")
    print("|" + " ---: |" * 5)
    first_s = None
    for grower_count in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            fleet, run = Path(scratch, "fleet"), Path(scratch, "run")
            field_count = write_growers(grower_count, fleet)
            times = [measure(NITROLEDGER, "credit", fleet, "--out", run) for _ in range(REPEATS)]
        credit_s = statistics.median(seconds for seconds, _ in times)
        first_s = first_s or credit_s
        peak_gib = max(gib for _, gib in times)
        figures = f"{credit_s:.1f} s | {credit_s / first_s:.1f}× | {peak_gib:.2f} GiB"
        print(f"| {grower_count:,} | {field_count:,} | {figures} |")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or SIZES)
