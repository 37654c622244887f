"""Reads a file of N rate trials, a row per plot, into pounds per acre and bushels per acre."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl
from polars import col

import reference_data
from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.findings import Check, combined, error, run_checks
from pipeline.intake.side_tables import read_side_table, stop_on_errors
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from pipeline.wording import counted
from schemas import reference
from schemas.millar import TRIALS

MOST_BYTES = 2_000_000
MOST_PLOTS = 250_000
LEAST_RATES = 4  # the curve has three parameters
_MOST_N_LB_AC = 1000
# A trial's best plot outside these bounds is almost surely in another unit.
_BEST_PLOT_BU_AC = (25, 700)
_MOST_FAULTS_SHOWN = 10
_OTHER_HEADINGS = {"site": "trial", "rate": "n_rate", "nitro": "n_rate"}
# What a column or the option of the same name can give.
_CHOICES = ("rate_unit", "yield_unit", "state", "previous_crop")


@dataclass(frozen=True)
class Trial:
    name: str
    state: str | None
    previous_crop: str | None
    n_lb_ac: tuple[float, ...]
    yield_bu_ac: tuple[float, ...]


def read_trials(path: Path, options: Mapping[str, str | None]) -> list[Trial]:
    """Read the trials, skipping no row. `options` has what the user gave for the whole file, by column."""
    given = {name: _word(name, text) for name, text in options.items() if text is not None}
    plots = _with_options(path, _plots(path), given)
    plots = plots.with_columns(
        # The same site in another year is another trial.
        name=pl.concat_str("trial", "year", separator=" ", ignore_nulls=True),
        n_lb_ac=(col.n_rate * _size("rate_unit") / _kg_ha("lb/ac")).round(6),
        yield_bu_ac=col("yield") * _size("yield_unit") / _kg_ha("bu/ac"),
    )
    too_much = f"This comes to over {_MOST_N_LB_AC:,} lb N/ac. Check it and its unit."
    _check(path, plots, [error("too_much_n", "n_rate", col.n_lb_ac > _MOST_N_LB_AC, too_much)])
    key = ("state", "previous_crop", "name")
    grouped = (
        plots.sort(*key, "n_lb_ac", "yield_bu_ac").group_by(key, maintain_order=True).agg("n_lb_ac", "yield_bu_ac")
    )
    trials = [Trial(name, state, crop, tuple(n), tuple(bu)) for state, crop, name, n, bu in grouped.iter_rows()]
    if faults := [fault for trial in trials for fault in _trial_faults(trial)]:
        heading = f"{path.name} has {counted(len(faults), 'error')}:"
        raise NitroledgerError("\n  ".join([heading, *faults[:_MOST_FAULTS_SHOWN]]))
    return trials


def _plots(path: Path) -> pl.DataFrame:
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise NitroledgerError(f"{path.name} is over {MOST_BYTES // 10**6} MB. Split it by state and rotation.")
    plots, findings = read_side_table(path, TRIALS, {"columns": _OTHER_HEADINGS})
    stop_on_errors(path, findings)
    for heading in findings.filter(col.row.is_null())["column"].drop_nulls():
        if name := {spellings.key(name): name for name in _OTHER_HEADINGS.values()}.get(spellings.key(heading)):
            others = " or ".join(other for other, meant in _OTHER_HEADINGS.items() if meant == name)
            raise NitroledgerError(
                f"{path.name} has the columns {name} and {others}, which both mean {name}. Keep one."
            )
    if plots.is_empty():
        raise NitroledgerError(f"{path.name} has no plots. Add a row for each.")
    if len(plots) > MOST_PLOTS:
        raise NitroledgerError(f"{path.name} has over {MOST_PLOTS:,} plots. Split it by state and rotation.")
    return plots.with_columns(col(*_CHOICES).cast(pl.String)).with_columns(_without_n(col.rate_unit))


def _with_options(path: Path, plots: pl.DataFrame, given: Mapping[str, str]) -> pl.DataFrame:
    unsaid = [name for name in _CHOICES if name not in given and plots[name].is_null().all()]
    if units := [name for name in unsaid if name.endswith("_unit")]:
        cures = [f"Give {_option(name)}, or a column {name}: {', '.join(TRIALS[name].words)}." for name in units]
        raise NitroledgerError("\n  ".join([f"{path.name} does not say its units, and none is guessed.", *cures]))
    checks = [
        error("conflict", name, col(name) != word, f"{_option(name)} says {word}. Leave the option out.")
        for name, word in given.items()
    ]
    blanks = (name for name in _CHOICES if name not in given and name not in unsaid)
    checks += [error("blank", name, col(name).is_null(), "This is blank. Fill it in.") for name in blanks]
    _check(path, plots, checks)
    return plots.with_columns(col(name).fill_null(word) for name, word in given.items())


def _check(path: Path, plots: pl.DataFrame, checks: list[Check]) -> None:
    stop_on_errors(path, combined(run_checks(TRIALS.name, plots, checks)))


def _word(name: str, text: str) -> str:
    words = TRIALS[name].words
    if len(meant := spellings.meanings(text, words)) != 1:
        raise NitroledgerError(f"{_option(name)} is {text[:60]!r}. Use one of: {', '.join(words)}.")
    return pl.select(_without_n(pl.lit(meant[0]))).item()


def _without_n(unit: pl.Expr) -> pl.Expr:
    """Drop the N from a unit. A trial's rate is always of N, so lb/ac and lb N/ac are the same."""
    return unit.str.replace(" N/", "/", literal=True)


def _size(name: str) -> pl.Expr:
    return col(name).replace_strict({unit: _kg_ha(unit) for unit in TRIALS[name].words}, return_dtype=pl.Float64)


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
