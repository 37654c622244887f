"""Writes a synthetic fleet, half NERP and half CAR: python -m tests.benchmark.fleet FIELDS FOLDER [faulty]

A seed fleet from the demo's generators is repeated under new identifiers, each copy with its own places,
areas, yields and rates. `faulty` spoils the unit of every application.
"""

import sys
from pathlib import Path

import polars as pl
from polars import col

from pipeline.demo import demo_tables

SEED_FIELDS = 5000
VARIED = {"fields": ("area", 0.1), "seasons": ("yield", 0.03), "applications": ("rate", 0.02)}


def write_fleet(field_count, folder, faulty=False):
    folder.mkdir(parents=True, exist_ok=True)
    seed = demo_tables(dict.fromkeys(("nerp-2", "car-nmp"), min(field_count, SEED_FIELDS) // 2))
    if faulty:
        seed["applications"] = seed["applications"].with_columns(rate_unit=pl.lit("sacks"))
    for name, rows in seed.items():
        identifiers = [column for column in ("field_id", "farm_id") if column in rows.columns]
        with (folder / f"{name}.csv").open("wb") as file:
            for copy in range(max(1, field_count // SEED_FIELDS) if identifiers else 1):
                varied = rows.with_columns(**{column: f"{copy:03}" + col(column) for column in identifiers})
                if name == "fields":
                    # Two fields at one place would be in doubt.
                    varied = varied.with_columns(
                        (col.latitude + copy / 1000).round(4), col.longitude + pl.int_range(pl.len()) / 1e8
                    )
                if name in VARIED:
                    column, spread = VARIED[name]
                    scale = 1 - spread * pl.int_range(pl.len()).shuffle(seed=copy) / pl.len()
                    varied = varied.with_columns((col(column) * scale).round(2))
                if name == "fields":  # or the copies would be doubted as one field entered many times
                    varied = varied.with_columns((col.longitude + copy * 1e-6).round(6))
                varied.write_csv(file, include_header=copy == 0)


if __name__ == "__main__":
    write_fleet(int(sys.argv[1]), Path(sys.argv[2]), faulty=len(sys.argv) > 3)
