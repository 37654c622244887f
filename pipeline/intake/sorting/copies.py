"""Finds a grower's list of fields that came again under another name, and would be credited as a second farm."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.shapes import advice
from pipeline.intake.shapes.sheets import Page, Source, Trouble
from pipeline.intake.shapes.unread import rough_figure

Field = tuple[str, ...]  # its name, and its area if the sheet has one, as typed
Whereabouts = Mapping[str, str]  # the cells that place a field, by column
_POINT = ("latitude", "longitude")
_REGIONS = ("county_fips", "ecodistrict")
# Two decimals at least, or the point is too rough to tell fields apart.
_DEGREES = re.compile(r"[-−]?(\d{1,3}[.,]\d{2,})")
# About 2 km, so that a point that was rounded or picked again is still the same field's.
_SAME_POINT_DEGREES = 0.02
# The survey's grid gives many growers round areas, such as 80 or 160 acres.
_ROUND_AREA_STEP = 5
_ODD_AREAS_PAST_CHANCE = 3


def sent_under_two_names(listing: Sequence[Source], unsure_origins: Sequence[str]) -> Iterator[Trouble]:
    """`Smith.xlsx` and `John Smith.xlsx` are two farms by their names, and one if they list the same fields.

    Growers may have like fields by chance. So one name must hold the other or be no grower's, or the areas must be odd.
    """
    pages: dict[str, Page] = {}
    fields: dict[str, dict[Field, Whereabouts]] = defaultdict(dict)
    for source in listing if len(listing) > 1 else ():
        if (given := source.given.get("farm_id")) and "farm_id" not in source.group.positions:
            fields[given.value].update(_fields_of(source))
            if given.origin in unsure_origins:
                pages.setdefault(given.value, source.page)
    by_words = {tuple(spellings.tokens(farm)): farm for farm in fields}
    twins = _with_the_same_odd_fields(fields)
    for farm, page in pages.items():
        words, own = spellings.tokens(farm), fields[farm].keys()
        runs = (tuple(words[start:end]) for end in range(len(words) + 1) for start in range(end))
        near = fields if names.is_no_growers(farm) else (by_words[run] for run in runs if run in by_words)
        others = (other for other in (*near, *twins[farm]) if other != farm)
        if other := next((o for o in others if len(fields[o].keys() & own) * 2 > len(own)), None):
            yield advice.one_farm_or_two(page, farm, other)


def _fields_of(source: Source) -> Iterator[tuple[Field, Whereabouts]]:
    at = source.group.positions
    keys = zip(*(source.block.cells(at[name]) for name in ("field_id", "area") if name in at), strict=True)
    places = {name: source.block.cells(at[name]) for name in (*_POINT, "legal_land", *_REGIONS) if name in at}
    for row, field in enumerate(keys):
        if field[0]:
            yield field, {name: cells[row] for name, cells in places.items() if _numbers(cells[row])}


def _with_the_same_odd_fields(fields: Mapping[str, Mapping[Field, Whereabouts]]) -> dict[str, list[str]]:
    """For each farm, the earlier ones with which it shares several fields of the same name, odd area and place."""
    holders: dict[Field, list[str]] = defaultdict(list)
    twins = {}
    for farm, own in fields.items():
        odd = [field for field in own if len(field) > 1 and rough_figure(field[1]) % _ROUND_AREA_STEP]
        alike = Counter(other for field in odd for other in holders[field])
        twins[farm] = sorted(
            other
            for other, count in alike.items()
            if count >= _ODD_AREAS_PAST_CHANCE and _shares_past_chance(odd, own, fields[other])
        )
        # A copy adds nothing to its original, and many copies would each be compared with all the others.
        for field in odd if not twins[farm] else ():
            holders[field].append(farm)
    return twins


def _shares_past_chance(
    odd: Sequence[Field], ours: Mapping[Field, Whereabouts], theirs: Mapping[Field, Whereabouts]
) -> bool:
    # One fill-down mends a county for every field, so it cannot tell two equal lists apart.
    codes = ("legal_land",) if ours.keys() == theirs.keys() else ("legal_land", *_REGIONS)
    # Each area counts once, since in hectares every quarter section is odd.
    areas = {field[1] for field in odd if field in theirs and not _lie_apart(ours[field], theirs[field], codes)}
    return len(areas) >= _ODD_AREAS_PAST_CHANCE


def _lie_apart(ours: Whereabouts, theirs: Whereabouts, codes: Sequence[str]) -> bool:
    """By the finest place that both give. Among thousands of growers, even odd areas recur by chance."""
    if all(points := (_point(ours), _point(theirs))):
        return math.dist(*points) > _SAME_POINT_DEGREES
    for name in codes:
        if name in ours and name in theirs:
            one, other = _numbers(ours[name]), _numbers(theirs[name])
            return not (one <= other or other <= one)
    # Ecodistricts are Canada's, and FIPS codes the United States'.
    return any("ecodistrict" in one and "county_fips" in other for one, other in ((ours, theirs), (theirs, ours)))


def _point(place: Whereabouts) -> list[float]:
    """Without sign or order, which a grower may have mended before sending the file again. Empty if not known."""
    found = [match for name in _POINT if (match := _DEGREES.fullmatch(place.get(name, "").strip()))]
    return sorted(rough_figure(match[1]) for match in found) if len(found) == len(_POINT) else []


def _numbers(place: str) -> set[str]:
    """What stays of a place however it is spelt: `NE-2-45-20-W4` is also `ne 02 045 20 W4M`, and `n/a` is nowhere."""
    return set(re.findall("[1-9][0-9]*", place))
