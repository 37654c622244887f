"""Finds passes that are in two sheets. They have no key, so it goes by each field's year as a whole."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl
from polars import col

from pipeline.findings import error, finding, run_checks
from pipeline.intake.layout import Layout
from pipeline.intake.read.part_columns import with_owners, with_part_columns, without
from pipeline.intake.read.reader import Batch
from pipeline.intake.read.sheets import NumberedPart
from pipeline.intake.ways import Ask, LayoutQuestion, Way, by_name
from pipeline.normalize import products
from schemas.columns import Table

_SEASON = ["owner", "field_id", "year"]
_PAIR = ["page_right", "page"]
# Between fewer field-years than this, sheets may be alike by chance.
_FEWEST_ALIKE = 2
_ANY = ""
TWO_VERSIONS = "two_versions"
_SEPARATE = Way("Both were applied", {"separate": True})


def counted_once(
    table: Table,
    sources: Sequence[NumberedPart],
    batch: Batch,
    fields: pl.DataFrame | None,
    asked: list[LayoutQuestion],
) -> Batch:
    """Leave out sure repeats, with a warning. Where two sheets may be versions of one, their rows are errors.

    The question that those errors put is added to `asked`.
    """
    rows, findings = batch
    pages = list({source.page: source.layout for source in sources}.values())
    if len(pages) < 2 or not {"field_id", "year"} <= set(rows.columns):
        return batch
    keyed = with_part_columns(
        with_owners(rows, fields),
        sources,
        total=[source.part.is_total for source in sources],
        summary=[source.part.may_be_a_sum for source in sources],
    )
    pairs = _judged(_pairs(table, keyed), pages)
    for verdict in ("repeat", "unsure"):
        earlier = pairs.filter(verdict).group_by(*_SEASON, "page_right").agg(earlier=col.page.min())
        later = keyed.join(earlier.rename({"page_right": "page"}), on=[*_SEASON, "page"], nulls_equal=True)
        couples = later.group_by("page", "earlier").len().sort("page", "earlier").rows()
        if verdict == "repeat":
            rows, findings = without(rows, findings, later["row_key"])
            findings += [_repeat(table, pages[page], pages[first], count) for page, first, count in couples]
            keyed = keyed.join(later, on="row_key", how="anti")
        elif couples:
            questions = {f"{page} {first}": _question(pages[page], pages[first]) for page, first, _ in couples}
            asked += questions.values()
            messages = {key: each.ask.after(each.message) for key, each in questions.items() if each.ask}
            message = pl.format("{} {}", "page", "earlier").replace_strict(messages)
            later = later.with_columns(farm_id="owner").sort("row_key")
            findings += run_checks(table.name, later, [error(TWO_VERSIONS, None, col.row_key >= 0, message)])
    return rows, findings


def _pairs(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Give a row for each field-year and two pages that both have it."""
    cells = [col(name) for name in table.by_name if name in rows.columns and name not in ("farm_id", "product")]
    cells += [col.product.cast(pl.String).str.to_lowercase()] * ("product" in rows.columns)
    dated = col.date.is_not_null() if "date" in rows.columns else pl.lit(False)
    day = col.date if "date" in rows.columns else pl.lit(None, pl.Date).alias("date")
    # Files spell one product in many ways. N with no product may be any.
    typed = rows["product"].cast(pl.String).drop_nulls().unique() if "product" in rows.columns else ()
    meant = {name: products.product_name(name) or name.lower() for name in typed}
    kind = col.product.cast(pl.String).replace_strict(meant, default=_ANY) if meant else pl.lit(_ANY)
    seasons = (
        rows.drop_nulls(["field_id", "year"])
        .with_columns(
            digest=pl.struct(cells).hash() % 2**40,
            dated=dated,
            kind=kind,
            dated_kind=pl.struct(kind.alias("kind"), day).hash(),
        )
        .group_by(*_SEASON, "page")
        .agg(col.digest.sum(), col("dated", "total", "summary").all(), col("kind", "dated_kind").unique())
        .with_columns(size=pl.len().over("page"))
    )
    return seasons.join(seasons, on=_SEASON, nulls_equal=True).filter(col.page < col.page_right)


def _judged(pairs: pl.DataFrame, pages: Sequence[Layout]) -> pl.DataFrame:
    if pairs.is_empty():
        return pairs.with_columns(repeat=False, unsure=False)
    about = pl.DataFrame(
        {
            "file": [page.file for page in pages],
            "version_of": [page.version.of for page in pages],
            "timing": [page.version.timing for page in pages],
            "stale": [page.version.is_stale for page in pages],
            "separate": [page.version.is_separate for page in pages],
        }
    )
    one, other = about[pairs["page"]], about[pairs["page_right"]]
    pairs = pairs.with_columns(
        same=col.digest == col.digest_right,
        kin=one["version_of"] == other["version_of"],
        one_file=one["file"] == other["file"],
        apart=one["separate"] | other["separate"],
        stale=one["stale"] != other["stale"],
        timed=one["timing"] != other["timing"],
    )
    alike_count = col.same.sum().over(_PAIR)
    copy = (alike_count == col.size) & (alike_count == col.size_right)
    alike = copy | ((alike_count >= _FEWEST_ALIKE) & (alike_count * 2 > pl.min_horizontal("size", "size_right")))
    # In one year, two retailers may well have made equal passes. Year after year, one sheet repeats the other.
    is_long = col.year.n_unique().over(_PAIR) > 1
    repeat = col.same & (col.kin | col.stale | col.dated | (copy & is_long & ~col.one_file & ~col.timed))
    in_common = {
        name: col(name).list.set_intersection(f"{name}_right").list.len() > 0 for name in ("kind", "dated_kind")
    }
    any_product = col.kind.list.contains(_ANY) | col.kind_right.list.contains(_ANY)
    like = pl.when(col.dated & col.dated_right).then(in_common["dated_kind"]).otherwise(in_common["kind"] | any_product)
    like &= ~col.total & ~col.total_right
    overlaps = like.sum().over(_PAIR) * 2 > pl.min_horizontal("size", "size_right")
    alike |= like & overlaps & is_long
    summary = (col.summary | col.summary_right) & ~col.total & ~col.total_right
    unsure = ~repeat & (col.kin | col.stale | (alike & ~col.timed) | summary)
    return pairs.with_columns(repeat=repeat & ~col.apart, unsure=unsure & ~col.apart)


def _repeat(table: Table, page: Layout, first: Layout, count: int) -> pl.DataFrame:
    ask = Ask(by_name(page.file, page.sheet), (replace(_SEPARATE, is_likely=True),))
    message = (
        f"{count:,} of its rows repeat those of {first.place}, and were counted once. If they are further passes, "
        f"add this to settings.toml:\n{ask.as_toml()}"
    )
    return finding("warning", "sent_twice", message, file=page.file, sheet=page.sheet, table_name=table.name)


def _question(page: Layout, first: Layout) -> LayoutQuestion:
    if first.version.is_stale and not page.version.is_stale:
        page, first = first, page
    places = [(each.file, each.sheet) for each in (page, first)]
    ways = (
        _SEPARATE,
        Way("Leave out the first: the second has every pass, as it was made", {"ignore": True}),
        Way("Leave out the second: the first has every pass, as it was made", {**by_name(*places[1]), "ignore": True}),
    )
    message = f"{page.place} and {first.place} both have this field's year, and may be versions of one record."
    return LayoutQuestion(TWO_VERSIONS, message, places, Ask(by_name(*places[0]), ways))
