"""The tables of a ledger, and the table of terms that `pay` takes."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from schemas.columns import Column, Table, amount, flag, integer, number, text
from schemas.keys import FARM_ID, FIELD_ID, PROJECT_ID, YEAR

# The columns that identify a field in a fleet, and then a field, a claim, a fact and a vintage in a ledger.
NAMES = ("farm_id", "field_id")
FIELD = (*NAMES, "practice")
CLAIM = (*FIELD, "year")
FACT = (*FIELD, "fact", "detail")
VINTAGE = ("project_id", "protocol", "year")
# The names of an issued field, in a row that pairs it with a new one.
OLD_NAMES = ("old_farm_id", "old_field_id")


@dataclass(frozen=True, eq=False, kw_only=True)
class DecimalColumn(Column):
    """A number with fixed decimals, whose sums are exact."""

    decimals: int

    @cached_property
    def dtype(self) -> pl.DataType:
        return pl.Decimal(24, self.decimals)


_T = "t CO2e"


def _exact_t(name: str, meaning: str) -> Column:
    return DecimalColumn(name=name, meaning=meaning, unit=_T, decimals=4, required=True)


_ENTRY = integer("entry", "The entry that added the row", required=True)
_ISSUANCE = integer("issuance", "The issuance's number", required=True)
_PROTOCOL = text("protocol", "The protocol", required=True)
_PRACTICE = text("practice", "nitrogen for every nitrogen protocol, else the protocol", required=True)
_MANIFEST_HASH = text("manifest_sha256", "SHA-256 of the run's manifest", required=True)
_CHAIN = text("chain_sha256", "SHA-256 of the entry, of all that it added, and of the one before", required=True)
_FIELD = (FARM_ID, FIELD_ID, _PRACTICE)
_FACT = (
    text("fact", "What is fixed, such as area. A project's own facts have an empty farm and field", required=True),
    text("detail", "The crop or year that the fact is about; else empty", required=True),
)

ENTRIES = Table(
    "entries",
    "issuance, amendment, correction, payment or reversal. The last two have no vintage and no run",
    (
        _ENTRY,
        text("recorded_at", "When, in UTC", required=True),
        *(replace(column, required=False) for column in (PROJECT_ID, _PROTOCOL, YEAR)),
        integer("issuance", "The issuance that the entry made, if any"),
        integer("withheld_t", "Kept back for an over-issuance; negative if given back", unit=_T, low=-1e12),
        integer("over_issued_t", "By how much the vintage is over-issued from here on", unit=_T),
        number("cut", "With a verifier's results, the share taken off the fields that were not examined"),
        text("results_sha256", "SHA-256 of the file of those results"),
        *(replace(_MANIFEST_HASH, required=False), _CHAIN),
    ),
    key=("entry",),
)
ISSUANCES = Table(
    "issuances",
    "issuance",
    (
        _ISSUANCE,
        text("issued_at", "When, in UTC", required=True),
        *(PROJECT_ID, _PROTOCOL, YEAR),
        integer("issued_t", "Whole tonnes issued", unit=_T, required=True),
        _MANIFEST_HASH,
        text("manifest", "The run's whole manifest", required=True),
        _CHAIN,
    ),
    key=("issuance",),
)
ISSUED_CLAIMS = Table(
    "issued_claims",
    "claim, as it was first issued",
    (
        *(_ISSUANCE, FIELD_ID, FARM_ID, YEAR, _PRACTICE),
        number("t_co2e", "Its tonnes, after any verifier's results", _T, required=True),
    ),
)
ISSUED, SUSPENDED, LOSS = "issued", "suspended", "loss"
STANDINGS = Table(
    "standings",
    "claim, each time that the tonnes it counts for change",
    (
        *(_ENTRY, *_FIELD, PROJECT_ID, _PROTOCOL, YEAR),
        text("state", "issued; suspended, until it is credited again; or a loss that was not issued", required=True),
        number("reported_t_co2e", "The run's tonnes, which it may not pass without an amendment", _T, required=True),
        number("t_co2e", "The tonnes that it counts for", _T, required=True),
        text("issued_to", "The farm that is paid for it", required=True),
        text("crop", "The crop"),
        amount("area_ha", "Area cropped", "ha"),
        text("area_unit", "The unit in which the grower gave the area"),
    ),
)
FACTS = Table(
    "facts",
    "fact of a field or project, when it is fixed or amended",
    (_ENTRY, *_FIELD, PROJECT_ID, *_FACT, text("value", "Its value; a boundary is well-known text", required=True)),
)
AMENDMENTS = Table(
    "amendments",
    "change that was accepted",
    (
        *(_ENTRY, *_FIELD, *_FACT),
        text("old_value", "What the ledger had", required=True),
        text("new_value", "What the run had", required=True),
        text("reason", "The reason given", required=True),
    ),
)
RENAMES = Table(
    "renames",
    "field that an amendment gave another name or farm",
    (
        *(_ENTRY, *_FIELD),
        text("new_farm_id", "Its farm from here on", required=True),
        text("new_field_id", "Its name from here on", required=True),
    ),
)
RESULTS = Table(
    "results",
    "field that a verifier examined, or that its manager forfeited",
    (
        *(_ENTRY, *_FIELD, YEAR),
        text("result", "passed, failed or forfeited", required=True),
        number("verified_t_co2e", "The most that the claim may count for", _T, required=True),
    ),
)
POOLS = Table(
    "pools",
    "claim that a verifier's results cover, examined or not",
    (
        *(_ENTRY, *_FIELD, PROJECT_ID, _PROTOCOL, YEAR),
        number("verified_t_co2e", "The most that the claim may count for", _T, required=True),
    ),
)
VISITS = Table("visits", "farm that a verifier visited for a vintage", (_ENTRY, FARM_ID, PROJECT_ID, _PROTOCOL, YEAR))
PROOFS = Table(
    "proofs",
    "issuance whose run told which claims were proven",
    (
        *(_ENTRY, _ISSUANCE),
        integer("unproven_t", "The issuance's tonnes that lacked some evidence", unit=_T, required=True),
        flag("evidence_required", "The run held every claim that was not proven", required=True),
    ),
)
SALES = Table(
    "sales",
    "field that lies on land which another farm was issued for, and gave up",
    (
        *(_ENTRY, *_FIELD),
        text("old_farm_id", "The farm that had the land", required=True),
        text("old_field_id", "Its name there", required=True),
    ),
)
FARM_RENAMES = Table(
    "farm_renames",
    "farm that an amendment gave another name",
    (_ENTRY, FARM_ID, text("new_farm_id", "Its name from here on", required=True)),
)
_REFERENCE = text("reference", "The payment's reference. A reversal has that of the payment", required=True)
_CURRENCY = text("currency", "The currency's code, if it was stated")
LOTS = Table(
    "lots",
    "recorded payment, or reversal of one",
    (
        *(_ENTRY, _REFERENCE),
        text("price", "The price of a tonne, with every digit that was given", required=True),
        _CURRENCY,
        text("aggregator", "Who paid, if that was stated"),
        text("reversed_because", "For a reversal, the reason given"),
    ),
)
PAYMENTS = Table(
    "payments",
    "payment, issuance, farm and payee. A reversal repeats the payment's rows below zero",
    (
        *(_ENTRY, _REFERENCE, _ISSUANCE, PROJECT_ID, _PROTOCOL, YEAR),
        text("farm_id", "The farm, by the name that it had when it was paid", required=True),
        text("payee", "Who was paid", required=True),
        _exact_t("issued_t", "The issued tonnes that were paid for"),
        DecimalColumn(name="amount", meaning="The money", decimals=2, required=True),
        _CURRENCY,
        number("price", "The price of a tonne", required=True),
        number("share", "The farm's share of the price", required=True),
        number("part", "The payee's part of the farm's money", required=True),
        text("for_fields", "The fields for which the payee was named, if any"),
    ),
)
FORMAT_2_ENTRY_TABLES = (STANDINGS, FACTS, AMENDMENTS, RENAMES, RESULTS)
LATER_TABLES = (POOLS, VISITS, PROOFS, SALES, FARM_RENAMES, LOTS, PAYMENTS)
ENTRY_TABLES = (*FORMAT_2_ENTRY_TABLES, *LATER_TABLES)
TABLES = (ENTRIES, ISSUANCES, ISSUED_CLAIMS, *ENTRY_TABLES)

# Worked out for queries, and never stored.
BALANCES = Table(
    "balances",
    "issuance and farm",
    (
        *(_ISSUANCE, PROJECT_ID, _PROTOCOL, YEAR),
        text("farm_id", "The farm, by its present name", required=True),
        _exact_t("issued_t", "The farm's part of the issuance"),
        _exact_t("paid_t", "What recorded payments have paid for"),
        _exact_t("unpaid_t", "issued_t less paid_t"),
        _exact_t("payable_t", "What a recorded payment would pay for now, which leaves out over-issued tonnes"),
    ),
)

PAYEES = Table(
    "payees",
    "farm and payee",
    (
        FARM_ID,
        text("field_id", "The field for which the payee is named; blank for the whole farm"),
        text("share", "The farm's own share of the price, such as 75%; blank for the usual one"),
        text("payee", "Who is paid; blank for the farm itself"),
        text("part", "The payee's part of the farm's or field's money, such as 40% or 1/3; blank for all of it"),
    ),
)
