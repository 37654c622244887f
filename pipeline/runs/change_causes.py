"""Finds the changed records, settings and factors behind each changed claim."""

from collections.abc import Iterator, Sequence
from enum import IntEnum

import polars as pl
from polars import col

from pipeline.equations import Lookup, Total
from pipeline.findings import IS_ERROR
from pipeline.protocols import PROTOCOLS, SHARING_FAULTS
from pipeline.protocols.protocol import Protocol
from pipeline.runs.claim_changes import CLAIM, changed_doubts, field_label
from pipeline.runs.evidence_changes import changed_evidence
from pipeline.runs.formats import RunView
from pipeline.runs.run import data_folder
from schemas import records
from schemas.answers import ALIASES, CORRECTIONS
from schemas.columns import Table
from schemas.doubts import CONFIRMATIONS
from schemas.keys import OWNING_FARM

_MOST_CAUSES = 4
# What ties a row of a reference table to a claim.
_PLACES = ("county_fips", "ecodistrict", "risk_area", "station_id")
# A field's farm and an enrollment's start can change while the row stays the same row.
_KEYS = {records.FIELDS: ["field"], records.ENROLLMENTS: ["field", "protocol"]}


class _Distance(IntEnum):
    """How far a change lies from a claim. One beyond `FARM` is named only when there is none nearer."""

    OWN_SEASON = 0
    SHARED_FIGURE = 1
    EARLIER_YEAR = 2
    FARM = 3
    LATER_YEAR = 4
    BUILD = 5


def with_causes(changes: pl.DataFrame, before: RunView, after: RunView) -> pl.DataFrame:
    """Add `causes`: a list of the changes that each claim draws on, nearest first."""
    claims = changes.select(
        *CLAIM,
        *(pl.coalesce(name, f"{name}_before") for name in ("farm_id", "crop")),
        validity_changed=(col.status == "invalid") != (col.status_before == "invalid"),
    )
    field = field_label(before, after)
    places = after.scan("fields").select(col(_PLACES).cast(pl.String), field=field).collect()
    claims = claims.join(places, on="field", how="left")
    # No figure makes a claim invalid, or valid again.
    figured = claims.filter(~col.validity_changed.fill_null(False))
    found = [
        *_record_causes(claims, before, after, field),
        _at_distance(claims.join(changed_doubts(before, after), on=CLAIM), _Distance.OWN_SEASON),
        _at_distance(changed_evidence(changes, before, after), _Distance.OWN_SEASON),
        *_reference_causes(figured, before, after),
        *_factor_causes(figured, before, after),
        *_setting_causes(figured, before, after),
        *_error_causes(claims.filter(col.validity_changed), before, after, field),
    ]
    last_resort = "other farms' records" if same_build(before, after) else "another build of nitroledger"
    found.append(_at_distance(claims.with_columns(cause=pl.lit(last_resort)), _Distance.BUILD))
    nearest = col.distance.min()
    kept = col.cause.filter(col.distance <= pl.max_horizontal(nearest, _Distance.FARM))
    causes = pl.concat(found).unique().sort("distance", "cause").group_by(CLAIM).agg(causes=kept)
    more = pl.when(col.causes.list.len() > _MOST_CAUSES).then(
        pl.format("{} more", col.causes.list.len() - _MOST_CAUSES)
    )
    listed = pl.concat_list(col.causes.list.head(_MOST_CAUSES), more).list.drop_nulls()
    return changes.join(causes.with_columns(causes=listed), on=CLAIM, how="left", maintain_order="left")


def same_build(before: RunView, after: RunView) -> bool:
    return before.manifest["package_sha256"] == after.manifest["package_sha256"]


def _at_distance(rows: pl.DataFrame, distance: int | pl.Expr) -> pl.DataFrame:
    return rows.with_columns(distance=distance).select(*CLAIM, "cause", col.distance.cast(pl.Int64))


def _record_causes(claims: pl.DataFrame, before: RunView, after: RunView, field: pl.Expr) -> Iterator[pl.DataFrame]:
    owners = pl.concat(run.scan("fields").select("farm_id", field=field) for run in (before, after)).unique().collect()
    owners = owners.filter(col.farm_id.is_in(claims["farm_id"].implode(), nulls_equal=True))
    for table in records.TABLES.values():
        # What a correction or an alias changes shows in the record itself.
        if table in (*records.REFERENCE_TABLES, *records.FLEET_TABLES, CONFIRMATIONS, CORRECTIONS, ALIASES):
            continue
        owner = "farm_id" if table in records.FARM_TABLES else "field"
        concerned = col(owner).is_in(owners[owner].implode())
        key = _KEYS.get(table) or [name.replace("field_id", "field") for name in table.key or (owner, "year")]
        old, new = (_records(run, table, field).filter(concerned) for run in (before, after))
        changed = _changed_rows(table.name, old, new, key)
        changed = changed.select(
            owner, "cause", changed_year=col.year.cast(pl.Int64) if "year" in key else pl.lit(None, pl.Int64)
        )
        later = pl.when(col.changed_year > col.year).then(_Distance.LATER_YEAR)
        if owner == "field":
            own = later.when(col.changed_year < col.year).then(_Distance.EARLIER_YEAR).otherwise(_Distance.OWN_SEASON)
            yield _at_distance(claims.join(changed, on="field"), own)
            changed = changed.join(owners, on="field").rename({"field": "changed_field"})
            others = claims.filter(col.protocol.is_in(SHARING_FAULTS)).join(changed, on="farm_id")
            others = others.filter(col.field != col.changed_field)
        else:
            others = claims.join(changed, on="farm_id")
        yield _at_distance(others, later.otherwise(_Distance.FARM))


def _reference_causes(claims: pl.DataFrame, before: RunView, after: RunView) -> Iterator[pl.DataFrame]:
    for table in records.REFERENCE_TABLES:
        changed = _changed_rows(table.name, _records(before, table), _records(after, table), table.key)
        if changed.is_empty():
            continue
        for protocol in records.protocols_using(table):
            affected = _drawing_on(table, PROTOCOLS[protocol], claims.filter(protocol=protocol), before, after)
            yield _at_distance(_match_by_place(affected, changed), _Distance.SHARED_FIGURE)


def _drawing_on(
    table: Table, protocol: Protocol, claims: pl.DataFrame, before: RunView, after: RunView
) -> pl.DataFrame:
    """Narrow the claims to those whose figures from `table` moved, where only the workings look that table up."""
    linked = {
        sheet: [term.name for term in sheet.terms if isinstance(term, Lookup | Total) and term.table == table.name]
        for sheet in protocol.sheets
    }
    figures = linked.pop(protocol.workings)
    if not figures or any(linked.values()) or not same_build(before, after):
        return claims
    key, field = ["field", "year"], field_label(before, after)
    old, new = (run.scan(protocol.workings.name).select("year", *figures, field=field) for run in (before, after))
    moved = old.join(new, on=key).filter(pl.any_horizontal(col(n).ne_missing(col(f"{n}_right")) for n in figures))
    return claims.lazy().join(moved, on=key, how="semi").collect()


def _factor_causes(claims: pl.DataFrame, before: RunView, after: RunView) -> Iterator[pl.DataFrame]:
    old, new = before.manifest["reference_data"], after.manifest["reference_data"]
    for path in sorted(old.keys() & new.keys()):
        if old[path] != new[path] and path.endswith(".csv"):
            tables = [pl.scan_csv(data_folder(run) / path, infer_schema=False, glob=False) for run in (before, after)]
            _, folder, name = path.split("/")
            changed = _changed_rows(f"{folder}/{name}", tables[0], tables[1], tables[1].collect_schema().names()[:1])
            own = folder.replace("_", "-")
            yield _at_distance(
                _match_by_place(claims.filter(protocol=own) if own in PROTOCOLS else claims, changed),
                _Distance.SHARED_FIGURE,
            )


def _setting_causes(claims: pl.DataFrame, before: RunView, after: RunView) -> Iterator[pl.DataFrame]:
    for protocol in PROTOCOLS:
        old, new = (run.manifest["settings"].get(protocol, {}) for run in (before, after))
        for name in old.keys() | new.keys():
            if old.get(name) != new.get(name):
                cause = f"setting {name}: {old.get(name, 'unset')} → {new.get(name, 'unset')}"
                yield _at_distance(
                    claims.filter(protocol=protocol).with_columns(cause=pl.lit(cause)), _Distance.SHARED_FIGURE
                )


def _error_causes(claims: pl.DataFrame, before: RunView, after: RunView, field: pl.Expr) -> Iterator[pl.DataFrame]:
    """Name the errors that are new or mended. An unreadable cell is stored blank, so only these show its change."""
    if claims.is_empty():
        return
    place = pl.concat_str("table_name", field, "year", "column", separator=" ", ignore_nulls=True)
    concerned = IS_ERROR & col.farm_id.is_in(claims["farm_id"].implode(), nulls_equal=True)
    old, new = (
        run.scan("findings").filter(concerned).select("farm_id", "code", at_field=field, place=place).unique()
        for run in (before, after)
    )
    for what, these, those in (("mended", old, new), ("new", new, old)):
        errors = these.join(those, on=["farm_id", "code", "place"], how="anti", nulls_equal=True).collect()
        errors = errors.with_columns(cause=pl.format("{}: {} error {}", col.place, pl.lit(what), col.code))
        reach = col.protocol.is_in(SHARING_FAULTS) | (col.at_field.fill_null(col.field) == col.field)
        yield _at_distance(claims.join(errors, on="farm_id", nulls_equal=True).filter(reach), _Distance.OWN_SEASON)


def _match_by_place(claims: pl.DataFrame, changed: pl.DataFrame) -> pl.DataFrame:
    """Pair claims with the changed rows of their place and crop. Where many changed, a count stands for them."""
    on = [name for name in ("crop", "project_id", *_PLACES) if name in changed.columns]
    others = pl.when(pl.len() > 1).then(pl.format(" and {} more", pl.len() - 1)).otherwise(pl.lit(""))
    cause = col.cause.sort().first() + others
    if on:
        return claims.join(changed.group_by(on).agg(cause), on=on)
    return claims.join(changed.select(cause).drop_nulls(), how="cross")


def _records(run: RunView, table: Table, field: pl.Expr | None = None) -> pl.LazyFrame:
    """Scan a table's own columns as text. In a field's table, `field` stands in place of `field_id`."""
    stored = run.scan(table.name)
    names = [column.name for column in table.columns if column is not OWNING_FARM]
    if field is not None and table not in records.FARM_TABLES:
        stored = stored.join(run.scan("fields").select("field_key", field=field), on="field_key")
        names[names.index("field_id")] = "field"
    if "short_term_no_till" in names:  # a blank counts as no, so filling it in with no is not a change
        stored = stored.with_columns(col.short_term_no_till.fill_null(False))
    return stored.select(col(names).cast(pl.String))


def _changed_rows(label: str, old: pl.LazyFrame, new: pl.LazyFrame, key: Sequence[str]) -> pl.DataFrame:
    """Give `key` and a `cause` for each key whose rows differ, as in `seasons F1 2020: yield 40 → 42`."""
    shared = set(old.collect_schema().names())
    values = [name for name in new.collect_schema().names() if name not in key and name in shared]
    digest = (pl.struct(values).hash() // 2**20).sum()
    digests = [rows.group_by(key).agg(digest=digest) for rows in (old, new)]
    keys = (
        digests[0].join(digests[1], on=key, how="full", coalesce=True).filter(col.digest.ne_missing(col.digest_right))
    )

    def listed(rows: pl.LazyFrame) -> pl.LazyFrame:
        cells = col(values).str.strip_suffix(".0").fill_null("blank")
        rows = rows.join(keys, on=key, how="semi").sort(values)
        return rows.group_by(key).agg(cells.str.join(", "), rows_in_key=pl.len())

    both = listed(old).join(listed(new), on=key, how="full", coalesce=True)
    edits = (
        pl.when(col(n) != col(f"{n}_right")).then(pl.format("{} {} → {}", pl.lit(n), col(n), col(f"{n}_right")))
        for n in values
    )
    what = (
        pl.when(col.rows_in_key.fill_null(0) < col.rows_in_key_right.fill_null(0))
        .then(pl.lit("row added"))
        .when(col.rows_in_key.fill_null(0) > col.rows_in_key_right.fill_null(0))
        .then(pl.lit("row removed"))
        .otherwise(pl.concat_str(edits, separator=", ", ignore_nulls=True))
    )
    where = pl.concat_str(pl.lit(label), *key, separator=" ", ignore_nulls=True)
    return both.select(*key, cause=pl.format("{}: {}", where, what)).collect()
