"""The story of a claim under Alberta's tillage protocol, in tonnes and hectares."""

from collections.abc import Iterator

from pipeline.protocols.story import Paragraph, Story, StoryRow, listed, part, say

_COUNTS = {"cultivations": ("cultivation", "cultivations"), "opener_passes": ("opener pass", "opener passes")}
_OPERATIONS = (
    "{cultivations}",
    "{opener_passes}",
    "openers at {opener_pct}% of the row",
    "{discretionary_pct}% discretionary tillage",
)


def _tell(claim: StoryRow) -> Iterator[Paragraph]:
    yield part(
        "Region",
        say("Table A1 puts ecodistrict {ecodistrict} in the {listed_region:w} region.", claim)
        or say("Table A1 does not place the field, and its records say {tillage_region:w}.", claim),
    )
    counts = {name: _counted(claim.get(name), *nouns) for name, nouns in _COUNTS.items()}
    operations = [text for sentence in _OPERATIONS if (text := say(sentence, claim, **counts))]
    yield part(
        "Tillage",
        say("The grower states the practice as “{tillage:w}”.", claim),
        say("The records give {operations}.", operations=listed(operations)),
        say("By Table 1.1 the season counts as “{tillage_class:w}”.", claim),
    )
    site = say("With the figures of site {tillage_site}", claim)
    yield part(
        "Factors",
        say(
            "{source}, each hectare stores {soil_t_ha} t CO2e in the soil, and avoids {n2o_t_ha} t as N2O and "
            "{energy_t_ha} t from energy use. These are already net of the baseline.",
            claim,
            source=site or "By Table A4",
        ),
        say("{pct}% of the soil carbon is expected to stay.", pct=(claim.get("assurance") or 0) * 100 or None),
    )


def _counted(count: int | None, one: str, several: str) -> str | None:
    return None if count is None else f"{count:g} {one if count == 1 else several}"


STORY = Story(
    tell=_tell, area_unit="ha", failure_figures={"unknown_ecodistrict": "The field's ecodistrict is {ecodistrict}."}
)
