"""The section `[evidence]` of the settings."""

from collections.abc import Mapping
from typing import Any

from pipeline.intake.documents.names import PATTERNS, SECTION
from schemas.columns import flag

_REQUIRED = flag("required", "Hold every claim that is not proven")
SECTIONS = {SECTION: (_REQUIRED, PATTERNS)}


def is_required(settings: Mapping[str, Any]) -> bool:
    """Tell whether a fleet's settings hold every claim that is not proven."""
    return bool(settings.get(SECTION, {}).get(_REQUIRED.name))


def without_requiring(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give the same settings, but with evidence not required."""
    return {**settings, SECTION: {**settings.get(SECTION, {}), _REQUIRED.name: False}}
