"""What people say about growers' files, so that nobody edits those: corrections, and other names."""

from dataclasses import replace

from schemas.columns import Column, Kind, Table, date, text
from schemas.keys import FARM_ID, FIELD_ID, YEAR

# In place of a column: whether a pass was made. A correction to `no` leaves its row out.
MADE = "made"


def _as_typed(name: str, meaning: str, **options: bool) -> Column:
    """Declare a column whose cells stay as they were typed, since another column's rules will read them."""
    return Column(name=name, meaning=meaning, kind=Kind.NAME, **options)  # type: ignore[arg-type]


CORRECTIONS = Table(
    "corrections",
    "cell that a person has mended or supplied",
    (
        text("table", "The input table, such as seasons", required=True),
        FARM_ID,
        replace(FIELD_ID, meaning="The record's field, unless the table is a farm's", required=False),
        replace(YEAR, meaning="The record's crop year, if its table has one", required=False),
        _as_typed("product", "The product, to pick one of a season's passes"),
        date("date", "The day, to pick one of a season's passes"),
        text("column", f"The column to mend, or `{MADE}` to say that a pass was not made", required=True),
        _as_typed("was", "What the grower's cell holds; blank if it is blank"),
        _as_typed("value", "What it should hold, in the same unit; `blank` to empty it", required=True),
        text("corrected_by", "Who made the correction", required=True),
        text("reason", "What shows that it is right", required=True),
    ),
)
ALIASES = Table(
    "aliases",
    "other name for a farm, or for one of its fields",
    (
        FARM_ID,
        replace(FIELD_ID, meaning="The field; blank if the alias is the farm's", required=False),
        text("alias", "The name in a retailer's or an insurer's files", required=True),
    ),
)
FARM_TABLES = (CORRECTIONS, ALIASES)
