"""Declare a requirement once: its code, its clause, when it applies, what meets it, and how to ask for it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import polars as pl

from pipeline.equations import Tables
from schemas.evidence import KINDS

# A requirement is tested on seasons. These say why a season is among them.
ENROLLED = pl.col("is_enrolled")  # it has a claim, whatever came of that
CLAIMED = pl.col("is_claimed")  # its claim is credited or held
IN_BASELINE = pl.col("is_in_baseline")  # such a claim's baseline uses it
LEFT_OUT = pl.col("is_left_out")  # such a claim may gain by its being left out of a baseline or a farm's total
_MOST_REQUIREMENTS = 63  # each is one bit of an integer


class Grain(Enum):
    """What one row of the run's `requirements` is for."""

    PROJECT = auto()  # a project's year. Only at this grain may one document cover a whole project
    FARM = auto()  # a farm's year
    SEASON = auto()
    FIELD = auto()  # a field, in every year alike


class When(NamedTuple):
    """When a requirement applies."""

    test: pl.Expr  # over the seasons. Where it is unknown, the requirement applies
    in_words: str


ALWAYS = When(CLAIMED, "Always")


@dataclass(frozen=True, eq=False, kw_only=True)
class Document:
    """Meets a requirement with a document whose kind is the requirement's code."""

    signed: bool = False
    spans_years: bool = False
    # Over the seasons: the earliest date that it may have, or null for any.
    dated_from: pl.Expr | None = None
    # It must be in the name of whoever signed each signed kind, and be dated no later than what they signed.
    vouches_for_signers: bool = False
    # Several farms may give the same file, as with a page of a public guide.
    may_be_shared: bool = False


@dataclass(frozen=True, eq=False)
class Requirement:
    code: str  # a document's kind, or a column's name
    clause: str
    grain: Grain
    when: When
    # A document, or a test of the season's cells. Where that is unknown, the requirement is not met.
    met_by: Document | pl.Expr
    # What to ask a grower for, to follow "Please send".
    ask: str

    def __post_init__(self) -> None:
        if isinstance(self.met_by, Document) and self.code not in KINDS:
            raise ValueError(f"{self.code} is no kind of document. Add it to KINDS in schemas/evidence.py.")


class Others(NamedTuple):
    """Seasons that claims rest on beside their own. A claim rests on each that has the same values of `on`."""

    seasons: pl.DataFrame  # `season_key` and the columns `on`
    on: tuple[str, ...]
    role: pl.Expr  # IN_BASELINE or LEFT_OUT


class Subjects(NamedTuple):
    """What a protocol's requirements are tested on."""

    # The workings, with the columns that only a claim's own season needs.
    claims: pl.DataFrame
    others: tuple[Others, ...] = ()
    # By `season_key`, the columns that any of the seasons may need.
    facts: pl.DataFrame | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Requirements:
    """All that proves a claim under one protocol."""

    declared: tuple[Requirement, ...]
    # Given the workings and all the tables.
    subjects: Callable[[pl.DataFrame, Tables], Subjects] = lambda workings, tables: Subjects(workings)

    def __post_init__(self) -> None:
        if len(self.by_code) < len(self.declared) or len(self.declared) > _MOST_REQUIREMENTS:
            raise ValueError(f"A protocol's requirements need distinct codes, and {_MOST_REQUIREMENTS} is the most.")

    @cached_property
    def by_code(self) -> dict[str, Requirement]:
        return {requirement.code: requirement for requirement in self.declared}

    @cached_property
    def documents(self) -> dict[str, Document]:
        """Those that a document meets, by its kind."""
        return {each.code: each.met_by for each in self.declared if isinstance(each.met_by, Document)}

    @cached_property
    def bits(self) -> dict[str, int]:
        """By code, the bit that stands for each in a set of requirements."""
        return {code: 1 << place for place, code in enumerate(self.by_code)}

    def bits_at(self, *grains: Grain) -> int:
        """Give the set of the requirements that have one of these grains."""
        return sum(self.bits[each.code] for each in self.declared if each.grain in grains)


# For a protocol that no registry issues under. Its claims are neither proven nor unproven.
NO_REGISTRY = Requirements(declared=())
