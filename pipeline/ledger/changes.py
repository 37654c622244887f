"""Where a run departs from what a ledger has fixed, and whether an amendment may accept that."""

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.ledger.book import FACT, FIELD
from pipeline.ledger.facts import APPROACH, BOUNDARY, CAR, NERP, NOTES, STARTS
from pipeline.wording import counted

# `barred` says why no amendment can accept the change. `hint` says what else it could be.
CHANGES = pl.Schema(dict.fromkeys((*FACT, "old_value", "new_value", "barred", "hint"), pl.String))
# The same figure in another unit is no change.
TOLERANCE = 1e-4
_MEASURED = "^(area_ha|yield_threshold|baseline_.*_(kg|ac))$"
_TOLERANCE_DEGREES = 1e-4
_MOST_SHOWN = 20
_RESTARTED = {
    NERP: "Land keeps the start at which it was first registered (NERP §1.2(16)). Restore the start, and keep the "
    "enrollment of the farm's first field even if it has ended.",
    CAR: "A field keeps its start and baseline, also in another project (CAR §2.4.4, §3.4). Restore its first "
    "enrollment, and add a row for a new project.",
}
_SWITCHED = (
    "A farm cannot switch between conventional and dynamic baselines, nor go back to dynamic-2 (NERP Appendix H). "
    "Restore the baseline."
)


def changes_of(rows: pl.DataFrame, **columns: pl.Expr | str) -> pl.DataFrame:
    """As `CHANGES`. Text is taken as it is, and a column that is neither given nor in the rows is left empty."""
    empty = {name: pl.lit(None if name in ("barred", "hint") else "") for name in CHANGES if name not in rows.columns}
    given = {name: pl.lit(value) if isinstance(value, str) else value for name, value in columns.items()}
    return rows.with_columns(**(empty | given)).select(col(CHANGES.names()).cast(pl.String))


def differing(fixed: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """The facts that both have, with other values. What a run does not know, the ledger keeps."""
    rows = fixed.select(*FACT, old_value="value").join(facts.rename({"value": "new_value"}), on=FACT)
    rows = rows.filter(col.old_value != col.new_value)
    old, new = (col(name).cast(pl.Float64, strict=False) for name in ("old_value", "new_value"))
    relative = pl.when(col.fact.str.contains(_MEASURED)).then(old.abs() * TOLERANCE)
    room = relative.when(col.fact.is_in(["latitude", "longitude"])).then(_TOLERANCE_DEGREES)
    return rows.filter(((new - old).abs() > room).fill_null(True))


def changed_facts(different: pl.DataFrame, protocol: str) -> pl.DataFrame:
    """Those that need an amendment or are barred, boundaries aside."""
    # Appendix H itself asks for this move.
    required_move = (col.fact == APPROACH) & (col.old_value == "dynamic-2") & (col.new_value == "dynamic-1")
    later = col.new_value.cast(pl.Int64, strict=False) > col.old_value.str.extract(r"^(\d+)").cast(
        pl.Int64, strict=False
    )
    restarted = pl.when(col.fact.is_in(STARTS) & later).then(pl.lit(_RESTARTED.get(protocol), pl.String))
    barred = restarted.when((col.fact == APPROACH) & (protocol == NERP)).then(pl.lit(_SWITCHED))
    return changes_of(different.filter(~col.fact.is_in([*NOTES, BOUNDARY]), ~required_move), barred=barred)


def late_starts(issued: pl.DataFrame, fixed: pl.DataFrame, facts: pl.DataFrame, protocol: str) -> pl.DataFrame:
    """Format 1 fixed no start, but no field started after a year that it issued."""
    starts = facts.filter(fact="start_year").join(fixed, on=FACT, how="anti")
    return started_after(issued.group_by(FIELD).agg(col.year.min()).join(starts, on=FIELD), protocol)


def started_after(starts: pl.DataFrame, protocol: str) -> pl.DataFrame:
    """Of facts that are starts, those that are later than the `year` beside them."""
    rows = starts.filter(col.value.cast(pl.Int64) > col.year)
    return changed_facts(rows.with_columns(old_value=pl.format("{} or before", col.year), new_value="value"), protocol)


def inherited_clocks(pairs: pl.DataFrame, fixed: pl.DataFrame, facts: pl.DataFrame, protocol: str) -> pl.DataFrame:
    """What is barred for a new field because of the issued one that it is paired with."""
    start = "farm_start_year" if protocol == NERP else "start_year"
    clocks = fixed.filter(col.fact.is_in([start, APPROACH]), detail="")
    clocks = clocks.rename({"farm_id": "old_farm_id", "field_id": "old_field_id"})
    theirs = pairs.select("farm_id", "field_id", "old_farm_id", "old_field_id").join(
        clocks, on=["old_farm_id", "old_field_id"]
    )
    return changed_facts(differing(theirs, facts), protocol).drop_nulls("barred")


def listed(changes: pl.DataFrame, most: int | None = _MOST_SHOWN) -> list[str]:
    """The old and new values side by side."""
    shown = changes if most is None else changes.head(most)
    rows = [("Farm", "Field", "What", "In the ledger", "In this run")]
    for change in shown.iter_rows(named=True):
        what = f"{change['fact']} {change['detail']}".strip()
        rows.append((change["farm_id"], change["field_id"], what, change["old_value"], change["new_value"]))
    rows = [tuple(" ".join(cell.split()) for cell in row) for row in rows]  # type: ignore[misc]
    widths = [min(40, max(map(len, column))) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return lines + [f"  and {len(changes) - len(shown):,} more"] * (len(shown) < len(changes))


def refuse_unaccepted(changes: pl.DataFrame, amended: bool) -> None:
    barred = changes.drop_nulls("barred")
    if changes.is_empty() or (amended and barred.is_empty()):
        return
    heading = f"Nothing was issued: the run departs from the ledger in {counted(len(changes), 'place')}."
    lines = [heading, *listed(changes.sort(col.barred.is_null(), maintain_order=True))]
    lines += barred["barred"].unique(maintain_order=True).to_list()
    lines += changes["hint"].drop_nulls().unique(maintain_order=True).to_list()
    if barred.is_empty():
        lines.append(
            "If the ledger is right, restore the records and credit again. If the run is right, add --amend REASON; "
            "with --dry-run too, it lists every change and records nothing."
        )
    else:
        lines.append("--amend cannot accept what a protocol forbids, or the same land twice.")
    raise NitroledgerError("\n".join(lines))
