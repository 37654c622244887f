"""The floor: reads each table as text and writes it as Parquet. python floor.py FLEET OUT"""

import sys
from pathlib import Path

import polars as pl

if __name__ == "__main__":
    fleet, out = map(Path, sys.argv[1:])
    out.mkdir(exist_ok=True)
    for path in fleet.glob("*.csv"):
        pl.read_csv(path, infer_schema=False).write_parquet(out / f"{path.stem}.parquet")
