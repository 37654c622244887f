"""Site-specific coefficients: Appendix A's baseline adjustment."""

from collections.abc import Iterator

import polars as pl
from polars import col

from pipeline.equations import Equation, Sheet, equation, factors, lookup, settled
from pipeline.normalize import SHEETS
from schemas.columns import Kind, Table
from schemas.keys import FARM_ID, FARM_KEY
from schemas.tillage import (
    ADOPTION,
    CHANGES,
    COEFFICIENT_UNIT,
    PARTS,
    PRACTICES,
    RAW_COEFFICIENTS,
    SITE_PARTS,
    TILLAGE_SITES,
)

_SHARES = [f"{practice}_pct" for practice in PRACTICES]


def figures_of(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.numeric]


@equation(clause="Table A2", kind=Kind.FLAG)
def own_shares() -> pl.Expr:
    """The site gives adoption shares."""
    return pl.any_horizontal(col(name).is_not_null() for name in _SHARES)


@equation(clause="Table A2", kind=Kind.FLAG)
def shares_add_up() -> pl.Expr:
    """The site gives no shares, or all three and they come to 100% within 0.1."""
    gap_pct = (col.no_till_pct + col.reduced_till_pct + col.full_till_pct - 100).abs()
    return ~col.own_shares | (settled(gap_pct) <= 0.1).fill_null(False)


def _share(practice: str) -> pl.Expr:
    return pl.coalesce(col(f"{practice}_pct"), col(f"census_{practice}_pct")) / 100


def _adjusted(part: str) -> Iterator[Equation]:
    """Declare a part's two site coefficients. They are blank where the site changes nothing, so Table A4 stands."""
    own = {change: col(f"{part}_{change}_t_ha") for change in CHANGES if part in SITE_PARTS}
    changed = pl.any_horizontal(col.own_shares, *(value.is_not_null() for value in own.values()))

    def raw(change: str) -> pl.Expr:
        regional = col(f"raw_{part}_{change}_t_ha")
        return pl.coalesce(own[change], regional) if own else regional

    def declared(practice: str, net: pl.Expr) -> Equation:
        return Equation(
            name=f"site_{practice}_{part}_t_ha",
            meaning=f"{PARTS[part]} under {PRACTICES[practice]} at the site, net of existing adoption",
            unit=COEFFICIENT_UNIT,
            clause="Appendix A",
            formula=lambda: pl.when(changed).then(net),
        )

    full = _share("full_till")
    yield declared("no_till", raw("full_to_no_till") * full + raw("reduced_to_no_till") * _share("reduced_till"))
    # Table A3's figure for a move from no-till to reduced till is the opposite move's, negated.
    yield declared("reduced_till", raw("full_to_reduced") * full - raw("reduced_to_no_till") * _share("no_till"))


ADJUSTED = tuple(term for part in PARTS for term in _adjusted(part))
# The farm is in the key so that a site whose farms fall in several shards repeats no row.
SITES = Sheet(
    "ab_tillage_sites",
    "farm, site in tillage_sites and region",
    (
        *(FARM_ID, FARM_KEY, TILLAGE_SITES["tillage_site"], ADOPTION["region"]),
        *(lookup(SHEETS[TILLAGE_SITES.name], c.name, TILLAGE_SITES.key) for c in TILLAGE_SITES.columns[1:]),
        *factors(ADOPTION, "Table A2", *figures_of(ADOPTION)),
        *factors(RAW_COEFFICIENTS, "Table A3", *figures_of(RAW_COEFFICIENTS)),
        *(own_shares, shares_add_up, *ADJUSTED),
    ),
    ("farm_key", "tillage_site", "region"),
)
