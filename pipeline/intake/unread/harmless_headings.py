"""The short list of headings under which no cell can change a claim."""

from functools import cache, lru_cache

import reference_data
from pipeline import spellings
from schemas.spellings import HARMLESS_HEADINGS

# Keys are made from a text's start, and a heading must be matched whole.
_LONGEST = 60


@lru_cache(maxsize=1 << 14)
def harmless_kind(heading: str) -> str | None:
    """Name the kind of harmless column, if the whole heading is a listed one with at most its kind's units after it."""
    words = spellings.tokens(heading) if len(heading) <= _LONGEST else []
    for end in range(len(words), 0, -1):
        kind, may_follow = _listed().get("".join(words[:end]), (None, set()))
        if kind and may_follow.issuperset(words[end:]):
            return kind
    return None


@cache
def _listed() -> dict[str, tuple[str, set[str]]]:
    return {
        key: (kind, set(spellings.keys(may_follow)))
        for kind, others, may_follow in reference_data.load("spellings", HARMLESS_HEADINGS).iter_rows()
        for key in spellings.keys(others)
    }
