"""How far a failed rule reaches. These flags are built from what each rule declares, so no list can fall behind."""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce

import polars as pl
from polars import col

from pipeline.equations import Rule, Term, count, equation, step
from schemas import words
from schemas.columns import Kind

FARM_YEAR = ("farm_key", "year")
_SAME_TYPE = (*FARM_YEAR, "crop_type")
_TYPE_OF = {"durum_wheat": "spring_wheat", **dict.fromkeys(("chickpeas", "dry_beans", "dry_peas", "lentils"), "pulses")}
CROP_TYPE = step(
    "crop_type",
    "The crop, except that durum counts as spring wheat, and peas, lentils, chickpeas and dry beans as pulses",
    "§1.2(7)",
    Kind.WORD,
    words=(*words.CROPS, "pulses"),
)


def crop_types(crops: pl.Series) -> pl.Series:
    types = pl.Series(CROP_TYPE.name, [_TYPE_OF.get(crop, crop) for crop in words.CROPS], CROP_TYPE.dtype)
    return types.gather(crops.to_physical())


def spreading(rules: Iterable[Rule], status: str) -> list[Rule]:
    return [rule for rule in rules if rule.status == status and rule.reach != "claim"]


def terms(workings: str, rules: Sequence[Rule]) -> tuple[Term, ...]:
    """Build the flags that spread failed rules. Under a rule `crop_failure`, less spreads from a failed season."""
    for rule in rules:
        if rule.reach is None:
            raise ValueError(f'{workings}: the rule {rule.code} must say reach="claim" or reach="crop_type"')
        if rule.reach != "claim" and rule.status not in ("ineligible", "held"):
            raise ValueError(f"{workings}: the rule {rule.code} is {rule.status}, which cannot reach a crop type")
    excluding, holding = spreading(rules, "ineligible"), spreading(rules, "held")
    spares_failures = any(rule.code == "crop_failure" for rule in rules)

    def spread(own: pl.Expr, among: list[Rule]) -> pl.Expr:
        if not spares_failures:
            return own
        if always := [rule for rule in among if rule.reach == "crop_type_even_from_failure"]:
            return pl.when(col.crop_failure).then(_any(always)).otherwise(own)
        return own & ~col.crop_failure

    @equation(clause="§1.2(1)", kind=Kind.FLAG)
    def own_exclusion() -> pl.Expr:
        """The season itself broke a rule of conduct."""
        return _any(excluding)

    @equation(clause="§1.2(2)", kind=Kind.FLAG)
    def own_hold() -> pl.Expr:
        """The season itself waits for evidence."""
        return _any(holding)

    @equation(clause="§1.2(1)", kind=Kind.FLAG)
    def spreads_exclusion() -> pl.Expr:
        """The season excludes its crop type."""
        return spread(col.own_exclusion, excluding)

    @equation(clause="§1.2(2)", kind=Kind.FLAG)
    def spreads_hold() -> pl.Expr:
        """The season holds its crop type."""
        return spread(col.own_hold, holding)

    @equation(kind=Kind.FLAG)
    def computable() -> pl.Expr:
        """No rule leaves the claim without tonnes."""
        return ~_any(rule for rule in rules if rule.no_tonnes)

    @equation(clause="§1.2(1)", kind=Kind.FLAG)
    def in_farm_total() -> pl.Expr:
        """The claim is credited or held, so that its tonnes belong in the farm's total."""
        return ~_any(rule for rule in rules if rule.status != "held").fill_null(False)

    return (
        *(CROP_TYPE, own_exclusion, own_hold, spreads_exclusion, spreads_hold, computable, in_farm_total),
        count("crop_type_exclusions", "Seasons that exclude the crop type", workings, _SAME_TYPE, "spreads_exclusion"),
        count("crop_type_holds", "Seasons that hold the crop type", workings, _SAME_TYPE, "spreads_hold"),
    )


def _any(rules: Iterable[Rule]) -> pl.Expr:
    failures = [col(rule.name) for rule in rules]
    return reduce(operator.or_, failures) if failures else pl.lit(False)
