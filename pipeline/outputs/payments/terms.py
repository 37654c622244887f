"""The price, each farm's share of it, and who gets the farm's money."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.side_tables import read_side_table, stop_on_errors
from pipeline.ledger.book import Book
from pipeline.outputs.payments.payee_names import check_names, under_present_names
from schemas.ledger import PAYEES

_PROPORTION = re.compile(r"(\d{1,3}(?:[.,]\d{1,20})?|\.\d{1,20}|\d{1,3}/[1-9]\d{0,2}) ?(%?)")
# Three thirds, typed as 33.3%, still make a whole.
_SLACK = Fraction(1, 1000)


Parts = dict[str, Fraction]


@dataclass(frozen=True)
class Contracts:
    price_per_t: Decimal
    share: Fraction
    own_shares: dict[str, Fraction] = field(default_factory=dict)
    # By farm, each payee's part of its money. By farm and field, those who are paid first from that field's.
    parts: dict[str, Parts] = field(default_factory=dict)
    field_parts: dict[str, dict[str, Parts]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def share_of(self, farm_id: str) -> Fraction:
        return self.own_shares.get(farm_id, self.share)

    def payees_of(self, farm_id: str, gains: Mapping[str, int]) -> Parts:
        """Give each payee's part of a farm's money, which its fields earn in proportion to their `gains`."""
        named: Parts = defaultdict(Fraction)
        for field_id, parts in self.field_parts.get(farm_id, {}).items():
            if field_id in gains:
                for payee, part in parts.items():
                    named[payee] += part * Fraction(gains[field_id], sum(gains.values()))
        rest = 1 - sum(named.values())
        usual = {payee: part * rest for payee, part in self.parts.get(farm_id, {farm_id: Fraction(1)}).items()}
        return usual | {payee: part + usual.get(payee, 0) for payee, part in named.items()}

    def fields_of(self, farm_id: str, payee: str, gains: Mapping[str, int]) -> list[str]:
        """Name the fields with gains for which a payee is named."""
        return [name for name, parts in self.field_parts.get(farm_id, {}).items() if payee in parts and name in gains]


def read_contracts(price_per_t: Decimal, share: Decimal, path: Path | None, book: Book) -> Contracts:
    """Read the table of payees, if there is one. It may name a farm or a field as it was before an amendment."""
    contracts = Contracts(price_per_t, Fraction(share))
    if path is None:
        return contracts
    rows, findings = read_side_table(path, PAYEES)
    stop_on_errors(path, findings)
    # A misspelt heading would pay the wrong people in silence.
    for heading in findings.filter(code="unknown_column")["column"]:
        raise NitroledgerError(f"{path} has a column {heading!r}. Keep only {', '.join(PAYEES.by_name)}.")
    rows = under_present_names(rows.with_columns(col("farm_id", "field_id", "payee").str.strip_prefix("'")), book)
    by_farm: dict[str, list[dict[str, Any]]] = {}
    for row in rows.iter_rows(named=True):
        by_farm.setdefault(row["farm_id"], []).append(row | {"place": f"{path} row {row['row']}"})
    for farm, own in by_farm.items():
        _add_farm(contracts, farm, own)
    contracts.cautions.extend(check_names(path, rows, book))
    return contracts


def _add_farm(contracts: Contracts, farm: str, rows: list[dict[str, Any]]) -> None:
    shares = {_proportion(row, "share") for row in rows if row["share"] is not None}
    if len(shares) > 1:
        raise NitroledgerError(f"{rows[-1]['place']}: farm {farm!r} has two shares. Give one, and split it by part.")
    if shares:
        contracts.own_shares[farm] = shares.pop()
    by_field = defaultdict(list)
    for row in rows:
        by_field[row["field_id"]].append(row)
    for field_id, own in by_field.items():
        if field_id is None:
            contracts.parts[farm] = _parts(farm, own)
        elif any(row["share"] is not None for row in own):
            raise NitroledgerError(
                f"{own[0]['place']}: a share is the whole farm's, so give it on a row with no field. "
                "A field's payee has a part."
            )
        else:
            contracts.field_parts.setdefault(farm, {})[field_id] = _parts(farm, own)


def _proportion(row: dict[str, Any], column: str) -> Fraction:
    if match := _PROPORTION.fullmatch(row[column]):
        value = Fraction(match[1].replace(",", ".")) / (100 if match[2] else 1)
        if value <= 1:
            return value
    raise NitroledgerError(
        f"{row['place']}: {column} is {row[column][:60]!r}. Give a percentage or a fraction, such as 70%, 0.7 or 2/3."
    )


def _parts(farm: str, rows: list[dict[str, Any]]) -> Parts:
    """Give the payees' parts of a farm, which make a whole, or of one field, which may leave some to the farm."""
    field_id = rows[0]["field_id"]
    whose = f"farm {farm!r}" if field_id is None else f"field {field_id!r} of farm {farm!r}"
    parts: Parts = {}
    for row in rows:
        if (payee := row["payee"] or farm) in parts:
            raise NitroledgerError(f"{row['place']} repeats the payee {payee!r} of {whose}. Keep one row.")
        if row["part"] is None and len(rows) > 1:
            raise NitroledgerError(f"{row['place']}: {whose} has several payees, so give each a part.")
        parts[payee] = Fraction(1) if row["part"] is None else _proportion(row, "part")
    whole = sum(parts.values(), Fraction())
    if abs(whole - 1) <= _SLACK:
        return {payee: part / whole for payee, part in parts.items()}
    if field_id is None or whole > 1:
        raise NitroledgerError(
            f"{rows[-1]['place']}: the parts of {whose} add up to {float(whole * 100):g}%. Make them 100%."
        )
    return parts
