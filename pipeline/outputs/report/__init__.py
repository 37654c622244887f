"""The report, and a grower's statement: each one page that needs nothing else."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from polars import col

from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR
from pipeline.intake.files.grid import shown
from pipeline.intake.settings import ONLY_WARNS, only_warns
from pipeline.outputs.destination import new_file, starts_with
from pipeline.outputs.maps import farm_map, fleet_map
from pipeline.outputs.plain_words import area_in, gist
from pipeline.outputs.report import deadlines, findings, grower, reasons, spread, to_do, totals
from pipeline.outputs.report.evidence import evidence_figures
from pipeline.outputs.report.payment import Terms, stated_payment
from pipeline.outputs.report.rendering import templates
from pipeline.outputs.report.scope import Scope
from pipeline.outputs.report.waterfall import waterfalls
from pipeline.protocols import PROTOCOLS
from pipeline.runs.formats import RunView, predates_doubts
from pipeline.runs.run import manifest_sha256, protocol_notes
from pipeline.version import __version__
from pipeline.wording import counted
from schemas.columns import Kind

# How an earlier page is known, so that no other file is replaced.
_OPENING = "<!DOCTYPE html><!-- nitroledger report -->"
_MOST_ERRORS = 3
_MOST_VALUES = 10


def write_report(run: RunView, out: Path, *, farm: str | None = None, terms: Terms | None = None) -> None:
    """Write the run's report, or with `farm` that grower's statement, and with `terms` too, the payment."""
    scope = Scope(run, farm)
    if farm is not None and scope.scan("farms").head(1).collect().is_empty():
        raise NitroledgerError(_no_such_farm(run, farm))
    with new_file(out, lambda path: starts_with(path, _OPENING), suffix=".html") as draft:
        figures = _shared_figures(scope)
        if farm is None:
            figures |= {
                "invalid": reasons.by_reason(scope, "invalid"),
                "deadlines": deadlines.by_urgency(scope),
                "doubt_kinds": findings.doubts_by_code(scope),
                "doubts": findings.largest_doubts(scope),
                # A file's name need not be UTF-8.
                "inputs": [(shown(path.removeprefix("inputs/")), sha) for path, sha in run.manifest["inputs"].items()],
                "outlier_rule": spread,
                "spreads": spread.spreads(scope),
                "outliers": spread.outliers(scope),
                "settings_used": {name: _settings_used(run, name) for name in figures["protocols"]},
            }
        else:
            figures |= {"claims": totals.claims(scope), "payment": terms and stated_payment(scope, terms)}
        template = templates().get_template("report.html" if farm is None else "statement.html")
        draft.write_bytes((_OPENING + template.render(figures)).encode())


def _shared_figures(scope: Scope) -> dict[str, Any]:
    manifest = scope.run.manifest
    by_protocol = totals.by_protocol(scope)
    used = [row["protocol"] for row in by_protocol]
    notes = [note.partition(": ") for note in protocol_notes(scope.run, used)]
    unit = "ha" if scope.farm is None else grower.area_unit(scope)
    return {
        "farm": scope.farm,
        "manifest": manifest,
        "version": __version__,
        "only_warns": ONLY_WARNS if only_warns(manifest["settings"]) else None,
        "predates_doubts": predates_doubts(scope.run),
        "created": datetime.fromisoformat(manifest["created"]),
        "fingerprint": manifest_sha256(scope.run),
        "protocols": {name: PROTOCOLS[name] for name in used},
        # The notes tell the aggregator how to turn estimates into registry tonnes.
        "notes": [(name, note) for name, _, note in notes if scope.farm is None],
        "area_unit": "acres" if unit == "ac" else "ha",
        "area": partial(area_in, unit),
        "said": str if scope.farm is None else grower.for_grower,
        "map": fleet_map(scope.run) if scope.farm is None else farm_map(scope.run, scope.farm),
        "confirmations": findings.confirmations(scope),
        "overall": totals.overall(scope),
        "by_protocol": by_protocol,
        "vintages": totals.vintages(scope),
        "waterfalls": [chart for name in used for chart in waterfalls(scope, name)],
        "held": reasons.by_reason(scope, "held"),
        "ineligible": reasons.by_reason(scope, "ineligible"),
        "ineligible_ha": reasons.area_ha(scope, "ineligible"),
        "evidence": evidence_figures(scope),
        "to_do": to_do.tasks_by_farm(scope),
        "errors": findings.findings_by_code(scope, "error"),
        "warnings": findings.findings_by_code(scope, "warning"),
        "ownerless_errors": findings.ownerless_errors(scope),
    }


def _settings_used(run: RunView, name: str) -> dict[str, list[Any]]:
    """Read the values that each setting has in the workings, as the manifest has no defaults and no project's own."""
    protocol = PROTOCOLS[name]
    columns = [setting.name for setting in protocol.settings if setting.kind is not Kind.FLAG]
    used = run.scan(protocol.workings.name).select(
        col(columns).drop_nulls().unique().sort().head(_MOST_VALUES).implode()
    )
    return used.collect().row(0, named=True) if columns else {}


def _no_such_farm(run: RunView, farm: str) -> str:
    errors = run.scan("findings").filter(IS_ERROR)
    own = errors.filter(col.farm_id == farm).collect()
    if own.is_empty() and run.scan("fields").filter(col.farm_id == farm).head(1).collect().is_empty():
        return (
            f'{run.path} has no farm {farm!r}. To list them: nitroledger sql RUN "SELECT DISTINCT farm_id FROM farms"'
        )
    opening = f"Farm {farm!r} has no claims, so there is nothing to state."
    # A file that was refused may not have said whose it is.
    found = errors.filter(col.farm_id.is_null()).collect() if own.is_empty() else own
    if found.is_empty():
        return f"{opening} Check its enrollments and seasons."
    whose = "Records of no known farm, which may be its own," if own.is_empty() else "Its records"
    listed = [gist(error) for error in found.head(_MOST_ERRORS).to_dicts()]
    return "\n  ".join([f"{opening} {whose} have {counted(len(found), 'error')} to mend first:", *listed])
