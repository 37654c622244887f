"""A project's tonnes by farm and group, laid out as NERP's Table F-2."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.protocols.filings import Filing, FilingRequest
from pipeline.protocols.protocol import Protocol

_ABOUT = (
    "*_reductions.csv: a line for each farm and group, then the farm's total, and last the project's. Under NERP a\n"
    "group is a crop, 4R level and ecodistrict, as in Table F-2. Only credited claims and held ones are counted.\n"
    "registry_t_co2e is credited on the registry's own factors. issuable_t_co2e is that, less negative claims that\n"
    "are held or are estimates, rounded down. estimate_t_co2e and held_t_co2e are for information: do not submit\n"
    "them. held_t_co2e leaves out the held claims whose tonnes are unknown."
)
_SEASON = ("farm_id", "field_id", "year")
_VINTAGE = ("project_id", "year")


def filing(protocol: Protocol, request: FilingRequest) -> Filing:
    group, vintages = protocol.registry_group, request.vintages
    workings = request.tables[protocol.workings.name].select(*_SEASON, *group)
    claims = (
        request.tables["credits"]
        .filter(col.protocol == protocol.name, col.status.is_in(["credited", "held"]))
        .drop("crop")
        .join(vintages.lazy(), on=_VINTAGE, how="semi")
        .join(workings, on=_SEASON, how="left")
    )
    credited = col.status == "credited"
    sums = {
        "credited_claims": credited.sum().cast(pl.Int64),
        "credited_area_ha": exact_sum(col.area_ha.filter(credited)),
        "registry_t_co2e": exact_sum(col.credited_t_co2e.filter(col.basis == "registry")),
        "estimate_t_co2e": exact_sum(col.credited_t_co2e.filter(col.basis == "estimate")),
        "held_claims": (~credited).sum().cast(pl.Int64),
        "held_t_co2e": exact_sum(col.reduction_t_co2e.filter(~credited)),
    }
    groups = claims.group_by(*_VINTAGE, "farm_id", *group).agg(**sums).with_columns(line=pl.lit("group"))
    farms = claims.group_by(*_VINTAGE, "farm_id").agg(**sums).with_columns(line=pl.lit("farm total"))
    projects = vintages.lazy().select(
        *(*_VINTAGE, "credited_claims", "credited_area_ha", "held_claims"),
        **{"registry_t_co2e": "registry_t", "estimate_t_co2e": "estimated_t", "held_t_co2e": "held_t"},
        issuable_t_co2e="issuable_t",
        line=pl.lit("project total"),
    )
    lines = pl.concat([groups, farms, projects], how="diagonal")
    ordered = lines.sort(*_VINTAGE, "farm_id", col.line != "group", *group, nulls_last=True)
    rows = ordered.select(*_VINTAGE, "line", "farm_id", *group, *sums, "issuable_t_co2e").collect()
    return Filing("reductions", rows, _ABOUT, yearly=True)
