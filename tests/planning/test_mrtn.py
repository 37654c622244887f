"""Synthetic trials on curves whose optimum is known."""

from math import exp
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import NitroledgerError
from pipeline.cli.screens.mrtn import print_analysis, print_rates
from pipeline.planning.mrtn import analyze
from pipeline.planning.trials import MOST_BYTES, read_trials
from pipeline.planning.yield_response import fit, profitable_range
from tests.fleets import Fleet, nitroledger, one
from tests.intake.saving import write_workbook

RATES = (0, 40, 80, 120, 160, 200, 240)
US_UNITS = {"rate_unit": "lb/ac", "yield_unit": "bu/ac"}
KG_HA_PER_LB_AC = 1.120851156


def curve(join=160, curvature=0.0025, plateau=200, rates=RATES):
    return [plateau - curvature * max(join - rate, 0) ** 2 for rate in rates]


def trial_text(header="trial,n_rate,yield", line="A,{},{}", **shape):
    return "\n".join([header, *(line.format(*plot) for plot in zip(RATES, curve(**shape), strict=True))]) + "\n"


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "trials.csv"
    path.write_bytes(text.encode(encoding))
    return path


def ends(rates):
    return rates.low_lb_ac, rates.best_lb_ac, rates.high_lb_ac


@given(st.floats(90, 235), st.floats(0.0005, 0.003), st.floats(180, 260))
def test_an_exact_curve_is_recovered(join, curvature, plateau):
    got = fit(RATES, curve(join, curvature, plateau))
    assert (got.join_lb_ac, got.curvature, got.plateau_bu_ac) == pytest.approx((join, curvature, plateau), rel=1e-4)


def test_the_optimum_is_where_a_pound_of_n_just_pays():
    """The slope 0.005 × (160 − N) meets the price ratio 0.1 at 140, and the loss 0.01 × (N − 140)² is $1 at ±10."""
    rates = profitable_range([fit(RATES, curve(curvature=0.0025))], 0.4, 4)
    assert rates.best_lb_ac == 140
    assert rates.net_dollars_ac == pytest.approx((64 - 1) * 4 - 140 * 0.4)
    # At $4.40 and $0.44 the $1 falls at ±9.5, clear of a whole pound.
    assert ends(profitable_range([fit(RATES, curve())], 0.44, 4.4)) == (131, 140, 149)


def test_returns_are_averaged_rather_than_optima():
    """Past 100 only the second trial gains: 0.005 × (200 − N) / 2 is 0.1 at 160. Their optima average 130."""
    responses = [fit(RATES, curve(join=100)), fit(RATES, curve(join=200))]
    assert profitable_range(responses, 0.4, 4).best_lb_ac == 160


def test_no_curve_on_a_grid_fits_noisy_plots_better():
    random = Random(3)
    rates = RATES * 4
    for _ in range(5):
        plots = [value + random.gauss(0, 12) for value in curve(random.uniform(90, 200), rates=rates)]

        def squares(fitted, plots=plots):
            return sum((a - b) ** 2 for a, b in zip(fitted, plots, strict=True))

        best = fit(rates, plots)
        grid = ((j, c / 1e4, p) for j in range(80, 240, 10) for c in range(10, 50, 4) for p in range(192, 210, 2))
        rival = min(squares(curve(*shape, rates=rates)) for shape in grid)
        assert squares([best.yield_bu_ac(rate) for rate in rates]) <= rival


@pytest.mark.parametrize("yields", [[150] * 7, [170, 168, 165, 160, 158, 150, 149]])
def test_a_trial_with_no_response_needs_no_n(yields):
    assert ends(profitable_range([fit(RATES, yields)], 0.4, 4)) == (0, 0, 2)


def test_no_gain_is_assumed_beyond_the_rates_tested(tmp_path, capsys):
    text = "trial,n_rate,yield\nA,20,110\nA,40,120\nA,80,140\nA,120,160\n"
    (rotation,) = analyze(read_trials(saved(tmp_path, text), US_UNITS), 0.4, 4)
    assert ends(rotation.rates) == (120, 120, 122)
    print_analysis([rotation], 0.4, 4)
    printed = capsys.readouterr().out
    assert "still rising" in printed and "no plot went without N" in printed


def test_tonnes_from_the_high_end_to_the_low(tmp_path):
    (rotation,) = analyze(read_trials(saved(tmp_path, trial_text()), US_UNITS), 0.44, 4.4)
    high, low = 149 * KG_HA_PER_LB_AC, 131 * KG_HA_PER_LB_AC
    curved = 0.012 * (high * exp(0.00475 * high) - low * exp(0.00475 * low))
    expected = [kg * 44 / 28 * 0.298 for kg in (0.01 * (high - low), curved)]
    assert [rotation.saved_t_co2e_ha(tier) for tier in (1, 2)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("separator", "encoding"), [(",", "utf-8-sig"), ("\t", "utf-16"), (";", "cp1252")], ids=["csv", "tsv", "french"]
)
def test_metric_files_as_spreadsheets_save_them(tmp_path, separator, encoding):
    lines = [("Site", "nitro", "Yield", "rate_unit", "Yield unit")]
    for rate, bushels in zip(RATES, curve(), strict=True):
        numbers = (str(rate * KG_HA_PER_LB_AC), str(bushels * 56 * KG_HA_PER_LB_AC / 1000))
        lines.append(("Été", *(n.replace(".", "," if separator == ";" else ".") for n in numbers), "kg N/ha", "t/ha"))
    (trial,) = read_trials(saved(tmp_path, "\r\n".join(separator.join(line) for line in lines), encoding), {})
    assert trial.name == "Été"
    assert (trial.n_lb_ac, trial.yield_bu_ac) == (pytest.approx(RATES), pytest.approx(curve()))


def test_a_workbook_with_a_title_and_units_in_its_headings(tmp_path):
    rows = [
        ["Trials of 2020"],
        [],
        ["Site", "N rate (lb/ac)", "Yield (bu/ac)"],
        *zip([7] * 7, RATES, curve(), strict=True),
    ]
    (trial,) = read_trials(write_workbook(tmp_path / "trials.xlsx", Plots=rows), {})
    assert (trial.name, trial.n_lb_ac, trial.yield_bu_ac) == ("7", RATES, pytest.approx(curve()))


def test_rotations_and_years_are_kept_apart(tmp_path, capsys):
    text = trial_text("site,n_rate,yield,year,previous_crop", "A,{},{},2020,soybeans")
    text += trial_text("", "A,{},{},2021,soybeans") + trial_text("", "A,{},{},2021,corn_grain", join=200)
    rotations = analyze(read_trials(saved(tmp_path, text), US_UNITS | {"state": "ia"}), 0.44, 4.4)
    assert [len(rotation.trials) for rotation in rotations] == [1, 2]
    print_rates(rotations)
    assert capsys.readouterr().out.splitlines()[1:] == ["IA,corn_grain,171,189,lb N/ac", "IA,soybeans,131,149,lb N/ac"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (trial_text(), {}, "(?s)none is guessed.*--rate-unit.*--yield-unit"),
        (trial_text(), US_UNITS | {"yield_unit": "t/ha"}, "trial A: its best plot .* Check the yields' unit"),
        (trial_text(), US_UNITS | {"yield_unit": "kg/ha"}, "trial A: its best plot"),
        (trial_text(), US_UNITS | {"rate_unit": "gal/ac"}, "--rate-unit is 'gal/ac'"),
        (trial_text(), US_UNITS | {"state": "NE"}, "--state is 'NE'"),
        (trial_text("trial,n_rate,yield,rate_unit", "A,{},{},kg/ha"), US_UNITS, "row 2, .*--rate-unit says lb/ac"),
        (trial_text("trial,n_rate,yield,rate_unit", "A,{},{},"), {"yield_unit": "bu/ac"}, "none is guessed"),
        (trial_text("trial,n_rate,yield,state", "A,{},{},IA") + "A,40,100,", US_UNITS, "row 9, state: This is blank"),
        (trial_text() + "A,40,NA\n", US_UNITS, "row 9, yield = 'NA'"),
        (trial_text() + "A,-40,100\n", US_UNITS, "row 9, n_rate = '-40'"),
        (trial_text() + "A,nan,100\n", US_UNITS, "row 9, n_rate = 'nan'"),
        (trial_text() + "A,4000,100\n", US_UNITS, "row 9, n_rate = '4000': This comes to over"),
        (trial_text() + ",40,100\n", US_UNITS, "row 9, trial: This is blank"),
        (trial_text() + "A,40,100,5\n", US_UNITS, "row 9: This row has more cells"),
        (trial_text() + "B,40,100\n", US_UNITS, "trial B: a curve needs at least 4"),
        (trial_text("trial,dose,yield"), US_UNITS, "lacks the column n_rate"),
        (trial_text("trial,site,n_rate,yield", "A,B,{},{}"), US_UNITS, "trial and site, which both mean trial"),
        ("trial,n_rate,yield\n", US_UNITS, "has no plots"),
        ("", US_UNITS, "is empty"),
        (" " * (MOST_BYTES + 1), US_UNITS, "is over 2 MB"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_trials_are_refused(tmp_path, text, options, message):
    with pytest.raises(NitroledgerError, match=message):
        read_trials(saved(tmp_path, text), options)


def test_a_table_of_ranges_needs_its_state_and_rotation(tmp_path):
    with pytest.raises(NitroledgerError, match="--state and --previous-crop"):
        print_rates(analyze(read_trials(saved(tmp_path, trial_text()), US_UNITS), 0.4, 4))


@pytest.mark.parametrize("price", ["0", "nan"])
def test_a_price_must_be_above_zero(tmp_path, price):
    done = nitroledger("mrtn", saved(tmp_path, trial_text()), "--n-price", "0.4", "--corn-price", price)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--corn-price is" in done.stderr


def test_the_printed_range_replaces_table_1s(tmp_path):
    options = "--n-price 0.44 --corn-price 4.4 --rate-unit lb/ac --yield-unit bu/ac --state MN --previous-crop soybeans"
    done = nitroledger("mrtn", saved(tmp_path, trial_text()), *options.split(), "--csv")
    fleet = Fleet()
    fleet.add("fields", field_id="f", farm_id="f", area=1, area_unit="ha", county_fips="27001")
    fleet.add("enrollments", field_id="f", protocol="millar-2010", project_id="p", start_year=2020, baseline="mrtn")
    fleet.add("seasons", field_id="f", year=2019, crop="soybeans")
    fleet.add("seasons", field_id="f", year=2020, crop="corn_grain")
    (fleet.write(tmp_path / "fleet") / "mrtn_rates.csv").write_text(done.stdout, encoding="utf-8")
    workings = one(fleet.credit(tmp_path), "millar_2010_workings", field_id="f")
    assert workings["baseline_n_kg_ha"] == pytest.approx(149 * KG_HA_PER_LB_AC)
