"""Knows a cover crop by its name, such as `Rye cover crop`, in a column of crops."""

import re
from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.intake.cells.outcome import as_text
from pipeline.intake.cells.words import own_key

_PLANTS = (
    r"(?:(?:cereal|winter|fall|spring|annual|tillage|oilseed|daikon|crimson|red|sweet|hairy|field|rye ?grass|rye|oats?"
    r"|wheat|barley|triticale|radish|turnips?|clover|vetch|peas?|buckwheat|mustard|rapeseed|multi ?species|mix(?:ed)?"
    r"|blend)\b[ ,/&+-]*)*"
)
_COVER = r"(?:cover(?:[ -]?crops?)?|catch crop|green manure)"
# `Wheat + cover crop` and `Corn after cover` name a crop that was harvested.
_NAME = re.compile(rf"{_PLANTS}(?<![,/&+] )(?<![,/&+])\(?{_COVER}\)?(?:[ :(-]+{_PLANTS}\)?)?")
_LONGEST = 60


def with_cover_crops_marked(cells: pl.DataFrame, own_words: Mapping[str, str]) -> pl.DataFrame:
    """Read such a name as the crop `other` with `crop_is_cover`, unless the settings say what it is."""
    crops = as_text(cells["crop"])
    stated = set(map(own_key, own_words))
    keys = {text: own_key(text) for text in crops.drop_nulls().unique() if len(text) <= _LONGEST}
    names = [text for text, key in keys.items() if key not in stated and _NAME.fullmatch(key)]
    if not names:
        return cells
    is_cover = pl.lit(crops.is_in(names))
    flags = pl.lit(as_text(cells["crop_is_cover"])) if "crop_is_cover" in cells.columns else pl.lit(None, pl.String)
    return cells.with_columns(
        crop=pl.when(is_cover).then(pl.lit("other")).otherwise(col.crop.cast(pl.String)),
        crop_is_cover=pl.when(is_cover).then(pl.lit("yes")).otherwise(flags),
    )
