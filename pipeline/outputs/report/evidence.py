"""The report's figures on evidence: what is lacking, and for which farms it would prove the most."""

from typing import Any

from pipeline.evidence.settings import is_required
from pipeline.outputs.claim_evidence import knows_of_evidence
from pipeline.outputs.evidence_gaps import asked_for, by_farm, by_requirement
from pipeline.outputs.report.scope import Scope, capped
from schemas.evidence import EVIDENCE_GAPS

_MOST_REQUIREMENTS = 15
_MOST_FARMS = 10


def evidence_figures(scope: Scope) -> dict[str, Any] | None:
    """Give what the section shows, or None if no claim of the run could be proven."""
    if not knows_of_evidence(scope.run) or scope.scan("credits").drop_nulls("proven").head(1).collect().is_empty():
        return None
    gaps, query = scope.scan(EVIDENCE_GAPS.name), scope.query(EVIDENCE_GAPS.name)
    lacking = by_requirement(gaps)
    return {
        "is_required": is_required(scope.run.manifest["settings"]),
        "proven_claims": scope.scan("credits").select("proven").sum().collect().item(),
        # A grower needs the whole list.
        "lacking": capped(lacking.lazy(), _MOST_REQUIREMENTS if scope.farm is None else len(lacking), query),
        "farms": capped(by_farm(gaps), _MOST_FARMS, query),
        "asked_for": asked_for,
    }
