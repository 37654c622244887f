"""The findings, doubts and confirmations that bear on one claim."""

from polars import col

from pipeline.outputs.explain.rows import Farm, Row
from pipeline.outputs.explain.steps import Data

_OF_A_DOUBT = (
    *("code", "field_id", "year", "file", "sheet", "row", "column", "value", "message"),
    *("confirmed", "confirmed_by", "evidence"),
)


def doubts(farm: Farm, credit: Row) -> list[Data]:
    """Open and confirmed. `gains` is false where the claim is only held with the rest of its farm's year."""
    links = farm.find("doubted_claims", **{name: credit[name] for name in ("field_id", "protocol", "year")})
    found = [
        {**{name: doubt[name] for name in _OF_A_DOUBT}, "gains": link["gains"]}
        | farm.slice.origins.cell(doubt["row_key"], doubt["column"])
        for link in links
        for doubt in farm.find("doubts", doubt_number=link["doubt_number"])
    ]
    return sorted(found, key=lambda doubt: not doubt["gains"])


def findings(farm: Farm, credit: Row, drawn_on: list[Data], shares_faults: bool) -> list[Data]:
    """The errors that make the claim invalid, and the warnings about the seasons that it draws on."""
    cited = (row["values"] for table in drawn_on for row in table["rows"])
    seasons = {(values.get("field_id"), values.get("year")) for values in cited}
    seasons |= {(field_id, year) for field_id in (credit["field_id"], None) for year in (credit["year"], None)}
    # A confirmed doubt is also among the warnings, and is shown once, as a confirmation.
    shown = {_identity(doubt) for doubt in doubts(farm, credit)}
    own_fields = set(farm.slice.rows("fields")["field_id"])

    def concerns(finding: Data) -> bool:
        if finding["severity"] == "error":
            whole_farm = shares_faults or finding["field_id"] not in own_fields
            return credit["status"] == "invalid" and (whole_farm or finding["field_id"] == credit["field_id"])
        about_it = (finding["field_id"], finding["year"]) in seasons
        return finding["severity"] == "warning" and about_it and _identity(finding) not in shown

    rows = farm.slice.rows("findings")
    if credit["farm_id"] is None:
        rows = rows.filter(col.field_id == credit["field_id"])
    return sorted(filter(concerns, rows.drop("row_key").to_dicts()), key=lambda row: row["severity"])


def _identity(row: Data) -> tuple[object, ...]:
    return tuple(row[name] for name in ("code", "field_id", "year", "value"))
