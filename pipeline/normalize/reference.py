"""The reference tables that users supply, such as average yields and benchmarks."""

import polars as pl

from pipeline.findings import run_checks
from pipeline.normalize import SHEETS
from pipeline.normalize.rows import completed, unique_rows
from pipeline.normalize.yields import COUNTRY_OF_AVERAGES, YIELD_CHECKS, with_yield_factors
from schemas.columns import Table


def normalize_reference(table: Table, typed: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    sheet = SHEETS[table.name]
    frame = unique_rows(table, completed(table, typed), findings)
    if country := COUNTRY_OF_AVERAGES.get(table.name):
        frame = sheet.extend(with_yield_factors(frame, pl.lit(country)))
        findings += run_checks(table.name, frame, YIELD_CHECKS)
    return sheet.finish(frame)
