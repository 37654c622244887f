"""The run's list of what claims wait for: held ones, and those that only a blank cell makes ineligible."""

from dataclasses import replace

from schemas.columns import Column, Kind, Table, text
from schemas.keys import FARM_ID, FIELD_ID, PROTOCOL, ROW_KEY, YEAR

TO_DO = Table(
    "to_do",
    "cell or row that a claim waits for, or claim that waits for a neighbour",
    (
        *(FARM_ID, FIELD_ID, YEAR, PROTOCOL),
        text("reason", "Code of the rule that holds the claim, or that a blank cell makes it fail", required=True),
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
    ),
)
