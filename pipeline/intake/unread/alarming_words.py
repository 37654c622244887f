"""Words that speak of N, or of a pass that was never made. They can add a question, and never remove one."""

import re

_SOURCES_OF_N = (
    r"nitrogen|azote|fert|fertili[sz]\w+|engrais|manure|slurry|litter|compost|biosolids?|effluent|fumier|lisier"
    r"|urea|uan|nh3|ammoni\w+|anhydrous|esn|dap|ams|mesz|nitro|(side|top).?dress\w*|starter|fertigat\w+"
)
_N = rf"\b({_SOURCES_OF_N}|n|\d+-\d+-\d\d?)\b"
_AMOUNT = r"\d\s*(lbs?|#|kg|gal|gallons?|gpa|units?|tons?|tonnes?|t|l|pounds)\b"
_NOT_MADE = (
    r"\b(planned|proposed|scheduled|postponed|cancell?ed|skipped|rained out|scrapped|called off|void(ed)?)\b"
    r"|(\bnot|\bnever|n['’]?t) (yet |get |got )?(appl(y|ied)|do|done|made|spread|used|happen(ed)?|go on|went on)\b"
)
# Python and polars both read this pattern.
ALARMING = rf"(?i){_AMOUNT}.{{0,25}}{_N}|{_N}.{{0,25}}{_AMOUNT}|(^|[\s+])\d{{1,3}} ?N($|[\s,;])|{_NOT_MADE}"

_ALARMING, _NAMES_N = re.compile(ALARMING), re.compile(_N, re.I)


def is_alarming(text: str) -> bool:
    """Tell whether a cell speaks of an amount of N, or of a pass that was not made."""
    return bool(_ALARMING.search(text))


def names_n(text: str) -> bool:
    """Tell whether a heading or a name has a word for N or for one of its sources."""
    return bool(_NAMES_N.search(text.replace("_", " ")))
