"""The price, each farm's share of it, and who gets the farm's money."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.side_tables import read_side_table, stop_on_errors
from pipeline.name_keys import name_key_among
from pipeline.wording import counted
from schemas.ledger import PAYEES

_PROPORTION = re.compile(r"(\d{1,3}(?:[.,]\d{1,20})?|\.\d{1,20}|\d{1,3}/[1-9]\d{0,2}) ?(%?)")
# Three thirds, typed as 33.3%, still make a whole.
_SLACK = Fraction(1, 1000)
_MOST_NAMED = 5


@dataclass(frozen=True)
class Contracts:
    price_per_t: Decimal
    share: Fraction
    own_shares: dict[str, Fraction] = field(default_factory=dict)
    parts: dict[str, dict[str, Fraction]] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)

    def share_of(self, farm_id: str) -> Fraction:
        return self.own_shares.get(farm_id, self.share)

    def payees_of(self, farm_id: str) -> dict[str, Fraction]:
        return self.parts.get(farm_id, {farm_id: Fraction(1)})


def read_contracts(price_per_t: Decimal, share: Decimal, path: Path | None, farms: Collection[str]) -> Contracts:
    """Read the table of payees, if there is one. `farms` are those of the whole ledger."""
    contracts = Contracts(price_per_t, Fraction(share))
    if path is None:
        return contracts
    rows, findings = read_side_table(path, PAYEES)
    stop_on_errors(path, findings)
    # A misspelt heading would pay the wrong people in silence.
    for heading in findings.filter(code="unknown_column")["column"]:
        raise NitroledgerError(f"{path} has a column {heading!r}. Keep only {', '.join(PAYEES.by_name)}.")
    by_farm: dict[str, list[dict[str, Any]]] = {}
    for row in rows.with_columns(col("farm_id", "payee").str.strip_prefix("'")).iter_rows(named=True):
        by_farm.setdefault(row["farm_id"], []).append(row | {"place": f"{path} row {row['row']}"})
    for farm, own in by_farm.items():
        shares = {_proportion(row, "share") for row in own if row["share"] is not None}
        if len(shares) > 1:
            raise NitroledgerError(f"{own[-1]['place']}: farm {farm!r} has two shares. Give one, and split it by part.")
        if shares:
            contracts.own_shares[farm] = shares.pop()
        contracts.parts[farm] = _parts(farm, own)
    contracts.cautions.extend(_check_farm_names(path, by_farm.keys(), farms))
    return contracts


def _proportion(row: dict[str, Any], column: str) -> Fraction:
    if match := _PROPORTION.fullmatch(row[column]):
        value = Fraction(match[1].replace(",", ".")) / (100 if match[2] else 1)
        if value <= 1:
            return value
    raise NitroledgerError(
        f"{row['place']}: {column} is {row[column][:60]!r}. Give a percentage or a fraction, such as 70%, 0.7 or 2/3."
    )


def _parts(farm: str, rows: list[dict[str, Any]]) -> dict[str, Fraction]:
    parts: dict[str, Fraction] = {}
    for row in rows:
        if (payee := row["payee"] or farm) in parts:
            raise NitroledgerError(f"{row['place']} repeats the payee {payee!r} of farm {farm!r}. Keep one row.")
        if row["part"] is None and len(rows) > 1:
            raise NitroledgerError(f"{row['place']}: farm {farm!r} has several payees, so give each a part.")
        parts[payee] = Fraction(1) if row["part"] is None else _proportion(row, "part")
    if abs((whole := sum(parts.values(), Fraction())) - 1) > _SLACK:
        raise NitroledgerError(
            f"{rows[-1]['place']}: the parts of farm {farm!r} add up to {float(whole * 100):g}%. Make them 100%."
        )
    return {payee: part / whole for payee, part in parts.items()}


def _check_farm_names(path: Path, listed: Collection[str], farms: Collection[str]) -> list[str]:
    """Caution of listed farms that the ledger lacks. Raise if it spells one otherwise, which would get other terms."""
    unknown = [farm for farm in listed if farm not in farms]
    in_table = pl.Series("farm", sorted(listed), pl.String)
    left_out = pl.Series("farm", sorted(set(farms) - set(listed)), pl.String)
    key = name_key_among(col.farm, in_table, left_out)
    ours, theirs = (names.to_frame().with_columns(key=key) for names in (in_table, left_out))
    for typed, known in ours.join(theirs, on="key").select("farm", "farm_right").iter_rows():
        cure = "Add rows under that name too." if typed in farms else "Spell it so."
        raise NitroledgerError(f"{path} names the farm {typed!r}, which the ledger spells {known!r}. {cure}")
    named = ", ".join(map(repr, unknown[:_MOST_NAMED])) + (" and more" if len(unknown) > _MOST_NAMED else "")
    text = f"{path} names {counted(len(unknown), 'farm')} that the ledger lacks: {named}. Check the spelling."
    return [text] if unknown else []
