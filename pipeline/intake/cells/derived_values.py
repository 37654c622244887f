"""What follows from the rest of a row: a unit, the crop year, or that a product holds no N."""

import re
from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline import spellings
from pipeline.intake.cells.outcome import Outcome, as_text, by_distinct, fault, tidied
from pipeline.intake.cells.units import split_units
from pipeline.intake.cells.words import own_key
from pipeline.normalize import products, retail_items
from schemas import words

# The dates that give a table's crop year, the surest first.
YEAR_DATES = {
    "applications": ("date",),
    "seasons": ("planting_date", "harvest_date"),
    "invoices": ("date",),
    "loads": ("date",),
}
WHICH_YEAR = "which_crop_year"

GRADE = r"([0-9.]+) ?- ?[0-9.]+ ?- ?[0-9.]+(?: ?[-+] ?[0-9.]+ ?[A-Za-z]{0,2})*"

# A product and its rate in one cell, in either order: `Urea @ 200 lb/ac`, `200 lb/ac urea`.
_RATE = r"[\d.,]*\d ?[a-zA-Z#][a-zA-Z. ]{0,12}/ ?[a-zA-Z]+"
PRODUCT_AND_RATE = (
    rf"^\s*(?:(?P<product>.{{0,80}}?[^\s@:,-])(?:\s*[@:]\s*|,?\s+(?:at |- )?)(?P<rate>{_RATE})"
    rf"|(?P<first>{_RATE})\s+(?:of )?(?P<last>\S.{{0,80}}?))\s*$"
)

_NO_PRODUCT = re.compile(
    r"\b(plan\w*|recommend\w*|recs?|budgets?|quotes?|proposed|prescriptions?|rx|targets?"
    r"|credits?|soil|residual|carry ?over|(sub)?totals?|sum)\b"
)
_AUGUST = "A day in August may be for this year's crop or for next year's. Give the crop year in a column named year."
_LATE_HARVEST = "A harvest before May is often of last year's crop. Give the crop year in a column named year."
_AT_MOISTURE = r"(?i)^(?<rest>.*?\S)[\s,(]*(?:@|\bat\b)\s*(?<moisture>[\d.,]+\s*%)(?:\s*(?:moisture|mc))?\)?\s*$"


def with_cells_moved(cells: pl.DataFrame, table_name: str) -> pl.DataFrame:
    """Move a cell whose unit shows it to be of another column, as `50 lb/ton` under N is a lab's test."""
    if cells.schema.get("n_pct") == pl.String and "product" in cells and cells["n_pct"].str.contains("[-nN]").any():
        cells = _with_grades_read(cells)
    for name in ("n_pct", "stated_n"):
        if cells.schema.get(name) == pl.String and cells[name].str.contains(r"[\p{L}%]").any():
            units = split_units(cells[name])["unit"]
            meant = {unit: spellings.meanings(unit, words.N_TEST_UNITS) for unit in units.drop_nulls().unique()}
            tests = [unit for unit, found in meant.items() if found and (name, found) != ("n_pct", ["%"])]
            if tests:
                given = _text_of(cells, "n_test")
                moved = pl.lit(units.is_in(tests).fill_null(False)) & given.is_null()
                cells = cells.with_columns(
                    pl.when(~moved).then(col(name)), n_test=pl.when(moved).then(col(name)).otherwise(given)
                )
    if table_name == "seasons" and cells.schema.get("yield") == pl.String and cells["yield"].str.contains("%").any():
        parts, given = col("yield").str.extract_groups(_AT_MOISTURE).struct, _text_of(cells, "standard_moisture_pct")
        return cells.with_columns(
            pl.coalesce(pl.when(given.is_null()).then(parts["rest"]), "yield").alias("yield"),
            standard_moisture_pct=pl.coalesce(given, parts["moisture"]),
        )
    return cells


def _with_grades_read(cells: pl.DataFrame) -> pl.DataFrame:
    """Take the N content out of a grade such as 11-52-0.

    A manure's 50-40-30 may be pounds in a ton, and a blend's 80-30-0 pounds on an acre, so those stay unreadable.
    """
    name, content = as_text(cells["product"]), cells["n_pct"].str.strip_chars()
    organic = [text for text in name.drop_nulls().unique() if products.is_organic(text)]
    pounds = [text for text in content.drop_nulls().unique() if products.is_in_pounds(text)]
    figure = content.str.extract(f"^{GRADE}$").set((name.is_in(organic) | content.is_in(pounds)).fill_null(False), None)
    return cells.with_columns(n_pct=figure.fill_null(content.str.replace(r"(?i)% ?n$", "%")))


def _text_of(cells: pl.DataFrame, name: str) -> pl.Expr:
    return pl.lit(as_text(cells[name])) if name in cells.columns else pl.lit(None, pl.String)


def with_years(years: Outcome, dates: Mapping[str, pl.Series]) -> Outcome:
    """Fills in each blank crop year from its row's dates. From September on, the work is for next year's crop."""
    frame = pl.DataFrame({"year": years.values, **dates})
    faults = years.faults if years.faults is not None else {"code": None, "message": None}
    frame = frame.with_columns(**{part: pl.lit(faults[part]).cast(pl.String) for part in ("code", "message")})
    found, questions = [], []
    for name in dates:
        year, month = col(name).dt.year().cast(pl.Int64), col(name).dt.month()
        unsure = month < 5 if name == "harvest_date" else month == 8
        found.append(pl.when(~unsure).then(year if name == "harvest_date" else year + (month > 8)))
        questions.append((unsure, WHICH_YEAR, _LATE_HARVEST if name == "harvest_date" else _AUGUST))
    in_range = pl.coalesce(found).is_between(1800, 2200)
    frame = frame.with_columns(year=col.year.fill_null(pl.when(col.code.is_null() & in_range).then(pl.coalesce(found))))
    asked = fault(*((col.year.is_null() & unsure, code, message) for unsure, code, message in questions))
    faults = frame.select(col.code.fill_null(asked[0]), col.message.fill_null(asked[1]))
    return Outcome(frame["year"], faults if faults["code"].is_not_null().any() else None)


def with_sprays_named(names: pl.Series, cells: pl.DataFrame, own_words: Mapping[str, str]) -> pl.Series:
    """Keep the name of a product that the settings call `none` and that was applied, and mark it as holding no N."""
    declared = {own_key(theirs) for theirs, ours in own_words.items() if products.product_name(ours) == "none"}
    if not declared:
        return names
    typed = as_text(cells["product"])
    marked = {
        text: f"{text.strip()} {products.NO_N}" for text in typed.drop_nulls().unique() if own_key(text) in declared
    }
    rate = tidied(_text_of(cells, "quantity" if "quantity" in cells.columns else "rate"))
    sprays = [text for text in marked if products.is_spray(text)]
    applied = rate.str.contains(r"^[0.,\s]+($|[^0-9.,\s])").not_().fill_null(False) | pl.lit(typed).is_in(sprays)
    spray = pl.when(applied).then(pl.lit(typed).replace_strict(marked, default=None, return_dtype=pl.String))
    return pl.select(pl.coalesce(spray.cast(names.dtype), pl.lit(names))).to_series()


def is_no_synthetic(product: str) -> bool:
    """Tell whether a name that we do not know, such as `Pit manure` or `Soybean credit`, may be no fertilizer."""
    return products.is_organic(product) or bool(_NO_PRODUCT.search(" ".join(spellings.tokens(product))))


def hold_no_n(names: pl.Series) -> pl.Series:
    """Tell which rows are of a product whose rate and unit cannot matter."""

    def judged(texts: pl.Series) -> pl.DataFrame:
        return pl.Series("value", [products.holds_no_n(text) for text in texts], pl.Boolean).to_frame()

    return by_distinct(names.cast(pl.String), judged).values.fill_null(False)


def are_no_fertilizer(lines: pl.DataFrame) -> pl.Series:
    """Tell which lines of invoices or stocks hold no N. It is null for a product that is not known."""

    def judged(texts: pl.Series) -> pl.DataFrame:
        return pl.Series("value", [retail_items.holds_no_n(text) for text in texts], pl.Boolean).to_frame()

    by_name = by_distinct(lines["product"].cast(pl.String), judged).values
    return (lines["n_pct"] == 0).fill_null(by_name) if "n_pct" in lines.columns else by_name
