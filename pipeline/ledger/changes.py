"""Lists where a run departs from a ledger, and refuses the departures that no amendment accepts."""

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.wording import counted

_MOST_SHOWN = 20
_WIDEST_COLUMN = 40


def change_lines(changes: pl.DataFrame, *, in_full: bool = False) -> list[str]:
    """Lay out the changes as a table, with the old and new values side by side."""
    shown = changes if in_full else changes.head(_MOST_SHOWN)
    rows = [["Farm", "Field", "What", "In the ledger", "In this run"]]
    for change in shown.iter_rows(named=True):
        what = f"{change['fact']} {change['detail']}"
        cells = (change["farm_id"], change["field_id"], what, change["old_value"], change["new_value"])
        rows.append([" ".join(cell.split()) for cell in cells])
    widths = [min(_WIDEST_COLUMN, max(map(len, column))) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(shown) < len(changes):
        lines.append(f"  and {len(changes) - len(shown):,} more")
    return lines


def refuse_unaccepted(changes: pl.DataFrame, *, amended: bool) -> None:
    """Raise if any change is barred, or if there are changes and no amendment."""
    barred = changes.drop_nulls("barred")
    if changes.is_empty() or (amended and barred.is_empty()):
        return
    heading = f"Nothing was issued: the run departs from the ledger in {counted(len(changes), 'place')}."
    lines = [heading, *change_lines(changes.sort(col.barred.is_null(), maintain_order=True))]
    lines += barred["barred"].unique(maintain_order=True).to_list()
    lines += changes["hint"].drop_nulls().unique(maintain_order=True).to_list()
    if barred.is_empty():
        lines.append(
            "If the ledger is right, restore the records and credit again. If the run is right, add --amend REASON; "
            "with --dry-run too, it lists every change and records nothing."
        )
    else:
        lines.append("--amend cannot accept what a protocol forbids, or the same land twice.")
    if (changes["farm_id"] != "").all():
        lines.append("To issue the other farms now, and leave one for later, add --defer FARM_ID.")
    raise NitroledgerError("\n".join(lines))
