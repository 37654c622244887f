"""The verifier's binder: one folder with a vintage's documents, its workbook, and an index page."""

from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from pipeline.doubts.confirming import cited_documents
from pipeline.errors import NitroledgerError
from pipeline.evidence.settings import is_required
from pipeline.outputs.binder import copies
from pipeline.outputs.binder.sections import protocol_section
from pipeline.outputs.claim_evidence import FarmTables, knows_of_evidence
from pipeline.outputs.destination import new_folder, provenance
from pipeline.outputs.farm_slice import FarmSlice
from pipeline.outputs.report.rendering import templates
from pipeline.outputs.workbook import write_workbook
from pipeline.outputs.workbook.limits import TooLarge
from pipeline.outputs.workbook.selection import ClaimFilter
from pipeline.protocols import PROTOCOLS
from pipeline.runs.formats import RunView
from pipeline.runs.run import manifest_sha256, protocol_notes
from pipeline.wording import counted, first_few
from schemas.doubts import CONFIRMATIONS
from schemas.evidence import REGISTER

INDEX, WORKBOOK, CERTIFICATES = "index.html", "workbook.xlsx", "certificates.html"
_MOST_VINTAGES_NAMED = 8
_ABOUT = f"Open {INDEX} in a browser. It lists the gaps first, and then leads from each claim to its documents."


def export_binder(
    run: RunView,
    out: Path,
    *,
    project: str | None = None,
    year: int | None = None,
    farm: str | None = None,
    documents_in: Path | None = None,
) -> list[str]:
    """Write the binder of one vintage, and give what the user should know about it."""
    if not knows_of_evidence(run):
        raise NitroledgerError(f"An earlier version wrote {run.path}, and tested no evidence. Credit the fleet again.")
    scope, totals = _one_vintage(run, ClaimFilter(project, year, farm))
    claims = run.scan("credits").filter(scope.condition, col.proven.is_not_null()).collect()
    tables = FarmTables(FarmSlice(run, claims["farm_id"].unique().to_list()))
    sections = [protocol_section(tables, PROTOCOLS[name], claims) for name in totals["protocol"]]
    register = tables[REGISTER.name].filter("is_usable")
    # No requirement asks for a filing, since it comes after the run. A verifier wants to see it all the same.
    filings = register.filter(kind="filing", project_id=scope.project, year=scope.year)
    used = [path for section in sections for path in section.paths]
    cited = register.filter(col.path.is_in(cited_documents(tables[CONFIRMATIONS.name], tables)["path"].implode()))
    others = pl.concat([filings, cited]).filter(~col.path.is_in(used)).unique("path", maintain_order=True)
    files = copies.named(register.filter(col.path.is_in([*used, *others["path"]])))
    source = copies.source_folder(run, files, documents_in)
    unproven = sum(section.unproven_claims for section in sections)
    notes = [f"Not proven: {counted(unproven, 'claim')}. {INDEX} lists the gaps first."] if unproven else []
    with new_folder(out, f"{provenance(run)}\n\n{_ABOUT}") as folder:
        copies.copy_into(folder, files, source)
        no_workbook = _write_workbook(run, folder, scope)
        figures = {
            **_about_the_run(run, scope, totals),
            "sections": sections,
            "other_documents": others.to_dicts(),
            "links": dict(files.select("path", "link").iter_rows()),
            "no_workbook": no_workbook,
        }
        for page in (INDEX, *[CERTIFICATES] * any(section.certificate for section in sections)):
            (folder / page).write_bytes(templates(__package__).get_template(page).render(figures).encode())
    return [*notes, *filter(None, [no_workbook])]


def _one_vintage(run: RunView, asked: ClaimFilter) -> tuple[ClaimFilter, pl.DataFrame]:
    """Find the one project and year that is asked for, and give its totals under each protocol with a registry."""
    with_registry = [name for name, protocol in PROTOCOLS.items() if protocol.requirements.declared]
    totals = asked.totals(run).filter(col.protocol.is_in(with_registry)).drop_nulls("project_id")
    vintages = totals.select("project_id", "year").unique().sort(pl.all()).rows()
    if not vintages:
        raise NitroledgerError(f"No registry issues these claims. A binder is for {', '.join(with_registry)}.")
    if len(vintages) > 1:
        named = first_few([f"{project} {year}" for project, year in vintages], _MOST_VINTAGES_NAMED)
        raise NitroledgerError(f"A binder is for one vintage. Choose one with --project and --year: {named}.")
    project, year = vintages[0]
    return ClaimFilter(project, year, asked.farm), totals


def _write_workbook(run: RunView, folder: Path, scope: ClaimFilter) -> str | None:
    """Write the workbook, or give the reason that there is none."""
    try:
        write_workbook(run, folder / WORKBOOK, project=scope.project, year=scope.year, farm=scope.farm)
    except TooLarge:
        return "The vintage is too large for one workbook. Export one for each farm with --format workbook --farm."
    return None


def _about_the_run(run: RunView, scope: ClaimFilter, totals: pl.DataFrame) -> dict[str, Any]:
    is_the_vintages = col.year.is_null() | (col.year == scope.year) | (col.kind != "filing")
    of_farm = col.farm_id.is_null() | (col.farm_id == scope.farm) if scope.farm else pl.lit(True)
    deadlines = run.scan("deadlines").filter(is_the_vintages, of_farm, project_id=scope.project)
    return {
        "scope": scope,
        "totals": totals.select("issuable_t", "proven_t", "held_t", "estimated_t").sum().row(0, named=True),
        "is_required": is_required(run.manifest["settings"]),
        "notes": protocol_notes(run, totals["protocol"].to_list()),
        "deadlines": deadlines.sort("due", "kind", "farm_id", "field_id", nulls_last=True).collect().to_dicts(),
        "created": date.fromisoformat(run.manifest["created"][:10]),
        "version": run.manifest["package_version"],
        "fingerprint": manifest_sha256(run),
    }
