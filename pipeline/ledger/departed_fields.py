"""Pairs new fields with issued ones that have left the fleet, by the weak signs of name and size.

Many fields share either, so a pair counts only if neither place nor harvests tell the two apart.
"""

import polars as pl
from polars import col

from pipeline.field_matching import REGIONS, points_lie_apart, same_harvests
from pipeline.ledger.matching_pairs import SAME_AREA, as_old, as_pairs
from pipeline.name_keys import name_key_among
from pipeline.protocols.fixed_facts import BOUNDARY
from schemas.ledger import NAMES, OLD_NAMES

SAME_NAME, SAME_SIZE = "name", "size"
_FLAGS = ("project_id", "claims", "farm_present")
_PLACE = ("area_ha", "ecodistrict", "county_fips", "latitude", "longitude", "drawn")
_CLAIMS_ITS_YEAR = col.years.list.set_intersection(col.old_years).list.len() > 0


def by_name(new: pl.DataFrame, departed: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields whose name is back on another farm."""
    in_its_place = (col.project_id == col.old_project_id) & (_CLAIMS_ITS_YEAR | col.old_farm_present)
    same_area = SAME_AREA.fill_null(True)
    alike = pl.when(col.claims).then(same_area | in_its_place).otherwise(same_area & col.old_farm_present)
    return _pairs(new, departed, "field_id", alike, SAME_NAME)


def by_size(new: pl.DataFrame, departed: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields of one farm and size, if the new one claims a year that the other was issued."""
    return _pairs(new, departed, "farm_id", SAME_AREA & _CLAIMS_ITS_YEAR, SAME_SIZE)


def _pairs(new: pl.DataFrame, departed: pl.DataFrame, key: str, likely: pl.Expr, sign: str) -> pl.DataFrame:
    """Pair the `likely` fields that share the column `key`, unless their places or harvests differ."""
    shared = name_key_among(col(key), new[key], departed[key])
    ours, theirs = _with_key_and_place(new, shared), _with_key_and_place(departed, shared)
    # Thousands of farms have a Home of 160 acres, so fields meet through their harvests and never all with all.
    rows = pl.concat(
        meet(ours, theirs, likely & ~_lie_apart()).select(*NAMES, *OLD_NAMES)
        for meet in (_with_same_harvests, _with_no_year_in_common)
    )
    # Fields that nothing tells apart pair off in order.
    rows = rows.with_columns(at=pl.int_ranges(pl.max_horizontal(col("farm_id", "old_farm_id").list.len())))
    turn = (col(name).list.gather(col.at % col(name).list.len()) for name in (*NAMES, *OLD_NAMES))
    return as_pairs(rows.select(turn).explode(*NAMES, *OLD_NAMES), sign)


def _with_key_and_place(fields: pl.DataFrame, key: pl.Expr) -> pl.DataFrame:
    return fields.sort(NAMES).with_columns(
        *(pl.coalesce(name, f"corner_{name}") for name in ("latitude", "longitude")),
        key=key,
        drawn=col(BOUNDARY).is_not_null(),
        harvest_years=col.harvests.fill_null("").str.replace_all(r":\S*", ""),
    )


def _with_same_harvests(new: pl.DataFrame, old: pl.DataFrame, likely: pl.Expr) -> pl.DataFrame:
    """Pair the kinds that have the same harvest in most of the years that both have."""
    ours, theirs = _kinds(new, "harvests"), as_old(_kinds(old, "harvests"))
    one, other = (
        kinds.lazy().with_columns(link=col(name).str.split(" ")).explode("link")
        for kinds, name in ((ours, "harvests"), (theirs, "old_harvests"))
    )
    found = _likely_kinds(one, other, likely).group_by("kind", "old_kind").len("same")
    years = _kinds_at(ours.select("harvest_years"), theirs.select("old_harvest_years"), found)
    in_common = years.select(_years_in_common(col.harvest_years, col.old_harvest_years)).to_series()
    return _kinds_at(ours, theirs, found.filter(same_harvests(col.same, pl.lit(in_common))))


def _with_no_year_in_common(new: pl.DataFrame, old: pl.DataFrame, likely: pl.Expr) -> pl.DataFrame:
    """Pair the kinds whose harvests cannot be compared."""
    ours, theirs = _kinds(new), as_old(_kinds(old))
    spans = ours.select("harvest_years").unique().join(theirs.select(link="old_harvest_years").unique(), how="cross")
    spans = spans.filter(_years_in_common(col.harvest_years, col.link) == 0)
    one, other = ours.lazy().join(spans.lazy(), on="harvest_years"), theirs.lazy()
    return _kinds_at(ours, theirs, _likely_kinds(one, other.with_columns(link="old_harvest_years"), likely))


def _kinds(fields: pl.DataFrame, *more: str) -> pl.DataFrame:
    """Group the fields that agree in all that is compared. Each such `kind` has the lists of their names."""
    flags = [name for name in _FLAGS if name in fields.columns]
    kinds = fields.group_by("key", *flags, *_PLACE, "years", "harvest_years", *more, maintain_order=True)
    return kinds.agg(NAMES).with_row_index("kind")


def _likely_kinds(ours: pl.LazyFrame, theirs: pl.LazyFrame, likely: pl.Expr) -> pl.DataFrame:
    """List the `likely` pairs of kinds, once for each `link` that they share."""
    pairs = ours.join(theirs, left_on=["key", "link"], right_on=["old_key", "link"]).filter(likely)
    return pairs.select("kind", "old_kind").collect(engine="streaming")


def _kinds_at(ours: pl.DataFrame, theirs: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    return ours[found["kind"]].hstack(theirs[found["old_kind"]])


def _years_in_common(years: pl.Expr, others: pl.Expr) -> pl.Expr:
    return years.str.extract_all(r"\d+").list.set_intersection(others.str.extract_all(r"\d+")).list.len()


def _lie_apart() -> pl.Expr:
    """Tell whether the two lie in different places. If both have boundaries, those have been compared already."""
    north, east = col.latitude - col.old_latitude, col.longitude - col.old_longitude
    regions = (col(name) != col(f"old_{name}") for name in REGIONS)
    apart = points_lie_apart(north, east, col.latitude, pl.max_horizontal("area_ha", "old_area_ha"))
    return pl.any_horizontal(*regions, apart, col.drawn & col.old_drawn).fill_null(False)
