"""Prints an explanation for a reader: the verdict first, then from the records down to the tonnes."""

from itertools import groupby

from pipeline.equations.text import value_text
from pipeline.findings import place_of
from pipeline.outputs.explain.conversions import CONVERSIONS
from pipeline.outputs.explain.grids import add_other_rows
from pipeline.outputs.explain.layout import Lines, cited, grouped, shown
from pipeline.outputs.explain.steps import Data

_COLORS = {"credited": "green", "held": "yellow", "not_claimed": "blue", "ineligible": "red", "invalid": "red"}
_MARKS = {"passed": ("pass", ""), "failed": ("FAIL", "bold red"), "untested": ("????", "yellow")}
_MOST_FINDINGS = 12


def print_explanation(explanation: Data) -> None:
    out = Lines()
    out.add(f"Field {explanation['field_id']}, farm {shown(explanation['farm_id'])}", style="bold")
    for note in explanation["notes"]:
        out.add(f"Note: {note}", style="yellow")
    claims = explanation["claims"]
    if len(claims) > 1:
        out.add()
        rows = [
            [
                str(c["year"]),
                c["protocol"],
                shown(c["crop"]),
                c["status"],
                _tonnes(c),
                ", ".join(r["code"] for r in c["reasons"]),
            ]
            for c in claims
        ]
        out.table(["year", "protocol", "crop", "status", "t CO2e", "reasons"], rows, [False] * 4 + [True, False])
        out.add()
        out.add("Each claim follows. --year and --protocol pick one.", style="dim")
    for claim in claims:
        _verdict(out, claim)
        _findings(out, claim["findings"])
        _workings(out, claim)
    out.print()


def _verdict(out: Lines, claim: Data) -> None:
    out.add()
    out.add("═" * out.width, style="dim")
    area = "" if claim["area_ha"] is None else f" on {claim['area_ha']:,.2f} ha"
    out.add(f"{claim['year']} {shown(claim['crop'])}{area}. {claim['title']}, project {shown(claim['project_id'])}")
    status, tonnes = claim["status"], _tonnes(claim)
    amount = "no tonnes"
    if tonnes:
        basis = "on a registry basis" if claim["basis"] == "registry" else "as an estimate, which cannot be issued"
        amount = f"{tonnes} t CO2e{' if released' if status == 'held' else ''}, {basis}"
    out.add(f"{status.replace('_', ' ').upper()}: {amount}", style=f"bold {_COLORS.get(status, '')}")
    for note in claim["notes"]:
        out.add(note, 2, "dim")
    for reason in claim["reasons"]:
        out.add()
        out.add(f"{reason['code']}{cited(reason['clause'])}: {reason['meaning']}.", 2, "bold")
        out.causes(reason["because"], 4)
        if reason["cure"]:
            out.add(f"{'To release it' if status == 'held' else 'Cure'}: {reason['cure']}", 4)


def _findings(out: Lines, findings: list[Data]) -> None:
    if findings:
        out.heading("Findings")
    alike: dict[tuple[str, str], list[str]] = {}
    for finding in findings:
        alike.setdefault((f"{finding['severity']} {finding['code']}", finding["message"]), []).append(place_of(finding))
    for (kind, message), places in alike.items():
        out.add(f"{kind}: {message}", 2, "red" if kind.startswith("error") else "")
        for place in filter(None, places[:_MOST_FINDINGS]):
            out.add(f"- {place}", 4)
        out.more(len(places) - _MOST_FINDINGS, 4)


def _workings(out: Lines, claim: Data) -> None:
    out.heading("Records")
    for record in claim["records"]:
        out.add(f"{_place(record)}: {_stated(record['values'])}", 2, hang=4)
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
                _working(out, step, 4)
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
            add_other_rows(out, table, printed)
        for place, inner in grouped(part("supporting"), lambda step: step["of"]).items():
            out.add(f"For {place}:", 2, "bold")
            _steps(out, inner)
    if part("tonnes"):
        earns = claim["reduction_t_co2e"] is not None
        out.heading("Tonnes" if earns else "Tonnes, as far as they can be worked out; none are credited")
        _steps(out, part("tonnes"))
    if part("rules"):
        out.heading("Figures for the rules")
        _steps(out, part("rules"))
    _rules(out, claim["rules"])


def _steps(out: Lines, steps: list[Data]) -> None:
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
            _working(out, step, 4, because=True)


def _working(out: Lines, step: Data, indent: int, because: bool = False) -> None:
    value = shown(step["value"])
    middle = [text for text in dict.fromkeys((step["applied"], step["numbers"])) if text.strip('"') not in ("", value)]
    since = f", as {'; '.join(step['because'])}" if because and step["because"] else ""
    line = " = ".join([step["name"], *middle, _quantity(step)]) + since
    if indent + len(line) <= out.width or len(middle) < 2:
        out.add(line, indent, hang=4)
    else:
        out.add(f"{step['name']} = {middle[0]}", indent, hang=6)
        out.add(f"= {middle[1]} = {_quantity(step)}{since}", indent + 4)


def _rules(out: Lines, rules: list[Data]) -> None:
    if not rules:
        return
    out.heading("Rules")
    width = max(len(rule["code"] + cited(rule["clause"])) for rule in rules)
    width = min(width, out.width // 3)
    for rule in sorted(rules, key=lambda rule: rule["result"] == "passed"):
        mark, style = _MARKS[rule["result"]]
        name = rule["code"] + cited(rule["clause"])
        out.add(f"{mark}  {name:{width}}  {'; '.join(rule['because'])}", 2, style, hang=width + 8)


def _stated(values: Data) -> str:
    """A record's cells, each quantity with its unit."""
    cells = {name: shown(value, digits=15) for name, value in values.items() if name not in ("field_id", "year")}
    for name in [name for name in cells if f"{name}_unit" in cells]:
        cells[name] += " " + cells.pop(f"{name}_unit")
    return ", ".join(f"{name} {value}" for name, value in cells.items())


def _place(record: Data) -> str:
    return place_of({**record, "column": None, "value": None})


def _source(factor: Data) -> str:
    return (factor["clause"] or "Other") + (f", for {factor['applies_to']}" if factor["applies_to"] else "")


def _quantity(item: Data) -> str:
    return f"{shown(item['value'])} {item['unit']}".strip()


def _tonnes(claim: Data) -> str:
    return "" if claim["reduction_t_co2e"] is None else f"{claim['reduction_t_co2e']:,.3f}"
