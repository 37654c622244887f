"""Reads a file of N rate trials, a row per plot, into pounds per acre and bushels per acre."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import charset_normalizer
from polars import col

import reference_data
from pipeline.errors import NitroledgerError
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from schemas import reference, words
from schemas.millar import N_RATE_UNITS, PREVIOUS_CROPS, STATES

MOST_BYTES = 2_000_000
LEAST_RATES = 4  # the curve has three parameters
_MOST_N_LB_AC = 1000
# A trial's best plot outside these bounds is almost surely in another unit.
_BEST_PLOT_BU_AC = (25, 700)
_MOST_FAULTS_SHOWN = 10

# Each required column with its other names.
_NEEDED = {"trial": ("trial", "site"), "n_rate": ("n_rate", "rate", "nitro"), "yield": ("yield",)}
# What a column or the option of the same name can give.
CHOICES = {
    "rate_unit": N_RATE_UNITS,
    "yield_unit": words.AVERAGE_YIELD_UNITS,
    "state": STATES,
    "previous_crop": PREVIOUS_CROPS,
}
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")


@dataclass(frozen=True)
class Trial:
    name: str
    state: str | None
    previous_crop: str | None
    n_lb_ac: tuple[float, ...]
    yield_bu_ac: tuple[float, ...]


class _Fault(Exception):
    """What is wrong with one cell, and its cure."""


def read_trials(path: Path, options: Mapping[str, str | None]) -> list[Trial]:
    """`options` has what the user gave for the whole file, under the names in `CHOICES`. No row is skipped."""
    try:
        given = {name: _word(name, _option(name), text) for name, text in options.items() if text is not None}
    except _Fault as fault:
        raise NitroledgerError(str(fault)) from None
    plots: dict[tuple[str, str | None, str | None], list[tuple[float, float]]] = defaultdict(list)
    faults = []
    for number, row in _rows(path, given):
        try:
            chosen = {name: _chosen(name, row, given) for name in CHOICES}
            if not row["trial"]:
                raise _Fault("The trial is blank. Name it.")
            # The same site in another year is another trial.
            name = f"{row['trial']} {row.get('year', '')}".strip()
            plots[name, chosen["state"], chosen["previous_crop"]].append(_plot(row, chosen))
        except _Fault as fault:
            faults.append(f"row {number}: {fault}")
    trials = [Trial(*key, *zip(*sorted(rows), strict=True)) for key, rows in plots.items()]
    if faults := faults or [fault for trial in trials for fault in _trial_faults(trial)]:
        raise NitroledgerError(
            "\n  ".join([f"{path.name} has {len(faults):,} error(s):", *faults[:_MOST_FAULTS_SHOWN]])
        )
    if not trials:
        raise NitroledgerError(f"{path.name} has no plots. Add a row for each.")
    return sorted(trials, key=lambda trial: (trial.state or "", trial.previous_crop or "", trial.name))


def _rows(path: Path, given: Mapping[str, str]) -> Iterator[tuple[int, dict[str, str]]]:
    text = _text(path)
    separator = max(",\t;", key=text.partition("\n")[0].count)
    try:
        header, *rows = list(csv.reader(io.StringIO(text, newline=None), delimiter=separator)) or [[]]
    except csv.Error as cause:
        raise NitroledgerError(f"{path.name} cannot be read: {cause}. Save it as CSV.") from cause
    places = _places(path, [name.strip().lower().replace(" ", "_") for name in header], given)
    for number, cells in enumerate(rows, 2):
        if "".join(cells[len(header) :]).strip():
            raise NitroledgerError(f"{path.name} row {number} has more cells than the header. Quote any with a comma.")
        if "".join(cells).strip():
            row = {name: cells[place].strip() if place < len(cells) else "" for name, place in places.items()}
            if separator == ";":
                row |= {name: row[name].replace(",", ".") for name in ("n_rate", "yield")}
            yield number, row


def _text(path: Path) -> str:
    if not path.is_file():
        raise NitroledgerError(f"{path}: no such file. Give a CSV or tab-separated file of trials.")
    if path.stat().st_size > MOST_BYTES:
        raise NitroledgerError(f"{path.name} is over {MOST_BYTES // 10**6} MB. Split it by state and rotation.")
    raw = path.read_bytes()
    try:
        return raw.decode("utf-8-sig")
    except UnicodeError:
        if (match := charset_normalizer.from_bytes(raw, cp_isolation=["utf_16", "cp1252"]).best()) is None:
            raise NitroledgerError(f"{path.name} is not a text file. Save it as CSV.") from None
        return str(match)


def _places(path: Path, header: list[str], given: Mapping[str, str]) -> dict[str, int]:
    places = {}
    for name, spellings in (_NEEDED | {name: (name,) for name in ("year", *CHOICES)}).items():
        found = [place for place, heading in enumerate(header) if heading in spellings]
        if len(found) > 1:
            both = " and ".join(header[place] for place in found)
            raise NitroledgerError(f"{path.name} has the columns {both}, which both mean {name}. Keep one.")
        if found:
            places[name] = found[0]
    if missing := [" or ".join(spellings) for name, spellings in _NEEDED.items() if name not in places]:
        raise NitroledgerError(f"{path.name} lacks a column named {'; and one named '.join(missing)}. Add it.")
    if unknown := [name for name in ("rate_unit", "yield_unit") if name not in places and name not in given]:
        cures = [f"Give {_option(name)}, or a column {name}: {', '.join(CHOICES[name])}." for name in unknown]
        raise NitroledgerError("\n  ".join([f"{path.name} does not say its units, and none is guessed.", *cures]))
    return places


def _chosen(name: str, row: Mapping[str, str], given: Mapping[str, str]) -> str | None:
    if not row.get(name):
        if name in row and name not in given:
            raise _Fault(f"{name} is blank. Fill it in.")
        return given.get(name)
    word = _word(name, name, row[name])
    if given.get(name, word) != word:
        raise _Fault(f"{name} is {word}, but {_option(name)} says {given[name]}. Leave the option out.")
    return word


def _word(name: str, label: str, text: str) -> str:
    def bare(word: str) -> str:
        # A trial's rate is always of N, so lb/ac and lb N/ac are the same.
        return re.sub(r"[\s_]", "", word.lower()).replace("n/", "/" if name == "rate_unit" else "n/")

    for word in CHOICES[name]:
        if bare(word) == bare(text):
            return word
    raise _Fault(f"{label} is {text[:60]!r}. Use one of: {', '.join(CHOICES[name])}.")


def _plot(row: Mapping[str, str], chosen: Mapping[str, str | None]) -> tuple[float, float]:
    for name in ("n_rate", "yield"):
        if not _NUMBER.fullmatch(row[name]):
            raise _Fault(f"{name} is {row[name][:60]!r}. Give a number, 0 or more, or remove the row of a lost plot.")
    n_lb_ac = round(float(row["n_rate"]) * _kg_ha(chosen["rate_unit"]) / _kg_ha("lb N/ac"), 6)
    if n_lb_ac > _MOST_N_LB_AC:
        raise _Fault(f"n_rate comes to over {_MOST_N_LB_AC:,} lb N/ac. Check it and its unit.")
    return n_lb_ac, float(row["yield"]) * _kg_ha(chosen["yield_unit"]) / _kg_ha("bu/ac")


@cache
def _kg_ha(unit: str) -> float:
    """One of this unit of N or of corn, in kg/ha."""
    amount, area = unit.split("/")
    if amount == "bu":
        crops = reference_data.load("common", reference.CROPS)
        kg = crops.filter(col.crop == "corn_grain")["us_lb_per_bu"].item() * KG_PER_LB
    else:
        kg = reference_data.load("common", reference.AMOUNTS).filter(col.amount == amount)["size"].item()
    return kg / (HA_PER_AC if area == "ac" else 1)


def _trial_faults(trial: Trial) -> Iterator[str]:
    if len(set(trial.n_lb_ac)) < LEAST_RATES:
        yield f"trial {trial.name}: a curve needs at least {LEAST_RATES} N rates. Add plots, or remove the trial."
    if not _BEST_PLOT_BU_AC[0] <= (best := max(trial.yield_bu_ac)) <= _BEST_PLOT_BU_AC[1]:
        yield f"trial {trial.name}: its best plot comes to {best:,.1f} bu/ac of corn. Check the yields' unit."


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"
