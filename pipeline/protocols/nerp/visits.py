"""A verifier's farm visits under NERP (§5.4).

The protocol sets no size for the sample, and no cut. What the verifier strikes out comes off, and the rest stands.
"""

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.protocols.issuance import SampleOutcome, SampleRules
from pipeline.protocols.pools import Pool, confirmed_t, refuse_other_claims, totals, with_results
from pipeline.wording import counted
from schemas.sample import DESKTOP, FAILED, PASSED


def _outcome(pool: Pool, worksheet: pl.DataFrame) -> SampleOutcome:
    """Apply a worksheet that lists every claim. A row that is left out could be one that was struck out."""
    refuse_other_claims(pool, worksheet)
    fields = with_results(pool, worksheet)
    for farm, field in fields.filter(col.check.is_null()).select("farm_id", "field_id").iter_rows():
        raise NitroledgerError(
            f"The results lack field {field!r} of farm {farm!r}. Restore its row, and if the verifier did not examine "
            "it, leave its result blank."
        )
    fields = fields.with_columns(
        adjusted_t_co2e=confirmed_t(), visited=(col.check != DESKTOP) & col.result.is_not_null()
    )
    if fields["result"].is_null().all():
        raise NitroledgerError(f"The worksheet has no result. Enter {PASSED} or {FAILED} for each field examined.")
    reported_t, verified_t = (
        int(totals(fields, name)["issuable_t"]) for name in ("reported_t_co2e", "adjusted_t_co2e")
    )
    summary = (
        f"The verifier visited {counted(fields.filter('visited')['farm_id'].n_unique(), 'farm')} and struck out "
        f"{counted(len(fields.filter(result=FAILED)), 'field')}, which leaves {verified_t:,} t of the "
        f"{reported_t:,} t reported."
    )
    return SampleOutcome(fields=fields, cut=0.0, summary=summary)


VISITS = SampleRules(
    joint_pools=lambda scan, year: [],
    outcome=_outcome,
    refuse_unexamined=lambda claims, results, year, outcome: None,
    reminder=None,
    visits_every_farm="NERP §5.4",
)
