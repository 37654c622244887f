from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli.arguments import FleetPath, SettingsPath
from pipeline.wording import counted

_MOST_GROUPS = 40


def command(
    fleet: FleetPath,
    settings: SettingsPath = None,
    farm: Annotated[str | None, typer.Option(metavar="FARM_ID", help="Only this farm's findings.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.xlsx", help="Also write them to a new workbook.")] = None,
) -> None:
    """Report what is wrong or odd in a fleet's records.

    Exits 0 if there are no errors, 1 if some records have errors, 2 if the fleet cannot be credited at all.
    """
    from pipeline.checking.finding import find, grouped
    from pipeline.checking.findings_workbook import write_findings
    from pipeline.cli.terminal import console, printable, progress
    from pipeline.outputs.destination import new_file

    with progress() as show:
        findings = find(fleet, settings, farm, show)
    if out:
        with new_file(out, suffix=".xlsx") as draft:
            write_findings(findings, draft)
    groups = grouped(findings)
    for group in groups.head(_MOST_GROUPS).to_dicts():
        style = "bold red" if group["severity"] == "error" else "yellow"
        console().print(printable(_heading(group)), style=style)
        console().print(printable(f"  {group['message']}"))
    if len(groups) > _MOST_GROUPS:
        print(f"{len(groups) - _MOST_GROUPS:,} more kinds are not shown. Use --out for them all.")
    errors = findings.filter(severity="error").height
    print(f"{counted(errors, 'error')}, {counted(len(findings) - errors, 'warning')}.")
    if out:
        print(f"Wrote {out}.")
    raise typer.Exit(1 if errors else 0)


def _heading(group: dict[str, Any]) -> str:
    rows = ", ".join(map(str, group["rows"]))
    if group["count"] > len(group["rows"]) > 0:
        rows = f"{group['count']:,} rows ({rows}, ...)"
    elif rows:
        rows = f"{'row' if group['count'] == 1 else 'rows'} {rows}"
    values = ", ".join(repr(value[:40]) for value in group["values"])
    cell = " = ".join(filter(None, [group["column"], values]))
    place = ", ".join(filter(None, [group["file"], group["sheet"] and f"sheet {group['sheet']}", rows, cell]))
    return f"{group['severity']} {group['code']}: {place}".removesuffix(": ")
