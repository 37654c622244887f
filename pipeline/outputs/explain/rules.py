"""How a claim fared under each rule, and why it is not credited."""

from pipeline.engine.verdicts import SHARED_REASONS
from pipeline.equations import Rule
from pipeline.equations.text import term_text
from pipeline.equations.tree import read, tree_of
from pipeline.outputs.explain.branches import deciding_tests, fact
from pipeline.outputs.explain.causes import causes
from pipeline.outputs.explain.failure_words import causes_in_words
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.farm_slice import PROTOCOL_OF_SHEET
from schemas.to_do import BLANK


def rule_results(claim: Row) -> list[Data]:
    return [_rule_result(claim, rule) for rule in _rules_in_run(claim)]


def _rules_in_run(claim: Row) -> list[Rule]:
    """List the rules that the run's version applied."""
    lacking = claim.farm.slice.added
    return [r for r in PROTOCOL_OF_SHEET[claim.table.name].workings.rules if (claim.table.name, r.name) not in lacking]


def _rule_result(claim: Row, rule: Rule) -> Data:
    result, test = {True: "failed", False: "passed", None: "untested"}[claim[rule.name]], tree_of(rule)
    # A rule can be false only for want of something to test, such as a recommended rate.
    if result == "passed" and rule.tested:
        condition = rule.tested()
        if not claim.frame.select(condition).item():
            result, test = "untested", read(condition)
    explained = isinstance(claim.table[rule.name], Rule)
    return {
        "code": rule.code,
        "result": result,
        **{name: getattr(rule, name) for name in ("status", "clause", "meaning", "cure")},
        "equation": term_text(rule),
        "because": list(dict.fromkeys(fact(part, claim) for part in deciding_tests(test, claim) if explained)),
    }


def reasons(credit: Row, workings: list[Row]) -> list[Data]:
    """Say why the claim is not credited, with the records that are the cause."""
    failed = {rule.code: (row, rule) for row in workings for rule in _rules_in_run(row) if row[rule.name]}
    unlisted = [code for code, (_, rule) in failed.items() if rule.status == "not_claimed"]
    found = []
    for code in (*unlisted, *credit["reasons"]):
        meaning, cure = SHARED_REASONS.get(code, ("", ""))
        reason = {"code": code, "status": credit["status"], "clause": "", "meaning": meaning, "cure": cure}
        because, in_words = [], []
        if code in failed:
            claim, rule = failed[code]
            reason = {name: getattr(rule, name) for name in reason}
            own = list(causes(claim, rule.name))
            facts = (("" if c.row is claim else c.row.label(claim["field_id"]), c.fact) for c in own)
            because = [{"place": place, "fact": text} for place, text in dict.fromkeys(facts)]
            in_words = causes_in_words(claim, own)
        found.append({**reason, "because": because, "in_words": in_words, "needed": _needed(credit, code)})
    return found


def _needed(credit: Row, code: str) -> list[Data]:
    """List the cells and rows that would lift this reason, in the claim's own records or a neighbour's."""
    year = {name: credit[name] for name in ("protocol", "year")} | {"kind": BLANK}
    own = credit.farm.find("to_do", **year, field_id=credit["field_id"], reason=code)
    groups = {row["waits_for"] for row in own}
    others = (row for row in credit.farm.find("to_do", **year) if row["field_id"] != credit["field_id"])
    neighbours = (row for row in others if groups & set(row["holds_up"]))
    cells = (row for row in (*own, *neighbours) if row["table_name"])
    parts, origins = ("needed", "table_name", "file", "sheet", "row", "column"), credit.farm.slice.origins
    found = (
        {part: row[part] for part in parts}
        | origins.cell(row["row_key"], row["column"])
        | {"place": origins.wanted(row.values)}
        for row in cells
    )
    return list({tuple(cell.values()): cell for cell in found}.values())
