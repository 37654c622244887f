import json
import shutil

import polars as pl
import pytest
from polars import col

import pipeline
from pipeline.engine.totals import farm_totals, project_totals
from pipeline.runs import verification
from pipeline.runs.change_causes import with_causes
from pipeline.runs.claim_changes import changed_claims
from pipeline.runs.integrity import intact_run, reading
from pipeline.runs.manifest import sha256
from pipeline.runs.run import data_folder
from pipeline.runs.verification import Verdict
from tests.fleets import Fleet, nitroledger
from tests.protocols.nerp.farms import add_field
from tests.released import released


@pytest.fixture(scope="module")
def fleet():
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 265"
    for field_id in ("rate", "history", "same", "gone"):
        add_field(fleet, field_id)
    add_field(fleet, "neighbour", "history")
    add_field(fleet, "default", baseline="dynamic-2")
    add_field(fleet, "draft", protocol="nerp-draft")
    fleet.add("default_yields", risk_area=7, crop="canola", year=2020, yield_=1600, yield_unit="kg/ha")
    fleet.add("notes", text="not a table")
    return fleet


@pytest.fixture(scope="module")
def original(fleet, tmp_path_factory):
    return fleet.credit(tmp_path_factory.mktemp("verification"))


@pytest.fixture
def run(original, tmp_path):
    return pipeline.open_run(shutil.copytree(original.path, tmp_path / "moved"))


def forge(run, path, content=None, **manifest_changes):
    """Change a file, and rewrite the manifest to match."""
    file = data_folder(run) / path
    file.write_text(content(file.read_text())) if path.endswith(".csv") else content(
        pl.read_parquet(file)
    ).write_parquet(file)
    group = run.manifest.get(path.split("/")[0]) or run.manifest["tables"][path.split("/")[0]]
    group[path] = sha256(file)
    (run.path / "manifest.json").write_text(json.dumps(run.manifest | manifest_changes))
    return pipeline.open_run(run.path)


def outcome(run):
    result = verification.verify(run)
    return result.verdict, "\n".join(result.differences)


def test_a_moved_run_verifies(run):
    done = nitroledger("verify", run.path)
    assert (done.returncode, done.stdout[:8]) == (0, "Verified")


def test_changed_missing_and_added_files_are_named(run):
    data = data_folder(run)
    (data / "inputs/fields.csv").write_text("changed")
    (data / "credits/00000.parquet").unlink()
    (data / "inputs/energy.csv").write_text("added")
    assert outcome(run) == (
        Verdict.ALTERED,
        "credits/00000.parquet is missing\ninputs/energy.csv is not in the manifest\n"
        "inputs/fields.csv does not match its hash",
    )


def doubled_area(text):
    return text.replace("rate,rate,100,", "rate,rate,200,")


@pytest.mark.parametrize(
    ("path", "content", "named"),
    [
        ("inputs/fields.csv", doubled_area, "rate nerp-2 2020: stored credited"),
        ("nerp_2_workings/00000.parquet", lambda t: t.with_columns(col.residue_n_kg + 1), "table nerp_2_workings"),
        ("nerp_2_workings/00000.parquet", lambda t: t.drop("residue_n_kg"), "table nerp_2_workings"),
        ("findings/00000.parquet", lambda t: t.slice(1), "table findings"),
    ],
)
def test_a_forgery_with_matching_hashes_is_caught(run, path, content, named):
    verdict, differences = outcome(forge(run, path, content))
    assert verdict is Verdict.ALTERED
    assert named in differences


def test_another_builds_result_is_told_from_tampering(run):
    older = {"package_version": "0.0.9", "package_sha256": "0" * 64}
    assert outcome(forge(run, "inputs/fields.csv", str, **older)) == (Verdict.AGREES, "")
    assert outcome(forge(run, "inputs/fields.csv", doubled_area, **older))[0] is Verdict.RECOMPUTED
    raised = forge(run, "projects/fleet.parquet", lambda t: t.with_columns(col.issuable_t + 1), **older)
    assert outcome(raised) == (Verdict.ALTERED, "projects is not the sum of credits")


@pytest.mark.parametrize(
    ("content", "verdict", "named"),
    [
        (lambda t: pl.concat([t, t.filter(field_id="same")]), Verdict.ALTERED, "same nerp-2 2020 more than once"),
        (lambda t: t.with_columns(col.area_ha * 2), Verdict.RECOMPUTED, "[area_ha 200.000]; recomputed"),
    ],
)
def test_another_builds_name_does_not_cover_forged_claims(run, content, verdict, named):
    run = forge(run, "credits/00000.parquet", content)
    farms = farm_totals(run.table("credits"))
    run = forge(run, "farms/00000.parquet", lambda t: farms)
    run = forge(run, "projects/fleet.parquet", lambda t: project_totals(farms.lazy()), package_sha256="0" * 64)
    found, differences = outcome(run)
    assert (found, named in differences) == (verdict, True)


def test_a_full_disk_is_not_taken_for_tampering(run, monkeypatch):
    def full(*arguments, **options):
        raise pl.exceptions.ComputeError("parquet: File out of specification: underlying IO error: No space left")

    monkeypatch.setattr(pl.DataFrame, "write_parquet", full)
    with pytest.raises(pipeline.NitroledgerError, match=r"No space left\. Make room"):
        verification.verify(run)


def test_a_damaged_file_is_named_by_whatever_reads_it(run):
    (data_folder(run) / "credits/00000.parquet").write_bytes(b"cut short")
    (data_folder(run) / "credits/._00000.parquet").write_bytes(b"left by macOS")
    named = "is damaged: credits/00000.parquet does not match its hash"
    with pytest.raises(pipeline.NitroledgerError, match=named):
        intact_run(run.path)
    with pytest.raises(pipeline.NitroledgerError, match=named), reading(run.path) as opened:
        opened.table("credits")
    with pytest.raises(pipeline.NitroledgerError, match="is damaged: its table credits"):
        run.sql("FROM projects")


@pytest.mark.parametrize(
    "change", [{"inputs": {"inputs/../../x": ""}}, {"created": "x"}, {"sources": {"fields": 1}}, {"notes": [1]}]
)
def test_a_misshapen_manifest_is_refused(run, change):
    (run.path / "manifest.json").write_text(json.dumps(run.manifest | change))
    with pytest.raises(pipeline.NitroledgerError, match="damaged"):
        pipeline.open_run(run.path)


def causes(before, after):
    changes = with_causes(changed_claims(before, after), before, after)
    return {claim["field_id"]: (claim["change"], "; ".join(claim["causes"])) for claim in changes.to_dicts()}


def test_diff_names_the_record_behind_each_change(fleet, original, tmp_path):
    fleet = fleet.copy()
    fleet.change("applications", {"field_id": "rate", "year": 2020}, rate=90)
    fleet.change("seasons", {"field_id": "history", "year": 2018}, yield_=1900)
    fleet.change("default_yields", {}, yield_=1700)
    fleet.remove("enrollments", field_id="gone")
    add_field(fleet, "new", years=[2020])
    fleet.change("applications", {"field_id": "draft", "year": 2020}, band_pct="some")
    after = fleet.credit(tmp_path)
    history = "seasons history 2018: yield 2000 → 1900"
    found = causes(original, after)
    assert found.pop("new")[0] == "added"
    assert found == {
        "rate": ("changed", "applications rate 2020: rate 100 → 90"),
        "history": ("changed", history),
        "neighbour": ("changed", history),
        "default": ("changed", "default_yields 7 canola false 2020: yield 1600 → 1700"),
        "draft": ("changed", "applications draft 2020 band_pct: new error unreadable"),
        "gone": ("removed", "enrollments gone nerp-2: row removed"),
    }
    assert "1 added, 1 removed, 5 changed" in nitroledger("diff", original.path, after.path).stdout


def test_a_field_stays_itself_when_a_namesake_joins(tmp_path):
    alone, together = Fleet(), Fleet()
    for fleet, farms in ((alone, "B"), (together, "AB")):
        for farm_id in farms:
            one_farm = Fleet()
            add_field(one_farm, "Home", farm_id)
            for table, rows in one_farm.rows.items():
                fleet.rows[table] += [row | {"farm_id": farm_id} for row in rows]
    before, after = alone.credit(tmp_path / "before"), together.credit(tmp_path / "after")
    changes = with_causes(changed_claims(before, after), before, after)
    assert changes.select("field_id", "farm_id", "change").rows() == [("Home", "A", "added")]
    assert all("Home of A" in cause or cause.endswith("more") for cause in changes["causes"].item())


def test_a_run_of_format_1_opens_whole(tmp_path):
    stored = released(tmp_path)
    old, new = pipeline.open_run(stored.run), pipeline.credit(stored.fleet, tmp_path / "again")
    assert old.manifest["format_version"] == 1
    assert old.verify()
    assert changed_claims(old, new).is_empty()
    for name in old.tables:
        assert set(old.table(name).columns) <= set(new.table(name).columns), name
        assert old.sql(f"SELECT count(*) FROM {name}").item() == old.table(name).height
    old.schema("findings").validate(old.table("findings"))
    for form in ("csv", "duckdb"):
        assert nitroledger("export", old.path, "--format", form, "--out", tmp_path / form).returncode == 0


def test_diff_names_a_setting_and_a_factor(fleet, run, tmp_path):
    fleet = fleet.copy()
    fleet.settings = ""
    before = forge(run, "reference_data/nerp_2/ecodistricts.csv", lambda t: t.replace("19,0.903", "19,0.900"))
    found = causes(before, fleet.credit(tmp_path))
    assert "draft" not in found
    assert found["same"][1] == (
        "nerp_2/ecodistricts.csv 737: ecodistrict_emission_pct 0.900 → 0.903; setting gwp_n2o: 265 → unset"
    )
    assert causes(run, run) == {}
