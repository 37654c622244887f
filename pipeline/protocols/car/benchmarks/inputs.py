"""Reads the files that benchmarks are estimated from. Any error stops the command."""

from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, Check, combined, error, place_of, run_checks
from pipeline.intake.reading import read_batches
from pipeline.intake.sources import Source
from pipeline.normalize.counties import state_fips
from pipeline.normalize.reference import normalize_reference
from schemas import car
from schemas.columns import Column, Table

_MOST_ERRORS_SHOWN = 10
_ERS_RATE = "lb_n_per_fertilized_acre"
_NATIONAL = r"(?i)^(u\.?s\.?( average| total)?|united states)$"


def read_county_yields(path: Path) -> pl.DataFrame:
    _require_file(path)
    batches = list(read_batches(Source(car.COUNTY_YIELDS.name, path), {}))
    findings = [part for _, found in batches for part in found]
    yields = normalize_reference(
        car.COUNTY_YIELDS, pl.concat(rows for rows, _ in batches).with_columns(row_key=col.row), findings
    )
    _stop_on_errors(path, findings)
    return yields.select("county_fips", col.crop.cast(pl.String), "year", "yield_kg_ha")


def read_table(table: Table, path: Path | None) -> pl.DataFrame:
    """One of the tables by state, with `state` as its two-digit code. With no path it is empty.

    An amount that is blank or 0 is unknown. Rows for the whole country are no state's.
    """
    if path is None:
        return table.empty().with_columns(col(pl.Enum).cast(pl.String))
    text = _text(table, path).filter(~col.state.str.contains(_NATIONAL).fill_null(False))
    as_typed = (col(name).alias(f"{name} as typed") for name in table.by_name)
    typed = text.select("row", *as_typed, *(_parsed(column).alias(column.name) for column in table.columns))
    findings = run_checks(table.name, typed, map(_cell_check, table.columns))
    _stop_on_errors(path, findings or run_checks(table.name, typed, _row_checks(table)))
    return typed.select(list(table.by_name)).with_columns(pl.when(col(pl.Float64) > 0).then(col(pl.Float64)))


def _text(table: Table, path: Path) -> pl.DataFrame:
    _require_file(path)
    try:
        text = pl.read_csv(path.read_bytes(), infer_schema=False, encoding="utf8-lossy")
        text = text.rename(lambda name: name.strip().lower())
    except pl.exceptions.PolarsError as cause:
        raise NitroledgerError(f"{path.name} cannot be read. Save it as CSV, with commas between cells.") from cause
    text = text.select(pl.all().str.strip_chars().replace("", None))
    text = text.with_columns(row=pl.int_range(2, pl.len() + 2)).filter(pl.any_horizontal(col(pl.String).is_not_null()))
    if table is car.STATE_N_RATES and {"measure", "value"} <= set(text.columns):
        text = text.filter(col.measure == _ERS_RATE).with_columns(n_rate_lb_ac="value")
    if "treated_pct" in table.by_name and "treated_pct" not in text.columns:
        text = text.with_columns(treated_pct=pl.lit(None, pl.String))
    if missing := [name for name in table.by_name if name not in text.columns]:
        raise NitroledgerError(
            f"{path.name} lacks the column {', '.join(missing)}. "
            f"Give a CSV file with one row per {table.grain}, and the header {','.join(table.by_name)}."
        )
    return text


def _parsed(column: Column) -> pl.Expr:
    cell = col(column.name)
    if column.name == "state":
        return state_fips(cell)
    if column.digits:
        return pl.when(cell.str.contains(r"^[0-9]{4,5}$")).then(cell.str.zfill(column.digits))
    if column.words:
        word = cell.str.to_lowercase().str.replace_all(" ", "_")
        return pl.when(word.is_in(column.words)).then(word)
    # USDA writes 12,600,000. A comma anywhere else may be a decimal one, and is refused.
    grouped = cell.str.contains(r"^[1-9][0-9]{0,2}(,[0-9]{3})+$")
    number = pl.when(grouped).then(cell.str.replace_all(",", "")).otherwise(cell).cast(column.dtype, strict=False)
    return pl.when(column.within_bounds(number)).then(number)


def _cell_check(column: Column) -> Check:
    cell = col(f"{column.name} as typed")
    if column.words:
        cure = f"Use one of: {', '.join(column.words)}."
    elif column.numeric:
        cure = f"Give a number {column.bounds_in_words()}."
    else:
        cure = "Give a five-digit code." if column.digits else "Give a US state's name or postal code."
    unusable = col(column.name).is_null() & (cell.is_not_null() | column.required)
    return error("unreadable", column.name, unusable, f"This cannot be used. {cure}", value=cell)


def _row_checks(table: Table) -> list[Check]:
    repeated = pl.struct(table.key).is_duplicated()
    checks = [error("repeated_key", None, repeated, f"This row is repeated. Keep one for each {table.grain}.")]
    if "county_fips" in table.by_name:
        elsewhere = col.county_fips.str.head(2) != col.state
        checks.append(error("county_mismatch", "county_fips", elsewhere, "This county is in another state."))
    return checks


def _require_file(path: Path) -> None:
    if not path.is_file():
        raise NitroledgerError(f"{path}: no such file. Check the path.")


def _stop_on_errors(path: Path, findings: list[pl.DataFrame]) -> None:
    errors = (
        combined(findings)
        .filter(IS_ERROR)
        .with_columns(file=pl.lit(path.name), row=pl.coalesce("row", "row_key"))
        .sort("row", maintain_order=True)
    )
    if not errors.is_empty():
        lines = [f"{place_of(row)}: {row['message']}" for row in errors.head(_MOST_ERRORS_SHOWN).to_dicts()]
        raise NitroledgerError("\n  ".join([f"{path.name} has {len(errors):,} error(s):", *lines]))
