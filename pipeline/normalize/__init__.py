"""Typed records to normalized tables: hectares, kilograms of N, and checks across columns and tables."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import polars as pl

from pipeline.equations import Match
from pipeline.findings import error, run_checks
from pipeline.normalize import applications, energy, fields, invoices, loads, purchases, seasons
from pipeline.normalize.covers_and_cuts import one_row_a_season
from pipeline.normalize.rows import completed, plain_sheet, unique_rows
from pipeline.normalize.yields import AVERAGE_YIELD_SHEETS
from schemas import records

_OWN_SHEETS = (
    *(
        fields.FIELD_SHEET,
        fields.ENROLLMENT_SHEET,
        seasons.SEASON_SHEET,
        applications.APPLICATION_SHEET,
        energy.ENERGY_SHEET,
    ),
    *(invoices.INVOICE_SHEET, invoices.STOCK_SHEET, loads.LOAD_SHEET, loads.HARVEST_SHEET),
    *(purchases.PURCHASE_SHEET, *AVERAGE_YIELD_SHEETS),
)
_PLAIN_SHEETS = (plain_sheet(table) for table in records.TABLES.values() if table not in records.FLEET_TABLES)
SHEETS = {sheet.name: sheet for sheet in (*_PLAIN_SHEETS, *_OWN_SHEETS)}

Normalized = tuple[dict[str, pl.DataFrame], list[pl.DataFrame]]
# Is told of tables as soon as they are final, and perhaps again later.
Finished = Callable[[Mapping[str, pl.DataFrame]], None]


class ProtocolTraits(NamedTuple):
    """What normalizing needs to know of the protocols."""

    country_of: Mapping[str, str]
    may_return: Collection[str]  # those that a field may leave and return to


def normalize(
    typed: Mapping[str, pl.DataFrame], protocols: ProtocolTraits, finished: Finished = lambda tables: None
) -> Normalized:
    """Normalize some whole farms' records."""
    tables, findings = normalize_fields(typed, protocols)
    finished(tables)
    typed = {**typed, "seasons": one_row_a_season(typed["seasons"], findings)}
    for table in (*records.SEASON_TABLES, *records.FARM_TABLES):
        tables[table.name] = unique_rows(table, completed(table, typed[table.name]), findings)
    tables |= seasons.with_areas_and_yields(tables, findings)
    for table in records.SEASON_TABLES[1:]:
        findings += _without_season(table.name, tables)
    tables["applications"] = applications.normalize(tables, findings)
    finished({"applications": tables["applications"]})
    tables["seasons"] = seasons.with_nitrogen(tables, findings)
    tables["energy"] = energy.normalize(tables, findings)
    for sheet in (invoices.INVOICE_SHEET, invoices.STOCK_SHEET):
        tables[sheet.name] = invoices.normalize(sheet, tables, findings)
    tables["purchases"] = purchases.normalize(tables, findings)
    for table in (*records.SEASON_TABLES, *records.FARM_TABLES):
        if SHEETS[table.name] not in _OWN_SHEETS:
            tables[table.name] = SHEETS[table.name].finish(tables[table.name], tables)
    finished(tables)
    return tables, findings


def normalize_fields(typed: Mapping[str, pl.DataFrame], protocols: ProtocolTraits) -> Normalized:
    findings: list[pl.DataFrame] = []
    tables = {"enrollments": fields.normalize_enrollments(typed["enrollments"], protocols.may_return, findings)}
    tables["fields"] = fields.normalize_fields(typed["fields"], tables["enrollments"], protocols.country_of, findings)
    return tables, findings


def _without_season(name: str, tables: Mapping[str, pl.DataFrame]) -> list[pl.DataFrame]:
    rows = tables[name]
    alone = pl.lit(Match(rows, tables["seasons"], ["season_key"]).counts == 0)
    message = "The field has no season in this year. Add the season, or correct the year."
    return run_checks(name, rows, [error("no_season", "year", alone & pl.col.year.is_not_null(), message)])
