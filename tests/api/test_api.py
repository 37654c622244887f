"""What Python is offered: the docstrings' examples, the schemas, and the names of earlier releases."""

import doctest
import inspect
import io
import math

import polars as pl
import pytest
from pandera.errors import SchemaErrors
from polars import col
from polars.testing import assert_frame_equal

import nitroledger
import pipeline
from pipeline import api
from pipeline.demo import demo_tables
from pipeline.protocols import PROTOCOLS
from schemas.records import TABLES
from schemas.results import CREDITS
from schemas.validation import SchemaViolation, validate


@pytest.fixture(scope="module")
def frames():
    """80 acres of Iowa corn, cut from 180 to 150 lb N/ac. By Millar's Tier 2 that is 0.856 t/ha, or 27.7 t."""
    seasons = pl.DataFrame({"field_id": "Home", "year": range(2018, 2024)})
    return {
        "fields": pl.DataFrame(
            {"field_id": "Home", "farm_id": "Demo", "area": 80, "area_unit": "ac", "county_fips": 19169}
        ),
        "enrollments": pl.DataFrame(
            {"field_id": "Home", "protocol": "millar-2010", "project_id": "P", "start_year": 2023}
        ),
        "seasons": seasons.with_columns(crop=pl.lit("corn_grain")),
        "applications": seasons.with_columns(
            product=pl.lit("urea"), rate=pl.when(year=2023).then(150).otherwise(180), rate_unit=pl.lit("lb N/ac")
        ),
    }


@pytest.fixture(scope="module")
def run(frames):
    return nitroledger.credit(frames)


def test_the_docstrings_examples_hold(frames, run):
    names = {**vars(api), "frames": frames, "run": run}
    result = doctest.testmod(api, globs=names, optionflags=doctest.ELLIPSIS)
    assert (result.failed, result.attempted > 10) == (0, True)


def test_both_names_offer_the_same():
    offered = {"credit", "open_run", "read_ledger", "check", "schema", "Run", "NitroledgerError", "__version__"}
    assert set(nitroledger.__all__) == set(pipeline.__all__) == offered
    assert all(getattr(nitroledger, name) is getattr(pipeline, name) for name in offered)


def test_the_first_releases_names_still_work(run):
    assert list(inspect.signature(pipeline.credit).parameters) == ["fleet", "out", "settings"]
    again = pipeline.Run(run.path)
    assert again.manifest["sources"]["fields"] == {"file": "fields.parquet", "sheet": None}
    assert again.scan("credits").collect().equals(pipeline.open_run(path=run.path).table(name="credits"))
    assert again.sql(query='SELECT max("row") - min("row") FROM seasons').item() == 5


def test_errors_draw_a_warning_and_check_lists_them(frames):
    faulty = frames | {"applications": frames["applications"].with_columns(rate_unit=pl.lit("sacks"))}
    with pytest.warns(UserWarning, match=r"6 errors.*applications.parquet.*'sacks'"):
        run = pipeline.credit(faulty)
    assert "1 invalid" in repr(run)
    assert_frame_equal(pipeline.check(faulty), run.table("findings"), check_row_order=False)


@pytest.mark.parametrize(("settings", "why"), [({"millar-2010": {"teir": 1}}, "teir"), ({"x": None}, "plain numbers")])
def test_bad_settings_are_named(frames, settings, why):
    with pytest.raises(pipeline.NitroledgerError, match=why):
        pipeline.credit(frames, settings=settings)


def test_an_altered_run_does_not_verify(frames, tmp_path):
    run = pipeline.credit(frames, tmp_path / "run")
    next(run.path.glob("*/inputs/fields.parquet")).write_bytes(b"")
    with pytest.raises(pipeline.NitroledgerError, match=r"inputs/fields\.parquet does not match"):
        run.verify()


def test_clean_tables_pass_as_read_csv_gives_them():
    for name, rows in demo_tables().items():
        read = pl.read_csv(io.StringIO(rows.write_csv()), infer_schema_length=None)
        assert pipeline.schema(name).validate(read, lazy=True).height == rows.height
    assert all(set(pipeline.schema(name).columns) == set(table.by_name) for name, table in TABLES.items())


def failures(schema, frame):
    with pytest.raises(SchemaErrors) as raised:
        schema.validate(frame, lazy=True)
    return set(raised.value.failure_cases.select("column", "index").rows())


def test_failure_cases_name_column_and_row():
    rows = ["1,2020,oats,1,no", "2,2020,oat,2,no", "3,2020,oats,-1,no", "4,2020,oats,inf,?", ",2020,oats,,"]
    seasons = pl.read_csv(io.StringIO("\n".join(["field_id,year,crop,yield,irrigated", *rows])))
    expected = {("crop", 1), ("yield", 2), ("yield", 3), ("irrigated", 3), ("field_id", 4)}
    assert failures(pipeline.schema("seasons"), seasons) == expected
    half_a_year = seasons.head(2).with_columns(year=pl.Series([2020.0, 2020.5]))
    assert ("year", 1) in failures(pipeline.schema("seasons"), half_a_year)


def test_a_key_holds_within_a_farm():
    seasons = pl.DataFrame({"farm_id": ["A", "B", "B"], "field_id": "Home", "year": 2020, "crop": "oats"})
    assert pipeline.schema("seasons").validate(seasons.head(2)).height == 2
    assert {row for _, row in failures(pipeline.schema("seasons"), seasons)} == {1, 2}


def test_a_code_gets_back_its_leading_zero(frames):
    fields = frames["fields"].with_columns(county_fips=1047)
    assert pipeline.schema("fields").validate(fields)["county_fips"].item() == "01047"


def test_every_table_of_a_run_meets_its_schema(run):
    for name in run.tables:
        table = run.table(name)
        assert set(run.schema(name).columns) == set(table.columns) == set(run.describe(name)["column_name"])
        if len(table):
            run.schema(name).validate(table, lazy=True)


def test_a_doubled_table_fails_its_key(run):
    doubled = pl.concat([run.table("credits")] * 2)
    assert {row for _, row in failures(run.schema("credits"), doubled)} == {0, 1}
    with pytest.raises(SchemaViolation, match="unique"):
        validate(CREDITS, doubled)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda rows: rows.with_columns(net_t_co2e=math.nan), "net_t_co2e fails in_range.* at index 0"),
        (lambda rows: rows.with_columns(net_t_co2e=math.inf), "net_t_co2e fails in_range.* at index 0"),
        (lambda rows: rows.with_columns(year=col.year * 10), "year fails in_range.* at index 0"),
        (lambda rows: rows.with_columns(field_id=pl.lit(None, pl.String)), "field_id fails not_nullable at index 0"),
        (lambda rows: rows.with_columns(col.area_ha.cast(pl.Float32)), "area_ha fails dtype"),
        (lambda rows: rows.drop("area_ha"), "column_in_dataframe.*area_ha"),
        (lambda rows: pl.concat([rows, rows]), "unique"),
    ],
)
def test_wide_workings_name_their_faults_too(run, spoil, why):
    sheet = PROTOCOLS["millar-2010"].workings
    with pytest.raises(SchemaViolation, match=why):
        validate(sheet, spoil(run.table(sheet.name)))
