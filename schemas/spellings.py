"""The tables of other ways to write a name, a word or a unit."""

from schemas import words
from schemas.columns import Table, flag, number, text, word
from schemas.keys import CROP

# Case, accents, spacing and punctuation never matter, so such variants are not listed.
_SPELLINGS = text("spellings", "Other ways to write it, set apart by semicolons", required=True)

TABLE_NAMES = Table("tables", "input table", (text("table", "Its name", required=True), _SPELLINGS), key=("table",))
HEADINGS = Table(
    "headings",
    "group of headings that mean the same",
    (
        text("table", "The table; blank for every table that has the column"),
        text("column", "The column that they name", required=True),
        text("unit", "The unit that they imply"),
        flag("nitrogen", "They say that the amount is of N", required=True),
        flag("last_resort", "They count only if no other heading names the column", required=True),
        _SPELLINGS,
    ),
)
HARMLESS_HEADINGS = Table(
    "harmless_headings",
    "kind of column whose cells cannot change a claim",
    (
        text("kind", "What such columns hold", required=True),
        _SPELLINGS,
        text("may_follow", "The units and other words that may follow such a heading", required=True),
    ),
    key=("kind",),
)
WORDS = Table(
    "words",
    "word. A spelling listed under two words of one column is ambiguous",
    (text("word", "The word, in any column that allows it", required=True), _SPELLINGS),
    key=("word",),
)
PRODUCT_NAMES = Table("products", "product", (text("product", "Its name", required=True), _SPELLINGS), key=("product",))
RETAIL_ITEMS = Table(
    "retail_items",
    "kind of invoice line that holds no N",
    (
        word(
            "kind",
            "A charge's word ends the name, a service's words are all of it, and a word for other goods is anywhere",
            ("charge", "service", "goods"),
            required=True,
        ),
        _SPELLINGS,
    ),
    key=("kind",),
)
UNITS = Table(
    "units",
    "part of a unit",
    (
        word("part", "Which part", ("amount", "area", "nitrogen"), required=True),
        text("name", "Our spelling", required=True),
        _SPELLINGS,
    ),
    key=("name",),
)
FIXED_UNITS = Table(
    "fixed_units",
    "unit that a heading may give in place of a column's own: (cell − zero) × times ÷ over",
    (
        text("unit", "The column's own unit", required=True),
        _SPELLINGS,
        number("zero", "What the heading's unit reads at our 0", required=True),
        number("times", "Numerator of the exact factor", required=True),
        number("over", "Its denominator", required=True),
    ),
)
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
