"""The maximum return to N for each state and rotation in a set of trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from pipeline.planning.trials import Trial
from pipeline.planning.yield_response import ProfitableRange, Response, fit, profitable_range
from pipeline.protocols.millar.crediting import reduction_t_co2e_ha

KG_HA_PER_LB_AC = KG_PER_LB / HA_PER_AC


@dataclass(frozen=True)
class Rotation:
    """One state and rotation's trials, and what they say."""

    state: str | None
    previous_crop: str | None
    trials: list[Trial]
    responses: list[Response]
    rates: ProfitableRange

    def saved_t_co2e_ha(self, tier: int) -> float:
        """Give the emissions avoided by a move from the high end of the range to the low end."""
        high, low = (rate * KG_HA_PER_LB_AC for rate in (self.rates.high_lb_ac, self.rates.low_lb_ac))
        return reduction_t_co2e_ha(high, low, tier)


def analyze(trials: Sequence[Trial], n_dollars_lb: float, corn_dollars_bu: float) -> list[Rotation]:
    """Fit each rotation's trials, and find its profitable range. `trials` are in order of state and rotation."""
    rotations = []
    for key, group in groupby(trials, lambda trial: (trial.state, trial.previous_crop)):
        members = list(group)
        responses = [fit(trial.n_lb_ac, trial.yield_bu_ac) for trial in members]
        rotations.append(Rotation(*key, members, responses, profitable_range(responses, n_dollars_lb, corn_dollars_bu)))
    return rotations
