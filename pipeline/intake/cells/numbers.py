"""Numbers, with either decimal mark and any thousands mark."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl
from polars import col

from pipeline.intake.cells.outcome import Outcome, as_text, by_distinct, fault, for_each_cell, tidied
from pipeline.intake.cells.units import conversion, split_units, without_units
from schemas.columns import LARGEST, Column, Kind

# Gives the column's decimal mark, if it can be known, for a number such as 1,234 that holds the mark given.
DecimalMark = Callable[[str], str | None]

_SURE_POINT = r"^[+-]?(\d*\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d+)$"
_AMBIGUOUS = (
    "It is not clear whether this mark sets off thousands or decimals. Write the number without a thousands mark "
    'and with other than three decimals, or set decimal_mark = "." or "," under [formats] in settings.toml.'
)


class NumberReader:
    def __init__(
        self, column: Column, decimal_mark: DecimalMark, scale: float, offset: float, takes_unit: bool
    ) -> None:
        """`scale` and `offset` convert from the unit in the heading to the column's own.

        A column that `takes_unit` has another for its unit, and hands on the units that its cells hold.
        """
        self._takes_unit = takes_unit
        self._column, self._decimal_mark, self._scale, self._offset = column, decimal_mark, scale, offset
        # Once the column has shown a decimal point, 1.234 has only one reading in it.
        self._has_point = False
        # The type that the next batch can safely be parsed as, without a look at its text.
        self.next_dtype: type[pl.DataType] = pl.String

    def __call__(self, cells: pl.Series) -> Outcome:
        if cells.dtype == pl.Float32:
            cells = cells.cast(pl.String).cast(pl.Float64)
        if cells.dtype.is_float() and self._column.kind is Kind.INTEGER:
            cells = cells.fill_nan(None)
        read = Outcome(cells) if cells.dtype.is_numeric() else self._from_text(as_text(cells))
        if self._scale != 1:
            read = Outcome(_converted(read.values, self._scale, self._offset), read.faults)
        if cells.dtype.is_numeric() or (read.faults is None and self._scale == 1):
            return self._checked(read)
        return self._with_units(as_text(cells), read)

    def _with_units(self, cells: pl.Series, plain: Outcome) -> Outcome:
        """Reads again those cells in which a unit follows the number."""
        parts, column = split_units(cells), self._column
        if not self._takes_unit:
            typed = parts["unit"].drop_nulls().unique() if column.unit else ()
            known = {unit: found for unit in typed if (found := conversion(column.unit, unit))}
            parts = parts.select(pl.when(col.unit.is_in(list(known))).then(pl.all()))
        if not (has_unit := parts["unit"].is_not_null()).any():
            return self._checked(plain)
        read = self._from_text(parts["number"].fill_null(cells))
        self.next_dtype = pl.String
        if self._takes_unit:
            return replace(self._checked(read), units=parts["unit"])
        scale, offset = (
            parts["unit"].replace_strict(
                {u: float(k[at]) for u, k in known.items()}, default=None, return_dtype=pl.Float64
            )
            for at in (0, 1)
        )
        values = _converted(read.values, scale, offset).zip_with(has_unit, plain.values.cast(pl.Float64))
        return self._checked(Outcome(values, read.faults))

    def _from_text(self, cells: pl.Series) -> Outcome:
        blanks = cells.null_count()
        if not self._has_point:
            if (whole := cells.cast(pl.Int64, strict=False)).null_count() == blanks:
                self.next_dtype = pl.Int64
                return Outcome(whole)
            self._has_point = bool(cells.head(5000).str.contains(_SURE_POINT).any())
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() == blanks and self._has_point:
            self.next_dtype = pl.Float64
            return Outcome(values)
        self.next_dtype = pl.String
        odd = values.is_null() & cells.is_not_null()
        if (commas := cells.str.contains(",", literal=True)).any():
            values = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            odd = values.is_null() & cells.is_not_null() | commas & (cells.str.slice(-4, 1) == ",")
        if not self._has_point:
            odd |= cells.str.slice(-4, 1) == "."
        if not (odd := odd.fill_null(False)).any():
            return Outcome(values)
        spelled = by_distinct(cells.set(~odd, None), self._spelled)
        return Outcome(spelled.values.zip_with(odd, values), spelled.faults)

    def _spelled(self, texts: pl.Series) -> pl.DataFrame:
        frame = readings(texts, self._column).with_columns(value=pl.coalesce("point", "comma"))
        for mark in ".,":
            unsure = (col.point != col.comma) & col.text.str.contains(mark, literal=True)
            if frame.select(unsure.any()).item():
                settled = "." if mark == "." and self._has_point else self._decimal_mark(mark)
                reading = {".": col.point, ",": col.comma, None: pl.lit(None)}[settled]
                if self._column.kind is Kind.INTEGER:
                    # As a whole number, 2,021 can only be in thousands.
                    reading = pl.when(col.text.str.ends_with("000")).then(reading)
                    reading = reading.otherwise(col.point if mark == "," else col.comma)
                frame = frame.with_columns(value=pl.when(unsure).then(reading).otherwise("value"))
        unread = col.text.is_not_null() & col.value.is_null()
        date = col.text.str.contains(r"^\d{4}-\d\d-\d\d|^\d+[-/](\d+/|[a-z]{3}$)")
        return frame.select(
            "value",
            *fault(
                (unread & col.point.is_not_null(), "ambiguous_number", _AMBIGUOUS),
                (unread & date, "unreadable", "This is a date. Format the cell as a number, and type it again."),
                (unread, "unreadable", "This cannot be read. Give one number, with no words beside it but its unit."),
            ),
        )

    def _checked(self, read: Outcome) -> Outcome:
        column, values = self._column, read.values
        whole = column.kind is not Kind.INTEGER or values.dtype.is_integer()
        values = values if values.dtype == column.dtype else values.cast(pl.Float64)
        if column.holds(values) and not _has_specks(values) and (whole or (values == values.floor()).all()):
            return Outcome(values.cast(column.dtype), read.faults)
        value = col.value.cast(pl.Float64)
        speck = (value != 0) & (value.abs() < 1 / LARGEST)
        outside = ~column.within_bounds(value) | speck
        fraction = (value != value.floor()) & (column.kind is Kind.INTEGER)
        bounds = column.bounds_in_words() or "of ordinary size"
        judged = values.to_frame("value").select(
            pl.when(~outside & ~fraction).then(col.value).cast(column.dtype),
            *fault(
                (speck | (value.abs() > LARGEST), "out_of_range", "No real amount is of this size. Check the number."),
                (outside, "out_of_range", f"This is out of range. Give a number {bounds}."),
                (fraction, "unreadable", "This has a fraction. Give a whole number."),
            ),
        )
        if read.faults is not None:
            judged = judged.with_columns(judged[earlier.name].fill_null(earlier) for earlier in read.faults)
        return Outcome(judged["value"], judged.drop("value"))


def readings(texts: pl.Series, column: Column) -> pl.DataFrame:
    """Give each `text`'s value if the decimal mark is a `point`, and if it is a `comma`."""
    text = tidied(col.text).str.replace("^[−–]", "-").str.replace(r"^\((.*)\)$|^([^-]*\d)-$", "-${1}${2}")
    if column.unit:
        text = text.str.replace(rf"(\d) ?{pl.escape_regex(column.unit.lower())}$", "${1}")
    frame = texts.to_frame("text").select(text.alias("text"))
    spaced = col.text.str.contains(r"^[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$")
    frame = frame.select(text=pl.when(spaced).then(col.text.str.replace_all("[ '’]", "")).otherwise("text"))
    return frame.with_columns(point=_reading(".", ","), comma=_reading(",", "."))


def marks_shown(texts: pl.Series, column: Column) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marked = without_units(texts.filter(texts.str.contains("[.,]")))
    # Most cells are plain, and need none of the tidying.
    plain = {mark: marked.str.contains(_SURE_POINT.replace(r"\.", f"[{mark}]")) for mark in ".,"}
    frame = readings(marked.filter(~plain["."] & ~plain[","]).unique(), column)
    only = {
        ".": frame["point"].is_not_null() & frame["comma"].is_null(),
        ",": frame["comma"].is_not_null() & frame["point"].is_null(),
    }
    return {mark for mark in ".," if plain[mark].any() or only[mark].any()}


def mark_signs(texts: pl.Series, column: Column) -> list[pl.Series]:
    """Tell for each cell whether it proves a decimal point, and whether a decimal comma."""
    distinct = texts.filter(texts.str.contains("[.,]")).unique()
    if distinct.is_empty():
        return []
    point, comma = col.point.is_not_null(), col.comma.is_not_null()
    return for_each_cell(
        texts, distinct, readings(without_units(distinct), column).select(point=point & ~comma, comma=comma & ~point)
    )


def _converted(values: pl.Series, scale: float | pl.Series, offset: float | pl.Series) -> pl.Series:
    # Rounded, so that 50 °F is exactly the 10 °C that a rule may turn on.
    return (values.cast(pl.Float64) * scale + offset).round(10)


def _reading(decimal: str, thousands: str) -> pl.Expr:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{thousands}]\d{{3}})+)"
    form = rf"^[+-]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[+-]?\d+)?$"
    plain = col.text.str.replace_all(thousands, "", literal=True).str.replace(decimal, ".", literal=True)
    return pl.when(col.text.str.contains(form)).then(plain.cast(pl.Float64, strict=False))


def _has_specks(values: pl.Series) -> bool:
    """Whether any number is so close to 0 that dividing by it would overflow."""
    if not values.dtype.is_float() or values.null_count() == len(values) or values.min() >= 1 / LARGEST:  # type: ignore[operator]
        return False
    return bool(((values.abs() < 1 / LARGEST) & (values != 0)).any())
