"""Finds a grower's list of fields that came again under another name, and would be credited as a second farm."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pipeline import spellings
from pipeline.field_matching import PLACE_COLUMNS, TypedPlace, is_odd_area, place_numbers, typed_places_lie_apart
from pipeline.intake import names
from pipeline.intake.layout import GivenBy
from pipeline.intake.propose.pages import Page, Source, Trouble, rough_figure
from pipeline.intake.ways import Ask, Way, by_name

Field = tuple[str, ...]  # its name, and its area if the sheet has one, as typed
_ODD_AREAS_PAST_CHANCE = 3


def sent_under_two_names(listing: Sequence[Source]) -> Iterator[Trouble]:
    """Ask about two farms, such as those of `Smith.xlsx` and `John Smith.xlsx`, that list the same fields.

    Growers may have like fields by chance. So one name must hold the other or be no grower's, or the areas must be odd.
    """
    if len(listing) < 2:
        return
    pages: dict[str, Page] = {}
    fields: dict[str, dict[Field, TypedPlace]] = defaultdict(dict)
    for source in listing:
        if (given := source.given.get("farm_id")) and "farm_id" not in source.group.positions:
            fields[given.value].update(_fields_of(source))
            if given.by in (GivenBy.NEW_NAME, GivenBy.FOLDERS_NAME):
                pages.setdefault(given.value, source.page)
    by_words = {tuple(spellings.tokens(farm)): farm for farm in fields}
    twins = _with_the_same_odd_fields(fields)
    for farm, page in pages.items():
        words, own = spellings.tokens(farm), fields[farm].keys()
        runs = (tuple(words[start:end]) for end in range(len(words) + 1) for start in range(end))
        near = fields if names.is_no_growers(farm) else (by_words[run] for run in runs if run in by_words)
        others = (other for other in (*near, *twins[farm]) if other != farm)
        if other := next((o for o in others if len(fields[o].keys() & own) * 2 > len(own)), None):
            yield _one_farm_or_two(page, farm, other)


def _one_farm_or_two(page: Page, farm_id: str, other: str) -> Trouble:
    message = f"{page.file} lists the same fields as the farm {other!r}. Whose file is it?"
    ways = (
        Way("It is that farm's, sent again", {"constants": {"farm_id": other}}),
        Way("It is another grower's", {"constants": {"farm_id": farm_id}}),
    )
    return Trouble(page.file, page.name, "which_farm", message, Ask(by_name(page.file), ways))


def _fields_of(source: Source) -> Iterator[tuple[Field, TypedPlace]]:
    at = source.group.positions
    keys = zip(*(source.block.cells(at[name]) for name in ("field_id", "area") if name in at), strict=True)
    places = {name: source.block.cells(at[name]) for name in PLACE_COLUMNS if name in at}
    for row, field in enumerate(keys):
        if field[0]:
            yield field, {name: cells[row] for name, cells in places.items() if place_numbers(cells[row])}


def _with_the_same_odd_fields(fields: Mapping[str, Mapping[Field, TypedPlace]]) -> dict[str, list[str]]:
    """List for each farm the earlier ones that share several fields of the same name, odd area and place."""
    holders: dict[Field, list[str]] = defaultdict(list)
    twins = {}
    for farm, own in fields.items():
        odd = [field for field in own if len(field) > 1 and is_odd_area(rough_figure(field[1]))]
        alike = Counter(other for field in odd for other in holders[field])
        twins[farm] = sorted(
            other
            for other, count in alike.items()
            if count >= _ODD_AREAS_PAST_CHANCE and _shares_past_chance(odd, own, fields[other])
        )
        # A copy adds nothing to its original, and many copies would each be compared with all the others.
        if not twins[farm]:
            for field in odd:
                holders[field].append(farm)
    return twins


def _shares_past_chance(
    odd: Sequence[Field], ours: Mapping[Field, TypedPlace], theirs: Mapping[Field, TypedPlace]
) -> bool:
    """Tell whether two farms share more odd fields than chance would give.

    Among thousands of growers even odd areas recur by chance, so fields that lie apart do not count.
    """
    # One fill-down mends a county for every field, so it cannot tell two equal lists apart.
    trust_regions = ours.keys() != theirs.keys()
    # Each area counts once, since in hectares every quarter section is odd.
    areas = {
        field[1]
        for field in odd
        if field in theirs and not typed_places_lie_apart(ours[field], theirs[field], trust_regions=trust_regions)
    }
    return len(areas) >= _ODD_AREAS_PAST_CHANCE
