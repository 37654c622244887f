"""Every step from a field's records to its tonnes, read from a run and printed from the declared terms."""

from polars import col

from pipeline.errors import NitroledgerError
from pipeline.outputs.explain import rules, steps
from pipeline.outputs.explain.evidence import evidence
from pipeline.outputs.explain.findings import findings_and_doubts
from pipeline.outputs.explain.related_rows import related_tables
from pipeline.outputs.explain.rows import FarmRows, Row
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.story import story
from pipeline.outputs.explain.text import explanation_text
from pipeline.outputs.explain.trace import Trace
from pipeline.outputs.farm_slice import FarmSlice
from pipeline.outputs.misprints import corrections
from pipeline.protocols import PROTOCOLS
from pipeline.runs.formats import RunView
from pipeline.runs.run import protocol_notes
from pipeline.wording import first_few
from schemas import records

__all__ = ["explain", "explanation_text"]

_MOST_FARMS_NAMED = 8


def explain(
    run: RunView, field_id: str, year: int | None = None, protocol: str | None = None, farm_id: str | None = None
) -> Data:
    """Explain the field's claims, as data that `json` can write once dates are made text."""
    farm = FarmRows(FarmSlice(run, [_farm_of(run, field_id, farm_id)]))
    every = sorted(farm.find("credits", field_id=field_id), key=lambda claim: (claim["year"], claim["protocol"]))
    claims = [c for c in every if year in (None, c["year"]) and protocol in (None, c["protocol"])]
    if not claims:
        raise NitroledgerError(_no_claims_message(run, field_id, every))
    return {
        "field_id": field_id,
        "farm_id": claims[0]["farm_id"],
        "run": {name: run.manifest[name] for name in ("created", "package_version")},
        "notes": farm.slice.version_notes([claim["protocol"] for claim in claims]),
        "claims": [_explain_claim(farm, claim) for claim in claims],
    }


def _farm_of(run: RunView, field_id: str, farm_id: str | None) -> str | None:
    fields = run.scan("fields").select("field_id", "farm_id")
    farms = fields.filter(col.field_id == field_id).collect()["farm_id"].unique().sort(nulls_last=True).to_list()
    if not farms:
        alike = col.field_id.str.to_lowercase().str.contains(field_id.strip().lower(), literal=True)
        near = fields.filter(alike).unique("field_id", maintain_order=True).head(3).collect()["field_id"]
        cure = f"Did you mean {' or '.join(map(repr, near))}?" if len(near) else "Check its field_id in fields."
        raise NitroledgerError(f"{run.path} has no field {field_id!r}. {cure}")
    if farm_id is None and len(farms) == 1:
        return farms[0]
    if farm_id is not None and farm_id in farms:
        return farm_id
    named = first_few([repr(farm) if farm else "one that is not known" for farm in farms], _MOST_FARMS_NAMED)
    if farm_id is None:
        raise NitroledgerError(
            f"{len(farms):,} farms have a field {field_id!r}: {named}. Say which with --farm, or farm_id in Python."
        )
    raise NitroledgerError(f"Farm {farm_id!r} has no field {field_id!r}. The farms that have one: {named}.")


def _no_claims_message(run: RunView, field_id: str, every: list[Row]) -> str:
    if not every:
        return (
            f"Field {field_id!r} has no claims in {run.path}. A claim needs an enrollment, and a season from its "
            "start_year to its end_year. Check those rows, and the findings."
        )
    years: dict[str, list[str]] = {}
    for claim in every:
        years.setdefault(claim["protocol"], []).append(str(claim["year"]))
    listed = "; ".join(f"{name} in {', '.join(own)}" for name, own in years.items())
    return f"Field {field_id!r} has no such claim. Its claims are under {listed}."


def _explain_claim(farm: FarmRows, credit: Row) -> Data:
    protocol = PROTOCOLS.get(credit["protocol"])
    field = farm.find("fields", field_id=credit["field_id"])[0]
    season = {"field_key": field["field_key"], "year": credit["year"]}
    enrollments = farm.find("enrollments", field_key=field["field_key"], protocol=credit["protocol"])
    own = [field, *(row for row in enrollments if _covers(row, credit["year"]))]
    own += [row for table in records.SEASON_TABLES for row in farm.find(table.name, **season)]
    found = farm.find(protocol.workings.name, field_id=credit["field_id"], year=credit["year"]) if protocol else []
    work: Data = {"factors": [], "drawn_on": [], "steps": [], "rules": []}
    corrected: list[str] = []
    for claim in found:
        (corrected,) = corrections(farm.slice, claim.table.name, claim.frame)
        full, brief = Trace(claim, brief=False), Trace(claim, brief=True)
        own += [row for row, _ in full.cells if row.is_record]
        work = {
            "factors": steps.factors(full, brief),
            "drawn_on": related_tables(claim, full, brief),
            "steps": steps.steps(claim, full, brief),
            "rules": rules.rule_results(claim),
        }
    return {
        **{name: value for name, value in credit.values.items() if name not in ("field_id", "farm_id", "reasons")},
        "title": protocol.title if protocol else credit["protocol"],
        "notes": protocol_notes(farm.slice.run, [credit["protocol"]]) if credit["basis"] == "estimate" else [],
        "story": {**story(credit, field, next(iter(found), None)), "corrections": corrected},
        "evidence": evidence(farm, protocol, credit),
        "reasons": rules.reasons(credit, found),
        **findings_and_doubts(credit, work["drawn_on"]),
        "records": [steps.record(row) for row in dict.fromkeys(own)],
        **work,
    }


def _covers(enrollment: Row, year: int) -> bool:
    return bool((enrollment["start_year"] or year) <= year <= (enrollment["end_year"] or year))
