"""What a grower is owed. Only issuable tonnes are paid for."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal, InvalidOperation

from polars import col

from pipeline.errors import NitroledgerError
from pipeline.outputs.report.scope import Row, Scope
from pipeline.outputs.report.totals import vintage_rows
from schemas.results import PROJECTS

_HIGHEST_PRICE = 1_000_000
_VALUED = {"payment": "issuable_t", "estimated_value": "estimated_t", "held_value": "held_t"}


@dataclass(frozen=True)
class Terms:
    price_per_t: Decimal
    share: Decimal

    def value_of(self, t_co2e: float) -> Decimal:
        return (Decimal(str(t_co2e)) * self.price_per_t * self.share).quantize(Decimal("0.01"), ROUND_HALF_UP)


@dataclass(frozen=True)
class StatedPayment:
    terms: Terms
    vintages: list[Row]
    # The sums of the rounded lines, so that the page adds up.
    total: dict[str, Decimal]
    # The vintages in which the project can issue less than its farms' statements add up to.
    short: list[Row]


def read_terms(price: str, share: str) -> Terms:
    price_per_t, part = _number(price), _number(share.strip().removesuffix("%"))
    if price_per_t is None or not 0 <= price_per_t <= _HIGHEST_PRICE:
        raise NitroledgerError(f"--price {price} is not a price per tonne. Give a number, such as 30 or 27.50.")
    if part is not None and share.strip().endswith("%"):
        part /= 100
    if part is None or not 0 <= part <= 1:
        raise NitroledgerError(f"--share {share} is not a share. Give a percentage or a fraction, such as 70% or 0.7.")
    return Terms(price_per_t, part)


def stated_payment(scope: Scope, terms: Terms) -> StatedPayment:
    vintages = vintage_rows(scope).collect().to_dicts()
    for row in vintages:
        row |= {name: terms.value_of(row[tonnes]) for name, tonnes in _VALUED.items()}
    total = {name: sum((row[name] for row in vintages), Decimal(0)) for name in _VALUED}
    return StatedPayment(terms, vintages, total, _short_vintages(scope))


def _short_vintages(scope: Scope) -> list[Row]:
    """List the farm's vintages that issue less than their farms' totals, each of which stops at 0."""
    stated = scope.run.scan("farms").group_by(PROJECTS.key).agg(stated_t=col.issuable_t.sum())
    paid = scope.scan("farms").filter(col.issuable_t > 0).select(PROJECTS.key)
    projects = scope.run.scan("projects").join(paid, on=PROJECTS.key).join(stated, on=PROJECTS.key)
    return projects.filter(col.stated_t > col.issuable_t).select(PROJECTS.key).sort(PROJECTS.key).collect().to_dicts()


def _number(text: str) -> Decimal | None:
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < 20 else None
