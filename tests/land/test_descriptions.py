"""Legal land descriptions, against cells worked out by hand."""

import polars as pl
import pytest

from pipeline.land.legal_descriptions import cells_of
from pipeline.land.townships import CELL, cell_at
from tests.land.maps import GEOD


def block(ups, acrosses):
    """Cells of section 12-45-20-W4, counted from its south-east corner. It is the second section north of the first."""
    return {(4, 44 * 24 + 4 + up, 19 * 24 + across) for up in ups for across in acrosses}


NW, NE, SECTION = block((2, 3), (2, 3)), block((2, 3), (0, 1)), block(range(4), range(4))
SW_13 = block((4, 5), (2, 3))
WRITTEN = {
    **dict.fromkeys(
        (
            *("NW-12-45-20-W4", "nw12-45-20w4", "NW 12 45 20 4", "NW 12-045-20 W4M", "NW/12/45/20/W4"),
            *("N.W. 12-45-20 W4th", "NW1/4-12-45-20-W4", "NW¼ Sec. 12, Twp. 45, Rge. 20, W4M", "NW-12-T45-R20-W4"),
            *("NW 12, 45, 20, W4", "Pt. NW-12-45-20-W4", "NW-12-45-20-W4 (home)", "NW-12-45-20-W4 160 ac"),
            *("12-45-20-W4 NW", "4;20;45;12;NW", "W4-20-45-12-NW", "NW–12–45–20–W4"),
            *("NW4 12-45-20-W4", "NW/4-12-45-20-W4", "NW-12-45-20-4W", "Home NW-12-45-20-W4", "½ NW-12-45-20-W4"),
            *("NW 1/2 12-45-20-W4", "NW-12-45-20 West of the Fourth Meridian", "W1/2 of N1/2 12-45-20-W4"),
            "MERIDIAN 4 RANGE 20 TOWNSHIP 45 SECTION 12 QUARTER NORTH WEST",
        ),
        NW,
    ),
    **dict.fromkeys(
        (
            *("N1/2 NW-12-45-20-W4", "N½ of NW¼ 12-45-20-W4", "LSD 13 & 14-12-45-20-W4"),
            *("N2 NW-12-45-20-W4", "N/2 NW/4 12-45-20-W4", "N2NW4 12-45-20-W4", "N 80 NW-12-45-20-W4"),
            *("NW N1/2 12-45-20-W4", "NW (N½) 12-45-20-W4", "NW-12-45-20-W4 (N1/2)", "NW-12-45-20-W4, north half"),
            "The north half of the northwest quarter of Section 12, Township 45, Range 20, West of the 4th Meridian",
        ),
        block((3,), (2, 3)),
    ),
    **dict.fromkeys(
        (
            *("N1/2 12-45-20-W4", "N 12-45-20-W4", "NW & NE 12-45-20-W4", "NW/NE-12-45-20-W4"),
            *("NW, NE 12-45-20-W4", "NW-12-45-20-4, NE-12-45-20-4", "NW-12-45-20-W4\nNE-12-45-20-W4"),
            *("N2-12-45-20-W4", "NW-12-45-20-W4 & NE", "NW-12-45-20-W4 (also NE-12-45-20-W4)"),
        ),
        NW | NE,
    ),
    "E1/2 NW-12-45-20-W4": block((2, 3), (2,)),
    "W1/2-12-45-20-W4": block(range(4), (2, 3)),
    "S1/2 N1/2 12-45-20-W4": block((2,), range(4)),
    "E1/2 of W1/2 12-45-20-W4": block(range(4), (2,)),
    "SE & N1/2 12-45-20-W4": NW | NE | block((0, 1), (0, 1)),
    # The digit is the section here, not a half or a quarter.
    "N2-45-20-W4": block((-2, -1), range(4, 8)),
    "NW4-45-20-W4": block((-2, -1), (14, 15)),
    "NE of NW 12-45-20-W4": block((3,), (2,)),
    "05-12-045-20W4": block((1,), (3,)),
    "Sec 12-45-20-W4": SECTION,
    "NW 12 & SW 13-45-20-W4": NW | SW_13,
    "NW-12-45-20-W4; SW-13-45-20-W4": NW | SW_13,
    "01-07-001-01W5": {(5, 4, 20)},
}
UNREADABLE = (
    *("NW-37-45-20-W4", "NW-12-145-20-W4", "NW-12-45-35-W4", "NW-12-45-0-W4", "NW-12-45-20-W3", "NW-12-45-20"),
    *("17-12-45-20-W4", "Lot 3", "XY-12-45-20-W4", "NW-12-45-20-W4, SE-13-45", "NW-12-45-20-W4, SE-40-45-20-W4"),
)


@pytest.fixture(scope="module")
def cells():
    return cells_of(pl.Series([*WRITTEN, *UNREADABLE, None]))


@pytest.mark.parametrize("text", [*WRITTEN, *UNREADABLE])
def test_a_description_is_read_whole_or_not_at_all(cells, text):
    assert set(cells.filter(legal_land=text)["meridian", "up", "across"].rows()) == WRITTEN.get(text, set())


def test_a_quarter_lies_where_the_survey_puts_it(cells):
    quarter = cells.filter(legal_land="NW-12-45-20-W4")
    middle = (quarter["west"].min() + quarter["east"].max()) / 2, (quarter["south"].min() + quarter["north"].max()) / 2
    assert GEOD.inv(*middle, -112.7798, 52.8685)[2] < 30


def test_the_middle_of_a_cell_is_in_that_cell():
    places = [f"{n % 36 + 1}-{n}-{n % 12 + 1}-W{4 + n % 3}" for n in range(1, 127)]
    cells = cells_of(pl.Series(places))
    assert len(cells) > 1500
    middle = (pl.col.south + pl.col.north) / 2, (pl.col.west + pl.col.east) / 2
    assert cells.select(**cell_at(*middle)).rows() == cells.select(CELL).rows()
