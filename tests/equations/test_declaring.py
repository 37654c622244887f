"""A slip in a declaration stops with its name, and never drops a term or a rule's reach."""

import polars as pl
import pytest
from polars import col

from pipeline.equations import Sheet, equation, lookup, rule, step, total
from pipeline.protocols.nerp import rule_reach
from schemas.columns import number

RATE = number("rate", "A rate")


@equation()
def doubled():
    """Twice the rate."""
    return col.rate * 2


@equation()
def squared():
    """The square of that."""
    return col.doubled**2


def tripled(**options):
    @equation(**options)
    def doubled():
        """Three times the rate."""
        return col.rate * 3

    return doubled


def test_a_name_declared_twice_raises():
    with pytest.raises(ValueError, match="sums declares doubled twice"):
        Sheet("sums", "row", (RATE, doubled, tripled()))


def test_a_second_def_cannot_hide_the_first():
    source = "@equation()\ndef twin():\n    return col.a\n" * 2
    with pytest.raises(ValueError, match="declares twin twice"):
        exec(source, {"equation": equation, "col": col})


def test_a_term_may_say_that_it_replaces_another():
    sheet = Sheet("sums", "row", (RATE, doubled, squared, tripled(replaces=True)))
    assert sheet.finish(pl.DataFrame({"rate": [2.0]})).to_dicts() == [{"rate": 2, "doubled": 6, "squared": 36}]


def test_a_replacement_needs_something_to_replace():
    with pytest.raises(ValueError, match="doubled says that it replaces"):
        Sheet("sums", "row", (RATE, tripled(replaces=True)))


OTHER = Sheet("other", "row", (RATE, number("price", "A price")), ("rate",))


@pytest.mark.parametrize(
    ("columns", "tables", "message"),
    [
        ((RATE, squared), {}, "sums: squared needs doubled, which it does not declare"),
        ((RATE, step("doubled", "By code"), squared), {}, "sums: doubled was not given, and is needed by squared"),
        ((RATE, lookup(OTHER, "price", ["rate"])), {}, "sums: price needs the table other, which was not given"),
        (
            (RATE, total("doubled", "A sum", "other", "cost", ["rate"]), squared),
            {"other": OTHER.empty()},
            "sums: doubled needs cost, which other lacks",
        ),
    ],
)
def test_a_missing_input_is_named(columns, tables, message):
    with pytest.raises(ValueError, match=f"^{message}$"):
        Sheet("sums", "row", columns).finish(pl.DataFrame({"rate": [2.0]}), tables)


def too_much(status="ineligible", **options):
    @rule(status, "", **options)
    def too_much():
        """The rate is too high."""
        return col.rate > 1

    return too_much


def test_a_nerp_rule_must_say_how_far_it_reaches():
    with pytest.raises(ValueError, match="too_much must say reach"):
        rule_reach.terms("sums", [too_much()])
    with pytest.raises(ValueError, match="too_much is invalid"):
        rule_reach.terms("sums", [too_much("invalid", reach="crop_type")])


@pytest.mark.parametrize(
    ("status", "how_far", "excluded", "held"),
    [("ineligible", "claim", 0, 0), ("ineligible", "crop_type", 1, 0), ("held", "crop_type", 0, 1)],
)
def test_declaring_a_reach_is_enough_to_reach_the_neighbour(status, how_far, excluded, held):
    declared = too_much(status, reach=how_far)
    keys = (number("farm_key", ""), number("year", ""))
    sheet = Sheet("sums", "claim", (RATE, *keys, declared, *rule_reach.terms("sums", [declared])))
    claims = pl.DataFrame({"rate": [2, 1, 1], "farm_key": 0, "year": 2020, "crop_type": ["oats", "oats", "rye"]})
    counts = sheet.extend(claims).select("crop_type_exclusions", "crop_type_holds").rows()
    assert counts == [(excluded, held), (excluded, held), (0, 0)]
