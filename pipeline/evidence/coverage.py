"""Works out which documents count for which seasons.

A `holder` is a farm in one project. A cover is a document, a holder, a year, and a field or else all the holder's.
"""

import polars as pl
from polars import col

from pipeline.equations import with_lookup
from pipeline.evidence.declaring import Grain, Requirements
from pipeline.name_keys import name_key_expr

_COVER = ("document", "code", "bit", "holder", "field_key", "year", "date", "signer", "first_year", "last_year")


def covers(rules: Requirements, seasons: pl.DataFrame, register: pl.DataFrame, fields: pl.DataFrame) -> pl.DataFrame:
    """List the covers of the documents that count. `document` is a position in the register.

    `is_vouched` says that its signer's credentials are there too.
    """
    documents = _with_holders(_counting(rules, register), seasons, fields)
    earliest, latest = seasons.select(earliest=col.year.min(), latest=col.year.max()).row(0)
    years = pl.int_ranges(col.first_year.clip(lower_bound=earliest), col.last_year.clip(upper_bound=latest) + 1)
    rows = documents.with_columns(year=years).explode("year").drop_nulls("year").select(_COVER)
    for code, document in rules.documents.items():
        if document.dated_from is not None:
            late_enough = of_seasons(rows.filter(code=code), seasons.with_columns(earliest=document.dated_from))
            late_enough = late_enough.filter((col.date >= col.earliest).fill_null(True)).select(_COVER)
            rows = pl.concat([rows.filter(col.code != code), late_enough])
    vouching = [code for code, document in rules.documents.items() if document.vouches_for_signers]
    vouched = _vouched(rows.drop_nulls("signer"), documents.filter(col.code.is_in(vouching)))
    return pl.concat([rows.with_columns(is_vouched=False), vouched.with_columns(is_vouched=True)])


def of_seasons(rows: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """Pair covers with the seasons that they cover."""
    whole = rows.filter(col.field_key.is_null()).drop("field_key").join(seasons, on=["holder", "year"])
    own = rows.join(seasons, on=["holder", "field_key", "year"])
    return pl.concat([own, whole.select(own.columns)])


def kinds_held(rows: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """For each season, give the sets of the requirements whose document is `held`, and is `vouched` for."""
    sets = {"held": col.bit.bitwise_or(), "vouched": (col.bit * col.is_vouched).bitwise_or()}
    found = []
    for key, is_of_one_field in ((["holder", "year"], False), (["holder", "field_key", "year"], True)):
        grouped = rows.filter(col.field_key.is_not_null() == is_of_one_field).group_by(key).agg(**sets)
        found.append(with_lookup(seasons.select(key), grouped, key, sets).select(col(list(sets)).fill_null(0)))
    return pl.DataFrame([found[0][name] | found[1][name] for name in sets])


def _counting(rules: Requirements, register: pl.DataFrame) -> pl.DataFrame:
    """Keep the documents that the protocol asks for, in a form that it accepts."""
    terms = pl.DataFrame(
        [
            (
                code,
                rules.bits[code],
                each.signed or each.vouches_for_signers,
                each.spans_years,
                rules.by_code[code].grain is Grain.PROJECT,
            )
            for code, each in rules.documents.items()
        ],
        schema={"code": pl.String, "bit": pl.Int64} | dict.fromkeys(("signed", "spans", "of_projects"), pl.Boolean),
        orient="row",
    )
    rows = register.with_row_index("document").filter("is_usable").with_columns(code=col.kind.cast(pl.String))
    rows = rows.join(terms, on="code").filter(
        ~col.signed | col.signed_by.is_not_null(), col.of_projects | col.farm_id.is_not_null()
    )
    signers = rows.select(col.signed_by.drop_nulls().unique()).with_columns(signer=name_key_expr(col.signed_by))
    return rows.join(signers, on="signed_by", how="left").with_columns(
        first_year="year", last_year=pl.coalesce(pl.when("spans").then("last_year"), "year")
    )


def _with_holders(documents: pl.DataFrame, seasons: pl.DataFrame, fields: pl.DataFrame) -> pl.DataFrame:
    """Give each document to its holders. It covers the narrowest of the field, farm and project that it names."""
    holders = seasons.select("holder", "farm_id", "project_id").filter(col.holder.is_first_distinct())
    of_farms = documents.join(holders.drop("project_id"), on="farm_id")
    of_projects = documents.filter(col.farm_id.is_null()).join(holders.drop("farm_id"), on="project_id")
    keys = fields.select("farm_id", "field_id", "field_key")
    return pl.concat([of_farms, of_projects]).join(keys, on=["farm_id", "field_id"], how="left")


def _vouched(signed: pl.DataFrame, credentials: pl.DataFrame) -> pl.DataFrame:
    """Narrow the covers of signed documents to what their signers' credentials cover too."""
    theirs = credentials.select("holder", "signer", "field_key", "date", "first_year", "last_year")
    pairs = signed.join(theirs, on=["holder", "signer"]).filter(
        col.date_right <= col.date,
        col.first_year_right <= col.last_year,
        col.last_year_right >= col.first_year,
        (col.field_key == col.field_key_right).fill_null(True),
    )
    return pairs.with_columns(col.field_key.fill_null(col.field_key_right)).select(_COVER)
