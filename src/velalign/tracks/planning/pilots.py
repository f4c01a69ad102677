"""A few analysed lifelike dishes, which stand in for as many days as a plan's power needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import Z95
from velalign.model import MAX_SEED
from velalign.tracks.comparison.conditions import Condition, Replicate
from velalign.tracks.comparison.statistics import Measured
from velalign.tracks.planning.dish import Dish

PLANNED = ("tau", "alignment_time")
MISSED_BY_CHANCE, SCATTER_CONFIDENCE = 1e-3, 0.75


def _is_two_sided(found: Measured) -> bool:
    return found.is_known and 0 < found.low <= found.high < math.inf


@dataclass(frozen=True)
class Pilots:
    """Of one quantity: its `usual` value, and the truth and the estimate of each pilot."""

    quantity: str
    usual: float
    variation: float
    truths: np.ndarray
    estimates: list[Measured]

    @cached_property
    def _two_sided(self) -> list[tuple[float, Measured]]:
        pairs = zip(self.truths, self.estimates, strict=True)
        return [(truth, found) for truth, found in pairs if _is_two_sided(found)]

    @property
    def share_measured(self) -> float:
        return len(self._two_sided) / len(self.estimates)

    @cached_property
    def error(self) -> float:
        """The relative half-width of the intervals, as a root mean square."""
        widths = [(found.high - found.low) / (2 * found.value) for _, found in self._two_sided]
        return math.sqrt(np.mean(np.square(widths))) if widths else math.inf

    @cached_property
    def _misses(self) -> np.ndarray:
        """Each estimate's distance from its truth, in its own standard errors."""
        return np.array(
            [
                Z95 * math.log(found.value / truth) / found.reach[int(found.value < truth)]
                for truth, found in self._two_sided
            ]
        )

    @property
    def is_biased(self) -> bool:
        count = len(self._misses)
        return bool(count) and special.chdtrc(count, np.sum(self._misses**2)) < MISSED_BY_CHANCE

    @cached_property
    def _residuals(self) -> np.ndarray:
        return np.log([found.value / truth for truth, found in self._two_sided])

    @cached_property
    def bias(self) -> float:
        return float(self._residuals.mean()) if self._two_sided else 0.0

    @property
    def bias_error(self) -> float:
        return self.scatter / math.sqrt(len(self._two_sided)) if self._two_sided else math.inf

    @cached_property
    def scatter(self) -> float:
        """Of the values, in logs: the most that so few pilots and their own intervals allow."""
        if (freedom := len(self._residuals) - 1) < 2:
            return self.error / Z95
        at_most = math.sqrt(freedom / special.chdtri(freedom, SCATTER_CONFIDENCE))
        return min(at_most * float(self._residuals.std(ddof=1)), self.error / Z95)

    def days(self, count: int, bias: float, rng: np.random.Generator) -> Condition:
        """New days, each measured as well or as badly as the pilot whose truth is nearest."""
        truths = self.usual * np.exp(self.variation * rng.standard_normal(count))
        distances = np.abs(np.log(truths[:, None] / self.truths))
        nearest = (distances + 1e-9 * rng.random(distances.shape)).argmin(axis=1)
        # A few pilots that all gave an answer do not show that every day will.
        lost = rng.random(count) < 0.5 / (len(self.estimates) + 1)
        replicates = {}
        for day, (truth, index) in enumerate(zip(truths, nearest, strict=True)):
            found = self.estimates[index]
            if lost[day]:
                found = Measured()
            elif _is_two_sided(found):
                error = bias + self.scatter * rng.standard_normal()
                found = found.scaled(truth * math.exp(error) / found.value)
            else:
                found = found.scaled(truth / self.truths[index])
            replicates[str(day)] = Replicate({self.quantity: found})
        return Condition("pilots", replicates)


def run_pilots(
    dish: Dish, variation: float, count: int, rng: np.random.Generator, done: Callable[[], None]
) -> dict[str, Pilots]:
    """For each quantity in `PLANNED`. The days are spread evenly over what is likely."""
    quantiles = special.ndtri((np.arange(count) + 0.5) / count)
    deviates = np.column_stack([rng.permutation(quantiles) for _ in range(3)])
    days, results = [dish.varied(variation, each) for each in deviates], []
    for day in days:
        results.append(day.analysed(int(rng.integers(MAX_SEED))))
        done()
    return {
        quantity: Pilots(
            quantity,
            dish.truth[quantity],
            variation,
            np.array([day.truth[quantity] for day in days]),
            [result.measured[quantity] for result in results],
        )
        for quantity in PLANNED
    }
