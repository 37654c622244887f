"""The register: each document with its owner and its file's hash, and warnings of those that prove nothing."""

from collections.abc import Callable, Sequence

import polars as pl
from polars import col

from pipeline.evidence.declaring import Document, Grain, Requirements
from pipeline.findings import Check, run_checks, warning
from pipeline.intake.documents.names import tidy_paths
from pipeline.intake.documents.sorting import DocumentFiles
from schemas.evidence import DOCUMENTS, REGISTER
from schemas.validation import validate

_NOTHING = "so the row proves nothing"
_FILE_FAULTS = {
    "missing": f"The fleet has no file at this path, {_NOTHING}. Correct the path, or add the file.",
    "empty": f"The file is empty, {_NOTHING}. Save or scan it again.",
    "unreadable": f"The file cannot be opened, {_NOTHING}. Check its permissions.",
    "outside_fleet": f"The path leads out of the fleet, {_NOTHING}. Move the file in, and give its path there.",
}
_FILE_CHECKS = tuple(
    warning(f"document_{state}", "file", col.file_state == state, message, value=col.path)
    for state, message in _FILE_FAULTS.items()
)
_ROW_CHECKS = (
    warning(
        "document_for_no_one",
        "farm_id",
        pl.all_horizontal(col("project_id", "farm_id", "field_id").is_null()),
        f"No project, farm or field is named, {_NOTHING}. Name one.",
        value=col.path,
    ),
    warning(
        "document_for_unknown_farm",
        "farm_id",
        col.field_id.is_null() & col.farm_id.is_not_null() & ~col.is_known,
        f"No field belongs to this document's farm, {_NOTHING}. Correct the farm.",
        value=col.path,
    ),
    warning(
        "document_for_unknown_field",
        "field_id",
        col.field_id.is_not_null() & ~col.is_known,
        f"The document's farm has no such field, or several farms have one, {_NOTHING}. Give its farm and field.",
        value=col.path,
    ),
    warning(
        "document_ends_before_it_starts",
        "last_year",
        col.last_year < col.year,
        f"The last year is before the first, {_NOTHING}. Correct one of them.",
        value=col.path,
    ),
)


def make_register(
    typed: list[pl.DataFrame], files: DocumentFiles, fields: pl.DataFrame, in_use: Sequence[Requirements]
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Make the run's `documents` from the table's rows and the files' names, and give the findings on it."""
    if not typed and files.named.is_empty():
        return REGISTER.empty(), []
    listed = pl.concat([DOCUMENTS.empty().with_columns(row_key=pl.lit(None, pl.Int64)), *typed], how="diagonal")
    listed = listed.with_columns(tidy_paths(listed["file"]))
    # A row of the table says more than a name can, so it wins.
    named = files.named.filter(~col.file.is_in(listed["file"].drop_nulls().implode()))
    rows = pl.concat([listed, named], how="diagonal").rename({"file": "path"})
    rows = _with_owners(rows.join(files.states(rows["path"]), on="path", how="left", maintain_order="left"), fields)
    rows = rows.with_columns(col.file_state.fill_null("missing")).with_columns(is_at_hand=col.file_state == "at_hand")
    is_whole = pl.all_horizontal(col("kind", "date", "year").is_not_null())
    is_faulty = pl.any_horizontal(check.when for check in _ROW_CHECKS).fill_null(False)
    rows = rows.with_columns(is_usable=col.is_at_hand & is_whole & ~is_faulty)
    findings = run_checks(DOCUMENTS.name, rows.drop_nulls("path"), (*_FILE_CHECKS, *_ROW_CHECKS, *_form_checks(in_use)))
    return validate(REGISTER, rows.select(list(REGISTER.by_name))), findings


def _form_checks(in_use: Sequence[Requirements]) -> list[Check]:
    """Warn of a row whose form none of the protocols in use accepts."""
    forms = [(code, each, rules.by_code[code].grain) for rules in in_use for code, each in rules.documents.items()]

    def never(allows: Callable[[Document, Grain], bool]) -> pl.Expr:
        allowed = {code for code, each, grain in forms if allows(each, grain)}
        return col.kind.cast(pl.String).is_in(sorted({code for code, *_ in forms} - allowed))

    is_projects = col.project_id.is_not_null() & col.farm_id.is_null() & col.field_id.is_null()
    return [
        warning(
            "document_unsigned",
            "signed_by",
            col.signed_by.is_null() & never(lambda each, _: not each.signed and not each.vouches_for_signers),
            f"This kind of document must name its signer, {_NOTHING}. Say who signed it.",
            value=col.path,
        ),
        warning(
            "document_spans_years",
            "last_year",
            (col.last_year > col.year) & never(lambda each, _: each.spans_years),
            "This kind of document covers only its first year. Register one for each year.",
            value=col.path,
        ),
        warning(
            "document_for_whole_project",
            "farm_id",
            is_projects & never(lambda _, grain: grain is Grain.PROJECT),
            f"This kind of document cannot cover a whole project, {_NOTHING}. Name its farm.",
            value=col.path,
        ),
    ]


def _with_owners(rows: pl.DataFrame, fields: pl.DataFrame) -> pl.DataFrame:
    """Add whether the row's field, or else its farm, `is_known`. A field's name gives its farm if only one has it."""
    fields = fields.select("farm_id", "field_id")
    sole = fields.filter(col.field_id.is_unique())
    owner = col.field_id.replace_strict(sole["field_id"], sole["farm_id"], default=None, return_dtype=pl.String)
    rows = rows.with_columns(col.farm_id.fill_null(owner))
    known = pl.concat([fields, fields.select("farm_id").unique()], how="diagonal").drop_nulls("farm_id")
    rows = rows.join(
        known.with_columns(is_known=True), on=fields.columns, how="left", nulls_equal=True, maintain_order="left"
    )
    return rows.with_columns(col.is_known.fill_null(False))
