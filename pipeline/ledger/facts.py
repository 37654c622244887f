"""What a run says of its fields: the facts that a first issuance fixes, one to a row."""

import polars as pl
from polars import col

from pipeline.ledger.book import FACT, practice_of
from pipeline.runs.formats import RunView

NERP, CAR, TILLAGE = "nerp-2", "car-nmp", "ab-tillage"
APPROACH, CONVENTIONAL, BOUNDARY = "baseline_approach", "conventional", "boundary"
STARTS = ("start_year", "farm_start_year")
# Kept so that the field can be recognized. They may change freely.
NOTES = ("legal_land", "corner_latitude", "corner_longitude", "end_year", "harvests")
_PLACE = ("ecodistrict", "county_fips", "tillage_region", "risk_area", "latitude", "longitude")
_OF_FIELD = ("area_ha", *_PLACE, "legal_land", "corner_latitude", "corner_longitude")
_CAR_BASELINE = (APPROACH, "baseline_synthetic_lb_ac", "baseline_organic_lb_ac")
_CAR_TESTS = ("yield_threshold", "eef_is_new")
_SEASON = "baseline_season"
_BASELINE_SEASONS = 3
_HARVESTS = 5
_DETAIL = pl.concat_str("crop", "year", separator=" ")
_CROP = col.detail.str.extract(r"^(\w+)")
_IS_BASELINE = col.fact.is_in(["baseline_kg_co2e_per_kg", "baseline_synthetic_lb_ac"])


def as_text(number: pl.Expr) -> pl.Expr:
    return number.cast(pl.Float64).round(6).cast(pl.String).str.strip_suffix(".0")


def enrolled_fields(run: RunView, protocol: str) -> pl.DataFrame:
    """Each field that is enrolled under the protocol, over all its runs of years."""
    enrollments = run.scan("enrollments").filter(protocol=protocol).sort("start_year").group_by("field_key")
    terms = enrollments.agg(col.start_year.min(), col("end_year", "baseline").last())
    return run.scan("fields").select("farm_id", "field_id", "field_key").join(terms, on="field_key").collect()


def run_facts(run: RunView, protocol: str, names: pl.DataFrame) -> pl.DataFrame:
    """`FACT` and `value`, for the fields of these names. What is not known has no row."""
    fields = run.scan("fields").join(names.lazy(), on=["farm_id", "field_id"], how="semi").collect()
    keys = fields.select("field_key")
    enrolled = enrolled_fields(run, protocol).join(keys, on="field_key")
    if protocol == TILLAGE:
        # The region that was used, or one typed in place of the ecodistrict would pass for a blank filled in.
        regions = run.scan("ab_tillage_workings").group_by("field_key").agg(tillage_region=col.region.first())
        fields = fields.drop("tillage_region").join(regions.collect(), on="field_key", how="left")
    parts = [
        _long(fields, _OF_FIELD),
        _long(enrolled, ["start_year", "end_year"]),
        _harvests(run, keys),
        _long(_of(run, "boundaries", keys).rename({"wkt": BOUNDARY}), [BOUNDARY]),
    ]
    if protocol == NERP:
        enrolled = enrolled.with_columns(col.baseline.cast(pl.String).fill_null(CONVENTIONAL).alias(APPROACH))
        parts += [_long(enrolled, [APPROACH]), *_nerp_baselines(run, keys)]
        parts.append(_earlier_seasons(run, enrolled.filter(col(APPROACH) == CONVENTIONAL)))
    elif protocol == CAR:
        crops = _of(run, "car_nmp_baselines", keys)
        parts += [_long(crops, _CAR_BASELINE, col.crop), _earlier_seasons(run, enrolled)]
        # Soybeans have a baseline for the carry-over, but are never tested.
        parts.append(_long(crops.filter("needs_applications"), _CAR_TESTS, col.crop))
    facts = pl.concat(parts).join(fields.select("field_key", "farm_id", "field_id"), on="field_key")
    facts = facts.with_columns(practice=pl.lit(practice_of(protocol)))
    return facts.select(*FACT, "value").sort(*FACT, "value").unique(FACT, keep="first", maintain_order=True)


def worth_fixing(facts: pl.DataFrame) -> pl.DataFrame:
    """A crop has no baseline until it is claimed. Until then the seasons that will make one stand in for it."""
    return facts.filter((col.fact != _SEASON) | ~_IS_BASELINE.any().over("farm_id", "field_id", _CROP))


def lost_seasons(fixed: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """The seasons that stood in for a crop's baseline, and are gone now that it has one."""
    crop = ["farm_id", "field_id", "crop"]
    old, new = (rows.filter(_IS_BASELINE).with_columns(crop=_CROP) for rows in (fixed, facts))
    seasons = fixed.filter(fact=_SEASON).join(facts, on=FACT, how="anti").with_columns(crop=_CROP)
    return seasons.join(new.join(old, on=crop, how="anti"), on=crop, how="semi")


def side_by_side(facts: pl.DataFrame, fields: pl.DataFrame, *names: str) -> pl.DataFrame:
    """The fields, with a column for each of these facts."""
    own = facts.filter(col.fact.is_in(names), detail="").group_by("farm_id", "field_id")
    values = own.agg(col.value.filter(col.fact == name).first().alias(name) for name in names)
    return fields.join(values, on=["farm_id", "field_id"], how="left", maintain_order="left")


def _of(run: RunView, table: str, keys: pl.DataFrame) -> pl.DataFrame:
    return run.scan(table).join(keys.lazy(), on="field_key", how="semi").collect()


def _long(rows: pl.DataFrame, names: tuple[str, ...] | list[str], detail: pl.Expr | None = None) -> pl.DataFrame:
    values = (as_text(col(name)) if rows.schema[name].is_numeric() else col(name).cast(pl.String) for name in names)
    rows = rows.with_columns(*values, detail=pl.lit("") if detail is None else detail.cast(pl.String))
    return rows.unpivot(names, index=["field_key", "detail"], variable_name="fact").drop_nulls()


def _nerp_baselines(run: RunView, keys: pl.DataFrame) -> list[pl.DataFrame]:
    """A baseline is the farm's, so a field takes those of all its farm's crops in its ecodistrict."""
    units = run.table("nerp_2_baselines")
    on = ["farm_key", "ecodistrict", "farm_start_year"]
    claims = run.scan("nerp_2_workings").select("field_key", "farm_key", "ecodistrict", "farm_start_year", "dynamic")
    fields = claims.join(keys.lazy(), on="field_key", how="semi").unique().collect()
    unit = pl.concat_str(
        "crop", "ecodistrict", pl.when("irrigated").then(pl.lit("irrigated")), separator=" ", ignore_nulls=True
    )
    baselines = fields.filter(~col.dynamic).join(units, on=on)
    return [_long(fields, ["farm_start_year"]), _long(baselines, ["baseline_kg_co2e_per_kg"], unit)]


def _harvests(run: RunView, keys: pl.DataFrame) -> pl.DataFrame:
    """The latest, as in `2020:canola:2000`. A field takes them along when it is renamed, and a namesake has others."""
    harvest = pl.concat_str("year", "crop", as_text(col.yield_kg_ha.round()), separator=":")
    seasons = run.scan("seasons").join(keys.lazy(), on="field_key", how="semi")
    seasons = seasons.select("field_key", harvests=harvest).drop_nulls()
    latest = seasons.group_by("field_key").agg(col.harvests.sort().tail(_HARVESTS))
    return _long(latest.with_columns(col.harvests.list.join(" ")).collect(), ["harvests"])


def _earlier_seasons(run: RunView, enrolled: pl.DataFrame) -> pl.DataFrame:
    n_kg_ha = col.synthetic_n_kg_ha + col.manure_n_kg_ha + col.other_organic_n_kg_ha
    harvest = as_text(col.yield_kg_ha.round()).fill_null("?")
    excluded = pl.when("exclude_from_baseline").then(pl.lit(", excluded")).otherwise(pl.lit(""))
    text = pl.format("{} kg N/ha, yield {} kg/ha{}", as_text(n_kg_ha.round(1)), harvest, excluded)
    seasons = run.scan("seasons").filter("needs_applications").select("field_key", "crop", "year", text.alias(_SEASON))
    seasons = seasons.join(enrolled.lazy().select("field_key", "start_year"), on="field_key")
    latest = col.year.rank("ordinal", descending=True).over("field_key", "crop") <= _BASELINE_SEASONS
    return _long(seasons.filter(col.year < col.start_year).filter(latest).collect(), [_SEASON], _DETAIL)
