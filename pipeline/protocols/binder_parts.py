"""What a protocol adds to the verifier's binder, beside its requirements."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from pipeline.equations import Tables


@dataclass(frozen=True)
class Certificate:
    """A form for an advisor to sign, one for each farm."""

    title: str
    clause: str
    # The kinds of document whose signer is taken to be the advisor, the surest first.
    advisor_signs: tuple[str, ...]
    # These may have {farm}, {project} and {year}.
    statements: tuple[str, ...]
    # What no record gives, and so is left to be written in.
    blanks: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class BinderParts:
    # Over the workings: the last year through which a claim's records must be kept.
    keep_through_year: pl.Expr
    keeping_rule: str
    # Over the workings, by what to call it: each figure that the user may give, and null where it was not given.
    given_figures: Mapping[str, pl.Expr] = field(default_factory=dict)
    # From some claims' workings and all the tables: `farm_id`, `field_id`, and columns of text under their headings.
    conduct: Callable[[pl.DataFrame, Tables], pl.DataFrame] | None = None
    certificate: Certificate | None = None
