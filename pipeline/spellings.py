"""Looks words and units up in the tables of spellings. A near miss is only ever suggested."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

import reference_data
from schemas import spellings

_SYMBOLS = str.maketrans({"%": " pct ", "#": " # ", "&": " and ", "₂": "2"})
# No spelling is this long, and a longer text would be slow to compare.
_LONGEST = 120


def tokens(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST]).casefold().translate(_SYMBOLS)
    if not letters.isascii():
        letters = "".join(c for c in letters if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+|#", letters)


def key(text: str) -> str:
    return _key(text[:_LONGEST])


@lru_cache(maxsize=1 << 16)
def _key(text: str) -> str:
    return "".join(tokens(text))


def nearest(text: str, known: Mapping[str, str], cutoff: float = 0.75) -> str | None:
    """Give what the most alike of the `known` keys stands for."""
    found = difflib.get_close_matches(key(text), known, n=1, cutoff=cutoff)
    return known[found[0]] if found else None


def meanings(text: str, words: tuple[str, ...]) -> list[str]:
    """List those of `words` that the text may stand for. There are several for a name as broad as wheat."""
    if text in words:
        return [text]
    # A doubt, a comparison, a sign or a dangling slash is not punctuation.
    if re.search(r"[?<>≠!]|^\W+\d|^\d+[^\w\s]+$|/$", text):
        return []
    if found := vocabulary(words).get(key(text)) or _in_any_order(words).get(_sorted_words(text)):
        return found
    return [found_unit] if (found_unit := unit(text) or content_unit(text)) in words and found_unit else []


@cache
def vocabulary(words: tuple[str, ...]) -> dict[str, list[str]]:
    spelled = defaultdict(list)
    for word, others in reference_data.load("spellings", spellings.WORDS).iter_rows():
        if word in words:
            for spelling in dict.fromkeys(keys(others)):
                spelled[spelling].append(word)
    return {**spelled, **{key(word): [word] for word in words}}


@cache
def _in_any_order(words: tuple[str, ...]) -> dict[str, list[str]]:
    """Index spellings by their sorted words, so that `Wheat - Hard Red Spring` needs no entry of its own."""
    listed = dict(reference_data.load("spellings", spellings.WORDS).iter_rows())
    spelled = defaultdict(list)
    for word in words:
        if "/" not in word:
            for spelling in {_sorted_words(text) for text in (word, *listed.get(word, word).split(";"))}:
                spelled[spelling].append(word)
    return dict(spelled)


def _sorted_words(text: str) -> str:
    return " ".join(sorted(tokens(text)))


def keys(listed: str | None) -> list[str]:
    """The keys of a cell of spellings, which are set apart by semicolons."""
    return [key(spelling) for spelling in listed.split(";")] if listed else []


@lru_cache(maxsize=4096)
def unit(text: str) -> str | None:
    """Give a unit in our spelling, such as `lb N/ac` for `lbs. of N per acre`."""
    pattern, parts = _unit_grammar()
    # A spreadsheet's #N/A is not pounds of N per acre.
    if text.strip().upper() in ("#N/A", "#NA") or not (found := pattern.fullmatch(key(text))):
        return None
    amount, area = parts.get(found["amount"]), parts.get(found["area"])
    # T/A is as often short tons as tonnes, and `tn` may be a ton.
    if (found["amount"], found["area"]) == ("t", "a") or (found["per"] and not (amount and area)):
        return None
    if found["before"] or found["after"] or found["last"]:
        # With no amount, the letters of N/A would spell acres.
        if not amount:
            return None
        amount += " N"
    return "/".join(filter(None, [amount, area])) or None


@lru_cache(maxsize=4096)
def content_unit(text: str) -> str | None:
    """The unit of a lab's test in our spelling, such as `lb/1000 gal` for `lbs N per 1,000 gallons`."""
    halves = re.split(r"/|\b(?:per|par)\b", re.sub(r"(?i)\bas[ -](is|received|applied)\b", "", text[:_LONGEST]).lower())
    if len(halves) != 2 or not all(amounts := [unit(half) for half in halves]) or amounts[1] in ("ha", "ac"):
        return None
    # Here mg is no megagram.
    if key(halves[0]).startswith("mg"):
        amounts[0] = "mg"
    return f"{str(amounts[0]).removesuffix(' N')}/{amounts[1]}"


@cache
def _unit_grammar() -> tuple[re.Pattern[str], dict[str, str]]:
    parts: dict[str, dict[str, str]] = defaultdict(dict)
    for part, name, others in reference_data.load("spellings", spellings.UNITS).iter_rows():
        parts[part] |= dict.fromkeys([key(name), *keys(others)], name)
    amount, area, nitrogen = (_any_of(parts[part]) for part in ("amount", "area", "nitrogen"))
    # John Deere writes lb/ac as lb1ac-1.
    pattern = (
        f"(?P<before>{nitrogen})?(?P<amount>{amount})?(?:of)?(?:(?P<after>{nitrogen})|product|prod)?"
        f"(?P<per>per|par|1)?(?:(?P<area>{area})1?)?(?:of|as)?(?:(?P<last>{nitrogen})|product)?"
    )
    return re.compile(pattern), parts["amount"] | parts["area"]


def _any_of(spelled: Iterable[str]) -> str:
    return "|".join(sorted(spelled, key=lambda spelling: (-len(spelling), spelling)))
