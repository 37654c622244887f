"""Surveys the land for the whole fleet at once, since two fields on the same ground may be in different shards."""

from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from pipeline.engine.roster import Roster
from pipeline.engine.shards import Shard
from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, combined
from pipeline.intake.inbox import Inbox
from pipeline.land.double_claims import double_claims
from pipeline.land.survey import Survey, survey_land
from pipeline.normalize.rows import completed
from pipeline.normalize.units import hectares
from pipeline.protocols import PROTOCOLS
from schemas import records

_NITROGEN = [name for name, protocol in PROTOCOLS.items() if protocol.nitrogen]
_NAMED_BY = {"boundaries": "field_id", "ecodistricts": "ecodistrict", "counties": "county_fips"}


def survey_fleet(inbox: Inbox, roster: Roster, keep_in: Path | None) -> Survey:
    survey = survey_land(roster.fields, inbox.maps, inbox.settings, roster.keyed, keep_in)
    if inbox.maps and "area" not in roster.fields:
        drawn = any(layer["table_name"] == "boundaries" for layer in survey.maps)
        if not drawn and combined(survey.findings).filter(IS_ERROR).is_empty():
            raise NitroledgerError(
                "fields lacks area, and no map in the fleet has the fields' boundaries. "
                "Add the columns area and area_unit, or a map of boundaries."
            )
    return survey


def overlaps_in(survey: Survey, shards: list[Shard]) -> pl.DataFrame:
    """Once the seasons and enrollments are in their shards."""
    return double_claims(survey, lambda keys: pl.concat(map(partial(_claims, keys), shards)))


def with_maps(sources: pl.DataFrame, maps: list[dict[str, Any]]) -> pl.DataFrame:
    """The table `sources`, with a row for each layer of a map."""
    if not maps:
        return sources
    rows = [
        {
            **{"source_key": key, "table_name": layer["table_name"], "file": layer["file"], "sheet": layer["layer"]},
            **{"rows": layer["shapes"], "columns": [_NAMED_BY[layer["table_name"]]]},
            **{"headings": [layer["attribute"]], "letters": [""], "units": [""], "given": []},
        }
        for key, layer in enumerate(maps, len(sources))
    ]
    return pl.concat([sources, pl.DataFrame(rows, schema=sources.schema)])


def _claims(field_keys: pl.Series, shard: Shard) -> pl.DataFrame:
    wanted = col.field_key.is_in(field_keys.implode())
    seasons = shard.columns("seasons", "field_key", "year", "claim", "area", "area_unit").filter(wanted)
    seasons = completed(records.SEASONS, seasons).filter("claim")
    enrollments = completed(records.ENROLLMENTS, shard.columns("enrollments").filter(wanted))
    claims = seasons.select("field_key", "year", area_ha=hectares(col.area, col.area_unit)).join(
        enrollments.select("field_key", "protocol", "start_year", "end_year").drop_nulls("protocol"), on="field_key"
    )
    claims = claims.filter(col.year.is_between(col.start_year, col.end_year.fill_null(col.year)))
    practice = pl.when(col.protocol.is_in(_NITROGEN)).then(pl.lit("nitrogen")).otherwise(pl.lit("tillage"))
    return claims.group_by("field_key", "year", practice=practice).agg(col.area_ha.max())
