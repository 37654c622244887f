"""The one key by which names of farms and fields are compared.

It ignores case, accents, spacing, punctuation and a number's leading zeros, and reads `&` as `and`. Keys are never
stored, so a ledger's names are compared in the same way whichever release wrote them.
"""

import re
import unicodedata
from functools import lru_cache

import polars as pl
from polars import col

# The accents of Latin, Greek and Cyrillic, and the marks that style an emoji. In other scripts a mark spells the word.
_ACCENT = "[\u0300-\u036f\ufe00-\ufe0f]"
_READ_AS = {"&": "and", "ß": "ss", "ς": "σ"}
_LEADING_ZEROS = "(^|[^0-9])0+([0-9])"
_PUNCTUATION = r"[^\p{L}\p{M}\p{N}]"


@lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """Give a name's key. A name with no letter or digit is its own key, so that two such names stay apart."""
    text = re.sub(_ACCENT, "", unicodedata.normalize("NFKD", name)).lower().translate(str.maketrans(_READ_AS))
    text = re.sub(_LEADING_ZEROS, r"\1\2", text)
    return "".join(letter for letter in text if unicodedata.category(letter)[0] in "LMN") or name


def name_key_expr(name: pl.Expr) -> pl.Expr:
    """Give `name_key` of each name in a column."""
    text = _without_accents(name).str.to_lowercase().str.replace_many(_READ_AS)
    return _without_punctuation(text.str.replace_all(_LEADING_ZEROS, "${1}${2}"), name)


def name_key_among(name: pl.Expr, *known: pl.Series) -> pl.Expr:
    """Give each of the `known` names a key that it also shares with the same name run together.

    `J & K` is both `J and K` and `JK`, and `1-05` is both `1-5` and `105`, which no key of one name alone can say.
    Use this where to miss a match is worse than to make one too many.
    """
    names = pl.concat(known).drop_nulls().unique().to_frame("name")
    run_together = _without_punctuation(_without_accents(col("name")), col("name"))
    names = names.with_columns(own=name_key_expr(col("name")), run_together=name_key_expr(run_together))
    names = names.with_columns(key="own")
    while True:
        linked = names.with_columns(col.key.min().over("run_together")).with_columns(col.key.min().over("own"))
        if linked["key"].equals(names["key"]):
            return name.replace_strict(names["name"], names["key"], default=None, return_dtype=pl.String)
        names = linked


def _without_accents(name: pl.Expr) -> pl.Expr:
    return name.str.normalize("NFKD").str.replace_all(_ACCENT, "")


def _without_punctuation(text: pl.Expr, if_nothing_is_left: pl.Expr) -> pl.Expr:
    letters = text.str.replace_all(_PUNCTUATION, "")
    return pl.when(letters != "").then(letters).otherwise(if_nothing_is_left)
