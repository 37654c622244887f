"""Millar et al. §3: yield response curves, and the N rates that pay best on average over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

MOST_N_LB_AC = 240
RANGE_DOLLARS_AC = 1.0
# A join this far past the top rate makes the curve all but a straight line, so none further is tried.
_FURTHEST_JOIN = 20
_FIRST_STEPS, _LATER_STEPS, _NARROWINGS = 200, 10, 8


@dataclass(frozen=True)
class Response:
    """A quadratic that levels off at `join_lb_ac`: yield = plateau − curvature × (join − N)²."""

    plateau_bu_ac: float
    curvature: float  # 0 where N did not raise the yield
    join_lb_ac: float
    top_rate_lb_ac: float  # the highest rate tested
    r_squared: float

    def yield_bu_ac(self, n_lb_ac: float) -> float:
        """Give the yield at this rate. No gain is assumed beyond the highest rate tested."""
        short_lb_ac = max(self.join_lb_ac - min(n_lb_ac, self.top_rate_lb_ac), 0)
        return self.plateau_bu_ac - self.curvature * short_lb_ac**2


@dataclass(frozen=True)
class ProfitableRange:
    low_lb_ac: int
    best_lb_ac: int
    high_lb_ac: int
    net_dollars_ac: float  # at the best rate


def fit(n_lb_ac: Sequence[float], yield_bu_ac: Sequence[float]) -> Response:
    """Fit a curve by least squares. For a given join that is a linear regression, so only the join is searched for."""
    rates = sorted(set(n_lb_ac))
    mean_bu_ac = fmean(yield_bu_ac)
    deviations = [value - mean_bu_ac for value in yield_bu_ac]
    variation = sum(deviation**2 for deviation in deviations)

    def at(join: float) -> Response:
        shortfalls = [max(join - rate, 0) ** 2 for rate in n_lb_ac]
        mean = fmean(shortfalls)
        spread = sum((shortfall - mean) ** 2 for shortfall in shortfalls)
        together = sum((shortfall - mean) * d for shortfall, d in zip(shortfalls, deviations, strict=True))
        curvature = max(-together / spread, 0)
        explained = curvature**2 * spread / variation if variation else 0
        return Response(mean_bu_ac + curvature * mean, curvature, join, rates[-1], explained)

    # Every join up to the second rate fits alike, so the search starts there.
    low, high, steps = rates[1], rates[-1] * _FURTHEST_JOIN, _FIRST_STEPS
    for _ in range(_NARROWINGS):
        tried = [at(low * (high / low) ** (step / steps)) for step in range(steps + 1)]
        index = max(range(steps + 1), key=lambda step: tried[step].r_squared)
        low, high, steps = tried[max(index - 1, 0)].join_lb_ac, tried[min(index + 1, steps)].join_lb_ac, _LATER_STEPS
    return tried[index]


def profitable_range(responses: Sequence[Response], n_dollars_lb: float, corn_dollars_bu: float) -> ProfitableRange:
    """The whole-pound rate with the best mean net return, and the rates that come within $1/ac of it."""
    unfertilized_bu_ac = fmean(response.yield_bu_ac(0) for response in responses)
    net = [
        (fmean(response.yield_bu_ac(rate) for response in responses) - unfertilized_bu_ac) * corn_dollars_bu
        - rate * n_dollars_lb
        for rate in range(MOST_N_LB_AC + 1)
    ]
    most = max(net)
    near = [rate for rate, dollars in enumerate(net) if round(most - dollars, 9) <= RANGE_DOLLARS_AC]
    return ProfitableRange(near[0], net.index(most), near[-1], most)
