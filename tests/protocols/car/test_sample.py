import csv
import math
from collections import Counter
from dataclasses import replace

import openpyxl
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import NitroledgerError
from pipeline.ledger.verified_pools import whole_pool
from pipeline.ledger.verifier_results import read_worksheet
from pipeline.protocols.car.sample import adjustment as adjusting
from pipeline.protocols.car.sample.draw import draw, history_of
from pipeline.protocols.car.sample.sizes import sample_sizes
from schemas.sample import WORKSHEET
from tests.outputs.plain_fleet import AWKWARD
from tests.outputs.reading import command, csv_rows

# Project `many` has 36 managers with five fields each. Manager n's fields earn 10.1 + n / 10 t each.
MANY_T = 5 * sum(10.1 + n / 10 for n in range(36))


@pytest.fixture(scope="module")
def pool(plain_run):
    return whole_pool(plain_run, "many", 2022)


def managers(worksheet):
    return worksheet.select("farm_id", "check", "chosen_by").unique(maintain_order=True).rows()


def entries_of(pool, farms=9, **changes):
    """The first managers' fields, all passed. A change is a field's name, with _ for -, then result, tonnes, check."""
    rows = pool.claims.select("farm_id", "field_id", "reduction_t_co2e").rows()
    sampled = list(dict.fromkeys(farm for farm, _, _ in rows))[:farms]
    usual = {"project_id": pool.project, "year": pool.year, "check": "site", "result": "passed"}
    return [
        usual
        | {"farm_id": farm, "field_id": field, "reported_t_co2e": t}
        | dict(zip(("result", "verified_t_co2e", "check"), changes.get(field.replace("-", "_"), ()), strict=False))
        for farm, field, t in rows
        if farm in sampled
    ]


def frame(rows):
    types = {c.name: pl.String if c.words else c.dtype for c in WORKSHEET.columns}
    return pl.DataFrame(rows, schema=types).with_columns(place=pl.lit("row"))


def adjust(pool, rows):
    return adjusting.adjust(pool, frame(rows))


def history(pool, rows):
    return history_of(pool, frame(rows))


def passed(worksheet):
    rows = worksheet.drop("crop", "area_ha", "status", "basis").to_dicts()
    return [row | {"result": "passed"} for row in rows]


@pytest.mark.parametrize(
    "count, sizes",
    [(1, (1, 1)), (4, (1, 2)), (5, (2, 3)), (36, (3, 6)), (100, (5, 10)), (101, (6, 11)), (10_000, (50, 200))],
)
def test_sample_sizes(count, sizes):
    assert sample_sizes(count) == sizes


@given(st.integers(1, 10**6))
def test_sizes_meet_every_minimum(count):
    site, desktop = sample_sizes(count)
    assert site == math.ceil(math.sqrt(count) / 2)
    assert desktop >= math.sqrt(count)
    assert 40 * (site + desktop) >= count


def test_risk_comes_first_and_the_seed_settles_the_rest(pool):
    chosen = managers(draw(pool, 7))
    assert chosen[:2] == [("m35", "site", "most tonnes"), ("m34", "site", "most tonnes")]
    assert [row[1:] for row in chosen[2:]] == [("site", "random")] + [("desktop", "random")] * 6
    # Worked with sha256sum, by the recipe in docs/sample.md.
    assert [farm for farm, _, _ in chosen[2:]] == ["m26", "m11", "m06", "m05", "m30", "m33", "m16"]
    assert chosen == managers(draw(replace(pool, fields=pool.fields.reverse()), 7)) != managers(draw(pool, 8))


def test_the_verifiers_own_choices_are_all_visited(pool):
    risky = ["m01", "m02", "m03", "m04"]
    chosen = managers(draw(pool, 7, [*risky, "m01"]))
    assert [farm for farm, check, _ in chosen if check == "site"] == risky
    assert len(chosen) == 10


def test_everyone_has_a_chance_and_those_never_chosen_a_better_one(plain_run, pool):
    later = whole_pool(plain_run, "many", 2023)
    earlier = history(later, entries_of(pool, farms=17))
    times = Counter(farm for seed in range(100) for farm, _, _ in managers(draw(later, seed, history=earlier)))
    seen, unseen = (sum(times[f"m{n:02}"] for n in group) for group in (range(17), range(17, 34)))
    assert len(times) == 36
    assert 1.5 < unseen / seen < 2.5


def test_a_field_that_failed_last_year_is_visited_on_top(plain_run, pool):
    later = whole_pool(plain_run, "many", 2023)
    worksheet = draw(later, 1, ["m20", "m21", "m22"], history(later, entries_of(pool, m00_3=("failed", None))))
    assert worksheet.filter(check="revisit")["field_id"].to_list() == ["m00-3"]
    assert Counter(check for _, check, _ in managers(worksheet)) == {"site": 3, "desktop": 6, "revisit": 1}
    with pytest.raises(NitroledgerError, match="from before 2022"):
        history(pool, entries_of(pool))


def test_an_error_under_5_percent_corrects_only_the_sample(pool):
    adjustment = adjust(pool, entries_of(pool, m00_0=("passed", 0.1), m01_0=("failed", None)))
    assert (adjustment.error_rate, adjustment.failure_rate) == pytest.approx((20.2 / 472.5, 1 / 45))
    assert adjustment.tonnes["registry"] == pytest.approx((MANY_T, MANY_T - 20.2))
    assert adjustment.issuable_t == (2133, 2112)


@pytest.mark.parametrize("overstated_t, cut", [(23.6, 0), (23.625, 0.05), (47.25, 0.1)])
def test_from_5_percent_the_other_fields_are_cut_by_the_whole_rate(pool, overstated_t, cut):
    # The nine managers' fields report 472.5 t. One that is understated makes up for nothing.
    adjustment = adjust(pool, entries_of(pool, m00_0=("passed", 10.1 - overstated_t), m01_0=("passed", 99)))
    assert adjustment.tonnes["registry"][1] == pytest.approx(472.5 - overstated_t + (MANY_T - 472.5) * (1 - cut))


def test_the_share_of_fields_that_fail_counts_where_it_is_larger(pool):
    changes = {f"m0{n}_0": ("failed", None) for n in range(3)} | {f"m00_{n}": (None, None) for n in (2, 3, 4)}
    adjustment = adjust(pool, entries_of(pool, **changes))
    # The tonnes that failed are 30.6 of 442.2, which is less.
    assert adjustment.cut == pytest.approx(3 / 42)
    assert adjustment.follow_ups == {"m00": 1}


def left_to(adjustment, farm):
    return adjustment.fields.filter(farm_id=farm)["adjusted_t_co2e"].to_list()


@pytest.mark.parametrize("second", [("failed", None), ("failed", None, "follow_up")])
def test_a_manager_whose_follow_up_fails_earns_nothing(pool, second):
    changes = {"m00_0": ("failed", None), "m00_1": second, "m00_4": (None, None)}
    assert left_to(adjust(pool, entries_of(pool, farms=10, **changes)), "m00") == [0] * 5
    with pytest.raises(NitroledgerError, match=r"8 field managers passed, .* asks for 9\. Examine 1 more"):
        adjust(pool, entries_of(pool, **changes))


def test_two_failures_forfeit_nothing_more_if_the_marked_follow_ups_pass(pool):
    changes = {f"m00_{n}": ("failed", None) if n < 2 else ("passed", None, "follow_up") for n in range(5)}
    adjustment = adjust(pool, entries_of(pool, **changes))
    assert (left_to(adjustment, "m00"), adjustment.follow_ups) == (pytest.approx([0, 0, 10.1, 10.1, 10.1]), {})


def test_a_failed_field_is_revisited_after_any_number_of_years_until_it_passes(pool):
    def revisits(*results):
        rows = [entries_of(pool)[0] | {"year": year, "result": result} for year, result in results]
        return draw(pool, 1, ["m00"], history(pool, rows)).filter(check="revisit")["field_id"].to_list()

    assert revisits((2020, "failed")) == revisits((2019, "failed"), (2021, None)) == ["m00-0"]
    assert revisits((2020, "failed"), (2021, "passed")) == []


@pytest.mark.parametrize("column", ["drawn", "none"])
def test_another_manager_cannot_stand_in_for_a_drawn_one(pool, column):
    rows = [row | {"drawn": row.get(column)} for row in passed(draw(pool, 7))]
    assert adjust(pool, rows).issuable_t == (2133, 2133)
    stand_in = [rows[-1] | row for row in entries_of(pool, farms=1)]
    with pytest.raises(NitroledgerError, match="missing from the results: farm 'm16'"):
        adjust(pool, rows[:-5] + stand_in)
    assert adjust(pool, rows + stand_in).examined == 50


def test_a_manager_or_revisit_is_missed_also_from_a_draw_that_earlier_years_weighted(plain_run, pool):
    later = whole_pool(plain_run, "many", 2023)
    past = history(later, entries_of(pool, farms=20, m00_3=("failed", None)))
    rows = passed(draw(later, 7, ["m01", "m02", "m03", "m04"], past))
    assert adjust(later, rows).examined == 51
    for fewer, number in ((rows[5:], 1), (rows[:-1], 11)):
        with pytest.raises(NitroledgerError, match=f"number {number} of the 11 drawn"):
            adjust(later, fewer)


def test_a_cut_keeps_the_kinds_apart_and_never_shrinks_a_negative_claim(plain_run):
    pool = whole_pool(plain_run, "mixed", 2022)
    changes = {
        "loser": ("failed", None),
        "paid_2": (None, None),
        "paid_estimate": (None, None),
        "waiting_2": (None, None),
    }
    adjustment = adjust(pool, entries_of(pool, **changes))
    assert adjustment.cut == pytest.approx(1 / 3)
    assert adjustment.tonnes["registry"] == pytest.approx((16.8, 10 + 7 - 3.7))
    assert adjustment.tonnes["estimate"] == pytest.approx((20, 40 / 3))
    assert adjustment.tonnes["held"] == pytest.approx((26.3, 26.3))
    assert adjustment.issuable_t == (13, 9)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda rows: rows[5:], "cover 8 field manager"),
        (lambda rows: [], "cover 0 field manager"),
        (lambda rows: [dict(row, check="desktop") for row in rows], "0 of them on site"),
        (lambda rows: [dict(row, result=None) for row in rows[:5]] + rows[5:], "'m00' has no result"),
        (lambda rows: [dict(rows[0], check="revisit", result=None), *rows[1:]], "failed its last"),
        (lambda rows: [*rows, rows[0]], "repeats field"),
        (lambda rows: [dict(rows[0], field_id="7"), *rows], "leading zeros"),
        (lambda rows: [dict(rows[0], reported_t_co2e=9), *rows[1:]], "this run's reported_t_co2e, 10.1000"),
        (lambda rows: [dict(row, year=2023) for row in rows], "Check --project and --year"),
    ],
)
def test_results_that_are_not_the_whole_samples_are_refused(pool, spoil, message):
    with pytest.raises(NitroledgerError, match=message):
        adjust(pool, spoil(entries_of(pool)))


def fill_in(path, delimiter=",", **cells):
    rows = [row | cells for row in csv_rows(path)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize("name", AWKWARD)
def test_a_worksheet_goes_to_the_verifier_and_back(plain_run, tmp_path, name):
    sample = ("sample", plain_run.path, "--project", name, "--year", 2022)
    assert f"{name} site most tonnes 1" in command(*sample, "--seed", 1, "--out", tmp_path / "sample.csv")
    assert not any(cell.startswith("=") for cell in csv_rows(tmp_path / "sample.csv")[0].values())
    fill_in(tmp_path / "sample.csv", ";", result=" Passed", verified_t_co2e="7,5")
    said = command(*sample, "--results", tmp_path / "sample.csv", "--out", tmp_path / "adjusted.csv")
    assert "Error rate: 25.00%" in said
    assert "Issuable 10 7" in said
    assert csv_rows(tmp_path / "adjusted.csv")[0]["adjusted_t_co2e"] == "7.5"


def test_results_may_come_back_as_a_workbook(plain_run, tmp_path):
    sample = ("sample", plain_run.path, "--project", "many", "--year", 2022)
    command(*sample, "--seed", 10**15 - 1, "--out", tmp_path / "sample.csv")
    rows = pl.read_csv(tmp_path / "sample.csv").with_columns(result=pl.lit("Passed"))
    workbook = openpyxl.Workbook()
    for row in (rows.columns, *rows.rows()):
        workbook.active.append(row)
    workbook.save(tmp_path / "results.xlsx")
    assert "Issuable 2,133 2,133" in command(*sample, "--results", tmp_path / "results.xlsx")


HEADER = b"project_id,year,farm_id,field_id,check,reported_t_co2e,result,verified_t_co2e\n"


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "empty"),
        (b"PK\x03\x04\xff", "sample.csv"),
        (HEADER + b"p,2022,f,f,site,1,ok,", "row 2, result = 'ok'"),
        (HEADER + b"p,2022,f,f,site,1,passed,nan", "row 2, verified_t_co2e"),
        (HEADER + b"p,2022,f,f,site,1,passed,7,5", "row 2"),
        (HEADER + b"\np,2022,f,f,site,1,,1", "row 3 has verified tonnes and no result"),
    ],
)
def test_a_faulty_worksheet_is_refused_with_its_place(tmp_path, content, message):
    (tmp_path / "sample.csv").write_bytes(content)
    with pytest.raises(NitroledgerError, match=message):
        read_worksheet(tmp_path / "sample.csv")


@pytest.mark.parametrize(
    "options, message",
    [
        (("--project", "prairie", "--year", 1990, "--seed", 1), r"no nerp-2 or car-nmp claims .* 'many' \(2022–2023\)"),
        (("--project", "many", "--year", 2022), "Give --seed"),
        (("--project", "many", "--year", 2022, "--seed", 1, "--results", "x"), "--results alone"),
        (("--project", "many", "--year", 2022, "--seed", 1, "--risk", "paid"), "no farm with tonnes"),
    ],
)
def test_bad_options_are_refused(plain_run, options, message):
    with pytest.raises(NitroledgerError, match=message):
        command("sample", plain_run.path, *options)
