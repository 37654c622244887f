"""Reads Alberta legal land descriptions, in the ways that people write them."""

import re

import polars as pl
from polars import col

from pipeline.land.townships import CELL, EDGES, LAST_TOWNSHIP, cell_columns, with_edges

_LONGEST = 1_000
_QUARTERS = {"SE": (1, 2, 7, 8), "SW": (3, 4, 5, 6), "NW": (11, 12, 13, 14), "NE": (9, 10, 15, 16)}
_HALVES = {"N": ("NW", "NE"), "S": ("SW", "SE"), "E": ("NE", "SE"), "W": ("NW", "SW")}
_PART = r"(?:[NS][EW]|[NSEW]H?)"
_WITHIN_QUARTER = re.compile(r"\b([NSEW]H?|[NS][EW] IN) ([NS][EW])\b")
_QUARTER = r"(?:OF +)?(?:THE +)?[NS][EW]"
# A section, township and range, which show that a number before them is not the section.
_NUMBERS = r"\W+(?:SEC[A-Z]*\W*)?\d+\W+\d+\W+\d+\W*W"
# Each is applied in turn, and together they leave the form `NH NW & NE 12 45 20 W4`.
_REWRITES = (
    # Brackets hold a remark, unless they name a half or more land.
    (r"\(\s*((?:[NSEW]|NORTH|SOUTH|EAST|WEST) *(?:1[/⁄]2|HALF))\s*\)", " ${1} "),
    (r"\((?:ALSO|AND|PLUS)?([^)]*\d\W*W ?[456]M?)\)", " & ${1} "),
    (r"\([^)]*\)|[\d.]+ ?(?:ACRES?|AC|HECTARES?|HA)\b", " "),
    (r"(\d)(?:ST|ND|RD|TH)\b", "${1}"),
    *((rf"\b{word}\b", digit) for word, digit in (("FOURTH", "4"), ("FIFTH", "5"), ("SIXTH", "6"))),
    # N2, N/2 and N 80 are a half, and NW4 and NW/4 a quarter.
    (rf"\b([NSEW])(?:/?2| ?80)([ -]*{_QUARTER}|{_NUMBERS})", "${1}H ${2}"),
    (rf"([NS][EW])(?:/?4| *1[/⁄]2)({_NUMBERS})", "${1} ${2}"),
    (rf"^\W*1[/⁄]2 *({_QUARTER})", "${1}"),
    (r"([A-Z])(\d)", "${1} ${2}"),
    (r"(\d)([A-Z])", "${1} ${2}"),
    (r"\b(N)ORTH|\b(S)OUTH", "${1}${2}"),
    (r"(E)AST(?:ERLY)?\b|(W)EST(?:ERLY)?\b", "${1}${2}"),
    (r"\b([NS])(?:ERLY)?[ .-]*([EW])\b\.?", "${1}${2}"),
    (r"\b([NSEW])[ .-]*(?:1 ?[/⁄] ?2\b|HALF|HLF|HF\b)", "${1}H "),
    (r"\b([NS][EW])[ -]*1 ?[/⁄] ?4\b", "${1} "),
    (r"\bMER(?:IDIAN)?\W*([456])\W*(?:RANGE|RGE)", "W ${1} "),
    (r"^\W*([456]) ?; ?(\d+) ?; ?(\d+) ?; ?(\d+)", "W ${1} ${2} ${3} ${4}"),
    (r",\s*([NSEW]H)\W*$", " ${1}"),
    (r"[,;]\W*(SECTIONS?|SEC|TOWNSHIP|TWP|T|RANGE|RGE|R|W\W*(?:OF\W*)?(?:THE\W*)?[456])\b", " ${1}"),
    (r"[,;&+\n]|\bAND\b", " & "),
    (r"\b([NS][EW]) +OF +(?:THE +)?([NS][EW])\b", "${1} IN ${2}"),
    (r"[^A-Z0-9&]+", " "),
    (r"\b(?:LEGAL SUBDIVISIONS?|LSDS|LS)\b", "LSD"),
    (r"\b(?:SECTIONS?|SECS?|TOWNSHIP|TWP|TP|T|RANGE|RGE|RG|R|MERIDIAN|MER|M|QUARTERS?|QTRS?|Q)\b", " "),
    (r"\b(?:OF|THE|ALL|PARTS?|PORTION|PTN?)\b", " "),
    (r"\b0+(\d)", "${1}"),
    (r" +", " "),
    (r"^[ &]+|[ &]+$", ""),
    # The field's name may come first.
    (r"^(?:[A-Z]{3,} )+([NS][EW]|[NSEW]H)\b", "${1}"),
    (r"(\d+ \d+ \d+) ([456]) W( &|$)", "${1} W ${2}${3}"),
    # Land titles put the meridian first and the quarter last.
    (rf"^W ([456]) (\d+) (\d+) (\d+)((?: &| {_PART})*)$", "${5} ${4} ${3} ${2} W ${1}"),
    (r"(\d+ \d+ \d+) ([456])( &|$)", "${1} W ${2}${3}"),
    (rf"^((?:{_PART} |& )*)(\d+ \d+ \d+ W [456])((?: &| {_PART})+)$", "${1}${3} ${2}"),
    (r" +", " "),
    # A half that follows a quarter is half of it, and so is a half of a half.
    (r"(^|& )([NS][EW]) ([NSEW]H) (\d|&)", "${1}${3} ${2} ${4}"),
    (r"\b([NS])H ([NS])H (\d|&)", "${1}H ${2}W & ${1}H ${2}E ${3}"),
    (r"\b([EW])H ([EW])H (\d|&)", "${1}H N${2} & ${1}H S${2} ${3}"),
    (r"\b(?:([NS])H ([EW])H|([EW])H ([NS])H) (\d|&)", "${1}${4}${2}${3} ${5}"),
)
# Most descriptions are written so, and need none of that.
_USUAL = r"^([NS][EW])[- ]0?([1-9][0-9]?)[- ]0{0,2}([1-9][0-9]{0,2})[- ]0?([1-9][0-9]?)[- ]?W([456])M?$"
_PARCEL = r"(?P<head>.*?\d) (?:& )?(?P<township>\d{1,3}) (?:& )?(?P<range>\d\d?) W (?P<meridian>[456])\b"


def cells_of(descriptions: pl.Series) -> pl.DataFrame:
    """List the cells, with their edges, of each `legal_land` that can be read in full."""
    texts = descriptions.drop_nulls().unique().to_frame("legal_land").filter(col.legal_land.str.len_chars() <= _LONGEST)
    plain = col.legal_land.str.replace_all("([½¼])", " ${1} ").str.normalize("NFKC").str.to_uppercase()
    for pattern, replacement in _REWRITES:
        plain = plain.str.replace_all(pattern, replacement)
    usual = texts["legal_land"].str.contains(_USUAL)
    # Words may follow the last parcel, but numbers there are land that we would miss.
    others = texts.filter(~usual).with_columns(plain=plain)
    others = others.filter(~col.plain.str.replace_all(_PARCEL, "").str.contains(r"\d"))
    parcels = others.select("legal_land", parcel=col.plain.str.extract_all(_PARCEL)).explode("parcel").drop_nulls()
    parcels = parcels.with_columns(col.parcel.str.extract_groups(_PARCEL)).unnest("parcel")
    numbers = texts.filter(usual).with_columns(parts=col.legal_land.str.extract_groups(_USUAL)).unnest("parts")
    numbers = numbers.select("legal_land", head=pl.format("{} {}", "1", "2"), township="3", range="4", meridian="5")
    parcels = pl.concat([parcels, numbers])
    parcels = parcels.cast(dict.fromkeys(("township", "range", "meridian"), pl.Int64))
    named = pl.DataFrame(
        [(head, *cell) for head in parcels["head"].unique() for cell in _subdivisions(head)],
        schema={"head": pl.String, "section": pl.Int64, "subdivision": pl.Int64},
        orient="row",
    )
    cells = with_edges(parcels.join(named, on="head", how="left").with_columns(**cell_columns()))
    sound = col.exists & col.township.is_between(1, LAST_TOWNSHIP) & (col("range") > 0)
    cells = cells.filter(sound.fill_null(False).all().over("legal_land")).unique(["legal_land", *CELL])
    return cells.select("legal_land", *CELL, *EDGES).sort("legal_land", *CELL)


def cells_without_meridian(descriptions: pl.Series) -> pl.DataFrame:
    """List the cells as if west of the fourth meridian. That serves to measure and compare them, not to place them."""
    return cells_of(descriptions + " W4").with_columns(col.legal_land.str.strip_suffix(" W4"))


def _subdivisions(head: str) -> list[tuple[int, int]]:
    """List the sections and subdivisions in what comes before the township, such as `NW & NE 12 & SW 13`."""
    head = head.strip(" &")
    if numbered := re.fullmatch(r"(?:LSD )?((?:\d+ & (?:LSD )?)*\d+) (\d+)", head):
        cells = [(int(numbered[2]), int(number)) for number in re.findall(r"\d+", numbered[1])]
    else:
        cells, part = [], list(range(1, 17))
        for words, section in re.findall(r"(\D*)(\d+)", head):
            part = _part_of_section(words) if words.strip(" &") else part
            if not part:
                return []
            cells += [(int(section), subdivision) for subdivision in part]
    return cells if all(1 <= section <= 36 and 1 <= number <= 16 for section, number in cells) else []


def _part_of_section(words: str) -> list[int]:
    """List the subdivisions that the words name, or none if a word is not understood."""
    found: list[int] = []
    for sides, quarter in _WITHIN_QUARTER.findall(words):
        found += _part_of_quarter(sides.removesuffix(" IN").removesuffix("H"), quarter)
    for word in _WITHIN_QUARTER.sub("", words).replace("&", " ").split():
        quarters = (word,) if word in _QUARTERS else _HALVES.get(word.removesuffix("H"), ())
        if not quarters:
            return []
        found += [subdivision for quarter in quarters for subdivision in _QUARTERS[quarter]]
    return found


def _part_of_quarter(sides: str, quarter: str) -> list[int]:
    def side_of(subdivision: int) -> set[str]:
        up, along = divmod(subdivision - 1, 4)
        across = 3 - along if up % 2 else along
        return {"SN"[up % 2], "EW"[across % 2]}

    return [subdivision for subdivision in _QUARTERS[quarter] if set(sides) <= side_of(subdivision)]
