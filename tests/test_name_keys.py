"""The key by which names of farms and fields are compared."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.name_keys import name_key, name_key_among, name_key_expr

# Python and polars may know different versions of Unicode, so the letters are those of long-settled scripts.
LETTERS = st.one_of(
    st.sampled_from("0001 9-&#_.ßẞİıΣς½²ﬁＡ０ガ가北\n\u0301\ufe0f❤"),
    st.characters(max_codepoint=0x4FF),
    st.characters(min_codepoint=0x900, max_codepoint=0x97F),
)


def keys_among(*names):
    column = pl.Series("name", names, pl.String)
    return column.to_frame().select(name_key_among(pl.col("name"), column)).to_series().to_list()


@pytest.mark.parametrize(
    "names",
    [
        ("Côté", "Cote", "COTE", "Co\u0302te\u0301"),
        ("A & B", "A and B", "a&b", "A_and_B"),
        ("North 080", "North 80", "north-80", "North #80", "North0080"),
        ("NE-02-045", "ne 2 45"),
        ("Groß", "GROSS"),
        ("Поле 1", "ПОЛЕ-01"),
    ],
)
def test_spellings_of_one_name_share_a_key(names):
    assert len({name_key(name) for name in names}) == 1


def test_other_names_keep_other_keys():
    names = ["North 80", "North 800", "North 8", "North 0", "North", "北田", "南田", "Поле", "Луг", "カキ", "カギ"]
    names += ["काम", "कम", "*", "**", "❤\ufe0f", "☀\ufe0f"]
    assert len({name_key(name) for name in names}) == len(set(keys_among(*names))) == len(names)


@given(st.lists(st.text(LETTERS, max_size=12), min_size=20, max_size=40))
def test_the_function_and_the_expression_agree(names):
    keys = pl.DataFrame({"name": [*names, None]}).select(name_key_expr(pl.col("name")))
    assert keys.to_series().to_list() == [*map(name_key, names), None]


@pytest.mark.parametrize("names", [("J and K", "J & K", "JK", "J+K"), ("1-5", "1-05", "105")])
def test_among_known_names_one_that_is_run_together_matches_too(names):
    *alike, other, blank = keys_among(*names, "Home", None)
    assert (len(set(alike)), other, blank) == (1, "home", None)
