"""What a protocol is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random
from typing import Any

import polars as pl

from pipeline.equations import Lookup, Sheet, Tables
from pipeline.evidence.declaring import Requirements
from pipeline.protocols.binder_parts import BinderParts
from pipeline.protocols.closed_options import ClosedOption
from pipeline.protocols.conduct import Assumption
from pipeline.protocols.filings import Filings
from pipeline.protocols.fixed_facts import Scan
from pipeline.protocols.issuance import IssuanceRules
from pipeline.protocols.needs import Need, Wait, to_do
from pipeline.protocols.story import Story
from pipeline.protocols.word_columns import WORD_COLUMNS
from pipeline.suspects.declaring import DoubtRules
from schemas.columns import Column

SURVEYED = ("field_key", "year", "crop", "claim", "harvest_date")
Settings = Mapping[str, Any]
Rows = dict[str, list[dict[str, Any]]]


@dataclass(frozen=True)
class FarmRecords:
    """Some whole farms' records, as one protocol sees them."""

    # The claims whose records are sound: `CLAIM_COLUMNS` and the season's `row_key`, by season_key.
    claims: pl.DataFrame
    # Every normalized table, by name. One that the user did not supply is empty.
    tables: Tables
    # The protocol's section of the settings: only what the user gave.
    settings: Settings
    # The names of the tables that the user supplied.
    supplied: frozenset[str]
    # The distinct rows that the protocol's `survey` gave over the whole fleet.
    survey: pl.DataFrame | None = None


@dataclass(frozen=True)
class ProtocolResult:
    # A finished frame for each of the protocol's sheets, by name.
    tables: dict[str, pl.DataFrame]
    findings: list[pl.DataFrame] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Bar:
    """One step of the report's chart: what it adds to a claim's net. A deduction is negative."""

    label: str
    t_co2e: pl.Expr


@dataclass(frozen=True, eq=False, kw_only=True)
class Protocol:
    name: str
    title: str
    country: str
    # A field may be in only one nitrogen protocol in a year.
    nitrogen: bool
    # One row per sound claim, in order, with the rules, `net_t_co2e` and the flag `registry_basis`.
    workings: Sheet
    # The tables at other grains that the workings draw on.
    supporting: tuple[Sheet, ...] = ()
    credit: Callable[[FarmRecords], ProtocolResult]
    doubts: DoubtRules
    # What proves a claim, or `NO_REGISTRY`.
    requirements: Requirements
    # The input columns of words that it reads, from `word_columns_of`. An unknown word in another voids no claim.
    word_columns: frozenset[str]
    # What `compare` must not offer to a farm that has begun. The first that applies is the reason given.
    closed_options: tuple[ClosedOption, ...]
    story: Story
    # The words that `baseline` may take, the default first.
    baselines: tuple[str, ...] = ()
    settings: tuple[Column, ...] = ()
    # Whether one field's faulty record makes the whole farm's claims invalid.
    farm_shares_faults: bool
    # Whether a field may leave and return, or move to another project. It keeps its first start.
    field_may_return: bool = False
    # Errors that only this protocol can see, from the normalized tables, before any claim is worked out.
    check_records: Callable[[Tables], list[pl.DataFrame]] | None = None
    # The cells and rows that lift each rule that holds a claim, and the rules that wait for a neighbour's.
    needs: tuple[Need | Wait, ...] = ()
    # The columns that `request` asks a grower to fill in each year, as `seasons.crop`.
    grower_columns: tuple[str, ...] = ("seasons.crop",)
    # What `compare --quote` assumes where a cell is blank.
    good_conduct: tuple[Assumption, ...] = ()
    # Over the workings: in words, how a claim just missed earning more, or null.
    near_miss: pl.Expr | None = None
    # Gathers what crosses farms, from normalized `fields` and `enrollments` and the seasons' SURVEYED.
    survey: Callable[[Tables], pl.DataFrame] | None = None
    # From the whole run's tables, rows of `deadlines` without their protocol and status; None if its registry has none.
    deadlines: Callable[[Scan], list[pl.LazyFrame]] | None = None
    # What the fleet lacks for a registry figure, given the settings and the names of the tables supplied.
    notes: Callable[[Settings, frozenset[str]], list[str]]
    # Where the text is wrong or open, what we do.
    readings: tuple[str, ...]
    # What only a person can vouch for.
    attestations: tuple[str, ...]
    # From the baseline through each deduction, over the workings. They add up to the net.
    bars: tuple[Bar, ...]
    # The workings' columns by which a registry file groups a farm's claims; none if it has files of its own.
    registry_group: tuple[str, ...] = ()
    # The files that its registry asks for, beside the reductions by `registry_group`.
    filings: Filings | None = None
    # What it adds to a verifier's binder.
    binder: BinderParts | None = None
    # What a ledger fixes and forbids once one of its claims is issued.
    issuance: IssuanceRules
    # Synthetic records for about this many fields, by table.
    demo: Callable[[Random, int], Rows]
    demo_fields: int
    # A small project with its `documents`, which the demo adds.
    demo_proven: Callable[[Random], Rows] | None = None
    # Gives the demo's tables that it changes, so that `credit` has a slip to doubt.
    demo_slips: Callable[[Tables], Tables] | None = None

    def __post_init__(self) -> None:
        lookups = (column for sheet in self.sheets for column in sheet.columns if isinstance(column, Lookup))
        looked_up = {f"{lookup.table}.{lookup.column}" for lookup in lookups} & WORD_COLUMNS.keys()
        if unlisted := looked_up - self.word_columns:
            raise ValueError(f"{self.name} reads {', '.join(sorted(unlisted))}, which its word_columns must list")

    @property
    def sheets(self) -> tuple[Sheet, ...]:
        return (*self.supporting, self.workings)

    def to_do(self, tables: Tables) -> pl.DataFrame:
        """Its rows of the run's `to_do`, from the normalized tables and its own."""
        return to_do(self.workings, self.needs, tables)
