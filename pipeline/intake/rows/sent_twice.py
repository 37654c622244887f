"""Finds passes that are in two sheets. They have no key, so it goes by each field's year as a whole."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.findings import error, finding, run_checks
from pipeline.intake import names
from pipeline.intake.rows.merging import with_owners, with_source_columns, without
from pipeline.intake.rows.reading import Batch
from pipeline.intake.shapes import advice
from pipeline.intake.shapes.sheets import Page, Source
from pipeline.normalize import products
from schemas.columns import Table

_SEASON = ["owner", "field_id", "year"]
_PAIR = ["page_right", "page"]
# Between fewer field-years than this, sheets may be alike by chance.
_FEWEST_ALIKE = 2
_ANY = ""


def counted_once(table: Table, sources: Sequence[Source], batch: Batch, fields: pl.DataFrame | None) -> Batch:
    """A sure repeat is left out with a warning. Where two sheets may be versions of one, their rows are errors."""
    rows, findings = batch
    pages = list(dict.fromkeys(source.page for source in sources))
    if len(pages) < 2 or not {"field_id", "year"} <= set(rows.columns):
        return batch
    numbers = {page: number for number, page in enumerate(pages)}
    keyed = with_source_columns(
        with_owners(rows, fields),
        sources,
        page=[numbers[source.page] for source in sources],
        total=[source.group.total for source in sources],
        summary=[_may_be_a_summary(source) for source in sources],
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
            messages = {f"{page} {first}": _question(pages[page], pages[first]) for page, first, _ in couples}
            message = pl.format("{} {}", "page", "earlier").replace_strict(messages)
            later = later.with_columns(farm_id="owner").sort("row_key")
            findings += run_checks(table.name, later, [error("two_versions", None, col.row_key >= 0, message)])
    return rows, findings


def _pairs(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each field-year and two pages that both have it."""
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


def _judged(pairs: pl.DataFrame, pages: Sequence[Page]) -> pl.DataFrame:
    if pairs.is_empty():
        return pairs.with_columns(repeat=False, unsure=False)
    about = pl.DataFrame(
        {
            "file": [page.file for page in pages],
            "version_of": [names.version_of(page.file, page.name) for page in pages],
            "timing": [names.timing_of(page.file, page.name) for page in pages],
            "stale": [names.is_stale(page.file, page.name) for page in pages],
            "separate": [page.description.get("separate", False) for page in pages],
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


def _may_be_a_summary(source: Source) -> bool:
    """A plain N beside the crop may be the sum of passes that another sheet lists."""
    return source.wide and "product" not in source.group.positions and all(n == "year" for n, _ in source.group.labels)


def _repeat(table: Table, page: Page, first: Page, count: int) -> pl.DataFrame:
    message = (
        f"{count:,} of its rows repeat those of {first.place}, and were counted once. If they are further passes, "
        f"add this to settings.toml:{advice.entry(page.file, page.name, 'separate = true')}"
    )
    return finding("warning", "sent_twice", message, file=page.file, sheet=page.name, table_name=table.name)


def _question(page: Page, first: Page) -> str:
    if names.is_stale(first.file, first.name) and not names.is_stale(page.file, page.name):
        page, first = first, page
    lines = (
        advice.CHOOSE,
        "# separate = true  # if both were applied",
        "# If the other has every pass, as it was made:",
        "# ignore = true",
    )
    return (
        f"{page.place} and {first.place} both have this field's year, and may be versions of one record. "
        f"Say in settings.toml which is so, for either sheet:{advice.entry(page.file, page.name, *lines)}"
    )
