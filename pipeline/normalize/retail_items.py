"""Tells the charges, sprays and seed on a retailer's invoice from what may be fertilizer."""

import re
from functools import cache, lru_cache

import reference_data
from pipeline import spellings
from pipeline.normalize import products
from schemas.spellings import RETAIL_ITEMS

# A line that joins two things, such as `Blend incl. delivery`, may be of both.
_JOINED = re.compile(r"(?i)[+&]|\bw/|\b(with|and|plus|incl\w*|less|after|no|impregnated|treated)\b")
_GRADE = re.compile(r"\d-[\d.]+-\d")
_FERTILIZER = re.compile(
    r"(?i)\b(nitro\w*|azote|fert\w*|engrais|urea|uan|nh3|ammoni\w+|anhydrous|esn|[dm]ap|ams|blend|starter|foliar|npks?"
    rf"|n|row|placed)\b|{_GRADE.pattern}"
)


def holds_no_n(name: str) -> bool | None:
    """Tell whether a line of this name holds no N, or give None if the name does not show."""
    if products.holds_no_n(name) or is_other_item(name):
        return True
    return False if products.is_source_of_n(name) else None


@lru_cache(maxsize=4096)
def is_other_item(name: str) -> bool:
    """Tell whether a name that is no product of ours shows that it holds no synthetic N."""
    words = " ".join(spellings.tokens(name))
    patterns = _patterns()
    if not _JOINED.search(name) and not _GRADE.search(name) and re.search(rf"{patterns['charge']}$", words):
        return True
    if _FERTILIZER.search(name) or products.is_source_of_n(name):
        return False
    # `Delivery` is a service, but `Gold Mix delivery` may be a load of it.
    is_a_service = re.fullmatch(rf"({patterns['service']} ?)+", words)
    return bool(is_a_service or re.search(patterns["goods"], words)) or products.is_organic(name)


@cache
def _patterns() -> dict[str, str]:
    listed = reference_data.load("spellings", RETAIL_ITEMS).iter_rows()
    spelled = {kind: (" ".join(spellings.tokens(name)) for name in names.split(";")) for kind, names in listed}
    return {kind: rf"\b({'|'.join(names)})s?\b" for kind, names in spelled.items()}
