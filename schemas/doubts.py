"""Doubts, and the confirmations that end them."""

from dataclasses import replace

from schemas.columns import Table, code, flag, integer, number, text
from schemas.keys import FARM_ID, FIELD_ID, PROJECT_ID, PROTOCOL, ROW_KEY, YEAR

IN_DOUBT = "in_doubt"  # the reason on a claim that a doubt holds
CHOSEN_BASELINE = "chosen_baseline"  # the code that all protocols give to a baseline whose years look picked
# The codes of the doubts about cells that were not read.
UNREAD_COLUMN, UNREAD_NOTE, UNREAD_ROW, MARKED_ROW = "unread_column", "unread_note", "unread_row", "marked_row"
UNREAD_SHEET, UNREAD_FILE = "unread_sheet", "unread_file"
UNREAD_CODES = (UNREAD_COLUMN, UNREAD_NOTE, UNREAD_ROW, MARKED_ROW, UNREAD_SHEET, UNREAD_FILE)

_CODE = text("code", "The kind of doubt, as in the finding", required=True)
_FIELD = replace(FIELD_ID, meaning="The record's field, as in the finding", required=False)
_YEAR = replace(YEAR, meaning="The record's crop year, as in the finding", required=False)
_VALUE = text("value", "The value in doubt, as in the finding")
_BY = text("confirmed_by", "Who checked the record")
_EVIDENCE = text("evidence", "What shows that the record is right")

CONFIRMATIONS = Table(
    "confirmations",
    "doubt that a person has checked",
    (
        *(_CODE, FARM_ID, _FIELD, _YEAR, code("value", _VALUE.meaning)),
        *(replace(column, required=True, may_be_blank=True) for column in (_BY, _EVIDENCE)),
        # `check --out` writes these for the person who fills in the rest.
        text("message", "The doubt's message; for the reader only"),
        text("place", "The file and row in doubt; for the reader only"),
        code("held_t", "The tonnes that the doubt held; for the reader only"),
    ),
)
FARM_TABLES = (CONFIRMATIONS,)

_NUMBER = integer("doubt_number", "The doubt's number within its farm, in this run", required=True)
_CONFIRMED = flag("confirmed", "A confirmation matches the doubt, so it holds nothing", required=True)
DOUBTS = Table(
    "doubts",
    "record that looks like a slip and raises a credit, confirmed or not",
    (
        *(FARM_ID, _NUMBER, _CODE, _FIELD, _YEAR),
        text("table_name", "The record's input table; blank for a sheet or file that gave none"),
        text("column", "The column"),
        _VALUE,
        text("message", "What was seen, what was expected, and what to check", required=True),
        integer("claims", "Number of claims that it holds, or would hold if not confirmed", required=True),
        number("held_t", "Their tonnes. Two doubts may hold the same claim", "t CO2e", required=True),
        *(_CONFIRMED, _BY, _EVIDENCE, replace(ROW_KEY, required=False)),
        flag("confirmable", "A confirmation can end it; otherwise only a correction does", default=True),
    ),
    key=("farm_id", "doubt_number"),
)
DOUBTED_CLAIMS = Table(
    "doubted_claims",
    "doubt and a claim that it holds, or would hold if not confirmed",
    (
        *(FARM_ID, _NUMBER, _CODE, FIELD_ID, PROJECT_ID, PROTOCOL, YEAR),
        flag("gains", "The claim itself gains; otherwise it is held with the rest of its farm's year", required=True),
        _CONFIRMED,
    ),
    key=("farm_id", "doubt_number", "field_id", "protocol", "year"),
)
UNDERPAYMENTS = Table(
    "underpayments",
    "farm, project, protocol and year whose tonnes likely slips have lowered",
    (
        *(FARM_ID, PROJECT_ID, PROTOCOL, YEAR),
        number("underpaid_t", "About how much more it would earn with the slips undone", "t CO2e", required=True),
        text("records", "The first few warnings to look at", required=True),
    ),
    key=("farm_id", "project_id", "protocol", "year"),
)
