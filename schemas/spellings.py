"""The tables of other ways to write a name, a word or a unit."""

from schemas import words
from schemas.columns import Table, text, word
from schemas.keys import CROP

QUICK_STATS_ITEMS = Table(
    "quick_stats_items",
    "USDA Quick Stats data item that is a crop's all-practice yield per harvested acre",
    (
        text("item", "The data item, as Quick Stats names it", required=True),
        CROP,
        word("yield_unit", "Its unit", words.AVERAGE_YIELD_UNITS, required=True),
    ),
    key=("item",),
)
