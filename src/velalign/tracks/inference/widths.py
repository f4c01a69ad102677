"""One τ for lanes of several widths, and a test of whether walls align the cells at all.

A wall turns a cell only while the cell pushes on it, so persistence must fall in a set way as the
lane widens. Each width gives the rate at which its autocorrelation decays. The model's curves go
through the same fit, which makes the two comparable although neither is one exponential.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from velalign.analysis.uncertainty import TAIL_PROBABILITY, Z95
from velalign.base.estimate import Estimate
from velalign.tracks.inference.alignment import Alignment, at_one_width, from_barrier
from velalign.tracks.inference.channel import BARRIERS
from velalign.tracks.inference.confined import FADE, MOST_RESTS, ConfinedFit
from velalign.tracks.inference.fitting import ShapeFamily
from velalign.tracks.inference.free import Persistence
from velalign.tracks.quantities import as_fields, or_none
from velalign.tracks.resampling import ShapeFit, best_fit, on_grid, standard_error

LEVEL = 2 * TAIL_PROBABILITY
# The relative error of a decay rate that no number of cells removes: real cells differ in speed
# and rest in their own ways, and the model allows for that only roughly.
MODEL_ERROR = 0.1
DEVIATES = np.linspace(-3, 3, 31)  # of P, in its standard errors
REST_SHARES = np.linspace(0, MOST_RESTS, 16)
_FINE_BARRIERS = np.linspace(0, len(BARRIERS) - 1, 4 * len(BARRIERS) - 3)  # as rows of BARRIERS


@dataclass(frozen=True, eq=False)
class LaneDecay:
    """The square root of one width's decay rate, whose error hardly depends on the rate itself."""

    lane: ConfinedFit
    width: float
    root: float
    error: float
    exponentials: ShapeFamily
    weights: np.ndarray

    @classmethod
    def of(cls, lane: ConfinedFit) -> "LaneDecay":
        """From the lane's count of reversals if it has one, and else from its autocorrelation."""
        family = ShapeFamily.of_exponentials(lane.model.correlation, FADE)
        start = lane.choice.first_unsteady
        if count := lane.count:  # each reversal flips the velocity, which doubles the rate
            root = math.sqrt(2 * count.draws[0])
            error = (math.sqrt(2 * count.high) - math.sqrt(2 * count.low)) / (2 * Z95)
        else:
            roots = _roots(family, family.fit(start))
            root = float(roots[0])
            # A count of every reversal would do no better than the second.
            error = max(float(standard_error(roots)), 1 / math.sqrt(2 * lane.watched))
        return cls(
            lane, lane.survey.stated.width or 0.0, root, error, family, family.weights(start)[:1]
        )

    @property
    def time(self) -> Estimate:
        """The decay time."""
        ends = np.maximum(self.root + Z95 * self.error * np.array([0, -1, 1]), 0)
        return Estimate(*(ends**2).tolist()).inverse()

    def predicted(self, persistence: float, rests: float, width: float) -> np.ndarray:
        """The root that the model gives these cells at `width`, for each of `BARRIERS`."""
        model = self.lane.between_walls(width, rests).at(persistence)
        if self.lane.count:
            return np.sqrt(2 * model.theory.flip_rates / persistence)
        weights = np.repeat(self.weights, len(BARRIERS), axis=0)
        fit = best_fit(model.shapes, weights, self.exponentials.shapes)
        return _roots(self.exponentials, fit)


@dataclass(frozen=True, eq=False)
class WidthTest:
    """The widths' decays against the model's, for the `barrier`, P and `rests` that fit best.

    `p_value` is for the model, and `p_flat` for a persistence that is the same at all widths.
    """

    decays: list[LaneDecay]
    p_value: float
    p_flat: float
    barrier: float
    persistence: float
    rests: float

    def model_time(self, decay: LaneDecay, width: float) -> float:
        """The decay time that the best fit gives the cells of `decay`, were they at `width`."""
        roots = decay.predicted(self.persistence, self.rests, width)
        return float(np.interp(self.barrier, BARRIERS, roots) ** -2)

    def model_curve(self, widths: np.ndarray) -> np.ndarray:
        """The same at any `widths`, for cells that change smoothly from each lane's to the next."""
        measured = [decay.width for decay in self.decays]
        times = []
        for width in widths:
            shares = [np.interp(width, measured, one) for one in np.eye(len(measured))]
            near = [(share, each) for share, each in zip(shares, self.decays, strict=True) if share]
            times.append(math.prod(self.model_time(each, width) ** share for share, each in near))
        return np.array(times)

    def by_width(self) -> list[dict[str, Any]]:
        """Each width's measured decay time, and the model's."""
        return [
            {
                "width": decay.width,
                **as_fields({"decay_time": decay.time}),
                "model_decay_time": or_none(self.model_time(decay, decay.width)),
            }
            for decay in self.decays
        ]


def at_several_widths(
    lanes: Sequence[ConfinedFit], persistence: Persistence
) -> tuple[Alignment, WidthTest]:
    """Fit one τ to `lanes`, which come narrowest first, and test the fit.

    χ² is minimised over τ, over P within its error, and over the allowance for rests. The interval
    holds every τ that raises it by less than chance would, 19 times in 20.
    """
    decays = [LaneDecay.of(lane) for lane in lanes]
    time = persistence.estimate
    law = lanes[0].model.law
    freedom = len(lanes) - 1
    p_flat = float(special.chdtrc(freedom, _flat_misfit(decays)))
    if not 0 < time.ci_low <= time.ci_high < math.inf:
        alone = at_one_width(lanes[0], persistence)
        return alone, WidthTest(decays, math.nan, p_flat, math.nan, time.value, 1.0)

    times = _persistence_at(DEVIATES, time)
    misfit = DEVIATES[:, None, None] ** 2
    for decay in decays:
        misfit = misfit + _misfit(decay, _predictions(decay, time))
    barriers = on_grid(_FINE_BARRIERS, BARRIERS)
    least = float(misfit.min())

    # The widths say little of the allowance for rests, so the value leans to the usual one.
    leaning = misfit + (2 * (REST_SHARES - 1))[:, None] ** 2
    best_time, best_rests, best = np.unravel_index(leaning.argmin(), leaning.shape)
    values = from_barrier(barriers[best], times[best_time], law)
    rows, columns = np.nonzero(misfit.min(axis=1) <= least + Z95**2)
    barriers_allowed = np.where(columns == len(barriers) - 1, np.inf, barriers[columns])
    allowed = from_barrier(barriers_allowed, times[rows], law)
    found = {
        key: Estimate(*[float(value)] * 3).spanning([allowed[key].min(), allowed[key].max()])
        for key, value in values.items()
    }
    p_value = float(special.chdtrc(freedom, least))
    fitted = float(barriers[best]), float(times[best_time]), float(REST_SHARES[best_rests])
    return found, WidthTest(decays, p_value, p_flat, *fitted)


def _roots(exponentials: ShapeFamily, fit: ShapeFit) -> np.ndarray:
    return np.exp(-on_grid(fit.index, np.log(exponentials.decay_times)) / 2)


def _misfit(decay: LaneDecay, predicted: np.ndarray) -> np.ndarray:
    variance = decay.error**2 + (MODEL_ERROR * decay.root / 2) ** 2
    return (decay.root - predicted) ** 2 / variance


def _flat_misfit(decays: list[LaneDecay]) -> float:
    roots = [decay.root for decay in decays]
    shared = np.linspace(min(roots), max(roots), 500)
    return float(np.min(np.sum([_misfit(decay, shared) for decay in decays], axis=0)))


def _persistence_at(deviates: np.ndarray, time: Estimate) -> np.ndarray:
    """P at so many standard errors from its value, each side as its interval has it."""
    ends = np.where(deviates < 0, time.ci_low, time.ci_high)
    return time.value * (ends / time.value) ** (np.abs(deviates) / Z95)


def _predictions(decay: LaneDecay, time: Estimate) -> np.ndarray:
    """The model's root for each of P's deviates, the rest shares and the fine barriers.

    It is smooth in the first two, so a few values of each are solved and the rest interpolated.
    """
    times = _persistence_at(DEVIATES, time)
    count = 3 + int(math.log(times[-1] / times[0], 8))
    solved_times = np.geomspace(times[0] / 1.001, times[-1] * 1.001, count)
    solved_rests = np.linspace(0, MOST_RESTS, 3)
    logs = np.log(
        [
            [decay.predicted(each, rests, decay.width) for rests in solved_rests]
            for each in solved_times
        ]
    )
    logs = CubicSpline(np.arange(len(BARRIERS)), logs, axis=2)(_FINE_BARRIERS)
    logs = CubicSpline(solved_rests, logs, axis=1)(REST_SHARES)
    return np.exp(CubicSpline(np.log(solved_times), logs, axis=0)(np.log(times)))
