from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.arguments import DocumentsFolder, RunPath, farm_option, project_option, year_option


class Format(StrEnum):
    WORKBOOK = "workbook"
    CSV = "csv"
    DUCKDB = "duckdb"
    REGISTRY = "registry"
    GEOJSON = "geojson"
    BINDER = "binder"


def command(
    run: RunPath,
    format: Annotated[Format, typer.Option(help="csv, registry and binder write a folder; the others, one file.")],
    out: Annotated[Path, typer.Option(metavar="PATH", help="Where to write. Your own files are never replaced.")],
    project: Annotated[str | None, project_option("Only this project (not csv or duckdb).")] = None,
    year: Annotated[int | None, year_option("Only this vintage (not csv or duckdb).")] = None,
    farm: Annotated[str | None, farm_option("Only this farm (workbook, geojson, binder).")] = None,
    results: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Lower the tonnes by this verifier's worksheet (registry).")
    ] = None,
    ledger: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Lower the tonnes by the results in this ledger (registry).")
    ] = None,
    documents: DocumentsFolder = None,
) -> None:
    """Write a run's files for other people."""
    from pipeline.cli.terminal import printable, progress
    from pipeline.errors import NitroledgerError
    from pipeline.outputs.binder import export_binder
    from pipeline.outputs.geojson import export_geojson
    from pipeline.outputs.registry import export_registry
    from pipeline.outputs.table_exports import export_csv, export_duckdb
    from pipeline.outputs.workbook import write_workbook
    from pipeline.runs.integrity import intact_run

    if format in (Format.CSV, Format.DUCKDB) and (project, year, farm) != (None, None, None):
        raise NitroledgerError(
            f"--format {format} exports whole tables, so leave out --project, --year and --farm. "
            "For some rows, use `nitroledger sql RUN QUERY --csv`."
        )
    if format is Format.REGISTRY and farm is not None:
        raise NitroledgerError("A registry's files cover a whole project, so leave out --farm.")
    if format is not Format.REGISTRY and (results or ledger):
        raise NitroledgerError("Only --format registry takes --results and --ledger. The others show the run as it is.")
    if format is not Format.BINDER and documents:
        raise NitroledgerError("Only --format binder holds documents, so leave out --documents.")
    notes: list[str] = []
    with progress() as show:
        show("Checking hashes")
        opened = intact_run(run)
        show("Writing")
        match format:
            case Format.WORKBOOK:
                write_workbook(opened, out, project=project, year=year, farm=farm)
            case Format.CSV:
                notes = export_csv(opened, out)
            case Format.DUCKDB:
                export_duckdb(opened, out)
            case Format.REGISTRY:
                notes = export_registry(
                    opened, out, project=project, year=year, results=results, ledger=ledger, progress=show
                )
            case Format.GEOJSON:
                notes = export_geojson(opened, out, project=project, year=year, farm=farm)
            case Format.BINDER:
                notes = export_binder(opened, out, project=project, year=year, farm=farm, documents_in=documents)
    for line in (f"Wrote {out}.", *notes):
        print(printable(line))
