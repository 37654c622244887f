"""The run's one list of what claims wait for: blanks, errors, doubts, unread cells, evidence and unsent records."""

from dataclasses import replace

from schemas.columns import Column, Kind, Table, number, text, word
from schemas.keys import FARM_ID, FIELD_ID, PROTOCOL, ROW_KEY, YEAR

BLANK, ERROR, DOUBT, LAYOUT, EVIDENCE, UNSENT = KINDS = ("blank", "error", "doubt", "layout", "evidence", "unsent")
GROWER, ADVISOR, OFFICE = ANSWERERS = ("grower", "advisor", "office")

TO_DO = Table(
    "to_do",
    "thing that claims wait for, or claim that waits for a neighbour",
    (
        # An error may be of no known farm, and a doubt of no one field, year or protocol.
        *(replace(column, required=False) for column in (FARM_ID, FIELD_ID, YEAR, PROTOCOL)),
        text("reason", "Code of the rule, error, doubt or requirement", required=True),
        text("table_name", "The input table to fill in"),
        replace(ROW_KEY, required=False),
        text("column", "The column to fill in; blank where a whole row is wanted"),
        text("needed", "What is needed, in words", required=True),
        text("waits_for", "Where the claim waits for a neighbour: the crop type, or `farm`"),
        Column(
            name="holds_up",
            meaning="The farm's claims that year whose waits_for is in this list wait for this cell too",
            kind=Kind.LIST,
            required=True,
        ),
        # Older runs listed only blanks.
        word("kind", "What sort of thing it is; `blank` is all that a protocol's rule waits for", KINDS, default=BLANK),
        word("whose", "Whose it is to answer", ANSWERERS),
        number("waiting_t", "Tonnes that wait for it, if they can be worked out. Rows may share tonnes", "t CO2e"),
        text("value", "The value that is faulty or in doubt"),
    ),
)
