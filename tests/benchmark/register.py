"""What a full register adds to `credit`: python -m tests.benchmark.register [FIELDS]

The same synthetic NERP records are credited without documents, and with every document that proves their vintage.
The time to open and hash the files depends on their size, so it is measured by itself and set aside.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import pipeline
from pipeline.demo import as_tables, write_fleet
from pipeline.intake.documents.hashing import look_at
from pipeline.protocols.nerp import demo_proven
from tests.benchmark.run import NITROLEDGER, SHORT_RUN_REPEATS, measure

FIELDS, FIELDS_PER_FARM = 10_000, 4
MOST_RATIO = 1.5


def hashing_s(fleet, paths):
    start = time.perf_counter()
    look_at(fleet, paths)
    return time.perf_counter() - start


def main(field_count):
    tables = as_tables([demo_proven.records(Random(0), field_count // FIELDS_PER_FARM)])
    paths = tables["documents"]["file"]
    with tempfile.TemporaryDirectory() as folder:
        plain, proven, run = (Path(folder, name) for name in ("plain", "proven", "run"))
        write_fleet(plain, {name: rows for name, rows in tables.items() if name != "documents"})
        write_fleet(proven, tables)
        (proven / "settings.toml").write_text("[evidence]\nrequired = true\n")
        # Taken in turn, so that a busy spell falls on all alike.
        times = [
            (
                *(measure(NITROLEDGER, "credit", fleet, "--out", run)[0] for fleet in (plain, proven)),
                hashing_s(proven, paths),
            )
            for _ in range(SHORT_RUN_REPEATS)
        ]
        if not pipeline.open_run(run).table("credits")["proven"].all():
            sys.exit("The register must prove every claim.")
    plain_s, proven_s, hashed_s = map(statistics.median, zip(*times, strict=True))
    ratio = (proven_s - hashed_s) / plain_s
    print(f"| {field_count:,} fields, {len(paths):,} documents | Time |\n| --- | ---: |")
    print(f"| Without a register | {plain_s:.2f} s |\n| With it | {proven_s:.2f} s |")
    print(f"| Of which hashing | {hashed_s:.2f} s |\n| With it over without, hashing aside | {ratio:.2f}× |")
    if field_count == FIELDS and ratio > MOST_RATIO:
        sys.exit("A full register must add at most half to the time, hashing aside.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else FIELDS)
