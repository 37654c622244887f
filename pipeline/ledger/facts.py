"""Reads from a run the facts that a first issuance fixes."""

import polars as pl
from polars import col

from pipeline.ledger.book import practice_of
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.fixed_facts import BOUNDARY, PLACE_FACTS, RunFields, as_facts, as_text, enrolled_fields
from pipeline.runs.formats import RunView
from schemas.ledger import FACT, NAMES

_FIELD_COLUMNS = ("area_ha", *PLACE_FACTS, "legal_land", "corner_latitude", "corner_longitude")
_HARVESTS_KEPT = 5


def run_facts(run: RunView, protocol: str, names: pl.DataFrame) -> pl.DataFrame:
    """Give the `FACT` and `value` of the fields of these names. What is not known has no row."""
    rows = run.scan("fields").join(names.lazy(), on=NAMES, how="semi").collect()
    keys = rows.select("field_key")
    fields = RunFields(run.scan, keys, enrolled_fields(run.scan, protocol).join(keys, on="field_key"))
    parts = [
        as_facts(rows, _FIELD_COLUMNS),
        as_facts(fields.enrolled, ["start_year", "end_year"]),
        _harvests(fields),
        as_facts(fields.rows_of("boundaries").rename({"wkt": BOUNDARY}).collect(), [BOUNDARY]),
    ]
    common = pl.concat(parts)
    own = pl.concat([common.clear(), *PROTOCOLS[protocol].issuance.facts(fields)])
    facts = pl.concat([common.join(own, on=["field_key", "fact", "detail"], how="anti"), own]).drop_nulls()
    facts = facts.join(rows.select("field_key", *NAMES), on="field_key")
    facts = facts.with_columns(practice=pl.lit(practice_of(protocol)))
    return facts.select(*FACT, "value").sort(*FACT, "value").unique(FACT, keep="first", maintain_order=True)


def _harvests(fields: RunFields) -> pl.DataFrame:
    """Give each field's latest harvests as one fact, each as in `2020:canola:2000`.

    A field takes them along when it is renamed, and another field of its name has others.
    """
    harvest = pl.concat_str("year", "crop", as_text(col.yield_kg_ha.round()), separator=":")
    seasons = fields.rows_of("seasons").select("field_key", harvests=harvest).drop_nulls()
    latest = seasons.group_by("field_key").agg(col.harvests.sort().tail(_HARVESTS_KEPT))
    return as_facts(latest.with_columns(col.harvests.list.join(" ")).collect(), ["harvests"])
