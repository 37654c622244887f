"""What makes a statement the grower's own: their unit of area, and none of the aggregator's tools."""

import re

from polars import col

from pipeline.outputs.plain_words import plain
from pipeline.outputs.report.scope import Scope

_OF_TOOLS = re.compile(r"settings\.toml|\bthe settings\b|\bnitroledger\b|^\[|\s--[a-z]", re.IGNORECASE | re.MULTILINE)
_SENTENCE_END = re.compile(r"(?<=[.?:])\s+(?=[A-Z\[`])")


def area_unit(scope: Scope) -> str:
    """Give the unit in which most of the farm's fields were given. Where none has one, acres in the US."""
    fields = scope.scan("fields").select(col("area_unit", "country").cast(str)).collect()
    given = fields["area_unit"].drop_nulls()
    in_acres = (given == "ac").sum() * 2 >= len(given) if len(given) else (fields["country"] == "US").any()
    return "ac" if in_acres else "ha"


def for_grower(message: str) -> str:
    """Put a message in plain words, up to its first sentence about settings or commands."""
    sentences = _SENTENCE_END.split(message)
    cut = next((at for at, sentence in enumerate(sentences) if _OF_TOOLS.search(sentence)), None)
    return plain(message if cut is None else " ".join([*sentences[:cut], "Your aggregator can help with this."]))
