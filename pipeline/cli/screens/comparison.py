"""Prints a comparison: a few farms in full, a larger fleet in summary, or every row as CSV."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from polars import col

from pipeline.cli import terminal
from pipeline.cli.terminal import console, print_table, print_wrapped, printable
from pipeline.engine.verdicts import SHARED_REASONS
from pipeline.equations import exact_sum
from pipeline.outputs.spreadsheet_csv import csv_text
from pipeline.planning.closed_options import MEANINGS
from pipeline.planning.comparison import Comparison, Question
from pipeline.planning.scenarios import OPTIONS
from pipeline.protocols import PROTOCOLS
from pipeline.wording import counted

_MOST_FARMS_IN_FULL = 3
_MOST_GAINS = 8
_MOST_REASONS = 3
_NOT_ISSUABLE = "These are what-if figures. Nothing here is issuable: only `nitroledger credit` makes a run."
_LABEL = pl.concat_str("protocol", "baseline", separator=" ", ignore_nulls=True)
Row = Mapping[str, Any]


def print_comparison(comparison: Comparison, question: Question, price: float | None) -> None:
    rows = comparison.rows.with_columns(option=_LABEL)
    if rows["farm_id"].n_unique() > _MOST_FARMS_IN_FULL:
        _print_fleet(rows, question, price)
    else:
        for farm in rows.partition_by("farm_id"):
            _print_farm(farm, question, price)
    for line in _caveats(comparison, question):
        console().print(line)
    console().print(_NOT_ISSUABLE, style="bold")


def print_csv(comparison: Comparison, question: Question, price: float | None) -> None:
    columns = [
        col("farm_id", "protocol", "baseline", "enrolled", "stacks", "adopted", "first_year", "last_year", "claims"),
    ]
    for prefix in _column_prefixes(question):
        columns += [col(prefix + name) for name in ("credited_claims", "t_co2e", "held_t_co2e", "basis", "best")]
        if price is not None:
            columns.append((col(f"{prefix}t_co2e") * price).alias(f"{prefix}value"))
        pairs = pl.format("{}:{}", pl.element().struct.field("code"), pl.element().struct.field("claims"))
        columns.append(col(f"{prefix}reasons").list.eval(pairs).list.join(" ").replace("", None))
    columns.append(col("closed", "closed_by", *(f"{prefix}best_open" for prefix in _column_prefixes(question))))
    for prefix in _column_prefixes(question):
        if question.is_quote:
            columns.append(col(f"{prefix}near_misses").list.join("; ").replace("", None))
        if price is not None and question.share is not None:
            columns.append((col(f"{prefix}t_co2e") * price * question.share).alias(f"{prefix}growers_value"))
    terminal.print_csv(csv_text(comparison.rows.select(columns)))
    print(*_caveats(comparison, question), _NOT_ISSUABLE, sep="\n", file=sys.stderr)


def _print_farm(rows: pl.DataFrame, question: Question, price: float | None) -> None:
    out, options = console(), rows.to_dicts()
    present = " (* is its present enrollment)" if rows["enrolled"].any() else ""
    out.print(f"Farm {printable(options[0]['farm_id'])}{present}", style="bold")
    for prefix in _column_prefixes(question):
        cells = [
            (_marked_option(row), _years(row), f"{row[f'{prefix}credited_claims']}/{row['claims']}") for row in options
        ]
        _print_options(("Option", "Years", "Credited"), cells, options, prefix, question, price)
        out.print(f"Pays most: {_best_option(options, prefix)}", style="bold")
    _print_near_misses(options, question)
    _print_obstacles(options, question, most=None)
    _print_cures(options, question)
    out.print()


def _print_near_misses(options: list[dict[str, Any]], question: Question) -> None:
    lines = [
        f"{row['option']}{', with the cut' * bool(prefix)}: {printable(missed)}"
        for row in options
        for prefix in _column_prefixes(question)
        for missed in row[f"{prefix}near_misses"]
    ]
    _print_list("Near misses:", lines)


def _marked_option(row: Row) -> str:
    return f"{row['option']}{' *' if row['enrolled'] else ''}{' (closed)' if row['closed'] else ''}"


def _print_options(
    header: tuple[str, ...],
    cells: Sequence[tuple[object, ...]],
    options: list[dict[str, Any]],
    prefix: str,
    question: Question,
    price: float | None,
) -> None:
    """Print a table of each option's `cells`, then its tonnes and money."""
    if prefix:
        console().print(f"\nWith {question.cut_pct:g}% less synthetic N in project years, at the same yield:")
    prices = {} if price is None else {"Value": price}
    prices |= {} if price is None or question.share is None else {"Grower's": price * question.share}
    header = (*header, "t CO2e", "Held t", *prices)
    rows: dict[bool, list[tuple[object, ...]]] = {True: [], False: []}
    for first, row in zip(cells, options, strict=True):
        tonnes = row[f"{prefix}t_co2e"]
        money = (f"{tonnes * each:,.0f}" for each in prices.values())
        rows[row["adopted"]].append((*first, tonnes, row[f"{prefix}held_t_co2e"], *money))
    for is_adopted, own in rows.items():
        if own and not is_adopted:
            console().print("Never issuable, since no registry adopted the protocol:")
        if own:
            print_table(header, own, decimals=1, right=range(1, len(header)))


def _best_option(options: list[dict[str, Any]], prefix: str) -> str:
    def described(row: Row) -> str:
        return f"{row['option']}, {row[f'{prefix}t_co2e']:,.1f} t ({row[f'{prefix}basis']})"

    best = [described(row) for row in options if row[f"{prefix}best_open"]]
    stacked = [described(row) for row in options if row["stacks"] and row[f"{prefix}t_co2e"] > 0]
    verdict = ", plus ".join(best + stacked) or "none that a registry could issue"
    top = max(options, key=lambda row: 0 if row["stacks"] else row[f"{prefix}t_co2e"])
    if top["closed"] and top[f"{prefix}t_co2e"] > 0:
        return f"{verdict}. {top['option']} shows more, but is closed to this farm."
    if not top["adopted"] and top[f"{prefix}t_co2e"] > 0:
        return f"{verdict}. {top['option']} shows more, but no registry adopted it."
    return verdict


def _print_fleet(rows: pl.DataFrame, question: Question, price: float | None) -> None:
    out, prefixes = console(), _column_prefixes(question)
    order = [" ".join(filter(None, (option.protocol.name, option.baseline))) for option in OPTIONS]
    totals = rows.group_by("option").agg(
        *(exact_sum(col(f"{prefix}{name}")) for prefix in prefixes for name in ("t_co2e", "held_t_co2e")),
        *(col(f"{prefix}reasons").explode().drop_nulls() for prefix in prefixes),
        *(pl.when((col.adopted & ~col.stacks).any()).then(col(f"{prefix}best_open").sum()) for prefix in prefixes),
        col.adopted.first(),
        farms=pl.len(),
        closed=col.closed.sum(),
    )
    options = totals.sort(col.option.cast(pl.Enum(order))).to_dicts()
    out.print(
        f"{rows['farm_id'].n_unique():,} farms, each enrolled in turn in every option of its country", style="bold"
    )
    for prefix in prefixes:
        cells = [(row["option"], row["farms"], row["closed"], row[f"{prefix}best_open"]) for row in options]
        _print_options(("Option", "Farms", "Closed to", "Best for"), cells, options, prefix, question, price)
    out.print("Best for counts farms, among the nitrogen protocols that a registry could issue.")
    _print_obstacles(options, question, most=_MOST_REASONS)
    _print_gains(rows)
    out.print("Add --farm FARM_ID for one farm with its cures, or --csv for every farm.\n")


def _print_gains(rows: pl.DataFrame) -> None:
    now = rows.filter("enrolled", ~col.stacks).group_by("farm_id", "country").agg(now_t=col.t_co2e.max())
    gains = rows.filter("best_open", ~col.enrolled).join(now, on=["farm_id", "country"], how="left")
    gains = gains.with_columns(gain_t=col.t_co2e - col.now_t.fill_null(0)).filter(col.gain_t > 0)
    if not gains.is_empty():
        console().print(f"\n{counted(len(gains), 'farm')} would earn more under another option. The largest gains:")
        top = gains.sort("gain_t", "farm_id", descending=[True, False]).head(_MOST_GAINS)
        header = ("Farm", "Best option", "t CO2e", "Present option", "Gain")
        print_table(header, top.select("farm_id", "option", "t_co2e", "now_t", "gain_t").rows(), decimals=1)


def _print_obstacles(options: list[dict[str, Any]], question: Question, most: int | None) -> None:
    lines = []
    for row in options:
        listed = {prefix: _commonest_reasons(row[f"{prefix}reasons"], most) for prefix in _column_prefixes(question)}
        if listed[""]:
            lines.append(f"{row['option']}: {listed['']}")
        if listed.get("cut_", listed[""]) != listed[""]:
            lines.append(f"{row['option']}, with the cut: {listed['cut_'] or 'nothing'}")
    _print_list("In the way, with the number of claims:", lines)


def _commonest_reasons(reasons: list[Row], most: int | None) -> str:
    claims: Counter[str] = Counter()
    for reason in reasons:
        claims[reason["code"]] += reason["claims"]
    commonest = sorted(claims.items(), key=lambda item: (-item[1], item[0]))
    return ", ".join(f"{code} ({count:,})" for code, count in commonest[:most])


def _print_cures(options: list[dict[str, Any]], question: Question) -> None:
    """Print what each reason means. Protocols word the same code differently, so each wording names its own."""
    users: dict[tuple[str, str], dict[str, None]] = {}
    for row in options:
        rules = PROTOCOLS[row["protocol"]].workings.rules
        texts = SHARED_REASONS | {rule.code: (rule.meaning, rule.cure) for rule in rules}
        for code in (reason["code"] for prefix in _column_prefixes(question) for reason in row[f"{prefix}reasons"]):
            users.setdefault((code, ". ".join(texts[code]).strip()), {})[row["protocol"]] = None
    lines = [f"{code} ({', '.join(names)}): {text}" for (code, text), names in sorted(users.items())]
    _print_list("What the reasons mean:", lines)


def _print_list(heading: str, lines: list[str]) -> None:
    if lines:
        console().print(f"\n{heading}")
        for line in lines:
            print_wrapped(line)


def _column_prefixes(question: Question) -> tuple[str, ...]:
    return ("",) if question.cut_pct is None else ("", "cut_")


def _years(row: Row) -> str:
    first, last = row["first_year"], row["last_year"]
    return str(first) if first == last else f"{first}–{last}"


def _caveats(comparison: Comparison, question: Question) -> list[str]:
    assumed = (each for each in comparison.assumed.items() if each[1])
    lines = [f"{name}: where the records are blank, it is assumed that {'; '.join(own)}." for name, own in assumed]
    lines += comparison.notes
    closed_by = comparison.rows["closed_by"].drop_nulls().unique().sort()
    lines += [f"Closed: {MEANINGS[reason]}." for reason in closed_by]
    if len(closed_by) and question.ledger is None:
        lines.append("Every enrollment is taken as registered. With --ledger, only a farm that has issued is bound.")
    if left_out := comparison.farms - comparison.rows["farm_id"].n_unique():
        lacking = "enrollment (give --start-year), no " if question.start_year is None else ""
        farms = counted(left_out, "farm")
        lines.append(f"Left out: {farms} with no {lacking}location or no season in the years compared.")
    if comparison.unplaced_fields:
        lines.append(f"Left out: {counted(comparison.unplaced_fields, 'field')} with no ecodistrict or county_fips.")
    if comparison.errors:
        lines.append(f"The records have {counted(comparison.errors, 'error')}. See `nitroledger check`.")
    return lines
