"""The equation reference: a page for the records' conversions, and one for each protocol."""

from functools import partial

from pipeline.engine.verdicts import SHARED_REASONS
from pipeline.equations import Equation, Factor, Lookup, Rule, Step, Term
from pipeline.equations.text import term_text
from pipeline.normalize import SHEETS
from pipeline.outputs.explain.text import CONVERSIONS
from pipeline.protocols import PROTOCOLS

GENERATED = "<!-- Written by `make docs` from the declared terms. Do not edit. -->"
INTRODUCTION = """\
Use these pages to check nitroledger against a protocol, line by line. They are printed from the same declarations that
credit a claim, so they cannot differ from what it does.

Each name is a column of a run. For example, the NERP page gives `crop_mass_kg` with its unit, its clause and its
formula. You can query that column with `nitroledger sql`, see it with one claim's numbers in [`explain`](explain.md),
and find it as a live formula in the [workbook](workbook.md). Programmers should also read
[Adding a rule](adding-a-rule.md)."""
NOTATION = """\
## Notation

The formulas read much as Excel's do, with one difference: a blank means that a value is unknown, and never counts as 0.

| Written | Means |
| --- | --- |
| `blank` | The value is unknown. Adding to a blank, or comparing with one, gives a blank |
| `a and b`, `a or b` | The known side may settle it: `no and blank` is no, but `yes and blank` is blank |
| `if c then a, else b` | The result is `a` if `c` is yes. It is `b` if `c` is no or blank |
| `first_known(a, b)` | The result is `a`, or `b` if `a` is blank |
| `max(a, b)`, `min(a, b)` | The larger or the smaller of the two. It is blank if `a` is blank |
| `round(a, 9)` | `a` is rounded to 9 decimals before it meets a limit, so that 160 to 120 is a 25% cut in any unit |
| `x in T, for …` | Like XLOOKUP, this takes `x` from the matching row of table `T`. It is blank if none matches |
| `sum of x in T`, `number of rows in T` | Like SUMIFS and COUNTIFS: 0 if no row matches, and blank if any part is |
| `44 / 28` | This turns kilograms of N into kilograms of N2O |

Each rule gives a status to the claims that fail it. A claim that fails several takes the first of `invalid`,
`not_claimed`, `ineligible` and `held`, so one that was broadcast and also lacks a date is ineligible. A claim is
`credited` only if it fails no rule, no rule is blank, `net_t_co2e` is known and no [doubt](doubts.md) holds it."""


def index_page():
    protocols = [(f"[{p.title}](equations-{name}.md)", f"`{name}`") for name, p in PROTOCOLS.items()]
    shared = [(f"`{code}`", meaning, cure) for code, (meaning, cure) in SHARED_REASONS.items()]
    return _page(
        "# Equations",
        INTRODUCTION,
        _table(("Protocol", "Name"), protocols),
        NOTATION,
        "## Reasons that every protocol has",
        _table(("Reason", "Meaning", "Cure"), shared),
        "## From records to normalized tables",
        f"Some conversions appear as bare numbers: {'; '.join(CONVERSIONS.values())}.",
        *(part for sheet in SHEETS.values() for part in _sheet(sheet, "###")),
    )


def protocol_page(protocol):
    rules = [
        (f"`{rule.code}`", rule.status, rule.clause, f"{rule.meaning}.<br>`{term_text(rule)}`", rule.cure)
        for rule in protocol.workings.rules
    ]
    factors = {c.name: c for sheet in protocol.sheets for c in sheet.columns if isinstance(c, Factor)}
    return _page(
        f"# Equations: {protocol.title}",
        "[Equations](equations.md) has the notation, and the conversions that give these tables their inputs.",
        "## Rules",
        "A rule is yes where the claim fails it. Its column in the workings is `fails_` and the reason.",
        _table(("Reason", "Status", "Clause", "Fails when", "Cure"), rules),
        "## Factors",
        "A factor with no value here varies by row, or comes from the settings.",
        _table(
            ("Factor", "Value", "Unit", "Source", "Meaning"),
            [(f"`{f.name}`", term_text(f), f.unit, f.clause, f.meaning) for f in factors.values()],
        ),
        *(part for sheet in protocol.sheets for part in _sheet(sheet, "##", skip=(Rule, Factor))),
    )


def _sheet(sheet, level, skip=()):
    terms = [term for term in _in_reading_order(sheet) if not isinstance(term, skip)]
    carried = [term for term in terms if isinstance(term, Lookup) and term.name == term.column]
    rows = [(f"`{term.name}`", term.unit, term.clause, _how(term)) for term in terms if term not in carried]
    if not terms:
        return []
    sources = {}
    for term in carried:
        sources.setdefault(term_text(term).partition(" in ")[2], []).append(f"`{term.name}`")
    taken = "\n".join(f"- From {source}: {', '.join(names)}." for source, names in sources.items())
    table = _table(("Column", "Unit", "Clause", "How it is found"), rows) if rows else ""
    return [f"{level} `{sheet.name}`", f"One row per {sheet.grain}.", taken, table]


def _in_reading_order(sheet):
    """As declared, except that a term comes after those that it uses."""
    ordered = {}

    def visit(column):
        if isinstance(column, Term) and column.name not in ordered:
            for name in sorted(column.needs, key=list(sheet.by_name).index):
                visit(sheet[name])
            ordered[column.name] = column

    for column in sheet.columns:
        visit(column)
    return list(ordered.values())


def _how(term):
    if isinstance(term, Step):
        return f"{term.meaning}. Found by code."
    how = term_text(term)
    return f"{term.meaning}." + (f"<br>`{how}`" if isinstance(term, Equation) else f"<br>= {how}" if how else "")


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _page(title, *parts):
    return "\n\n".join([title, GENERATED, *filter(None, parts)]) + "\n"


PAGES = {
    "equations.md": index_page,
    **{f"equations-{name}.md": partial(protocol_page, protocol) for name, protocol in PROTOCOLS.items()},
}
