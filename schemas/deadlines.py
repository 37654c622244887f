"""The days by which a registry wants things done."""

from dataclasses import replace

from schemas.columns import Table, date, text, word
from schemas.keys import FARM_ID, FIELD_ID, PROJECT_ID, PROTOCOL, YEAR

LISTING, SUBMITTAL, FILING, RENEWAL = KINDS = ("listing", "submittal", "filing", "renewal")
MET, MISSED, OPEN = STATUSES = ("met", "missed", "open")

DEADLINES = Table(
    "deadlines",
    "thing that a project or field must do by a certain day",
    (
        *(PROJECT_ID, PROTOCOL),
        word("kind", "Listing the project, submitting a field, filing a vintage, or renewing", KINDS, required=True),
        text("clause", "Where the protocol sets it", required=True),
        replace(FARM_ID, meaning="The farm, for a field's deadline", required=False),
        replace(FIELD_ID, meaning="The field, for a field's deadline", required=False),
        replace(YEAR, meaning="The vintage, for a filing; else the year that it is counted from", required=False),
        date("due", "The last day; blank if the records do not give it yet"),
        text("basis", "How that day is found", required=True),
        date("done", "The day on which it was done, by the records"),
        word("status", "It is open until both days are known, whatever today's date", STATUSES, required=True),
    ),
)
