"""Chooses the projects and years, writes their files, and says what a registry would still want."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from polars import col

from pipeline.equations import settled
from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR
from pipeline.outputs.destination import name_for_file, new_folder
from pipeline.outputs.provenance import provenance
from pipeline.outputs.registry import summary
from pipeline.outputs.spreadsheet_csv import CONVENTION, write_csv
from pipeline.protocols.car.registry import enrolled, monitoring
from pipeline.protocols.car.registry.enrolled import CAR
from pipeline.runs.run import Run
from pipeline.wording import counted

# The protocol, the kind of file, its rows, and whether each year has its own file.
_Files = tuple[str, str, pl.DataFrame, bool]


def export_registry(run: Run, out: Path, *, project: str | None = None, year: int | None = None) -> list[str]:
    """Gives what must be put right before the files are submitted."""
    vintages = run.table("projects").drop_nulls("project_id")
    car_fields = enrolled.enrolled_fields(run).drop_nulls("project_id")
    if project is not None:
        vintages, car_fields = (rows.filter(col.project_id == project) for rows in (vintages, car_fields))
    vintages = _with_unreported_years(vintages)
    if year is not None:
        vintages, car_fields = vintages.filter(col.year == year), car_fields.filter(enrolled.enrolled_in(pl.lit(year)))
    # A project is listed with the Reserve before its first season.
    if vintages.is_empty() and car_fields.is_empty():
        wanted = (f" for {project!r}" if project is not None else "") + (f" in {year}" if year else "")
        raise NitroledgerError(
            f'{run.path} has no claims{wanted}. To list its projects and years: nitroledger sql RUN "FROM projects"'
        )
    files = list(_files(run, vintages, car_fields, year))
    notes = [*_cautions(run, vintages), *_gaps(files)]
    about = [summary.ABOUT] if any(protocol != CAR for protocol, *_ in files) else []
    about += [] if car_fields.is_empty() else [enrolled.ABOUT, monitoring.ABOUT]
    before = ["Before you submit:\n" + "\n".join(f"- {note}" for note in notes)] if notes else []
    layout = "Files are named protocol_project_year_kind. They follow the protocols' texts, not a registry's template."
    with new_folder(out, "\n\n".join([provenance(run), *before, layout, *about, CONVENTION])) as folder:
        for protocol, kind, rows, yearly in files:
            parts = rows.partition_by(["project_id", "year"] if yearly else "project_id", as_dict=True)
            for (project_id, *years), part in parts.items():
                name = "_".join([protocol, name_for_file(project_id), *map(str, years), kind])
                write_csv(part.with_columns(settled(col(pl.Float64))), folder / f"{name}.csv")
    return notes


def _with_unreported_years(vintages: pl.DataFrame) -> pl.DataFrame:
    """CAR wants a report for every year (§7.4), also one between others in which no field has a season."""
    key = ["project_id", "protocol", "year"]
    years = (
        vintages.filter(col.protocol == CAR).group_by("project_id", "protocol").agg(a=col.year.min(), b=col.year.max())
    )
    years = years.select("project_id", "protocol", year=pl.int_ranges(col.a, col.b + 1)).explode("year")
    return pl.concat([vintages, years.join(vintages, on=key, how="anti")], how="diagonal").fill_null(0)


def _files(run: Run, vintages: pl.DataFrame, car_fields: pl.DataFrame, year: int | None) -> Iterator[_Files]:
    for (protocol,), rows in vintages.partition_by("protocol", as_dict=True).items():
        if protocol == CAR:
            yield CAR, "monitoring-report", monitoring.monitoring_report(run, car_fields, rows), True
        else:
            yield protocol, "reductions", summary.reductions(run, protocol, rows), True
    if not car_fields.is_empty():
        yield CAR, "enrolled-fields", car_fields.select(enrolled.COLUMNS), False
        for kind, rows in monitoring.records(run, car_fields, year).items():
            yield CAR, kind, rows, False


def _cautions(run: Run, vintages: pl.DataFrame) -> Iterator[str]:
    if errors := run.scan("findings").filter(IS_ERROR).select(pl.len()).collect().item():
        yield f"The run's records have {counted(errors, 'error')}, whose mending can change the tonnes."
    for (name,), rows in vintages.partition_by("protocol", as_dict=True).items():
        if rows["estimated_t"].abs().sum():
            yield f"{name}: {rows['estimated_t'].sum():,.1f} t are estimates, and in no registry figure."
            yield from (note for note in run.manifest["notes"] if note.startswith(f"{name}: "))
        if held := rows["held_claims"].sum():
            yield f"{name}: {counted(int(held), 'claim')} held, and not credited."


def _gaps(files: list[_Files]) -> Iterator[str]:
    for protocol, kind, rows, _ in files:
        if "missing" in rows.columns:
            counts = rows["missing"].drop_nulls().str.split("; ").explode().value_counts().sort("missing")
            for what, count in counts.iter_rows():
                yield f"{protocol} {kind}: {count:,} of {len(rows):,} rows lack {what}."
