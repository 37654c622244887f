"""What was not read in a fleet, in lines for a person: what needs no answer, and each open question once."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl
from polars import col

from pipeline.wording import counted

_MOST_NAMED = 8
_EXAMPLES = 3
_LONGEST_EXAMPLE = 60
_PLACE = pl.concat_str("file", "sheet " + col.sheet, separator=" ", ignore_nulls=True)
_SETTLED = {
    "harmless": "Not read, and harmless",
    "waived": "Not read, as the settings, an answer or a vendor's layout say",
    "ours": "Not read, since nitroledger wrote them",
}


class OpenQuestion(NamedTuple):
    title: str
    message: str
    answer: str  # settings to paste


def settled_in_words(unread: pl.DataFrame) -> Iterator[str]:
    """Name what was not read and needs no answer, in a line for each reason. `unread` is the run's table."""
    for standing, start in _SETTLED.items():
        rows = unread.filter(standing=standing)
        names = rows.select(pl.coalesce("'" + col.heading + "'", _PLACE).unique(maintain_order=True)).to_series()
        if len(names):
            more = [f"{len(names) - _MOST_NAMED:,} more, in the run's table unread"] if len(names) > _MOST_NAMED else []
            yield f"{start}: {'; '.join([*names[:_MOST_NAMED], *more])}"


def open_questions(unread: pl.DataFrame) -> list[OpenQuestion]:
    """List each question with the sheets that raise it, the commonest first."""
    questions = unread.drop_nulls("question").group_by("question", maintain_order=True)
    alike = questions.agg(
        col("code", "heading", "message").first(),
        col.answer.drop_nulls().first(),
        examples=col.examples.list.explode().drop_nulls().unique(maintain_order=True).head(_EXAMPLES),
        places=_PLACE.unique(maintain_order=True),
    )
    ordered = alike.sort(col.places.list.len(), descending=True, maintain_order=True)
    return [OpenQuestion(_title(row), row["message"], row["answer"]) for row in ordered.to_dicts()]


def without_questions(findings: pl.DataFrame, unread: pl.DataFrame) -> pl.DataFrame:
    """Leave out the doubts and warnings that the open questions stand for."""
    asked = unread.drop_nulls("question").select("file", "sheet", "code").unique().with_columns(asked=True)
    findings = findings.join(asked, on=["file", "sheet", "code"], how="left", nulls_equal=True, maintain_order="left")
    return findings.filter(col.asked.is_null() | (col.severity == "error")).drop("asked")


def _title(question: dict[str, Any]) -> str:
    first, *others = question["places"]
    place = f"{first} and {counted(len(others), 'sheet')} like it" if others else first
    examples = ", ".join(repr(text[:_LONGEST_EXAMPLE]) for text in question["examples"])
    cells = " = ".join(filter(None, [question["heading"], examples]))
    return f"question {question['code']}: {', '.join(filter(None, [place, cells]))}"
