"""Starts from a tillage claim, whose proof is three documents, and confirms a doubt about it in several ways."""

import pytest

from tests.fleets import Fleet, codes, one

# Each farm's evidence, and whether that names a document.
CASES = {
    "by name": ("Opener measured, see BY NAME-equipment.pdf, page 2", True),
    "by path": ("papers/by path-crop_record.pdf", True),
    "of the project": ("plan.pdf", True),
    "no document": ("ok", False),
    "part of a name": ("myplan.pdf", False),
    "of another farm": ("by name-equipment.pdf", False),
    "lost file": ("lost.pdf", False),
}


def credit(folder, *, required):
    fleet, papers = Fleet(), folder / "fleet" / "papers"
    fleet.settings = f"[evidence]\nrequired = {str(required).lower()}\n"
    papers.mkdir(parents=True)

    def register(kind, name, **owner):
        fleet.add("documents", kind=kind, file=f"papers/{name}", date="2010-01-05", year=2010, **owner)
        (papers / name).write_text(f"Synthetic {name}")

    register("monitoring_plan", "plan.pdf", project_id="till")
    for farm, (evidence, _) in CASES.items():
        fleet.add("fields", field_id=farm, farm_id=farm, area=100, area_unit="ha", ecodistrict=737)
        fleet.add("enrollments", field_id=farm, protocol="ab-tillage", project_id="till", start_year=2010)
        openers = {"opener_passes": 1, "opener_pct": 1}
        fleet.add("seasons", field_id=farm, year=2010, crop="barley", tillage="no_till", **openers)
        record = {"code": "odd_opener", "farm_id": farm, "field_id": farm, "year": 2010, "value": 1}
        fleet.add("confirmations", **record, confirmed_by="Records desk", evidence=evidence)
        for kind in ("contract", "crop_record", "equipment"):
            register(kind, f"{farm}-{kind}.pdf", farm_id=farm)
    register("title", "lost.pdf", farm_id="lost file")
    (papers / "lost.pdf").unlink()
    return fleet.credit(folder)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return [credit(tmp_path_factory.mktemp("documented"), required=required) for required in (True, False)]


@pytest.mark.parametrize("farm", CASES)
def test_with_evidence_required_a_confirmation_counts_only_if_it_names_a_document(runs, farm):
    required, lenient = runs
    names_one = CASES[farm][1]
    assert one(required, "credits", farm_id=farm)["reasons"] == ([] if names_one else ["in_doubt"])
    warnings = codes(required, farm_id=farm, table_name="confirmations")
    assert warnings == (set() if names_one else {"undocumented_confirmation"})
    claim = one(lenient, "credits", farm_id=farm)
    assert (claim["status"], claim["proven"]) == ("credited", names_one)


def test_the_proven_tonnes_are_those_that_could_be_issued_with_evidence_required(runs):
    required, lenient = (one(run, "projects") for run in runs)
    assert lenient["proven_t"] == required["issuable_t"] < lenient["issuable_t"]
