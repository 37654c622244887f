import polars as pl
import pytest

import reference_data
from pipeline.engine.totals import farm_totals, project_totals
from pipeline.engine.verdicts import judge
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.shared_terms import no_applications, not_claimed
from schemas import reference
from schemas.results import CREDITS
from schemas.validation import SchemaViolation, validate

CLAIM = {"field_id": "A", "farm_id": "F", "project_id": "P", "protocol": "nerp-2", "year": 2020, "area_ha": 10.0}


def credits(*claims):
    rows = [
        {**CLAIM, "status": status, "basis": basis, "reasons": [], "reduction_t_co2e": tonnes}
        | {"credited_t_co2e": tonnes if status == "credited" else 0.0}
        for status, basis, tonnes in claims
    ]
    return pl.DataFrame(rows, schema=CREDITS.empty().schema)


@pytest.mark.parametrize(
    ("claims", "issuable_t"),
    [
        ([("credited", "registry", 10.9), ("credited", "estimate", 50.0), ("held", "registry", 50.0)], 10),
        ([("credited", "registry", 10.9), ("credited", "registry", -2.0), ("held", "estimate", -1.0)], 7),
        ([("credited", "registry", 1.0), ("credited", "registry", -5.0)], 0),
        ([("credited", "registry", 0.7)] * 10, 7),
        ([("held", None, None), ("ineligible", None, None)], 0),
    ],
)
def test_issuable_tonnes(claims, issuable_t):
    assert project_totals(farm_totals(credits(*claims)).lazy())["issuable_t"].item() == issuable_t


def test_a_project_rounds_once():
    farms = farm_totals(credits(*[("credited", "registry", 0.6)] * 2).with_columns(farm_id=pl.Series(["F", "G"])))
    assert farms["issuable_t"].to_list() == [0, 0]
    assert project_totals(farms.lazy())["issuable_t"].item() == 1


def test_an_unknown_is_never_credited():
    workings = pl.DataFrame(
        {
            "net_t_co2e": [1.0, None, 1.0, 1.0],
            "fails_no_applications": [False, False, None, True],
            "fails_not_claimed": [False, False, False, True],
        }
    ).with_columns(**{name: pl.lit(value) for name, value in CLAIM.items()}, crop=pl.lit("oats"), registry_basis=True)
    judged = judge(workings, [no_applications, not_claimed])
    assert judged.select("status", "reasons", "credited_t_co2e").rows() == [
        ("credited", [], 1.0),
        ("held", ["not_computable"], 0.0),
        ("held", ["not_computable"], 0.0),
        ("not_claimed", ["no_applications"], 0.0),
    ]


@pytest.mark.parametrize(
    "change", [{"area_ha": -1.0}, {"area_ha": float("inf")}, {"area_ha": float("nan")}, {"field_id": None}]
)
def test_schemas_check_values(change):
    good = validate(CREDITS, credits(("credited", "registry", 1.0)))
    bad = good.with_columns(pl.lit(value, good[name].dtype).alias(name) for name, value in change.items())
    with pytest.raises(SchemaViolation, match=next(iter(change))):
        validate(CREDITS, pl.concat([good, bad]))


def test_every_reference_row_names_its_source():
    for path in reference_data.files():
        if path.name == "constants.csv":
            reference_data.load(path.parent.name, reference.CONSTANTS)
        if path.parent.name != "spellings" and path.suffix == ".csv":
            assert not pl.read_csv(path, infer_schema=False)["source"].has_nulls(), path


@pytest.mark.parametrize("name", PROTOCOLS)
def test_every_term_is_described(name):
    for sheet in PROTOCOLS[name].sheets:
        assert [term.name for term in sheet.terms if not term.meaning] == []
