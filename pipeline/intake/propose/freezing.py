"""Turns a block's chosen reading into the frozen layout that the reader applies."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.layout import GivenBy, Layout, Marked, Part, SheetVersion
from pipeline.intake.propose.candidates import tests_in
from pipeline.intake.propose.choosing import Choice
from pipeline.intake.propose.labels import NUMBER, TIMING
from pipeline.intake.propose.pages import Source
from pipeline.intake.read.sheets import LaidSheet
from schemas.records import APPLICATIONS, SEASON_TABLES, SEASONS

_SHAPES = {
    "year": "years across",
    "product": "products across",
    "crop": "crops across",
    "field_id": "fields across",
    NUMBER: "numbered columns",
    "repeat": "repeated columns",
    TIMING: "several N columns",
    "source": "several N columns",
}


def frozen(choice: Choice, owner: str | None = None) -> LaidSheet:
    """Give the block's cells with their layout, whose parts are the choice's sources in order."""
    block, page, said = choice.block, choice.block.page, choice.block.page.description
    tables = {source.table for source in choice.sources}
    outranked = (each for source in choice.sources for each in source.group.outranked.items())
    second_names = [at for at, name in outranked if name in ("farm_id", "field_id")]
    layout = Layout(
        file=page.file,
        sheet=page.name,
        header=block.header,
        header_row=block.header_row,
        first_row=block.first_row,
        parts=tuple(_part(source, beside_others=len(tables) > 1) for source in choice.sources),
        transposed=block.transposed,
        header_is_one_row=block.header_is_one_row,
        titles=tuple(block.lines if said.get("header_row") and not block.follows_another else block.all_titles),
        understood=frozenset((*choice.of_blank_groups, *second_names)),
        version=_version(choice) if tables & {*SEASON_TABLES} - {SEASONS} else SheetVersion(),
        words=_fixed(said.get("words", {})),
        formats=_fixed(said.get("formats", {})),
        only=_fixed(tests_in(block, said.get("only", {}))),
        not_made=_fixed(tests_in(block, said.get("not_made", {}))),
        hidden_rows=Marked(said.get("hidden_rows", Marked.ASK.value)),
        struck_rows=Marked(said.get("struck_rows", Marked.ASK.value)),
        ignored=frozenset(choice.ignored),
        harmless=frozenset(said.get("harmless", ())),
        is_vouched_for=not said.get("warn_of_unread", True),
    )
    return LaidSheet(layout, block.rows, block.grid, page.form, page.guessed_encoding, page.marks, owner)


def _part(source: Source, *, beside_others: bool) -> Part:
    group, said = source.group, source.page.description
    given_source = source.given.get("source") if source.table is APPLICATIONS and not said.get("rows") else None
    is_plain_n = "product" not in group.positions and all(kind == "year" for kind, _ in group.labels)
    return Part(
        table=source.table,
        positions=_fixed(group.positions),
        headings=_fixed(group.headings),
        given=_fixed(source.given),
        name=group.name,
        shape=said.get("name") or _shape(source, beside_others),
        lacks=tuple(source.missing),
        own=_own(source),
        where=_fixed(source.where),
        filled_down=_named_in(source, "fill_down"),
        role=source.role,
        repeats=source.repeats,
        is_total=group.total,
        may_be_a_sum=source.wide and is_plain_n,
        source_if_unknown=given_source is not None and given_source.by is GivenBy.SETTINGS,
        quick_stats=_fixed(group.quick_stats),
    )


def _shape(source: Source, beside_others: bool) -> str:
    if source.group.quick_stats:
        return "USDA Quick Stats"
    shapes = [_SHAPES.get(kind, "groups of columns") for kind, _ in sorted(source.group.labels)]
    shapes += ["several tables on a row"] * beside_others + ["transposed"] * source.block.transposed
    return ", ".join(dict.fromkeys(shapes)) or "one row per record"


def _own(source: Source) -> tuple[str, ...]:
    """Name the columns of which a row must have one to be a record. Of a form, those are the ones left to fill in."""
    if prefilled := _named_in(source, "prefilled"):
        return tuple(name for name in source.group.positions if name not in prefilled)
    return source.group.own if source.wide else ()


def _named_in(source: Source, setting: str) -> tuple[str, ...]:
    """Give our names for the headings that a setting lists."""
    keys = {spellings.key(theirs) for theirs in source.page.description.get(setting, ())}
    if not keys:
        return ()
    return tuple(name for name, at in source.group.positions.items() if spellings.key(source.block.heading(at)) in keys)


def _version(choice: Choice) -> SheetVersion:
    page = choice.block.page
    place = page.file, page.name
    is_separate = page.description.get("separate", False)
    return SheetVersion(names.version_of(*place), names.timing_of(*place), names.is_stale(*place), is_separate)


def _fixed(mapping: Mapping[Any, Any]) -> Mapping[Any, Any]:
    return MappingProxyType(dict(mapping))
