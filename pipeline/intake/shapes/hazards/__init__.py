"""Tells what may hold N, or may say that a pass was never made, from the harmless things that growers also write."""

from pipeline.intake.shapes.hazards.columns import (
    TELLING_CELL,
    cell_like_a_rate,
    cell_that_scales,
    cell_with_n,
    cell_with_test,
    cells_not_made,
    heads_a_planned_date,
    heads_part_of_a_test,
    is_telling,
    says_not_made,
    tells_of_status,
)
from pipeline.intake.shapes.hazards.sheets import (
    is_a_manure_test,
    is_a_plan,
    is_a_test_or_spray,
    line_of_plans,
    may_hold_n,
    name_suggests_n,
    names_a_source_of_n,
    text_suggests_n,
    title_with_n,
)
from pipeline.intake.shapes.hazards.words import AMOUNT_OF_N, is_about_something_else, is_no_synthetic, suggests_n

__all__ = [
    "AMOUNT_OF_N",
    "TELLING_CELL",
    "cell_like_a_rate",
    "cell_that_scales",
    "cell_with_n",
    "cell_with_test",
    "cells_not_made",
    "heads_a_planned_date",
    "heads_part_of_a_test",
    "is_a_manure_test",
    "is_a_plan",
    "is_a_test_or_spray",
    "is_about_something_else",
    "is_no_synthetic",
    "is_telling",
    "line_of_plans",
    "may_hold_n",
    "name_suggests_n",
    "names_a_source_of_n",
    "says_not_made",
    "suggests_n",
    "tells_of_status",
    "text_suggests_n",
    "title_with_n",
]
