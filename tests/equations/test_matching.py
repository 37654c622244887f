import math

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.equations import Match, exact_sum, with_lookup

SCHEMA = {"number": pl.Int64, "word": pl.String, "value": pl.Float64, "flag": pl.Boolean}
ON = ["number", "word"]
# Multiples of 2^-20 add exactly in fixed point, so math.fsum is the one right answer.
VALUES = st.integers(-(2**45), 2**45).map(lambda n: n / 2**20)
ROWS = st.lists(
    st.tuples(
        st.sampled_from([None, -3, 0, 1, 2**62]),
        st.sampled_from([None, "a", "b"]),
        st.one_of(VALUES, VALUES, VALUES, st.none()),
        st.sampled_from([True, True, False, None]),
    ),
    max_size=12,
)


def frame(rows):
    return pl.DataFrame(rows, schema=SCHEMA, orient="row")


@given(ROWS, ROWS)
def test_totals_agree_with_a_loop(ours, theirs):
    other = frame(theirs)
    match = Match(frame(ours), other, ON)
    groups = [[r for r in theirs if r[:2] == row[:2] and None not in row[:2]] for row in ours]

    def total(group):
        unknown = any(flag is None or (flag and value is None) for *_, value, flag in group)
        return None if unknown else math.fsum(value for *_, value, flag in group if flag)

    assert match.counts.to_list() == [len(group) for group in groups]
    assert match.total(other["value"], other["flag"]).to_list() == [total(group) for group in groups]


@given(st.lists(st.integers(0, 40), max_size=30), st.lists(st.integers(0, 40), unique=True), st.booleans())
def test_lookups_agree_with_a_dict(ours, theirs, in_order):
    theirs = sorted(theirs) if in_order else theirs
    table = pl.DataFrame({"key": theirs}, schema={"key": pl.Int64}).with_columns(factor=pl.col.key * 2)
    found = with_lookup(pl.DataFrame({"key": ours}, schema={"key": pl.Int64}), table, ["key"], ["factor"])
    assert found["factor"].to_list() == [key * 2 if key in theirs else None for key in ours]


def test_a_lookup_refuses_two_rows():
    with pytest.raises(ValueError, match="more than one"):
        with_lookup(pl.DataFrame({"key": [1]}), pl.DataFrame({"key": [1, 1], "factor": [2, 3]}), ["key"], ["factor"])


def test_a_sum_does_not_depend_on_order():
    for values in ([1e16, 1.0, -1e16], [1.0, 1e16, -1e16], [1e16, -1e16, 1.0]):
        assert pl.DataFrame({"x": values}).select(exact_sum(pl.col.x)).item() == 1.0


KEYS = st.lists(st.sampled_from([None, -1, 0, 2, 2025]), max_size=20) | st.lists(st.integers(7, 9), max_size=20)


@given(KEYS, KEYS)
def test_only_a_key_that_is_sought_may_not_repeat(ours, theirs):
    def in_two_chunks(keys):
        return pl.concat([pl.DataFrame({"key": part}, schema={"key": pl.Int64}) for part in (keys[:3], keys[3:])])

    table = in_two_chunks(theirs).with_row_index("place")
    places = [[at for at, other in enumerate(theirs) if other == key and key is not None] for key in ours]
    match = Match(in_two_chunks(ours), table, ["key"])
    assert match.total(table["place"]).to_list() == [sum(found) for found in places]
    if any(len(found) > 1 for found in places):
        with pytest.raises(ValueError, match="more than one"):
            match.value(table["place"])
    else:
        assert match.value(table["place"]).to_list() == [found[0] if found else None for found in places]


def test_keys_too_far_apart_to_multiply_still_match():
    keys = pl.DataFrame({"a": [-(2**63), 0, 2**63 - 1], "b": [2**61, 0, 5], "c": [0, 2**61, 5]})
    table = keys.with_columns(name=pl.Series(["low", "middle", "high"])).reverse()
    assert with_lookup(keys, table, keys.columns, ["name"])["name"].to_list() == ["low", "middle", "high"]
