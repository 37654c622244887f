"""Every step from a field's records to its tonnes, read from a run and printed from the declared terms."""

from typing import Any

from polars import col

from pipeline.engine.verdicts import SHARED_REASONS
from pipeline.equations import Rule
from pipeline.equations.text import term_text
from pipeline.equations.tree import tree_of
from pipeline.errors import NitroledgerError
from pipeline.outputs.explain import steps
from pipeline.outputs.explain.branches import deciding, fact
from pipeline.outputs.explain.causes import causes
from pipeline.outputs.explain.others import other_tables
from pipeline.outputs.explain.rows import Farm, Row
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.trace import Trace
from pipeline.outputs.slices import Slice
from pipeline.protocols import PROTOCOLS
from pipeline.runs.run import Run
from schemas import records

_RESULTS = {True: "failed", False: "passed", None: "untested"}


def explain(run: Run, field_id: str, year: int | None = None, protocol: str | None = None) -> Data:
    """The field's claims, as data that `json` can write once dates are made text."""
    farm = Farm(Slice(run, [_farm_of(run, field_id)]))
    every = sorted(farm.find("credits", field_id=field_id), key=lambda claim: (claim["year"], claim["protocol"]))
    claims = [c for c in every if year in (None, c["year"]) and protocol in (None, c["protocol"])]
    if not claims:
        raise NitroledgerError(_no_claims(run, field_id, every))
    return {
        "field_id": field_id,
        "farm_id": claims[0]["farm_id"],
        "run": {name: run.manifest[name] for name in ("created", "package_version")},
        "notes": farm.slice.version_notes([claim["protocol"] for claim in claims]),
        "claims": [_claim(farm, claim) for claim in claims],
    }


def _farm_of(run: Run, field_id: str) -> Any:
    fields = run.scan("fields").select("field_id", "farm_id")
    found = fields.filter(col.field_id == field_id).collect()
    if found.is_empty():
        alike = col.field_id.str.to_lowercase().str.contains(field_id.strip().lower(), literal=True)
        near = fields.filter(alike).head(3).collect()["field_id"]
        cure = f"Did you mean {' or '.join(map(repr, near))}?" if len(near) else "Check its field_id in fields."
        raise NitroledgerError(f"{run.path} has no field {field_id!r}. {cure}")
    return found["farm_id"][0]


def _no_claims(run: Run, field_id: str, every: list[Row]) -> str:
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


def _claim(farm: Farm, credit: Row) -> Data:
    protocol = PROTOCOLS.get(credit["protocol"])
    field = farm.find("fields", field_id=credit["field_id"])[0]
    season = {"field_key": field["field_key"], "year": credit["year"]}
    own = [field, *farm.find("enrollments", field_key=field["field_key"], protocol=credit["protocol"])]
    own += [row for table in records.SEASON_TABLES for row in farm.find(table.name, **season)]
    found = farm.find(protocol.workings.name, field_id=credit["field_id"], year=credit["year"]) if protocol else []
    work: Data = {"factors": [], "drawn_on": [], "steps": [], "rules": []}
    for claim in found:
        full, brief = Trace(claim, brief=False), Trace(claim, brief=True)
        own += [row for row, _ in full.cells if row.is_record]
        work = {
            "factors": steps.factors(full, brief),
            "drawn_on": other_tables(claim, full, brief),
            "steps": steps.steps(claim, full, brief),
            "rules": [_rule(claim, rule) for rule in claim.table.columns if isinstance(rule, Rule)],
        }
    notes = [note for note in farm.slice.run.manifest["notes"] if note.startswith(f"{credit['protocol']}:")]
    return {
        **{name: value for name, value in credit.values.items() if name not in ("field_id", "farm_id", "reasons")},
        "title": protocol.title if protocol else credit["protocol"],
        "notes": notes if credit["basis"] == "estimate" else [],
        "reasons": _reasons(credit, found),
        "findings": _findings(farm, credit, work["drawn_on"], bool(protocol and protocol.farm_shares_faults)),
        "records": [steps.record(row) for row in dict.fromkeys(own)],
        **work,
    }


def _rule(claim: Row, rule: Rule) -> Data:
    return {
        "code": rule.code,
        "result": _RESULTS[claim[rule.name]],
        **{name: getattr(rule, name) for name in ("status", "clause", "meaning", "cure")},
        "equation": term_text(rule),
        "because": list(dict.fromkeys(fact(test, claim) for test in deciding(tree_of(rule), claim))),
    }


def _reasons(credit: Row, workings: list[Row]) -> list[Data]:
    """Why the claim is not credited, with the records that are the cause."""
    rules = {c.code: (row, c) for row in workings for c in row.table.columns if isinstance(c, Rule) and row[c.name]}
    unlisted = [code for code, (_, rule) in rules.items() if rule.status == "not_claimed"]
    reasons = []
    for code in (*unlisted, *credit["reasons"]):
        meaning, cure = SHARED_REASONS.get(code, ("", ""))
        reason = {"code": code, "status": credit["status"], "clause": "", "meaning": meaning, "cure": cure}
        because = []
        if code in rules:
            claim, rule = rules[code]
            reason = {name: getattr(rule, name) for name in reason}
            found = (
                ("" if c.row is claim else c.row.label(claim["field_id"]), c.fact) for c in causes(claim, rule.name)
            )
            because = [{"place": place, "fact": text} for place, text in dict.fromkeys(found)]
        reasons.append({**reason, "because": because})
    return reasons


def _findings(farm: Farm, credit: Row, drawn_on: list[Data], shares_faults: bool) -> list[Data]:
    """The errors that make the claim invalid, and the warnings about the seasons that it draws on."""
    cited = (row["values"] for table in drawn_on for row in table["rows"])
    seasons = {(values.get("field_id"), values.get("year")) for values in cited}
    seasons |= {(field_id, year) for field_id in (credit["field_id"], None) for year in (credit["year"], None)}

    def concerns(finding: Data) -> bool:
        if finding["severity"] == "warning":
            return (finding["field_id"], finding["year"]) in seasons
        return credit["status"] == "invalid" and (shares_faults or finding["field_id"] in (credit["field_id"], None))

    findings = farm.slice.rows("findings")
    if credit["farm_id"] is None:
        findings = findings.filter(col.field_id == credit["field_id"])
    return sorted(filter(concerns, findings.to_dicts()), key=lambda finding: finding["severity"])
