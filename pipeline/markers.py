"""The texts by which nitroledger knows its own files when they turn up in a fleet. Released files hold them too."""

# An exported folder has a README that starts with this heading, and a list of its files' hashes.
README = "README.txt"
SUMS = "SHA256SUMS.txt"
EXPORT_HEADING = "Exported by nitroledger"
# The first cell of an exported workbook's sheet `about`.
WORKBOOK_TITLE = "nitroledger workbook"
# The headings of the two sheets of findings that `check` writes.
FINDINGS_HEADINGS = frozenset(
    ("Severity", "File", "Sheet", "Row", "Rows", "Column", "Heading", "Cell", "Value", "Farm", "Field", "Year")
) | {"What to do", "Examples"}
TEMPLATE = "template.xlsx"
# The template's sheet `About`.
TEMPLATE_ABOUT = (
    "Records for nitroledger",
    "Each sheet is a table. Fill in fields, enrollments and seasons, and for a nitrogen protocol, applications.",
    "Leave a sheet empty if you have nothing for it. Dark headers mark the columns that must be filled in.",
    "Point at a header to see what it means. Leave a cell blank if you do not know: never put 0 for unknown.",
    "Every quantity needs its unit. A fall application belongs to the next year's crop.",
    f"Then run: nitroledger check {TEMPLATE}",
)
# A workbook of questions has a hidden sheet of this name, which starts with this title and holds its lists.
MARKER_SHEET, QUESTIONS_TITLE = "nitroledger lists", "nitroledger questions"
QUESTIONS_SHEET, GRID_SHEET, START_SHEET, DOCUMENTS_SHEET = "Questions", "Growers", "Start here", "Documents owed"
QUESTIONS_SHEETS = (MARKER_SHEET, QUESTIONS_SHEET, GRID_SHEET, START_SHEET, DOCUMENTS_SHEET)
FINDINGS_SHEETS = ("Summary", "Findings")
