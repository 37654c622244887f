"""Recognizes issued land under another name: as a field that was renamed or moved, or as a second claim on it."""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.ledger import matching_pairs as matching
from pipeline.ledger.book import Book, Vintage
from pipeline.ledger.departed_fields import SAME_NAME, SAME_SIZE, by_name, by_size
from pipeline.ledger.facts import run_facts
from pipeline.ledger.matching_pairs import GROUND, LOCATION, PAIRS, SPELLING, with_traits
from pipeline.name_keys import name_key_among
from pipeline.protocols.fixed_facts import BOUNDARY, as_changes, enrolled_fields
from pipeline.runs.formats import RunView
from pipeline.wording import counted
from schemas.ledger import NAMES, OLD_NAMES

TWICE = (
    "The same land cannot be issued under two names. Give it the name that the ledger has. If it is other land, "
    "give it a clearly different name, and coordinates or a boundary of its own."
)
_MAY_BE_OTHER = (
    "A field that has left the fleet seems to be back under another name or farm. If the two are different land, "
    "keep the old field's row in fields, or give both their coordinates."
)
_MAY_BE_NEAR = (
    "A field's coordinates lie in another field's boundary. If the two are different land, give both their boundaries."
)
_MOVE_IT = "If the land was sold, move all its records to the buyer's farm, and keep no field for the seller there."
_END_IT = "If the land was sold, give the seller's enrollment an end_year before the buyer's start_year."
_PAIR = (*NAMES, *OLD_NAMES)


@dataclass(frozen=True)
class Recognition:
    renames: pl.DataFrame
    changes: pl.DataFrame
    # The `PAIRS` that share ground without being one field, as after a split.
    sharing_ground: pl.DataFrame
    # Those in which another farm's enrollment of the land ended before the new field's began.
    sold: pl.DataFrame
    cautions: list[str]


def recognize(run: RunView, book: Book, vintage: Vintage, claims: pl.DataFrame, facts: pl.DataFrame) -> Recognition:
    """Look for the vintage's new fields among the issued ones.

    `claims` are all the run's, and `facts` those of the project's fields.
    """
    present = run.scan("fields").select(NAMES).collect()
    old = _issued_fields(book, vintage, present)
    new = _fields_to_look_for(vintage, claims, old, present)
    pairs, cautions = PAIRS.to_frame(), []
    if len(old) and len(new):
        if len(outsiders := new.join(facts, on=NAMES, how="anti")):
            facts = pl.concat([facts, run_facts(run, vintage.protocol, outsiders)])
        new, old = with_traits(new, facts), with_traits(old, book.facts.filter(practice=vintage.practice))
        pairs, cautions = _possible_pairs(new, old), _caution_for_unplaced(new, old)
    pairs = pairs.join(old.select(*NAMES, "present", "issued_that_year"), left_on=OLD_NAMES, right_on=NAMES)
    pairs = pairs.with_columns(practice=pl.lit(vintage.practice))

    renamed = _one_to_one(pairs.filter("whole", ~col.present).join(old, on=NAMES, how="anti"))
    clashing = pairs.join(renamed, on=_PAIR, how="anti").filter(~col.sign.is_in([SAME_NAME, SAME_SIZE]))
    clashing = clashing.join(new.filter("claims"), on=NAMES, how="semi").unique(_PAIR, keep="first").sort(_PAIR)
    renames = renamed.select(
        "practice", farm_id="old_farm_id", field_id="old_field_id", new_farm_id="farm_id", new_field_id="field_id"
    )
    sold = _sold(run, vintage, clashing)
    clashing = clashing.join(sold, on=_PAIR, how="anti")
    changes = _changes(renamed, clashing, if_sold=_END_IT if vintage.rules.land_clock else _MOVE_IT)
    return Recognition(renames, changes, clashing.filter(sign=GROUND), sold, cautions)


def _sold(run: RunView, vintage: Vintage, clashing: pl.DataFrame) -> pl.DataFrame:
    """Keep the pairs that the enrollments show to be a sale, under a protocol that lets land keep its own clock."""
    pairs = clashing.filter(col.whole | (col.sign == GROUND), col.farm_id != col.old_farm_id, ~col.issued_that_year)
    if pairs.is_empty() or vintage.rules.land_clock is None:
        return pairs.clear()
    enrolled = enrolled_fields(run.scan, vintage.protocol)
    terms = pairs.join(enrolled.select(*NAMES, "start_year"), on=NAMES)
    terms = terms.join(enrolled.select(*NAMES, "end_year"), left_on=OLD_NAMES, right_on=NAMES)
    return pairs.join(terms.filter(col.end_year < col.start_year), on=_PAIR, how="semi")


def _issued_fields(book: Book, vintage: Vintage, present: pl.DataFrame) -> pl.DataFrame:
    """List the practice's issued fields, with their `years` and whether they and their farms are still `present`."""
    claims = book.issued.filter(practice=vintage.practice).sort("year")
    fields = claims.group_by(NAMES).agg(
        col.project_id.last(), years="year", issued_that_year=(col.year == vintage.year).any()
    )
    fields = fields.join(present.unique().with_columns(present=True), on=NAMES, how="left").sort(NAMES)
    return fields.with_columns(
        col.present.fill_null(False), farm_present=col.farm_id.is_in(present["farm_id"].implode())
    )


def _fields_to_look_for(
    vintage: Vintage, claims: pl.DataFrame, old: pl.DataFrame, present: pl.DataFrame
) -> pl.DataFrame:
    """List the fields with a new claim in the vintage, and those that have the name of one that left the project.

    The second kind has `claims` false. A field that is moved away to shed its loss claims nothing here.
    """
    claiming = claims.filter(vintage.rows, "issuable").select(NAMES)
    claiming = claiming.join(old.filter("issued_that_year"), on=NAMES, how="anti")
    key = name_key_among(col.field_id, old["field_id"], present["field_id"])
    departed = old.filter(~col.present, project_id=vintage.project_id).select(key).to_series()
    namesakes = present.filter(key.is_in(departed.implode())).join(old, on=NAMES, how="anti")
    fields = pl.concat([claiming.with_columns(claims=True), namesakes.with_columns(claims=False)])
    fields = fields.unique(NAMES, keep="first").with_columns(project_id=pl.lit(vintage.project_id), present=True)
    years = claims.filter("issuable", practice=vintage.practice).group_by(NAMES).agg(years=col.year.sort())
    return fields.join(years, on=NAMES, how="left")


def _possible_pairs(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """List the pairs of new and issued fields that may be the same land, surest sign first.

    A field that the ledger knows was compared when it was first issued. It is compared again only with ground that was
    issued for this very year, or by a boundary or point that it did not have then.
    """
    claiming, unknown = new.filter("claims"), new.join(old, on=NAMES, how="anti")
    newcomers, known = unknown.filter("claims"), claiming.join(old, on=NAMES, how="semi")
    of_year, departed = old.filter("issued_that_year"), old.filter(~col.present)

    def with_none_fixed(trait: str) -> pl.DataFrame:
        return claiming.join(old.drop_nulls(trait), on=NAMES, how="anti")

    comparisons = (
        (matching.by_spelling, unknown, old),
        (matching.by_boundary, with_none_fixed(BOUNDARY), old),
        (matching.by_boundary, known, of_year),
        (matching.by_coordinates, with_none_fixed("latitude"), old),
        (matching.by_legal_land, newcomers, old),
        (matching.by_legal_land, known, of_year),
        (matching.by_point_in_boundary, newcomers, old),
        (matching.by_point_in_boundary, known, departed.filter("issued_that_year")),
        (by_name, unknown, departed),
        (by_size, newcomers, departed),
    )
    found = (pair(ours, theirs) for pair, ours, theirs in comparisons if len(ours) and len(theirs))
    return pl.concat([PAIRS.to_frame(), *found]).with_row_index("rank")


def _one_to_one(pairs: pl.DataFrame) -> pl.DataFrame:
    """Keep each field's surest match. Where several look alike, as quarters do, they pair off in order."""
    if pairs.is_empty():
        return pairs
    taken: set[tuple[str, str]] = set()
    chosen = []
    pairs = pairs.sort(col("rank").min().over("sign"), *_PAIR)
    for position, (farm, field, old_farm, old_field) in enumerate(pairs.select(_PAIR).iter_rows()):
        both = {(farm, field), (old_farm, old_field)}
        if taken.isdisjoint(both):
            chosen.append(position)
            taken |= both
    return pairs[chosen]


def _changes(renamed: pl.DataFrame, clashing: pl.DataFrame, if_sold: str) -> pl.DataFrame:
    """List the pairs as changes. A clash is barred if it would issue one year twice on the same land."""
    names = {"old_value": pl.format("{}: {}", *OLD_NAMES), "new_value": pl.format("{}: {}", *NAMES)}
    what_changed = pl.when(col.farm_id != col.old_farm_id).then(pl.lit("farm_id")).otherwise(pl.lit("field_id"))
    renames = as_changes(
        renamed, **names, fact=what_changed, hint=pl.when(col.sign != SPELLING).then(pl.lit(_MAY_BE_OTHER))
    )
    twice = pl.when(col.sign == GROUND).then(col.issued_that_year).otherwise(col.whole)
    may_be_sold = col.whole & col.present & ~col.issued_that_year & (col.farm_id != col.old_farm_id)
    clashes = as_changes(
        clashing,
        **names,
        fact=pl.format("same {}", col.sign),
        barred=pl.when(twice).then(pl.lit(TWICE)),
        hint=pl.when(col.sign == LOCATION).then(pl.lit(_MAY_BE_NEAR)).when(may_be_sold).then(pl.lit(if_sold)),
    )
    return pl.concat([renames, clashes])


def _caution_for_unplaced(new: pl.DataFrame, old: pl.DataFrame) -> list[str]:
    has_no_place = pl.all_horizontal(col(BOUNDARY, "latitude", "legal_land").is_null())
    unplaced = new.filter("claims", has_no_place).join(old, on=NAMES, how="anti")
    if unplaced.is_empty() or old[BOUNDARY].is_null().all():
        return []
    return [f"{counted(len(unplaced), 'new field')} with no location could not be tested against the ledger's ground."]
