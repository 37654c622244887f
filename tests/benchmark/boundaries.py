"""What boundaries add to `credit`: python -m tests.benchmark.boundaries [FIELDS]

The synthetic fleet is credited without a map, and with a GeoJSON boundary of 40 vertices for each field. The
fields tile the ground at an angle, with a metre of jitter, so nearly all neighbours intersect and none can be
told apart by its bounding box. Each is larger than its typed area, so the claims are the same in both runs.
"""

import json
import math
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmark.run import MODULE, NITROLEDGER, REPEATS, measure

FIELDS = 100_000
MOST_ADDED_S, MOST_ADDED_GIB = 15, 1
SIDE_M, ANGLE = 1_700, math.radians(20)


def write_boundaries(fleet):
    names = pl.read_csv(fleet / "fields.csv", columns=["field_id", "farm_id"], infer_schema=False).to_dicts()
    steps, across = np.arange(10) / 10, math.isqrt(len(names)) + 1
    square = np.concatenate([steps, 1 + 1j * steps, 1 + 1j - steps, 1j - 1j * steps])
    random = np.random.default_rng(0)
    with (fleet / "boundaries.geojson").open("w") as file:
        file.write('{"type": "FeatureCollection", "features": [\n')
        for number, properties in enumerate(names):
            metres = (square + complex(*divmod(number, across))) * SIDE_M * np.exp(1j * ANGLE)
            points = np.column_stack([metres.real, metres.imag]) + random.uniform(-1, 1, (len(square), 2))
            ring = (points / (70_000, 111_200) + (-115, 49.5)).round(8).tolist()
            shape = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
            feature = {"type": "Feature", "properties": properties, "geometry": shape}
            file.write(",\n" * bool(number) + json.dumps(feature))
        file.write("\n]}\n")


def main(field_count):
    with tempfile.TemporaryDirectory() as folder:
        plain, mapped = Path(folder, "plain"), Path(folder, "mapped")
        for fleet in (plain, mapped):
            measure(*MODULE, "tests.benchmark.fleet", field_count, fleet)
            # Typed coordinates would contradict the made-up boundaries.
            fields = pl.read_csv(fleet / "fields.csv", infer_schema=False)
            fields.drop("latitude", "longitude").write_csv(fleet / "fields.csv")
        write_boundaries(mapped)
        runs = [
            [measure(NITROLEDGER, "credit", fleet, "--out", Path(folder, "run")) for fleet in (plain, mapped)]
            for _ in range(REPEATS)
        ]
    (plain_s, plain_gib), (mapped_s, mapped_gib) = (
        (statistics.median(s for s, _ in times), max(gib for _, gib in times)) for times in zip(*runs, strict=True)
    )
    added_s, added_gib = mapped_s - plain_s, mapped_gib - plain_gib
    print(f"| {field_count:,} fields | Time | Peak memory |\n| --- | ---: | ---: |")
    print(f"| Without boundaries | {plain_s:.1f} s | {plain_gib:.2f} GiB |")
    print(f"| With boundaries | {mapped_s:.1f} s | {mapped_gib:.2f} GiB |")
    print(f"| Added | {added_s:.1f} s | {added_gib:.2f} GiB |")
    if field_count <= FIELDS and (added_s >= MOST_ADDED_S or added_gib >= MOST_ADDED_GIB):
        sys.exit(f"Boundaries must add under {MOST_ADDED_S} s and {MOST_ADDED_GIB} GiB.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else FIELDS)
