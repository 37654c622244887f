"""What the name of a file, folder or sheet says about its rows: their table, farm and year."""

import re
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

import reference_data
from pipeline import spellings
from pipeline.name_keys import name_key
from schemas.records import TABLES
from schemas.spellings import TABLE_NAMES

YEAR = re.compile(r"(?<![\d.])(?:19[5-9]|20\d)\d(?!\.?\d)")
TIMING = (
    r"starters?|pop ?up|(?:side|top) ?dress(?:ed|ing)?|pre ?(?:plant|seed|emerge)\w*|post ?(?:plant|emerge)\w*"
    r"|(?:at|with) (?:plant|seed)(?:ing|er)?|planter|seed (?:placed|row)|side ?band(?:ed)?|mid ?row(?: band)?"
    r"|fall|autumn|spring|summer|winter|in ?(?:season|crop|furrow)|late(?: season)?|early|y ?drops?|fertigat\w+"
    r"|foliar|rescue|split|weed and feed|broadcast|strip ?till|extra|additional|other"
)
_ENDINGS = re.compile(
    r"(\.(csv|tsv|tab|txt|parquet|pq|gz|xls[xmb]?|ods|pdf|zip|numbers|geojson|shp|km[lz]|gpkg))+$", re.I
)
_WORD = re.compile(r"[^\W_]+(?:['’]s\b)?")
# The day on which a file was made, a span of years, and what a download adds.
_STAMP = re.compile(
    r"(?<!\d)((19|20)\d\d([-_. ]?)[01]\d\3[0-3]\d|\d\d?[-_.]\d\d?[-_.](19|20)\d\d)(?!\d)|\(\d{1,2}\)", re.I
)
_SPAN = re.compile(rf"{YEAR.pattern} ?(-|–|/|_|to) ?(\d\d){{1,2}}(?!\d)")
# A grower's number may look like a year: G2004, AB-1961, Grower 2010.
_IDENTIFIER = re.compile(
    rf"(?<![a-z])(?!fy|cy|n\W?\d)[a-z]{{1,2}}-?{YEAR.pattern}|^(grower|farm|client)\W*{YEAR.pattern}", re.I
)
_VERSION = re.compile(
    r"old|older|new|newer|backups?|bak|archived?|copy|of|final|draft|revised|rev\d*|updated?|corrected|fixed|latest"
    r"|resent|resend|again|v\d+|version|sheet1|feuil1|previous|prev|orig|original|superseded|obsolete|outdated"
)
_STALE = re.compile(
    r"\b(back ?ups?|bak|archived?|copy|previous|prev|orig|original|superseded|obsolete|outdated|duplicate|do not use"
    r"|don t use|wrong|old(er)?( version| \d+)?$)\b"
)
_MONTHS = (
    r"jan|feb|march|april|may|june|july|aug|sept?|oct|nov|dec|(?:janu|febru)ary|august|(?:septem|octo|novem|decem)ber"
)
_GENERIC = re.compile(
    r"records?|data|exports?|reports?|lists?|logs?|history|summary|info|sheets?|books?|workbook|(sheet|book|feuil)\d+"
    r"|inbox|growers|farms|clients|files?|master|all|and|for|the|my|our|crop|years?|[fc]y|n|applied|as|rotations?|fleet"
)
_NO_GROWER = (
    r"co ?op\w*|retail\w*|dealer|agronom\w+|custom|supply|elevator|labs?|more|misc|scan\d*|download|attachment\d*"
    r"|untitled|notes?|nutrien|helena|chs|growmark|cargill|richardson|viterra|simplot|wilbur|deere|fieldview|fieldprint"
)
_FIRM = frozenset(("grower", "farm", "farms", "ferme", "ltd", "inc", "llc", "co", "s"))


def stem(name: str) -> str:
    return _ENDINGS.sub("", name)


def parts_of(file: str, sheet: str | None) -> list[str]:
    """The names of the folders, the file and the sheet, outermost first."""
    *folders, name = file.split("/")
    return [*folders, stem(name), *([sheet] if sheet else [])]


@lru_cache(maxsize=1 << 16)
def own_table(name: str) -> str | None:
    """The table whose very name this is."""
    return table_names(exact=True).get(spellings.key(name))


@lru_cache(maxsize=1 << 16)
def tables_named(name: str) -> frozenset[str]:
    return frozenset(table for table, _ in _table_words(spellings.tokens(name)))


@lru_cache(maxsize=1 << 16)
def year_in(name: str) -> str | None:
    plain = _IDENTIFIER.sub(" ", _STAMP.sub(" ", name))
    years = set(YEAR.findall(plain))
    return years.pop() if len(years) == 1 and not _SPAN.search(plain) else None


def names_the_fall(name: str) -> bool:
    """Tell whether a name speaks of the fall. `Fall 2022` may be of the crop of 2023."""
    return bool({"fall", "autumn", "automne"} & set(spellings.tokens(name)))


@lru_cache(maxsize=1 << 16)
def own_words(name: str) -> str | None:
    """Strip a name of its table, year and version, leaving `Smith Farms` of `Smith Farms - Fields 2023 (1)`."""
    text = _SPAN.sub(" ", _STAMP.sub(" ", name))
    numbers = {found.end() for found in _IDENTIFIER.finditer(text)}
    text = YEAR.sub(lambda year: year[0] if year.end() in numbers else " ", text)
    words = list(_WORD.finditer(text))
    keys = [spellings.key(word[0]) for word in words]
    of_tables = {at for _, span in _table_words(keys) for at in span}
    kept = [
        at
        for at, key in enumerate(keys)
        if at not in of_tables and not _VERSION.fullmatch(key) and not _GENERIC.fullmatch(key)
    ]
    if not kept or (len(kept) < len(keys) and all(re.fullmatch(r"\d\d?", keys[at]) for at in kept)):
        return None
    first = kept[0] - (kept[0] > 0 and keys[kept[0] - 1] in ("old", "new"))
    last = kept[-1] + (keys[kept[-1] + 1 : kept[-1] + 2] == ["farms"])
    return " ".join(text[words[first].start() : words[last].end()].split())


def version_of(file: str, sheet: str | None) -> str:
    """The same for names that differ only as versions of one file do: `Smith.xlsx` and `old/Smith (2).xlsx`."""
    words = (word for part in parts_of(file, sheet) for word in spellings.tokens(_STAMP.sub(" ", part)))
    return " ".join(word for word in words if not _VERSION.fullmatch(word))


def is_stale(file: str, sheet: str | None) -> bool:
    """Whether a name marks a copy or an earlier version. `Old Place` does not."""
    return any(_STALE.search(" ".join(spellings.tokens(part))) for part in parts_of(file, sheet))


def timing_of(file: str, sheet: str | None) -> str:
    """The words by which a name says which of a season's passes it holds."""
    words = " ".join(word for part in parts_of(file, sheet) for word in spellings.tokens(part))
    return " ".join(re.findall(rf"\b(?:{TIMING}|(?:pass|trip|round) ?\d|first|second|third|{_MONTHS})\b", words))


def is_like_growers(name: str, others: frozenset[str]) -> bool:
    """Whether a name could be one more grower's among these, and not a retailer's list or a loose sheet."""
    words = " ".join(spellings.tokens(name))
    tables, shared = _habits(others)
    is_alike = tables_named(name) in tables and shared <= set(words.split())
    return is_alike and not re.search(rf"\b({TIMING})\b", words) and not is_no_growers(name)


def is_no_growers(name: str) -> bool:
    return bool(re.search(rf"\b({_NO_GROWER})\b", " ".join(spellings.tokens(name))))


@lru_cache(maxsize=64)
def _habits(names: frozenset[str]) -> tuple[set[frozenset[str]], set[str]]:
    """The tables that any of the names tells of, and the words that all have."""
    shared = set.intersection(*(set(spellings.tokens(name)) for name in names))
    return set(map(tables_named, names)), shared if len(names) > 1 else shared & {"grower"}


class Farms:
    """Finds a farm's identifier in a name, whatever its case and punctuation."""

    def __init__(self, farm_ids: Iterable[str], aliases: Mapping[str, str] | None = None) -> None:
        self._by_key: dict[str, set[str]] = {}
        self._by_core: dict[str, set[str]] = {}
        for name, farm_id in {**(aliases or {}), **{farm_id: farm_id for farm_id in farm_ids}}.items():
            self._by_key.setdefault(name_key(name), set()).add(farm_id)
            self._by_core.setdefault(_core(name), set()).add(farm_id)

    def called(self, name: str) -> str | None:
        """The one farm that goes by just this name, with or without words such as Farms and Ltd."""
        found = self._by_key.get(name_key(name)) or (_core(name) and self._by_core.get(_core(name)))
        return next(iter(found)) if found and len(found) == 1 else None

    def named_by(self, path: str, sheet: str | None = None) -> str | None:
        """The one farm that the path names."""
        found = {farm for part in parts_of(path, sheet) for farm in self._within(part)}
        return found.pop() if len(found) == 1 else None

    def _within(self, part: str) -> set[str]:
        if not (name := own_words(part)):
            return {farm} if YEAR.fullmatch(part) and (farm := self.called(part)) else set()
        if farm := self.called(part) or self.called(name):
            return {farm}
        words = spellings.tokens(name)
        spans = ((start, end) for end in range(len(words) + 1) for start in range(end))
        runs = {(start, end): " ".join(words[start:end]) for start, end in spans}
        # A lone letter or a small number is in too many names by chance.
        keys = {span: name_key(run) for span, run in runs.items() if not re.fullmatch(r".|\d ?\d", run)}
        found = {
            span: farms for span, key in keys.items() if (farms := self._by_key.get(key) or self._by_core.get(key))
        }
        inner = {one for one in found for other in found if one != other and other[0] <= one[0] and one[1] <= other[1]}
        return {farm for span, farms in found.items() if span not in inner for farm in farms}


@cache
def table_names(exact: bool) -> dict[str, str]:
    """Tables by the key of their name. Other names than the exact ones count only with a header to match."""
    names = {spellings.key(name).removesuffix("s") + ending: name for name in TABLES for ending in ("", "s")}
    if not exact:
        for name, others in reference_data.load("spellings", TABLE_NAMES).iter_rows():
            names |= dict.fromkeys(spellings.keys(others), name)
    return names


def _table_words(words: list[str]) -> list[tuple[str, range]]:
    """List each table that is named, with its words. The longest name wins: county yields are not yields."""
    found, start, names = [], 0, table_names(exact=False)
    while start < len(words):
        ends = range(min(len(words), start + 3), start, -1)
        end = next((end for end in ends if "".join(words[start:end]) in names), None)
        if end:
            found.append((names["".join(words[start:end])], range(start, end)))
        start = end or start + 1
    return found


def _core(name: str) -> str:
    return name_key(" ".join(word for word in spellings.tokens(name) if word not in _FIRM))
