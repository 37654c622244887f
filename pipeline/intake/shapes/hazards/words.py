"""The words and patterns that both columns and sheets are judged by."""

import re
from functools import lru_cache

from pipeline import spellings
from pipeline.intake import names
from pipeline.normalize import products


def any_of(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(alternatives)})\b")


SOURCES_OF_N = (
    r"nitrogen|azote|fert|fertili[sz]\w+|engrais|manure|slurry|litter|compost|biosolids?|effluent|fumier|lisier"
    r"|urea|uan|nh3|ammoni\w+|anhydrous|esn|dap|ams|mesz|nitro"
)
_MONTHS = "march|april|may|june|july|august|september|october|november"
OF_N = any_of(SOURCES_OF_N, r"n|n\d|nh4|tkn|npks?|blend|(side|top) ?dress\w*|starter")
OF_A_PASS = any_of(
    names.TIMING,
    r"rates?|products?|applied|app|application|dose|pass|second|third|map|nutrients?",
    r"sd|td|v\d\d?|vt|2x2|liquid|carrier|pivot|hagie|coulters?|dribble\w*|stream\w*|add l|addl|loads",
    _MONTHS,
)
TEST_UNIT = re.compile(r"\b(lbs?|kg)( n)? (per )?(tons?|t|tonnes?|1 ?000|m3)\b")
PER_AREA = re.compile(r"\b(lbs?|#|kg|gal\w*|tons?|t|l|units) (per )?(a|ac|acre|ha)\b|\bgpa\b")
PLANNED = r"plan|plans|planned|planning|recommend\w*|recs?|budgets?|quotes?|proposed|prescriptions?|rx|targets?"
NOT_APPLIED_N = any_of(
    PLANNED,
    r"soil|tissue|residual|credits?|carry ?over|removal|removed|uptake|goal|need|requirement|nue|balance|efficiency",
    r"prices?|costs?|usd|dollars?|date|day|time|timing|method|placement|supplier|dealer|retailer|ppm|y n",
)
OTHER_INPUT = r"spray\w*|\w+cides?|chem\w*|seeds?|seeding|lime|water|irrigation"
NOT_N = any_of(
    OTHER_INPUT,
    r"p|k|s|p2o5|k2o|phos\w*|potas\w*|sul[fp]\w*|zn|zinc|boron|gypsum|population|total|by|id|no|number|code|ticket",
    r"speed|depth|width|acres|area|yield|harvest\w*|straw|lint|residue|weight|moisture|till\w*|rain\w*|temp\w*|cover",
    r"erosion|loss|score",
)
_NO_PRODUCT = any_of(PLANNED, "credits?|soil|residual|carry ?over|(sub)?totals?|sum")

_AMOUNT = r"\d\s*(lbs?|#|kg|gal|gallons?|gpa|units?|tons?|tonnes?|t|l|pounds)\b"
_N = rf"\b({SOURCES_OF_N}|n|\d+-\d+-\d\d?|(side|top).?dress\w*)\b"
AMOUNT_OF_N = rf"{_AMOUNT}.{{0,25}}{_N}|{_N}.{{0,25}}{_AMOUNT}"
NOT_MADE = (
    r"\b(planned|proposed|recommended|scheduled|pending|cancell?ed|skipped|rained out|scrapped|called off)\b"
    r"|(\bnot|\bnever|n['’]?t) (yet |get |got )?(appl(y|ied)|do|done|made|spread|used|happen(ed)?|go on|went on)\b"
    r"|^\s*(plan|planning|to ?do|rx|prescription|rec|recommendation|(work )?order(ed)?|quoted?|budget(ed)?|void(ed)?"
    r"|draft|booked|deleted|tentative|intended|forecast|projected|not started|prévu)\s*$"
)
AMOUNT_OF_N_CELL, NOT_MADE_CELL = re.compile(AMOUNT_OF_N, re.I), re.compile(NOT_MADE, re.I)
FIGURE = re.compile(r"^\W*[\d.,]*[1-9][\d.,]*(?![\d.,]*[-/:]\d)")


@lru_cache(maxsize=1 << 14)
def plain(text: str) -> str:
    return " ".join(spellings.tokens(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|['’]s\b", " ", text).replace("$", " dollars ")))


def is_about_something_else(label: str) -> bool:
    """Whether a banner makes the amounts under it other than N that was applied."""
    return bool(NOT_APPLIED_N.search(plain(label)))


@lru_cache(maxsize=1 << 14)
def suggests_n(heading: str) -> bool:
    text = plain(heading)
    if NOT_APPLIED_N.search(text):
        return False
    if OF_N.search(text):
        return (
            not re.search(r"\btotal\b.*\bfert|\bfert.* (p|k|s|p2o5|k2o)\b|\b(starter|blend) (p|k|s|p2o5|k2o)\b", text)
            or " n " in f" {text} "
        )
    return bool(OF_A_PASS.search(text) or PER_AREA.search(text)) and not NOT_N.search(text)


def is_no_synthetic(product: str) -> bool:
    """For a name that we do not know, such as `Pit manure` or `Soybean credit`."""
    return products.is_organic(product) or bool(_NO_PRODUCT.search(plain(product)))


def names_n(cell: str, grades_too: bool) -> bool:
    return (grades_too or not re.search(r"\d", cell)) and cell.lower() != "map" and products.is_source_of_n(cell)
