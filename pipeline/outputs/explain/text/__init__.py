"""Prints an explanation for a reader: each claim's story, then its workings from the records down to the tonnes."""

from itertools import groupby
from operator import itemgetter

from rich.text import Text

from pipeline.equations.text import value_text
from pipeline.findings import place_of
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB, L_PER_US_GAL
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.text.evidence import add_evidence
from pipeline.outputs.explain.text.lines import WIDTH, Lines, cited, grouped, shown
from pipeline.outputs.explain.text.related_rows import add_related_rows
from pipeline.outputs.explain.text.story import add_story, tonnes_of

CONVERSIONS = {
    value: f"1 {one} = {value_text(value)} {other}"
    for one, value, other in (
        ("ac", HA_PER_AC, "ha"),
        ("lb", KG_PER_LB, "kg"),
        ("US gal", L_PER_US_GAL, "L"),
        ("kg/ha", HA_PER_AC / KG_PER_LB, "lb/ac"),
    )
}


_MARKS = {"failed": ("FAIL", "bold red"), "untested": ("not tested", "yellow"), "passed": ("pass", "")}
_MOST_FINDINGS = 12
_MAIN_COLUMNS = ("area", "crop", "yield", "product", "rate")


def explanation_text(explanation: Data, short: bool = False) -> str:
    """Print an explanation as plain text of at most 80 columns. With `short`, only each claim's story."""
    return styled_text(explanation, short).plain


def styled_text(explanation: Data, short: bool = False) -> Text:
    out = Lines()
    out.add(f"Field {explanation['field_id']}, farm {shown(explanation['farm_id'])}", style="bold")
    for note in explanation["notes"]:
        out.add(f"Note: {note}", style="yellow")
    claims = explanation["claims"]
    if len(claims) > 1:
        _add_claim_list(out, claims)
    for claim in claims:
        if len(claims) > 1:
            out.add()
            out.add("═" * WIDTH, style="dim")
        add_story(out, claim)
        if not short:
            _add_findings(out, claim["findings"])
            add_evidence(out, claim)
            _add_workings(out, claim)
    return out.text


def _add_claim_list(out: Lines, claims: list[Data]) -> None:
    rows = [[str(c["year"]), c["protocol"], shown(c["crop"]), c["status"], tonnes_of(c)] for c in claims]
    out.add()
    out.table(["year", "protocol", "crop", "status", "t CO2e"], rows, [False] * 4 + [True])
    out.add()
    out.add("Each claim follows. --year and --protocol pick one.", style="dim")


def _add_findings(out: Lines, findings: list[Data]) -> None:
    if findings:
        out.heading("Findings")
    for (severity, code, message), own in grouped(findings, itemgetter("severity", "code", "message")).items():
        places = [place_of(finding) for finding in own]
        first, *settings = message.split("\n")
        out.add(f"{severity} {code}: {first}", 2, "red" if severity == "error" else "")
        for line in settings:
            out.add(line, 2)
        for place in filter(None, places[:_MOST_FINDINGS]):
            out.add(f"- {place}", 4)
        out.more(len(places) - _MOST_FINDINGS, 4)


def _add_workings(out: Lines, claim: Data) -> None:
    out.heading("Records")
    for record in claim["records"]:
        out.add(f"{_place(record)}: {_stated(record['values'])}", 2, hang=4)
        if cells := _cells(record):
            out.add(f"Cells: {cells}", 6, "dim")
    steps = [step for step in claim["steps"] if not step["minor"]]

    def part(name: str) -> list[Data]:
        return [step for step in steps if step["part"] == name]

    if part("conversion"):
        out.heading("Unit conversions")
        # A season's totals come after the rows that they add.
        conversions = sorted(
            part("conversion"), key=lambda step: (step["table"] != "fields", step["table"] == "seasons")
        )
        for place, own in groupby(conversions, lambda step: step["of"]):
            out.add(place, 2, "dim")
            for step in own:
                _add_working(out, step, 4)
        if exact := [
            text for value, text in CONVERSIONS.items() if any(value_text(value) in s["applied"] for s in steps)
        ]:
            out.add(f"Conversions: {'; '.join(exact)}.", 2, "dim")
    if factors := [factor for factor in claim["factors"] if not factor["minor"]]:
        out.heading("Factors")
        for source, own in groupby(sorted(factors, key=_source), _source):
            out.add(source, 2, "dim")
            for factor in own:
                out.add(f"{factor['name']} = {_quantity(factor)}  ({factor['meaning']})", 4)
    tables = [table for table in claim["drawn_on"] if not table["minor"]]
    if tables or part("supporting"):
        out.heading("Baseline and other rows drawn on")
        printed = {step["name"]: step["equation"] for step in claim["steps"] if step["part"] == "tonnes"}
        printed |= {factor["name"]: factor["value"] for factor in factors}
        for table in tables:
            add_related_rows(out, table, printed)
        for place, inner in grouped(part("supporting"), lambda step: step["of"]).items():
            out.add(f"For {place}:", 2, "bold")
            _add_steps(out, inner)
    if part("tonnes"):
        earns = claim["reduction_t_co2e"] is not None
        out.heading("Tonnes" if earns else "Tonnes, as far as they can be worked out; none are credited")
        _add_steps(out, part("tonnes"))
    if part("rules"):
        out.heading("Figures for the rules")
        _add_steps(out, part("rules"))
    _add_rules(out, claim["rules"], {reason["code"]: reason["because"] for reason in claim["reasons"]})


def _add_steps(out: Lines, steps: list[Data]) -> None:
    idle = {
        "0": [s for s in steps if s["nil"] and s["value"] == 0],
        "unknown": [s for s in steps if s["value"] is None],
    }
    for word, own in idle.items():
        if own:
            out.add(f"These are {word} here: {', '.join(step['name'] for step in own)}.", 2, "dim")
    for step in steps:
        if not any(step in own for own in idle.values()):
            out.add(f"{step['meaning']}{cited(step['clause'])}", 2, "dim")
            _add_working(out, step, 4, because=True)


def _add_working(out: Lines, step: Data, indent: int, because: bool = False) -> None:
    value = shown(step["value"])
    middle = [text for text in dict.fromkeys((step["applied"], step["numbers"])) if text.strip('"') not in ("", value)]
    since = f", as {'; '.join(step['because'])}" if because and step["because"] else ""
    line = " = ".join([step["name"], *middle, _quantity(step)]) + since
    if indent + len(line) <= WIDTH or len(middle) < 2:
        out.add(line, indent, hang=4)
    else:
        out.add(f"{step['name']} = {middle[0]}", indent, hang=6)
        out.add(f"= {middle[1]} = {_quantity(step)}{since}", indent + 4)


def _add_rules(out: Lines, rules: list[Data], causes: dict[str, list[Data]]) -> None:
    if rules:
        out.heading("Rules")
    for rule in sorted(rules, key=lambda rule: list(_MARKS).index(rule["result"])):
        mark, style = _MARKS[rule["result"]]
        out.add(f"{mark:10}  {rule['code']}{cited(rule['clause'])}: {'; '.join(rule['because'])}", 2, style, hang=14)
        deeper = [c for c in causes.get(rule["code"], ()) if c["place"] or c["fact"] not in rule["because"]]
        out.causes(deeper, 14)


def _stated(values: Data) -> str:
    """Word a record's values, each quantity with its unit."""
    cells = {name: shown(value, digits=15) for name, value in values.items() if name not in ("field_id", "year")}
    for name in [name for name in cells if f"{name}_unit" in cells]:
        cells[name] += " " + cells.pop(f"{name}_unit")
    return ", ".join(f"{name} {value}" for name, value in cells.items())


def _place(record: Data) -> str:
    return place_of({**record, "column": record["part"], "value": None})


def _cells(record: Data) -> str:
    """Say where the main quantities stand, under the grower's own heading, and give the values that are in no cell."""
    found = []
    for name, cell in record["cells"].items():
        # A cell from another row is always shown, since the record's own place does not lead to it.
        if name in record["values"] and (name in _MAIN_COLUMNS or "file" in cell):
            heading = "" if cell["heading"] == name else f" “{cell['heading']}”"
            place = " sheet ".join(filter(None, [cell.get("file"), cell.get("sheet")]))
            found.append(f"{name} {cell['cell']}{heading}" + (f" in {place}" if place else ""))
    return "; ".join([*found, *(f"{name} {text}" for name, text in record["given"].items())])


def _source(factor: Data) -> str:
    table = (factor["clause"] or "Other") + (f", for {factor['applies_to']}" if factor["applies_to"] else "")
    return table + ("" if factor["source"] in factor["clause"] else f" ({factor['source']})")


def _quantity(item: Data) -> str:
    return f"{shown(item['value'])} {item['unit']}".strip()
