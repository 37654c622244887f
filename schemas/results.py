"""The tables that a run reports."""

from dataclasses import replace

from schemas import words
from schemas.columns import Column, Kind, Table, amount, flag, integer, number, text, word
from schemas.doubts import DOUBTED_CLAIMS, DOUBTS, UNDERPAYMENTS
from schemas.evidence import EVIDENCE_GAPS, REGISTER, REQUIREMENTS
from schemas.keys import CROP, FARM_ID, FIELD_ID, PROJECT_ID, PROTOCOL, ROW_KEY, YEAR
from schemas.sources import LAYOUTS, MERGED_CELLS, SOURCES, UNREAD

SEVERITIES = ("error", "doubt", "warning")
STATUS = word("status", "The first that applies, in the order listed", words.STATUSES, required=True)
BASIS = word("basis", "Whether a registry stands behind the text and all the factors", words.BASES)
# A faulty record can leave these unknown on an invalid claim.
_FARM, _PROJECT, _CROP = (replace(column, required=False) for column in (FARM_ID, PROJECT_ID, CROP))

CREDITS = Table(
    "credits",
    "claim: an enrollment and a season within its years",
    (
        *(FIELD_ID, _FARM, _PROJECT, PROTOCOL, YEAR, _CROP),
        amount("area_ha", "Area cropped", "ha"),
        STATUS,
        Column(name="reasons", meaning="Codes of the rules that it fails", kind=Kind.LIST, required=True),
        number("reduction_t_co2e", "Net reduction, if credited, or held and computable", "t CO2e"),
        number("credited_t_co2e", "The reduction if credited, else 0", "t CO2e", required=True),
        BASIS,
        flag("proven", "Every requirement of evidence is met; blank under a protocol with no registry", default=None),
    ),
    key=("farm_id", "field_id", "protocol", "year"),
)

FINDINGS = Table(
    "findings",
    "problem in the records",
    (
        word("severity", "An error makes claims invalid, and a doubt holds them", SEVERITIES, required=True),
        text("code", "The kind of problem", required=True),
        text("table_name", "The input table"),
        text("file", "The input file"),
        text("sheet", "The sheet, in a workbook"),
        integer("row", "The row, as an editor numbers it"),
        text("column", "The column"),
        text("heading", "The column's heading in the grower's own file"),
        text("cell", "The cell, as in D12"),
        text("value", "The value found"),
        text("field_id", "The field"),
        text("farm_id", "The farm"),
        integer("year", "The crop year"),
        text("message", "What is wrong and how to mend it", required=True),
        replace(ROW_KEY, required=False),
        integer(
            "row_count", "For a warning that is said once for a farm, file and column, the rows that it stands for"
        ),
    ),
)

TOTALS = (
    integer(
        "issuable_t",
        "registry_t less held_negative_t and estimated_negative_t, rounded down, at least 0",
        unit="t CO2e",
        required=True,
    ),
    number("registry_t", "Credited with a registry basis; negative claims net", "t CO2e", required=True),
    number("estimated_t", "Credited as an estimate; never issuable", "t CO2e", required=True),
    number("held_t", "Held, where it can be computed", "t CO2e", required=True),
    amount("held_negative_t", "Size of the negative claims that are held", "t CO2e", required=True),
    amount("credited_area_ha", "Area of the credited claims", "ha", required=True),
    integer("claims", "Number of claims", required=True),
    *(integer(f"{status}_claims", f"Number that are {status}", required=True) for status in words.STATUSES),
    amount("estimated_negative_t", "Size of the negative claims credited as estimates", "t CO2e", required=True),
    number("in_doubt_t", "The part of held_t that a doubt holds", "t CO2e", required=True),
    integer("in_doubt_claims", "Number of held claims that a doubt holds", required=True),
    amount("unproven_t", "The gains in registry_t that are not proven", "t CO2e", required=True),
    integer("proven_t", "What issuable_t would be with evidence required", unit="t CO2e", required=True),
)
PROJECTS = Table(
    "projects",
    "project, protocol and year",
    (_PROJECT, PROTOCOL, YEAR, *TOTALS),
    key=("project_id", "protocol", "year"),
)
FARMS = Table(
    "farms",
    "farm, project, protocol and year",
    (_FARM, _PROJECT, PROTOCOL, YEAR, *TOTALS),
    key=("farm_id", "project_id", "protocol", "year"),
)
TABLES = (
    *(CREDITS, FINDINGS, PROJECTS, FARMS, SOURCES, LAYOUTS, MERGED_CELLS, UNREAD),
    *(DOUBTS, DOUBTED_CLAIMS, UNDERPAYMENTS),
    *(REGISTER, REQUIREMENTS, EVIDENCE_GAPS),
)
