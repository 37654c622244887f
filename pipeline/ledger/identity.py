"""Recognizes issued land under another name: as a field that was renamed or moved, or as a second claim on it."""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.ledger import likeness
from pipeline.ledger.book import Book, Vintage
from pipeline.ledger.facts import run_facts
from pipeline.ledger.likeness import GROUND, SPELLING
from pipeline.ledger.locations import LOCATION, by_location
from pipeline.ledger.namesakes import MOVE, SIZE, by_move, by_size
from pipeline.name_keys import name_key_among
from pipeline.protocols.fixed_facts import BOUNDARY, as_changes
from pipeline.runs.formats import RunView
from pipeline.wording import counted
from schemas.ledger import NAMES, OLD_NAMES

_TWICE = (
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
_OLD = pl.format("{}: {}", col.old_farm_id, col.old_field_id)


@dataclass(frozen=True)
class Recognition:
    renames: pl.DataFrame
    changes: pl.DataFrame
    # The `PAIRS` that share ground without being one field, as after a split.
    heirs: pl.DataFrame
    cautions: list[str]


def recognize(run: RunView, book: Book, vintage: Vintage, claims: pl.DataFrame, facts: pl.DataFrame) -> Recognition:
    """`claims` are all the run's, and `facts` those of the project's fields."""
    present = run.scan("fields").select(NAMES).collect()
    old = _issued_fields(book, vintage, present)
    claiming = (
        claims.filter(vintage.rows, "issuable").select(NAMES).join(old.filter("issued_that_year"), on=NAMES, how="anti")
    )
    # A field that is moved away to shed its loss claims nothing here, so it is sought by its name.
    key = name_key_among(col.field_id, old["field_id"], present["field_id"])
    missed = old.filter(~col.present, project_id=vintage.project_id).select(key).to_series()
    namesakes = present.filter(key.is_in(missed.implode())).join(old, on=NAMES, how="anti")
    new = pl.concat([claiming.with_columns(claims=True), namesakes.with_columns(claims=False)])
    new = new.unique(NAMES, keep="first").with_columns(project_id=pl.lit(vintage.project_id), present=True)
    pairs, cautions = likeness.PAIRS.to_frame(), []
    if len(old) and len(new):
        fixed = book.facts.filter(practice=vintage.practice)
        years = claims.filter("issuable", practice=vintage.practice).group_by(NAMES).agg(years=col.year.sort())
        new = new.join(years, on=NAMES, how="left")
        if len(outsiders := new.join(facts, on=NAMES, how="anti")):
            facts = pl.concat([facts, run_facts(run, vintage.protocol, outsiders)])
        new = likeness.with_traits(new, facts)
        old = likeness.with_traits(old, fixed)
        pairs, cautions = _suspects(new, old), _undrawn(new, old)
    pairs = pairs.join(old.select(*NAMES, "present", "issued_that_year"), left_on=OLD_NAMES, right_on=NAMES)
    pairs = pairs.with_columns(practice=pl.lit(vintage.practice))
    same = _one_to_one(pairs.filter("whole", ~col.present).join(old, on=NAMES, how="anti"))
    others = pairs.join(same, on=[*NAMES, *OLD_NAMES], how="anti").filter(~col.sign.is_in([MOVE, SIZE]))
    others = (
        others.join(claiming, on=NAMES, how="semi").unique([*NAMES, *OLD_NAMES], keep="first").sort(*NAMES, *OLD_NAMES)
    )
    twice = pl.when(col.sign == GROUND).then(col.issued_that_year).otherwise(col.whole)
    shared = {"fact": pl.format("same {}", col.sign), "old_value": _OLD, "new_value": _named()}
    changes = [
        as_changes(
            same, **(shared | {"fact": _what_moved()}), hint=pl.when(col.sign != SPELLING).then(pl.lit(_MAY_BE_OTHER))
        ),
        as_changes(
            others,
            **shared,
            barred=pl.when(twice).then(pl.lit(_TWICE)),
            hint=pl.when(col.sign == LOCATION).then(pl.lit(_MAY_BE_NEAR)),
        ),
    ]
    renames = same.select(
        "practice", farm_id="old_farm_id", field_id="old_field_id", new_farm_id="farm_id", new_field_id="field_id"
    )
    return Recognition(renames, pl.concat(changes), others.filter(sign=GROUND), cautions)


def _issued_fields(book: Book, vintage: Vintage, present: pl.DataFrame) -> pl.DataFrame:
    claims = book.issued.filter(practice=vintage.practice).sort("year")
    fields = claims.group_by(NAMES).agg(
        col.project_id.last(), years="year", issued_that_year=(col.year == vintage.year).any()
    )
    fields = fields.join(present.unique().with_columns(present=True), on=NAMES, how="left").sort(NAMES)
    return fields.with_columns(
        col.present.fill_null(False), farm_present=col.farm_id.is_in(present["farm_id"].implode())
    )


def _suspects(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """The surest signs come first. What was let in once is not asked about again, but for a year's own ground."""

    def without(trait: str) -> pl.DataFrame:
        return new.filter("claims").join(old.drop_nulls(trait), on=NAMES, how="anti")

    unknown = new.join(old, on=NAMES, how="anti")
    newcomers, known = unknown.filter("claims"), new.filter("claims").join(old, on=NAMES, how="semi")
    of_year, gone = old.filter("issued_that_year"), old.filter(~col.present)
    tests = (
        (likeness.by_spelling, unknown, old),
        (likeness.by_ground, without(BOUNDARY), old),
        (likeness.by_ground, known, of_year),
        (likeness.by_coordinates, without("latitude"), old),
        (likeness.by_legal_land, newcomers, old),
        (likeness.by_legal_land, known, of_year),
        (by_location, newcomers, old),
        (by_location, known, gone.filter("issued_that_year")),
        (by_move, unknown, gone),
        (by_size, newcomers, gone),
    )
    found = (test(ours, theirs) for test, ours, theirs in tests if len(ours) and len(theirs))
    return pl.concat([likeness.PAIRS.to_frame(), *found]).with_row_index("rank")


def _one_to_one(pairs: pl.DataFrame) -> pl.DataFrame:
    """Each field takes its surest match. Where several look alike, as quarters do, they pair off in order."""
    if pairs.is_empty():
        return pairs
    taken: set[tuple[str, ...]] = set()
    chosen = []
    pairs = pairs.sort(col("rank").min().over("sign"), *NAMES, *OLD_NAMES)
    for farm, field, old_farm, old_field in pairs.select(*NAMES, *OLD_NAMES).iter_rows():
        both = {(farm, field), (old_farm, old_field)}
        chosen.append(taken.isdisjoint(both))
        taken |= both if chosen[-1] else set()
    return pairs.filter(pl.Series(chosen))


def _undrawn(new: pl.DataFrame, old: pl.DataFrame) -> list[str]:
    unplaced = pl.all_horizontal(col(BOUNDARY, "latitude", "legal_land").is_null())
    undrawn = new.filter("claims", unplaced).join(old, on=NAMES, how="anti")
    if undrawn.is_empty() or old[BOUNDARY].is_null().all():
        return []
    return [f"{counted(len(undrawn), 'new field')} with no location could not be tested against the ledger's ground."]


def _named() -> pl.Expr:
    return pl.format("{}: {}", col.farm_id, col.field_id)


def _what_moved() -> pl.Expr:
    return pl.when(col.farm_id != col.old_farm_id).then(pl.lit("farm_id")).otherwise(pl.lit("field_id"))
