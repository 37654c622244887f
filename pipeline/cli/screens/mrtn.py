"""Prints the maximum return to N, on screen or as `mrtn_rates`."""

import csv
import sys
from collections.abc import Iterator, Sequence

from pipeline.cli.terminal import console, print_table, printable
from pipeline.errors import NitroledgerError
from pipeline.normalize.units import HA_PER_AC
from pipeline.planning.mrtn import KG_HA_PER_LB_AC, Rotation
from pipeline.planning.trials import Trial
from pipeline.planning.yield_response import MOST_N_LB_AC, Response
from pipeline.wording import counted, first_few
from schemas.millar import MRTN_RATES

_MOST_TRIALS_SHOWN = 30
_MOST_NAMES = 5


def print_rates(rotations: Sequence[Rotation]) -> None:
    if any(rotation.state is None or rotation.previous_crop is None for rotation in rotations):
        raise NitroledgerError(
            f"A row of {MRTN_RATES.name} needs a state and a rotation. Give --state and --previous-crop, "
            "or the columns state and previous_crop."
        )
    writer = csv.DictWriter(sys.stdout, list(MRTN_RATES.by_name), lineterminator="\n")
    writer.writeheader()
    for rotation in rotations:
        rates = {"low_rate": rotation.rates.low_lb_ac, "high_rate": rotation.rates.high_lb_ac, "rate_unit": "lb N/ac"}
        writer.writerow({"state": rotation.state, "previous_crop": rotation.previous_crop, **rates})
        for caution in _cautions(rotation):
            print(caution, file=sys.stderr)


def print_analysis(rotations: Sequence[Rotation], n_dollars_lb: float, corn_dollars_bu: float) -> None:
    out = console()
    ratio = n_dollars_lb / corn_dollars_bu
    out.print(f"N at ${n_dollars_lb:,.2f}/lb and corn at ${corn_dollars_bu:,.2f}/bu: a price ratio of {ratio:.3f}\n")
    for rotation in rotations:
        _print_rotation(rotation)
    out.print(
        f"To use a range in place of Table 1's, add --csv and save the output in the fleet as {MRTN_RATES.name}.csv."
    )


def _print_rotation(rotation: Rotation) -> None:
    out, rates = console(), rotation.rates
    where = [rotation.state, rotation.previous_crop and f"corn after {rotation.previous_crop}"]
    out.print(", ".join(filter(None, [counted(len(rotation.trials), "trial"), *where])), style="bold")
    if len(rotation.trials) <= _MOST_TRIALS_SHOWN:
        print_table(
            ("Trial", "Plots", "No N bu/ac", "Top bu/ac", "Levels off at lb N/ac", "R²"),
            [_curve(trial, response) for trial, response in zip(rotation.trials, rotation.responses, strict=True)],
            decimals=1,
            right=(4, 5),
        )
        out.print()
    named = (("Low end", rates.low_lb_ac), ("Maximum return", rates.best_lb_ac), ("High end", rates.high_lb_ac))
    rows = [(name, rate, rate * KG_HA_PER_LB_AC) for name, rate in named]
    print_table(("Rate", "lb N/ac", "kg N/ha"), rows, decimals=1)
    out.print(f"The maximum return to N is ${rates.net_dollars_ac:,.2f}/ac, and the ends come within $1/ac of it.")
    out.print("\nMoving from the high end to the low end avoids, as an estimate each year:")
    for tier in (1, 2):
        saved = rotation.saved_t_co2e_ha(tier)
        out.print(f"  Tier {tier}: {saved:.3f} t CO2e/ha, or {saved * HA_PER_AC:.3f} t CO2e/ac")
    for caution in _cautions(rotation):
        out.print(caution)
    out.print()


def _curve(trial: Trial, response: Response) -> tuple[object, ...]:
    top = response.top_rate_lb_ac
    join = f"{response.join_lb_ac:.0f}" if response.join_lb_ac <= top else f"over {top:.0f}"
    yields = (response.yield_bu_ac(0), response.yield_bu_ac(top))
    levels_off = join if response.curvature else "no response"
    return (trial.name, len(trial.n_lb_ac), *yields, levels_off, f"{response.r_squared:.2f}")


def _cautions(rotation: Rotation) -> Iterator[str]:
    pairs = list(zip(rotation.trials, rotation.responses, strict=True))
    for names, what in (
        (
            [t.name for t, r in pairs if r.curvature and r.join_lb_ac > r.top_rate_lb_ac],
            "yield was still rising at the highest rate tested, and no gain is assumed beyond it",
        ),
        (
            [t.name for t, _ in pairs if min(t.n_lb_ac) > 0],
            "no plot went without N, so the curve is extended below the lowest rate",
        ),
    ):
        if names:
            yield printable(f"Caution: in {first_few(names, _MOST_NAMES)}, {what}.")
    if rotation.rates.high_lb_ac == MOST_N_LB_AC:
        yield f"Caution: the range stops at {MOST_N_LB_AC} lb N/ac, the highest rate that the method tries."
    if rotation.rates.best_lb_ac == 0:
        yield "Caution: no N rate pays at these prices. Check that N is priced per lb of N, and corn per bushel."
