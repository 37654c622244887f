"""Tells a retailer's invoices, stocks and scale tickets from the passes and seasons that have much the same columns."""

from functools import lru_cache

from pipeline.intake.headers import read_heading
from pipeline.intake.propose.candidates import candidates
from pipeline.intake.propose.pages import Block, Source
from pipeline.intake.unread.alarming_words import names_n
from schemas.columns import Table
from schemas.figures import INVOICES, LOADS, STOCKS
from schemas.records import APPLICATIONS, SEASONS

TABLES = (INVOICES, STOCKS, LOADS)
_NUMBERS = {INVOICES: "invoice", LOADS: "ticket"}
_OF_A_PASS = frozenset(("placement", "treated_area", "band_pct", "cool_soil"))


def may_hold(block: Block, table: Table) -> bool:
    """Tell by a quick look whether a block is named for the table, or has its column of invoice or ticket numbers."""
    if table.name in (block.page.own_table, *block.page.tables_named):
        return True
    return table in _NUMBERS and any(_heads_numbers(table, heading) for heading in block.header)


@lru_cache(maxsize=1 << 16)
def _heads_numbers(table: Table, text: str) -> bool:
    heading = read_heading(table, text, {}) if text else None
    return heading is not None and heading.column.name == _NUMBERS[table]


def is_sure(source: Source) -> bool:
    """Tell whether a source that has all the columns of one of these tables can be nothing else."""
    page, columns = source.page, source.group.positions.keys()
    is_named = source.table.name in (page.own_table, *page.tables_named)
    passes = candidates(source.block, APPLICATIONS)[0]
    if source.table is LOADS:
        # Manure is hauled in loads too.
        is_of_n = names_n(page.parts[-1]) or any("product" in each.group.positions for each in passes)
        has_yields = any("yield" in each.group.positions for each in candidates(source.block, SEASONS)[0])
        is_placed = bool({"field_id", "crop"} & {*columns, *source.given})
        return is_placed and not is_of_n and (is_named or not has_yields)
    whole = [each for each in passes if not each.missing]
    if page.own_table != source.table.name and any(_tells_of_passes(each, source) for each in whole):
        return False
    return is_named or not whole


def _tells_of_passes(passes: Source, bill: Source) -> bool:
    """Tell whether the sheet's name or a column says more of the lines than what was bought."""
    positions = passes.group.positions
    has_own_rate = positions.get("rate") != bill.group.positions.get("quantity")
    return has_own_rate or bool(_OF_A_PASS & positions.keys()) or APPLICATIONS.name in passes.page.tables_named
