"""US states and counties, by code or by name, from the Census Bureau's lists."""

from functools import cache

import polars as pl
from polars import col

import reference_data
from pipeline.findings import Check, error, warning
from schemas import land

_KINDS = " (county|city and borough|borough|city|census area|municipio|municipality|district|parish|planning region)$"
# A code under `County`, alone or beside the name: 19169, 169, Story (19169), 19169 - Story.
_CODE = r"^\W*(\d{1,5})(?:\.0+)?\b|\b(\d{1,5})\W*$"


def located(rows: pl.DataFrame) -> pl.DataFrame:
    """Give each row of `state`, `county` and `county_fips` its `found_fips`, `state_code` and `county_name`.

    The other columns that it adds are for `CHECKS`.
    """
    given = ["state", "county", "county_fips"]
    places = (
        rows.lazy()
        .select(given)
        .unique()
        .with_columns(named_state=state_fips(col.state), digits=col.county.str.extract_groups(_CODE))
        .with_columns(digits=pl.coalesce(col.digits.struct[0], col.digits.struct[1]))
        .with_columns(named_fips=_whole_code(col.digits), name=_without_code(col.county))
        .with_columns(given_fips=pl.coalesce("county_fips", "named_fips"), spelling=_spelling(col("name")))
        .with_columns(sought_state=pl.coalesce("named_state", col.named_fips.str.head(2)))
    )
    if rows["county"].is_not_null().any():
        places = places.join(_spellings().lazy(), on=["sought_state", "spelling"], how="left")
    else:
        places = places.with_columns(codes=pl.lit(None, pl.List(pl.String)), choices=pl.lit(None, pl.String))
    places = (
        places.with_columns(
            found_fips=pl.coalesce("given_fips", pl.when(col.codes.list.len() == 1).then(col.codes.list.first())),
            matches=col.codes.list.len().fill_null(0),
            agrees=col.codes.list.contains(col.given_fips),
        )
        .with_columns(state_fips=pl.coalesce(col.found_fips.str.head(2), "named_state"))
        .join(_states().lazy().select("state_fips", "state_code"), on="state_fips", how="left")
        .join(_names().lazy(), on="found_fips", how="left")
        .drop("codes", "spelling")
    )
    return rows.lazy().join(places, on=given, how="left", nulls_equal=True, maintain_order="left").collect()


def state_fips(state: pl.Expr) -> pl.Expr:
    """The two-digit code of a state given by name, postal code or number; null if there is no such state."""
    return _spelling(state).replace_strict(_state_spellings(), default=None, return_dtype=pl.String)


def _checks() -> tuple[Check, ...]:
    by_name = col.given_fips.is_null()
    no_such_state = col.state.is_not_null() & col.named_state.is_null()
    no_such_county = col("name").is_not_null() & col.sought_state.is_not_null() & (col.matches == 0)
    other_state = col.named_state != col.state_fips
    unconfirmed = "This name is not in the Census list, so county_fips alone was used. Check both."
    return (
        error(
            "unknown_state",
            "state",
            by_name & no_such_state,
            "This is not a US state. Give its name or postal code, as in Iowa or IA.",
        ),
        error(
            "no_state",
            "state",
            by_name & col.county.is_not_null() & col.state.is_null(),
            "A county's name needs its state. Give state, or county_fips.",
        ),
        error(
            "unknown_county",
            "county",
            by_name & no_such_county,
            "The state has no county of this name. Correct it, or give county_fips.",
        ),
        error(
            "ambiguous_county",
            "county",
            by_name & (col.matches > 1),
            pl.format("This could be {}. Write the name in full, or give county_fips.", col.choices),
        ),
        error(
            "county_mismatch",
            "county_fips",
            ~by_name & (other_state | ~col.agrees | (col.named_fips != col.given_fips)),
            "This code is not that of the state and county named. Correct one, or clear it.",
            value=col.given_fips,
        ),
        warning("unknown_state", "state", ~by_name & no_such_state, unconfirmed),
        warning("unknown_county", "county", ~by_name & no_such_county, unconfirmed),
        warning(
            "unknown_county",
            "county_fips",
            ~by_name & col.county_name.is_null(),
            "The Census lists no county with this code. Check it.",
            value=col.given_fips,
        ),
    )


CHECKS = _checks()


def _words(name: pl.Expr) -> pl.Expr:
    plain = name.str.normalize("NFKD").str.to_lowercase().str.replace_all(r"\p{M}", "")
    return plain.str.replace_all(r"[^\p{L}\p{N}]+", " ").str.strip_chars()


def _spelling(name: pl.Expr) -> pl.Expr:
    """Give a key that stays the same however a name is typed: St. Mary's Co. and SAINT MARYS COUNTY are one."""
    words = _words(name).str.replace(r"^(city|county) of (.+)$", "${2} ${1}").str.replace(r" co$", " county")
    words = words.str.replace(r"^saint(e?) ", "st${1} ").str.replace(r"^ft ", "fort ")
    return words.str.replace_all(" ", "", literal=True)


def _whole_code(digits: pl.Expr) -> pl.Expr:
    """Complete a code of up to three digits, which numbers a county within its state."""
    return (
        pl.when(digits.str.len_chars() > 3).then(digits.str.zfill(5)).otherwise(col.named_state + digits.str.zfill(3))
    )


def _without_code(county: pl.Expr) -> pl.Expr:
    name = county.str.replace(_CODE, "")
    return pl.when(col.digits.is_null() | name.str.contains(r"\p{L}")).then(name)


def _states() -> pl.DataFrame:
    return reference_data.load("land", land.STATES)


def _names() -> pl.DataFrame:
    return reference_data.load("land", land.COUNTIES).select(found_fips="county_fips", county_name="name")


def _every_name(places: pl.DataFrame) -> pl.DataFrame:
    names = pl.concat_str("name", "other_names", separator=";", ignore_nulls=True).str.split(";")
    return places.with_columns(name=names).explode("name")


def _without_and(name: pl.Expr) -> pl.Expr:
    """Drop the "and" from a name, since a spelling drops & with the other punctuation."""
    return name.str.replace_all(" and ", " ", literal=True)


@cache
def _state_spellings() -> dict[str, str]:
    forms = (col("name"), _without_and(col("name")), col.state_code)
    names = _every_name(_states()).select("state_fips", *(_spelling(f).alias(str(at)) for at, f in enumerate(forms)))
    return {spelling: row[0] for row in names.iter_rows() for spelling in (*row, row[0].lstrip("0"))}


@cache
def _spellings() -> pl.DataFrame:
    """List each way to write a county, with or without its kind, and the places that it could mean."""
    names = _every_name(reference_data.load("land", land.COUNTIES)).lazy()
    forms = (col("name"), _words(col("name")).str.replace(_KINDS, ""))
    spelled = pl.concat(names.with_columns(spelling=_spelling(f)) for form in forms for f in (form, _without_and(form)))
    return (
        spelled.unique(["county_fips", "spelling"], keep="first", maintain_order=True)
        .sort("county_fips")
        .with_columns(choice=pl.format("{} ({})", "name", "county_fips"), sought_state=col.county_fips.str.head(2))
        .group_by("sought_state", "spelling")
        .agg(codes="county_fips", choices=col.choice.str.join(" or "))
        .collect()
    )
