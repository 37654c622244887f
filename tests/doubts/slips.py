"""Deals one slip to each farm of an honest fleet, and counts how many of the harmful ones are stopped.

    python -m tests.doubts.slips [ROUNDS] [rough | FLEET ...]

Each round is dealt twice: to one record of a farm, and to all of a farm's rows of one table and year.
FLEET is a folder of CSV files with our own headings. Without one, the fleet is synthetic.
"""

import copy
import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path
from random import Random

import polars as pl
from polars import col

from pipeline.demo import demo_tables
from tests.fleets import Fleet

FIELDS = {"nerp-2": 1400, "nerp-draft": 350, "car-nmp": 1400, "millar-2010": 500, "ab-tillage": 150}
KINDS = ("wrong unit", "lost row", "doubled row", "decimal point", "0 for unknown", "wrong year")
NUMBERS = {
    "fields": ("area",),
    "seasons": ("yield", "moisture_pct", "recommended_n"),
    "applications": ("rate", "n_pct"),
    "energy": ("increase",),
}
UNITS = {"fields": "area_unit", "seasons": "yield_unit", "applications": "rate_unit"}
# What each unit is mistaken for.
WRONG_UNITS = {
    "ac": ("ha",),
    "ha": ("ac",),
    "bu/ac": ("kg/ha", "lb/ac", "t/ha", "bu"),
    "t/ha": ("kg/ha", "bu/ac", "t"),
    "kg/ha": ("t/ha", "kg/ac", "lb/ac", "kg"),
    "lb/ac": ("lb N/ac", "lb/ha", "kg/ha", "lb"),
    "lb N/ac": ("lb/ac", "lb N/ha", "kg N/ha", "lb N"),
    "kg N/ha": ("kg/ha", "kg N/ac", "lb N/ac", "kg N"),
    "ton/ac": ("lb/ac", "t/ha", "ton"),
    "gal/ac": ("lb/ac", "L/ha", "gal"),
    "US gal/ac": ("lb/ac", "L/ha", "US gal"),
    "L/ha": ("US gal/ac", "L/ac", "L"),
    "t": ("kg", "t/ha"),
}
SHEET_KINDS = ("wrong unit", "doubled row", "decimal point")
LEAST_GAIN_T = 0.01
MOST_LISTED = 40


def honest_fleet(rough=False):
    """The demo's farms, whose yields vary by year and field, with each season's N scattered by 7% as well.

    `rough` scatters the yields by another 8%, and has one season in 33 lose 40 to 70% of its crop.
    """
    random, fleet = Random(0), Fleet()
    fleet.rows.update({name: rows.to_dicts() for name, rows in demo_tables(FIELDS).items()})
    n_scale = defaultdict(lambda: random.gauss(1, 0.07))
    for row in fleet.rows["seasons"]:
        _scale(row, "recommended_n", n_scale[row["field_id"], row["year"]])
        if rough:
            _scale(row, "yield", random.gauss(1, 0.08) * (random.uniform(0.3, 0.6) if random.random() < 0.03 else 1))
    for row in fleet.rows["applications"]:
        _scale(row, "rate", n_scale[row["field_id"], row["year"]])
    return fleet


def with_slips(honest, seed):
    """A copy with one slip on each farm, and a frame of them. The kind is drawn first, then a record to have it."""
    random, fleet = Random(seed), copy.copy(honest)
    fleet.rows = {name: list(rows) for name, rows in honest.rows.items()}
    owners = {row["field_id"]: row["farm_id"] for row in fleet.rows["fields"]}
    records = defaultdict(list)
    for table in NUMBERS:
        for position, row in enumerate(fleet.rows.get(table, ())):
            records[owners[row["field_id"]]].append((table, position))
    dealt = []
    for farm, places in records.items():
        kind = random.choice(KINDS)
        chances = [(t, at, c) for t, at in places for c in _columns(kind, t, fleet.rows[t][at])]
        if chances:
            table, position, column = random.choice(chances)
            rows = fleet.rows[table]
            was = rows[position]
            rows[position] = _slipped(random, kind, was, column)
            if kind == "doubled row":
                rows.append(was)
            now = rows[position][column] if column else None
            dealt.append((farm, kind, column or table, f"{was.get('product') or ''} {was.get(column)} to {now}"))
    fleet.rows = {name: [row for row in rows if row] for name, rows in fleet.rows.items()}
    return fleet, pl.DataFrame(dealt, schema=["farm_id", "kind", "where", "change"], orient="row")


def with_sheet_slips(honest, seed):
    """The same, but each slip runs through all its farm's yields, or all its applications, of one year."""
    random, fleet = Random(seed), copy.copy(honest)
    fleet.rows = {name: list(rows) for name, rows in honest.rows.items()}
    owners = {row["field_id"]: row["farm_id"] for row in fleet.rows["fields"]}
    sheets = defaultdict(lambda: defaultdict(list))
    for table, number in (("seasons", "yield"), ("applications", "rate")):
        for position, row in enumerate(fleet.rows[table]):
            if float(row.get(number) or 0) and row[UNITS[table]] in WRONG_UNITS:
                sheets[owners[row["field_id"]]][table, number, row["year"]].append(position)
    dealt = []
    for farm, own in sheets.items():
        kind = random.choice(SHEET_KINDS)
        chances = [sheet for sheet in own if kind != "doubled row" or sheet[0] == "applications"]
        if chances:
            table, number, year = random.choice(chances)
            rows, draw = fleet.rows[table], random.random()
            column = {"wrong unit": UNITS[table], "decimal point": number}.get(kind)
            for position in own[table, number, year]:
                was = rows[position]
                # The same draw gives like rows the same slip.
                rows[position] = _slipped(Random(draw), kind, was, column)
                if kind == "doubled row":
                    rows.append(was)
            change = f"{was[column]} to {rows[position][column]}" if column else ""
            dealt.append((farm, kind, column or table, f"{year}: {change}"))
    return fleet, pl.DataFrame(dealt, schema=["farm_id", "kind", "where", "change"], orient="row")


def outcomes(honest_run, slipped_run, slips):
    """The slips that raise their farm's tonnes in some year, and whether they are `stopped` in every year.

    A slip that is an error, or that only fails one of the protocol's own rules, is not counted either way.
    """
    years = _tonnes(slipped_run).join(
        _tonnes(honest_run), on=["farm_id", "protocol", "year"], how="left", suffix="_true"
    )
    true_t = col.undoubted_t_true.fill_null(0)
    farms = years.group_by("farm_id").agg(
        gain_t=(col.undoubted_t - true_t).clip(0).sum(), escaped_t=(col.paid_t - true_t).clip(0).sum()
    )
    errors = slipped_run.table("findings").filter(severity="error")
    harmful = slips.join(errors, on="farm_id", how="anti").join(farms, on="farm_id").filter(col.gain_t > LEAST_GAIN_T)
    return harmful.with_columns(stopped=col.escaped_t <= LEAST_GAIN_T)


def false_alarms(run):
    """How many of an honest run's claims only a doubt holds, and how many would be credited without doubts."""
    claims = run.table("credits").filter(_UNDOUBTED)
    return claims.filter(status="held").height, len(claims)


def credited(fleet, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # many slips are errors
        return fleet.credit(folder)


_UNDOUBTED = (col.status == "credited") | (col.reasons.list.join(" ") == "in_doubt")


def _tonnes(run):
    """Each farm's year, as it would be paid and as it would be with no doubts. Estimates count, and held losses net."""

    def net(counts):
        return col.reduction_t_co2e.filter(counts | (col.reduction_t_co2e < 0)).sum().clip(0)

    claims = run.table("credits").group_by("farm_id", "protocol", "year")
    return claims.agg(paid_t=net(col.status == "credited"), undoubted_t=net(_UNDOUBTED))


def _columns(kind, table, row):
    if kind == "wrong unit":
        return [UNITS[table]] if row.get(UNITS.get(table)) in WRONG_UNITS else []
    if kind in ("decimal point", "0 for unknown"):
        return [column for column in NUMBERS[table] if float(row.get(column) or 0)]
    return [] if table == "fields" else ["year" if kind == "wrong year" else None]


def _slipped(random, kind, row, column):
    match kind:
        case "lost row":
            return None
        case "wrong unit":
            return row | {column: random.choice(WRONG_UNITS[row[column]])}
        case "decimal point":
            return row | {column: round(float(row[column]) * random.choice((10, 0.1)), 4)}
        case "0 for unknown":
            return row | {column: 0}
        case "wrong year":
            return row | {column: int(row[column]) + random.choice((-1, 1))}
    return row


def _scale(row, column, factor):
    if row[column] is not None:
        row[column] = round(row[column] * factor, 2)


def _from_folder(folder):
    fleet = Fleet()
    fleet.rows.update({path.stem: pl.read_csv(path, infer_schema=False).to_dicts() for path in folder.glob("*.csv")})
    fleet.settings = "".join(path.read_text() for path in folder.glob("settings.toml"))
    return fleet


def _report(title, dealt, harmful):
    stopped, share = harmful["stopped"].sum(), harmful["stopped"].mean()
    print(f"\n{title}: of {dealt:,}, {len(harmful):,} raise a credit; {stopped:,} are stopped ({share:.1%})")
    print(f"They add {harmful['gain_t'].sum():,.0f} t, of which {harmful['escaped_t'].sum():,.0f} t get through")
    with pl.Config(tbl_rows=-1, fmt_str_lengths=60, float_precision=2, tbl_formatting="NOTHING"):
        print(harmful.group_by("kind").agg(harmful=pl.len(), stopped=col.stopped.sum()).sort("kind"))
        print(harmful.filter(~col.stopped).top_k(MOST_LISTED, by="escaped_t").drop("stopped", "gain_t"))


def main(rounds="1", *which):
    is_synthetic = which in ((), ("rough",))
    fleets = [honest_fleet(rough=bool(which))] if is_synthetic else [_from_folder(Path(path)) for path in which]
    dealers = {"Slips in one record": with_slips, "Slips through a year's sheet": with_sheet_slips}
    results, dealt, alarms, doubts = defaultdict(list), Counter(), Counter(), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for number, honest in enumerate(fleets):
            honest_run = credited(honest, Path(scratch, f"{number} honest"))
            alarms.update(dict(zip(("held", "claims"), false_alarms(honest_run), strict=True)))
            doubts.update(honest_run.table("doubts")["code"])
            for seed, (title, deal) in product(range(int(rounds)), dealers.items()):
                fleet, slips = deal(honest, seed)
                results[title].append(outcomes(honest_run, credited(fleet, Path(scratch, f"{number} dealt")), slips))
                dealt[title] += len(slips)
    print(f"Honest claims held: {alarms['held']:,} of {alarms['claims']:,}")
    print("Their doubts:", dict(doubts.most_common()))
    for title in dealers:
        _report(title, dealt[title], pl.concat(results[title]))


if __name__ == "__main__":
    main(*sys.argv[1:])
