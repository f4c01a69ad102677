"""A few analysed lifelike dishes, which stand in for as many days as a plan's power needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import TAIL_PROBABILITY, Z95
from velalign.model import MAX_SEED
from velalign.tracks.comparison.conditions import Condition, Replicate, compare
from velalign.tracks.comparison.statistics import Measured
from velalign.tracks.planning.dish import Dish

PLANNED = ("tau", "alignment_time")
MISSED_BY_CHANCE, SCATTER_CONFIDENCE = 1e-3, 0.75
DRAWS = 600  # experiments behind each power


def _is_two_sided(found: Measured) -> bool:
    return found.is_known and 0 < found.low <= found.high < math.inf


@dataclass(frozen=True)
class Pilots:
    """Of one quantity: its `usual` value, and the truth and the estimate of each pilot.

    `variation` is the relative spread of the truth between days. The days that are drawn have
    `cell_factor` times the pilots' cells.
    """

    quantity: str
    usual: float
    variation: float
    truths: np.ndarray
    estimates: list[Measured]
    cell_factor: float = 1.0

    def with_more_cells(self, factor: float) -> "Pilots":
        """The scatter falls as 1/√cells. The bias and the share of lost days stay."""
        return replace(self, cell_factor=factor * self.cell_factor)

    def moved_to(self, usual: float) -> "Pilots":
        """Pilots of another `usual` value, with the same relative errors."""
        factor = usual / self.usual
        estimates = [each.scaled(factor) for each in self.estimates]
        return replace(self, usual=usual, truths=factor * self.truths, estimates=estimates)

    @cached_property
    def _two_sided(self) -> list[tuple[float, Measured]]:
        pairs = zip(self.truths, self.estimates, strict=True)
        return [(truth, found) for truth, found in pairs if _is_two_sided(found)]

    @property
    def share_measured(self) -> float:
        """The share of pilots that gave a value, and not a bound or nothing."""
        return len(self._two_sided) / len(self.estimates)

    @cached_property
    def error(self) -> float:
        """The relative half-width of the intervals, as a root mean square."""
        widths = [(found.high - found.low) / (2 * found.value) for _, found in self._two_sided]
        if not widths:
            return math.inf
        return math.sqrt(np.mean(np.square(widths)))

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
        """Whether the estimates miss the truth by more than their intervals allow."""
        count = len(self._misses)
        return bool(count) and special.chdtrc(count, np.sum(self._misses**2)) < MISSED_BY_CHANCE

    @cached_property
    def _residuals(self) -> np.ndarray:
        return np.log([found.value / truth for truth, found in self._two_sided])

    @cached_property
    def bias(self) -> float:
        """The mean of log(estimate/truth)."""
        if not self._two_sided:
            return 0.0
        return float(self._residuals.mean())

    @property
    def bias_error(self) -> float:
        """The standard error of `bias`."""
        return self.scatter / math.sqrt(max(len(self._two_sided), 1))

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
                error = bias + self.scatter / math.sqrt(self.cell_factor) * rng.standard_normal()
                found = found.scaled(truth * math.exp(error) / found.value)
            else:
                found = found.scaled(truth / self.truths[index])
            replicates[str(day)] = Replicate({self.quantity: found})
        return Condition("pilots", replicates)


def run_pilots(
    dish: Dish, variation: float, count: int, rng: np.random.Generator, done: Callable[[], None]
) -> dict[str, Pilots]:
    """Analyse `count` days, spread evenly over what is likely, and call `done` after each."""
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
        for quantity in dish.truth
    }


def power(first: Pilots, second: Pilots, days: int, seed: int) -> float:
    """The share of experiments of so many paired `days` in which `compare` finds the difference."""
    rng, hits = np.random.default_rng(seed), 0
    sign = math.copysign(1, second.usual - first.usual)
    # A bias counts where it shrinks the effect, and as far as it is more than chance.
    chance = math.hypot(first.bias_error, second.bias_error)
    bias = sign * min(sign * (second.bias - first.bias) + chance, 0)
    for _ in range(DRAWS):
        result = compare(second.days(days, bias, rng), first.days(days, 0, rng), first.quantity)
        is_right_way = (result.measured.value > 1) == (sign > 0)
        hits += bool(result.p_value < 2 * TAIL_PROBABILITY and is_right_way)
    return hits / DRAWS


def error_of_mean(error: float, variation: float, days: int) -> float:
    """The relative half-width of the 95% interval of a mean over days that each have `error`."""
    if days == 1 or error > 10:
        return error
    student = special.stdtrit(days - 1, 1 - TAIL_PROBABILITY) / math.sqrt(days)
    return max(error, math.sinh(student * math.hypot(variation, error / Z95)))
