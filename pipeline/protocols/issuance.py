"""What a protocol must say before a ledger issues its claims.

Under every protocol, the ledger fixes a field's area, place and start, and issues each of its years once. A protocol's
`IssuanceRules` add its own facts, the changes that it forbids, and what it asks of a verifier.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.protocols.fixed_facts import BOUNDARY, FREE_FACTS, RunFields, Scan, as_changes, differing_facts
from pipeline.protocols.pools import Pool
from schemas.ledger import NAMES, OLD_NAMES


@dataclass(frozen=True, kw_only=True)
class VintageToIssue:
    """One project's year under one protocol, as the run and the ledger have it."""

    project_id: str
    protocol: str
    year: int
    practice: str
    scan: Scan
    # All the run's claims, and the issuable ones of this vintage.
    run_claims: pl.DataFrame
    claiming: pl.DataFrame
    # What the run says of the project's fields.
    run_facts: pl.DataFrame
    # Every claim that the ledger has issued, and what it has fixed for the fields of this practice.
    issued: pl.DataFrame
    fixed_facts: pl.DataFrame
    # Every value that the project's own facts have had, oldest first. They have an empty farm and field.
    project_facts: pl.DataFrame
    # The years that the project has issued under this protocol.
    issued_years: frozenset[int]


@dataclass(frozen=True)
class VintageCheck:
    """The `CHANGES` that a protocol's own check found, and the facts to fix if the vintage is issued."""

    changes: pl.DataFrame
    facts: pl.DataFrame


@dataclass(frozen=True, kw_only=True)
class SampleOutcome:
    """What a verifier's results leave of a vintage."""

    # Every claim of the pool, with its `adjusted_t_co2e`, its `result` if it has one, and whether it was `visited`.
    fields: pl.DataFrame
    # The share taken off the other fields.
    cut: float
    summary: str


@dataclass(frozen=True, kw_only=True)
class SampleRules:
    """How a verifier's results for a sample of fields count, under a protocol that has one."""

    # Takes the run and a year, and gives the pools of projects that may be verified together.
    joint_pools: Callable[[Scan, int], list[Pool]]
    # Takes a pool and the verifier's worksheet for it.
    outcome: Callable[[Pool, pl.DataFrame], SampleOutcome]
    # Takes the claims that are new, the ledger's results, the year and any new outcome. Raises if one must wait.
    refuse_unexamined: Callable[[pl.DataFrame, pl.DataFrame, int, SampleOutcome | None], None]
    # Said when a vintage is issued with no results.
    reminder: str | None
    # The clause that wants each farm visited once, and leaves the choice to the verifier. None if a sample is drawn.
    visits_every_farm: str | None


@dataclass(frozen=True, kw_only=True)
class LandClock:
    """How land that is sold keeps its own crediting period, under a protocol whose buyer may have started later."""

    # The fact from which a field's period is counted.
    start_fact: str
    # Takes the run, and fields with their `land_start_year`. Gives their names and their `last_year`.
    last_years: Callable[[Scan, pl.DataFrame], pl.DataFrame]
    clause: str


@dataclass(frozen=True, eq=False, kw_only=True)
class IssuanceRules:
    """A protocol's rules for the ledger. None has a default, since a rule that is left out lets a tonne through."""

    # Its own facts, from `as_facts`. One takes the place of a common fact of the same name, even if it is blank.
    facts: Callable[[RunFields], list[pl.DataFrame]]
    # The facts that are measurements, which may be restated in another unit.
    measured_facts: tuple[str, ...]
    # The facts that are a crop's baseline. Once a crop has one, its `baseline_seasons` are not fixed.
    baseline_facts: tuple[str, ...]
    # The facts that bind a new field which lies on an issued one's ground.
    inherited_facts: tuple[str, ...]
    # Over `fact`, `old_value` and `new_value`: why no amendment can accept the change, or null if one can.
    barred: pl.Expr
    # Over the same columns: true for a change that needs no amendment.
    free_change: pl.Expr
    # None if sold land must keep the inherited facts too.
    land_clock: LandClock | None
    # Checks what reaches beyond a field's own facts; None if nothing does.
    check_vintage: Callable[[VintageToIssue], VintageCheck] | None
    # None if the protocol takes no results from a verifier.
    sample: SampleRules | None

    def changes(self, differing: pl.DataFrame) -> pl.DataFrame:
        """List the differing facts that need an amendment or are barred. Boundaries are left to the ledger."""
        rows = differing.filter(~col.fact.is_in([*FREE_FACTS, BOUNDARY]), ~self.free_change)
        return as_changes(rows, barred=self.barred)

    def barred_by_inheritance(self, pairs: pl.DataFrame, fixed: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
        """List what is barred for new fields, which must keep the inherited facts of the issued ones in their pairs."""
        inherited = fixed.filter(col.fact.is_in(self.inherited_facts), detail="")
        inherited = inherited.rename(dict(zip(NAMES, OLD_NAMES, strict=True)))
        binding = pairs.select(*NAMES, *OLD_NAMES).join(inherited, on=OLD_NAMES)
        return self.changes(differing_facts(binding, facts, self.measured_facts)).drop_nulls("barred")

    def starts_after_issuance(self, starts: pl.DataFrame) -> pl.DataFrame:
        """List as changes the starts whose `value` is later than the issued `year` beside it."""
        late = starts.filter(col.value.cast(pl.Int64) > col.year)
        return self.changes(late.with_columns(old_value=pl.format("{} or before", col.year), new_value="value"))


def after_cut(tonnes: pl.Expr, cut: pl.Expr | float) -> pl.Expr:
    """Take a verifier's cut off a claim. A negative claim stays as it is, or the cut would raise the total."""
    return tonnes - tonnes.clip(lower_bound=0) * cut


def _refuse(fields: RunFields) -> NoReturn:
    raise NitroledgerError("Nothing was issued: this protocol gives only estimates, and has no rules for issuance.")


# For a protocol that no registry has adopted. Should one of its claims come out issuable, the ledger refuses it.
NEVER_ISSUED = IssuanceRules(
    facts=_refuse,
    measured_facts=(),
    baseline_facts=(),
    inherited_facts=(),
    barred=pl.lit(None),
    free_change=pl.lit(False),
    land_clock=None,
    check_vintage=None,
    sample=None,
)
