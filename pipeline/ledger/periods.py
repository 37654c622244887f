"""CAR's count of reporting periods (§3.4), which a run can only take from the fields that it still has."""

import polars as pl
from polars import col

from pipeline.ledger.book import FIELD, Book, latest
from pipeline.ledger.changes import changes_of
from pipeline.ledger.facts import CAR
from pipeline.ledger.likeness import NAME
from pipeline.ledger.vintage import Vintage
from pipeline.protocols.car.eligibility import PERIODS
from pipeline.runs.formats import RunView

_FACT = "reporting_periods"
_OVER = (
    f"A project, and each field, has {PERIODS} reporting periods, or {2 * PERIODS} if renewed (CAR §3.4). "
    "The ledger counts those of fields that have left too."
)
_DEPARTED = "The count falls when a field that left is dropped from the fleet. The ledger keeps its own count."


def counted_periods(
    run: RunView, book: Book, vintage: Vintage, claiming: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The changes, and the facts to fix: how many periods the project has had, up to and with a year."""
    year = vintage.year
    columns = (*NAME, "year", "earlier_periods", "renewed")
    workings = run.scan("car_nmp_workings").filter(project_id=vintage.project_id).select(columns).collect()
    before = dict(workings.group_by("year").agg(col.earlier_periods.max()).iter_rows())

    def through(last: int) -> int:
        later = [other for other in before if other > last]
        return before[last] + 1 if last in before else before[min(later)]

    history = book.tables["facts"].filter(project_id=vintage.project_id, fact=_FACT)
    history = history.select("entry", year=col.detail.cast(pl.Int64), periods=col.value.cast(pl.Int64))
    issued = set(book.vintages.filter(project_id=vintage.project_id, protocol=CAR)["year"]) | {year}
    counts = [len(issued), through(year) + sum(other > year for other in issued)]
    for last, periods in history.select("year", "periods").iter_rows():
        since = max(sum(other > last for other in issued), through(year) - through(last) if last < year else 0)
        counts.append(periods + since)

    fields = workings.filter(year=year).join(claiming, on=NAME, how="semi")
    own = book.issued.filter(col.year != year, protocol=CAR).group_by(NAME).agg(own=pl.len().cast(pl.Int64))
    fields = fields.join(own, on=NAME, how="left").with_columns(count=pl.max_horizontal(col.own + 1, max(counts)))
    # A period that is already on the books was within the limit when it was first issued.
    over = fields.filter(col("count") > pl.when(col.renewed).then(2 * PERIODS).otherwise(PERIODS))
    over = over.filter(pl.lit(book.vintages.filter(vintage.rows).is_empty()) | (col.own + 1 == col("count")))
    about = {"practice": vintage.practice, "fact": _FACT}
    changes = [
        changes_of(over, **about, detail=str(year), old_value=col("count"), new_value=str(through(year)), barred=_OVER)
    ]

    facts = {year: through(year)}
    for last, periods in (
        latest(history, ("year",)).filter(col.year <= year).sort("year").tail(1).select("year", "periods").rows()
    ):
        if through(last) < periods:
            facts[last] = through(last)
            fallen = pl.DataFrame({"detail": [last], "old_value": [periods], "new_value": [through(last)]})
            changes.append(changes_of(fallen, **about, hint=_DEPARTED))
    rows = pl.DataFrame({"detail": list(facts), "value": list(facts.values())}).select(pl.all().cast(pl.String))
    names = dict.fromkeys(FIELD, "") | about
    return pl.concat(changes), rows.with_columns(pl.lit(text).alias(name) for name, text in names.items())
