"""Invoices, stocks and loads. Each farm has 100 ha with 10,000 kg N and a typed 200 t of canola at 9%, in each year."""

import random

import polars as pl
import pytest

import pipeline
from pipeline.normalize import retail_items
from pipeline.outputs.workbook import write_workbook
from tests.fleets import Fleet, codes, one
from tests.outputs.books import Book
from tests.outputs.reading import invoke
from tests.protocols.nerp.farms import add_field

FLEET = Fleet()
FLEET.settings = '[nerp-2]\ngwp_n2o = 298\n[words.product]\n"Mystery 500" = "none"\n'
UREA_T = 10 / 0.46
PURCHASES, YIELDS = {}, {}
UNRECONCILED, NOT_WEIGHED, FAULTY = ["purchases_unreconciled"], ["crop_not_weighed"], ["faulty_record"]


def line(product, quantity, unit, table="invoices", **cells):
    return table, {"product": product, "quantity": quantity, "unit": unit, **cells}


def bought(farm, used_n_kg, reconciles, reasons, *lines, year=2020):
    add_field(FLEET, farm)
    for table, cells in lines:
        FLEET.add(table, **{"farm_id": farm, "year": year, **cells})
    PURCHASES[farm] = year, used_n_kg, reconciles, reasons


ALL = line("urea", UREA_T, "t")
bought("returned", 10_000, True, [], line("urea", UREA_T + 5, "t"), line("46-0-0", -5000, "kg"))
bought("lost pass", 11_500, False, UNRECONCILED, line("urea", 25, "t"))
bought("just within", 10_500, True, [], line("blend", 10_500, "kg N"))
bought("less in the claimed year", 4600, False, [], line("urea", 10, "t"))
bought("less in the baseline", 4600, False, UNRECONCILED, line("urea", 10, "t"), year=2018)
bought("all returned in the baseline", -460, False, UNRECONCILED, line("urea", -1, "t"), year=2018)
bought("none in the baseline", 0, False, UNRECONCILED, line("none", 0, None), year=2018)
# 7,400 US gal at 10.66 lb and 28%.
bought("liquid", 7400 * 10.66 * 0.28 * 0.45359237, True, [], line("UAN 28", 7400, "US gal"))
bought(
    *("sundries", 10_000, True, [], ALL),
    *(line("UREA BLENDING CHARGE", 21, "t"), line("Roundup Transorb HC 450L", 1, "TOTE"), line("Freight", None, None)),
    *(line("potash", 9, "t"), line("hog manure", 900, "t"), line("Mystery 500", 3, "JUG"), line("X", 9, "t", n_pct=0)),
)
bought("unknown and small", 10_000, True, [], ALL, line("Zorvex", 100, "L"))
bought("unknown and large", 10_000, False, UNRECONCILED, ALL, line("Gold Mix", 5, "t"))
bought("unknown and in totes", 10_000, False, UNRECONCILED, ALL, line("Gold Mix", 1, "TOTE"))
bought("unknown with its content", 10_000, True, [], line("Gold Mix", 25, "t", n_pct=40))
bought(
    *("stocks", 10_000, True, [], line("urea", UREA_T + 3, "t")),
    *(line("urea", 2, "t", "stocks"), line("urea", 5, "t", "stocks", year=2021)),
)
bought("stocks alone", 920, False, [], line("urea", 2, "t", "stocks"), year=2018)
bought("too much stock alone", 13_800, False, UNRECONCILED, line("urea", 30, "t", "stocks"))
bought("fall invoice", 10_000, True, [], line("urea", UREA_T, "t", year=None, date="2019-10-20"))
bought("typed against invoices", 11_500, False, UNRECONCILED, line("urea", 25, "t"))
FLEET.add("purchases", farm_id="typed against invoices", year=2020, n_used=10_000, unit="kg N")
bought("Capitals & Co.", 10_000, True, [], line("urea", UREA_T, "t", farm_id="CAPITALS & CO", field_id="YARD"))
bought("urea in totes", 0, False, FAULTY, line("urea", 20, "TOTE"))
bought("which gallon", 7400 * 10.66 * 0.28 * 0.45359237, True, FAULTY, line("UAN 28", 7400, "gal"))
add_field(FLEET, "sprays alone")
FLEET.add("invoices", farm_id="sprays alone", product="glyphosate", quantity=9, unit="L", date="2018-08-15")


def weighed(farm, yields, agrees, reasons, *loads, typed=(None,), year=2020, **season):
    """`typed` has a yield for each of the farm's fields. A load is its tonnes, or its cells."""
    fields = [f"{farm} {number}" for number in range(len(typed))]
    for field, yield_kg_ha in zip(fields, typed, strict=True):
        add_field(FLEET, field, farm)
        FLEET.change("seasons", {"field_id": field, "year": year}, yield_=yield_kg_ha, **season)
    for load in loads:
        cells = load if isinstance(load, dict) else {"net_weight": load, "field_id": fields[0]}
        FLEET.add("loads", **{"farm_id": farm, "year": year, "unit": "t", **cells})
    YIELDS[farm] = year, yields, agrees, reasons


def of_crop(weight_t, **cells):
    return {"crop": "canola", "net_weight": weight_t, **cells}


WET, DRY = of_crop(150, moisture_pct=10), of_crop(50, moisture_pct=6)
weighed("from loads", [2000], None, [], WET, DRY, moisture_pct=None, standard_moisture_pct=10)
weighed("borne out", [2000], True, [], 95, 96, typed=[2000])
weighed("wetter loads", [2000], True, [], of_crop(220, moisture_pct=17), typed=[2000])
weighed("typed too dry", [2000], False, ["in_doubt"], of_crop(200, moisture_pct=16))
weighed("bushels", [8800 * 50 * 0.45359237 / 100], None, [], of_crop(8800, unit="bu"))
weighed("by date", [2000], None, [], of_crop(200, year=None, date="2020-10-02"))
weighed("one bin", [2100, 2100], None, [], of_crop(420), typed=[None, None])
weighed("one bin, one typed", [2000, 2100], None, [], of_crop(410), typed=[2000, None])
weighed("one bin, one hauled", [1900, 2100], None, [], 190, of_crop(210), typed=[None, None])
weighed("one bin, all typed", [1900, 2100], True, [], of_crop(400), typed=[1900, 2100])
weighed(
    "one bin, two places", [None, None], None, ["farm_total_unknown", "yield_missing"], of_crop(400), typed=[None] * 2
)
FLEET.change("fields", {"field_id": "one bin, two places 1"}, ecodistrict=731)
weighed("other crop", [2000], None, FAULTY, {"field_id": "other crop 0", "crop": "barley", "net_weight": 200})
weighed("lost load", [1000], None, FAULTY, 100, of_crop(100, year=2012))
weighed("vast load", [1e13], None, FAULTY, of_crop(1e12, moisture_pct=100), moisture_pct=None)
weighed("monitor", [2000], None, NOT_WEIGHED, typed=[2000], mass_method="yield_monitor")
weighed("estimate in the baseline", [2000], None, NOT_WEIGHED, typed=[2000], year=2017, mass_method="estimate")
weighed("estimated loads", [2000], None, NOT_WEIGHED, of_crop(200, mass_method="estimate"), mass_method="bin_volume")
weighed("monitor replaced", [2000], None, [], of_crop(200, mass_method="weigh wagon"), mass_method="yield_monitor")
weighed("default yield", [2000], None, [], typed=[2000], mass_method="yield_monitor")
FLEET.change("enrollments", {"field_id": "default yield 0"}, baseline="dynamic-2")
FLEET.add("default_yields", risk_area=7, crop="canola", year=2020, yield_=2000, yield_unit="kg/ha")

# However a harvest and its N are split among tickets and lines, they add up to the same.
RANDOM = random.Random(21)
for number in range(8):
    shares = [RANDOM.random() for _ in range(RANDOM.randint(1, 9))]
    parts = [(share / sum(shares), *RANDOM.choice([("t", 1), ("lb", 1000 / 0.45359237)])) for share in shares]
    lines = [line("urea", UREA_T * share * per_t, unit) for share, unit, per_t in parts]
    bought(f"split lines {number}", 10_000, True, [], *lines)
    tickets = [of_crop(200 * share * per_t, unit=unit) for share, unit, per_t in parts]
    weighed(f"split loads {number}", [2000], None, [], *tickets)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return FLEET.credit(tmp_path_factory.mktemp("figures"))


def reasons_of(run, farm):
    return sorted(run.table("credits").filter(farm_id=farm).sort("field_id")["reasons"][0])


@pytest.mark.parametrize("farm", PURCHASES)
def test_invoices_and_stocks_give_purchases(run, farm):
    year, used_n_kg, reconciles, reasons = PURCHASES[farm]
    row = one(run, "purchases", farm_id=farm, year=year)
    assert (row["used_n_kg"], row["reconciles"]) == (pytest.approx(used_n_kg), reconciles)
    assert reasons_of(run, farm) == reasons


def test_only_unknown_products_are_warned_of(run):
    warned = run.table("findings").filter(code="unknown_n_content")
    assert set(warned["farm_id"]) == {"unknown and small", "unknown and large", "unknown and in totes"}
    assert "negative_purchases" in codes(run, farm_id="all returned in the baseline")


def test_sprays_alone_say_nothing_of_n(run):
    assert run.table("purchases").filter(farm_id="sprays alone").is_empty()
    assert reasons_of(run, "sprays alone") == []


@pytest.mark.parametrize("farm", YIELDS)
def test_loads_give_or_check_the_yield(run, farm):
    year, yields, agrees, reasons = YIELDS[farm]
    seasons = run.table("seasons").filter(farm_id=farm, year=year).sort("field_id")
    assert seasons["yield_kg_ha"].to_list() == pytest.approx(yields)
    assert set(seasons["agrees_with_loads"]) == {agrees}
    assert reasons_of(run, farm) == reasons


def test_loads_give_a_weighted_moisture_and_the_same_tonnes(run):
    assert one(run, "seasons", farm_id="from loads", year=2020)["moisture_pct"] == pytest.approx(9)
    tonnes = [one(run, "credits", farm_id=farm)["credited_t_co2e"] for farm in ("from loads", "returned")]
    assert tonnes[0] == pytest.approx(tonnes[1])


def test_explain_and_the_workbook_follow_the_loads_and_the_invoices(run, tmp_path):
    assert "weigh 200,000 kg, and give the yield" in " ".join(
        invoke("explain", run.path, "from loads 0").output.split()
    )
    for farm in ("one bin, one typed", "stocks"):
        write_workbook(run, tmp_path / f"{farm}.xlsx", farm=farm)
        assert {row["differs"] for row in Book(tmp_path / f"{farm}.xlsx").rows("claims")} == {"no"}


def test_a_cut_that_is_compared_still_reconciles(run):
    compared = invoke("compare", run.path.parent / "fleet", "--farm", "stocks", "--cut", 20).output
    assert "20% less" in compared
    assert "purchases_unreconciled" not in compared


def test_the_to_do_list_names_the_yield_that_was_not_weighed(run):
    needed = one(run, "to_do", farm_id="estimate in the baseline")["needed"]
    assert needed.endswith("on estimate in the baseline 0, 2017")


@pytest.mark.parametrize(
    ("name", "holds_no_n"),
    [
        *((name, True) for name in ("Custom application", "NH3 toolbar rental", "Liberty 150 SN", "Canola seed L233P")),
        *(
            (name, None)
            for name in ("Seed row blend", "Gold Mix delivery", "Blend incl. delivery fee", "Custom blend #4")
        ),
        *((name, None) for name in ("Urea impregnated with Edge herbicide", "Foliar N with fungicide")),
        ("46-0-0 prepay deposit", False),
    ],
)
def test_a_name_that_may_be_of_fertilizer_is_never_taken_for_a_sundry(name, holds_no_n):
    assert (retail_items.holds_no_n(name) is True) == (holds_no_n is True)


def test_sheets_go_to_one_table_each(tmp_path):
    fleet = Fleet()
    add_field(fleet, "Home", "Aspen")
    folder = fleet.write(tmp_path / "fleet")
    sheets = {
        "Agro sales detail 2019": "Invoice No,Invoice Date,Customer Name,Field,Item,Description,Qty,UOM,Unit Price\n"
        "1,2019-10-20,ASPEN,Home,F46,UREA 46-0-0 BULK,21.7,MT,810\n1,2019-10-20,ASPEN,Home,S1,BLENDING CHARGE,1,EA,85",
        "export 2020": "Ticket #,Field,Crop,Gross kg,Tare kg,Net kg,Moisture %\n1,Home,Canola,220000,20000,200000,9",
        "stocks": "farm_id,year,product,quantity,unit\nAspen,2021,urea,0,t",
        "Manure loads 2020": "Field,Net weight (t)\nHome,20",
        "list 2020": "Grower,Product,Quantity,Unit\nAspen,urea,3,t",
        "Fertilizer 2018": "Invoice,Field,Date,Product,Quantity,Unit\n5,Home,2018-06-01,urea,1,t",
    }
    for name, text in sheets.items():
        (folder / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    run = pipeline.credit(folder, tmp_path / "run")
    sources = run.table("sources").filter(pl.col.file.is_in([f"{name}.csv" for name in sheets]))
    assert dict(sources.drop_nulls("table_name").select("file", "table_name").rows()) == {
        "Agro sales detail 2019.csv": "invoices",
        "export 2020.csv": "loads",
        "stocks.csv": "stocks",
        "Fertilizer 2018.csv": "applications",
    }
    assert set(run.table("unread").drop_nulls("question")["file"]) == {"Manure loads 2020.csv", "list 2020.csv"}
    assert one(run, "purchases", year=2020)["reconciles"]
    assert one(run, "seasons", year=2020)["agrees_with_loads"]
