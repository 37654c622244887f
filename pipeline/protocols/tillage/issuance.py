"""What a ledger fixes under the tillage protocol, which has no baseline of its own and bars no amendment."""

import polars as pl
from polars import col

from pipeline.protocols.fixed_facts import RunFields, as_facts
from pipeline.protocols.issuance import IssuanceRules


def _facts(fields: RunFields) -> list[pl.DataFrame]:
    """Give the region that was used, or one typed in place of the ecodistrict would pass for a blank filled in."""
    regions = fields.rows_of("ab_tillage_workings").group_by("field_key").agg(tillage_region=col.region.first())
    return [as_facts(fields.keys.join(regions.collect(), on="field_key", how="left"), ["tillage_region"])]


ISSUANCE = IssuanceRules(
    facts=_facts,
    measured_facts=(),
    baseline_facts=(),
    inherited_facts=(),
    barred=pl.lit(None),
    free_change=pl.lit(False),
    land_clock=None,
    check_vintage=None,
    sample=None,
)
