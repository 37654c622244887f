"""Matches confirmations to doubts, and warns of those that match none."""

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.findings import IS_ERROR, run_checks, warning
from schemas.doubts import CONFIRMATIONS, UNREAD_CODES

_RECORD = ["code", "farm_id", "field_id", "year"]
# What people type to say that they have nothing to type.
_NO_ENTRY = r"(?i)^\W*(n/?a|none|nil|no|tb[acd]|todo|pending|unknown)?\W*$"
_PLAIN_QUANTITY = r"^(\S+) \S+( N/\S+)?$"
_BY, _EVIDENCE = (~col(name).str.contains(_NO_ENTRY).fill_null(True) for name in ("confirmed_by", "evidence"))

_CHECKS = (
    warning(
        "incomplete_confirmation",
        "evidence",
        _BY != _EVIDENCE,
        "This row confirms nothing yet. Give both confirmed_by and evidence.",
    ),
    warning(
        "refused_confirmation",
        "value",
        col.refused,
        "This doubt cannot be confirmed, since the records cannot be right as they stand. Correct them.",
    ),
    warning(
        "undocumented_confirmation",
        "evidence",
        col.matched & ~col.refused & ~col.counts,
        "Evidence is required, so this confirms nothing yet. Give the file name of a document that is in the fleet, "
        "and that is registered for this farm or its project.",
    ),
    warning(
        "unmatched_confirmation",
        "value",
        _BY & _EVIDENCE & ~col.matched,
        pl.when(col.of_error)
        .then(pl.lit("This is an error, and an error cannot be confirmed. Correct the record."))
        .when(col.value_now.is_not_null())
        .then("The value in doubt is now " + col.value_now + ", so this confirms nothing. Check the record again.")
        .otherwise(
            pl.lit(
                "No doubt has this code, farm, field, year and value. "
                "Copy them from the finding, or remove the row if the record has been corrected."
            )
        ),
    ),
)


def with_confirmations(
    suspects: pl.DataFrame, tables: Tables, findings: pl.DataFrame, *, needs_documents: bool
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Add `confirmed`, `documented`, `confirmed_by` and `evidence`, and give the findings on the confirmations."""
    rows = tables["confirmations"].filter(_BY | _EVIDENCE)
    if rows.is_empty():
        nobody = pl.lit(None, pl.String)
        return suspects.with_columns(confirmed=False, documented=False, confirmed_by=nobody, evidence=nobody), []
    rows = rows.with_columns(col.code.str.to_lowercase(), key=_comparable(col.value))
    # An answer about cells that were not read is about the sheet itself, and needs no other document.
    is_documented = col.row_key.is_in(cited_documents(rows, tables)["row_key"].implode()) | col.code.is_in(UNREAD_CODES)
    rows = rows.with_columns(documented=is_documented, counts=is_documented | (not needs_documents))
    # Someone who types a confirmation may leave out the unit.
    forms = (col.value, col.value.str.replace(_PLAIN_QUANTITY, "${1}"))
    sought = pl.concat(suspects.select("suspect", "confirmable", *_RECORD, key=_comparable(form)) for form in forms)
    matches = rows.filter(_BY & _EVIDENCE).join(sought.unique(), on=[*_RECORD, "key"], nulls_equal=True)
    # Two people may confirm one doubt. Both are shown, in an order that the files' order does not change.
    entries = (
        matches.filter("confirmable", "counts")
        .select("suspect", "confirmed_by", "evidence", "documented")
        .unique()
        .sort(pl.all())
    )
    entries = entries.group_by("suspect").agg(
        col("confirmed_by", "evidence").unique(maintain_order=True).str.join("; "), col.documented.any()
    )
    suspects = suspects.join(entries, on="suspect", how="left", maintain_order="left")

    now = suspects.group_by(_RECORD).agg(value_now=col.value.min())
    errors = findings.filter(IS_ERROR).select(_RECORD).unique().with_columns(of_error=True)
    for known in (now, errors):
        rows = rows.join(known, on=_RECORD, how="left", nulls_equal=True, maintain_order="left")
    rows = rows.with_columns(
        matched=col.row_key.is_in(matches["row_key"].implode()),
        refused=col.row_key.is_in(matches.filter(~col.confirmable)["row_key"].implode()),
    )
    suspects = suspects.with_columns(col.documented.fill_null(False), confirmed=col.evidence.is_not_null())
    return suspects, run_checks(CONFIRMATIONS.name, rows, _CHECKS)


def cited_documents(confirmations: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Pair each confirmation's `row_key` with the `path` of each document of its farm or project that it names."""
    documents = tables["documents"].filter("is_usable")
    if documents.is_empty():
        return confirmations.select("row_key", path=pl.lit(None, pl.String)).clear()
    documents = documents.select("farm_id", "project_id", "path", name=_as_words(col.path.str.replace(r"^.*/", "")))
    rows = confirmations.select("row_key", "farm_id", "farm_key", said=_as_words(col.evidence))
    projects = tables["enrollments"].select("farm_key", "project_id").unique()
    pairs = (
        rows.join(documents, on="farm_id"),
        rows.join(projects, on="farm_key").join(documents.filter(col.farm_id.is_null()), on="project_id"),
    )
    return pl.concat(each.filter(col.said.str.contains(col("name"), literal=True))["row_key", "path"] for each in pairs)


def _as_words(text: pl.Expr) -> pl.Expr:
    """Put a space around each word, so that `a.pdf` is not found in `data.pdf`."""
    return " " + text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\W_]+", " ").str.strip_chars() + " "


def _comparable(value: pl.Expr) -> pl.Expr:
    """Put a value in a form that ignores case, spacing and a decimal comma."""
    text = value.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_chars()
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return pl.coalesce(number.round_sig_figs(10).cast(pl.String), text)
