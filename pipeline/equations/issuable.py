"""Issuable tonnes, defined once. The run's totals, the ledger and the workbook's formulas all come from here."""

from typing import TypeVar

import polars as pl
from polars import col

from pipeline.equations.terms import equation, settled
from schemas.columns import Kind

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)

_T = "t CO2e"
_CREDITED, _HELD = col.status == "credited", col.status == "held"
_ESTIMATE = _CREDITED & (col.basis == "estimate")
_LOSS = col.reduction_t_co2e < 0


def _share(condition: pl.Expr, tonnes: pl.Expr) -> pl.Expr:
    return pl.when(condition).then(tonnes).otherwise(0.0)


@equation(_T)
def registry_t() -> pl.Expr:
    """Credited with a registry basis; negative claims net."""
    return _share(_CREDITED & (col.basis == "registry"), col.reduction_t_co2e)


@equation(_T)
def estimated_t() -> pl.Expr:
    """Credited as an estimate; never issuable."""
    return _share(_ESTIMATE, col.reduction_t_co2e)


@equation(_T)
def held_t() -> pl.Expr:
    """Held, where it can be computed."""
    return _share(_HELD, col.reduction_t_co2e.fill_null(0.0))


@equation(_T)
def held_negative_t() -> pl.Expr:
    """Size of the negative claims that are held."""
    return _share(_HELD & _LOSS, -col.reduction_t_co2e)


@equation(_T)
def estimated_negative_t() -> pl.Expr:
    """Size of the negative claims that are credited as estimates."""
    return _share(_ESTIMATE & _LOSS, -col.reduction_t_co2e)


# A claim's part in each total, from its `status`, `basis` and `reduction_t_co2e`.
SHARES = (registry_t, estimated_t, held_t, held_negative_t, estimated_negative_t)


def net_t() -> pl.Expr:
    """The tonnes that count toward an issuance, unrounded, over a row that has the `SHARES` or their sums."""
    return col.registry_t - col.held_negative_t - col.estimated_negative_t


def whole_tonnes(tonnes: pl.Expr) -> pl.Expr:
    """Round down to whole tonnes, at least 0. This is the only rounding of tonnes."""
    return settled(tonnes).floor().clip(lower_bound=0)


@equation(_T, kind=Kind.INTEGER)
def issuable_t() -> pl.Expr:
    """registry_t less held_negative_t and estimated_negative_t, rounded down, at least 0."""
    return whole_tonnes(net_t())


@equation(_T)
def unproven_t() -> pl.Expr:
    """The gains in registry_t that are not proven. A loss counts whether or not it is."""
    return _share(~col.proven.fill_null(False), col.registry_t.clip(lower_bound=0))


@equation(_T, kind=Kind.INTEGER)
def proven_t() -> pl.Expr:
    """What issuable_t would be with evidence required."""
    return whole_tonnes(net_t() - col.unproven_t)


def with_shares(credits: Frame) -> Frame:
    """Add the `SHARES` to rows of `credits`."""
    return credits.with_columns(share.expr.alias(share.name) for share in SHARES)
