"""Reads the files that CAR's benchmarks are estimated from. Any error stops the command."""

from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.findings import combined
from pipeline.intake.side_tables import read_side_table, stop_on_errors
from pipeline.protocols.car.benchmarks import inputs
from schemas import car
from schemas.columns import Table


def read_county_yields(path: Path) -> pl.DataFrame:
    rows, found = read_side_table(path, car.COUNTY_YIELDS)
    stop_on_errors(path, found)
    findings: list[pl.DataFrame] = []
    yields = inputs.county_yields(rows, findings)
    stop_on_errors(path, combined(findings))
    return yields


def read_by_state(table: Table, path: Path | None) -> pl.DataFrame:
    """Read one of the tables by state. With no path the table is empty."""
    if path is None:
        return inputs.by_state(table, table.empty(), [])
    rows, found = read_side_table(path, table)
    wanted = ~col.row.is_in(inputs.unwanted_rows(rows).implode()).fill_null(False)
    stop_on_errors(path, found.filter(wanted))
    findings: list[pl.DataFrame] = []
    figures = inputs.by_state(table, rows.filter(wanted), findings)
    stop_on_errors(path, combined(findings))
    if table is car.STATE_N_RATES and len(rows) and figures["n_rate_lb_ac"].is_null().all():
        raise NitroledgerError(f"{path.name} gives no N rate. Add the column n_rate_lb_ac, with a rate for each state.")
    return figures
