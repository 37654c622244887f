"""The `about` sheet: what the workbook holds, and what in it is live."""

from collections.abc import Mapping

from pipeline.equations import Step
from pipeline.markers import WORKBOOK_TITLE
from pipeline.outputs.farm_slice import FarmSlice
from pipeline.outputs.workbook.page import TablePage
from pipeline.outputs.workbook.selection import ClaimFilter
from pipeline.protocols import PROTOCOLS
from pipeline.runs.run import protocol_notes

# A label, a text, and the style of the label. A heading has no text.
AboutLine = tuple[str, str, str]


def about_lines(
    farms: FarmSlice, scope: ClaimFilter, pages: Mapping[str, TablePage], protocols: list[str]
) -> list[AboutLine]:
    manifest = farms.run.manifest
    used = [protocol for name, protocol in PROTOCOLS.items() if name in protocols]
    limited = f"Limited to {scope}. Other rows are here only because these claims draw on them."
    if scope.farm is not None:
        limited += " The totals are this farm's share, and only a whole project's can be issued."
    steps = {c.name: None for page in pages.values() for c in page.columns if isinstance(c, Step)}
    notes = protocol_notes(farms.run, protocols)
    stated = [p.name for p in used if p.workings.name in pages and "status" not in pages[p.workings.name].rows.columns]
    notes += [f"{name}: these rules do not give the run's statuses, so its claims are fixed values." for name in stated]
    return [
        (WORKBOOK_TITLE, "", "title"),
        ("Run", f"Written {manifest['created']} by nitroledger {manifest['package_version']}", "label"),
        ("Claims", f"{len(pages['claims'].rows):,}. {limited if str(scope) else 'All that the run has.'}", "label"),
        ("Protocols", "; ".join(protocol.title for protocol in used), "label"),
        *(("Note", note, "label") for note in (*farms.version_notes(protocols), *notes)),
        ("What is live", "", "heading"),
        (
            "Input",
            "A quantity or a factor that formulas read. Change a rate in applications, a yield in seasons or a value "
            "in factors, and the baselines, rules, statuses and totals follow.",
            "input",
        ),
        ("Formula", "Printed from the equation that credited the run. The columns sheet gives each in words.", "live"),
        (
            "Fixed",
            "Identifiers, years, crops, products and units, which rows belong together, and whether a record is "
            "faulty or in doubt."
            + (f" So are these choices, which code makes: {', '.join(steps)}." if steps else "")
            + " To change a word, a flag or anything that would alter these, credit the fleet again.",
            "fixed",
        ),
        ("Reading it", "", "heading"),
        ("Headers", "Four rows: each column's name, meaning, unit and clause.", "label"),
        ("Blanks", "A blank is unknown, not zero, and what needs it is blank too. Flags are yes or no.", "label"),
        (
            "Source rows",
            "The columns file, sheet and row say where each record stands in the grower's own files.",
            "label",
        ),
        ("Checking", "Columns that begin with run_ keep the run's own figures, beside the live ones.", "label"),
        ("Sorting", "Filter freely, but do not sort: formulas point at rows by their position.", "label"),
        ("Doubts", "A claim in doubt stays held here. Correct or confirm the record, and credit again.", "label"),
        ("Sheets", "", "heading"),
        ("claim", "The front page: one claim of your choice, from its records to its tonnes", "link"),
        *((page.title, f"One row per {page.grain} ({len(page.rows):,})", "link") for page in pages.values()),
        ("columns", "Every column's meaning, unit, clause and equation", "link"),
        ("claim_lines", "The lines that the front page picks from", "link"),
        ("Readings", "", "heading"),
        *((protocol.name, reading, "label") for protocol in used for reading in protocol.readings),
    ]
