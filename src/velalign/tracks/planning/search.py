"""The cells and days that an experiment needs to reach its goal, for both τ and T."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import TAIL_PROBABILITY, Z95
from velalign.tracks.comparison.conditions import compare
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.pilots import PLANNED, Pilots, run_pilots

FEWEST_CELLS, FIRST_CELLS, MOST_TRIED, MOST_CELLS = 30, 100, 1000, 10_000
FEWEST_DAYS, MOST_DAYS = 3, 20
ROUNDS = 3
# The work of a round of pilots, in frames of one cell. Untimed, so that a seed fixes a plan.
ROUND_WORK, OVERHEAD, FEWEST_PILOTS, MOST_PILOTS = 900_000, 15_000, 4, 12
SPARE_CELLS = 1.15  # so that most experiments meet an error, and not just half of them
DRAWS = 1000
LONGEST_HOURS, LONGEST_FILM, FRAMES_IN_P = 48.0, 24, 10  # the film in P
_CLOCK = (1, 2, 3, 5, 6, 10, 15, 20, 30)
ROUND_INTERVALS = [*(n / 3600 for n in _CLOCK), *(n / 60 for n in _CLOCK), 1.0, 2.0]

Round = list[dict[str, Pilots]]  # for each condition, by quantity


@dataclass(frozen=True)
class Goal:
    """An `error`, or the `power` to tell the alignment time from that of a second condition.

    `variation` is the spread between days that pairing does not cancel.
    """

    error: float | None = None
    versus: float | None = None
    power: float = 0.8
    variation: float = 0.0

    def conditions(self, dish: Dish) -> list[Dish]:
        return [dish, replace(dish, alignment_time=self.versus)] if self.versus else [dish]

    @property
    def is_one_day(self) -> bool:
        return not self.versus and not self.variation

    def daily_error(self, dish: Dish) -> float:
        """How well to measure each day: enough for the fewest days, but not past what pays."""
        if self.versus:
            # Three pairs give a power of 80% for an effect of 3.3 standard deviations.
            allowed = abs(math.log(self.versus / dish.alignment_time)) / (3.5 * math.sqrt(2))
        else:
            assert self.error
            if self.is_one_day:
                return self.error
            allowed = self.error / _student(FEWEST_DAYS)
        left = math.sqrt(max(allowed**2 - self.variation**2, 0))
        return min(Z95 * max(left, self.variation / 2), 0.4)


@dataclass(frozen=True)
class Plan:
    """`error` is the relative half-width of the 95% interval, and `power` is at p < 0.05."""

    cells: int
    replicates: int
    error: float | None = None
    power: float | None = None


class OutOfReach(Exception):
    """No experiment of a sensible size reaches the goal. The message says how near one comes."""


def usual_hours(persistence: float) -> float:
    return float(f"{min(LONGEST_FILM * persistence, LONGEST_HOURS):.2g}")


def usual_interval(persistence: float, hours: float) -> float:
    ideal = min(persistence, hours / 2) / FRAMES_IN_P
    nearest = min(ROUND_INTERVALS, key=lambda each: abs(math.log(each / ideal)))
    return nearest if 0.6 < nearest / ideal < 1.5 else ideal


def plan(dish: Dish, goal: Goal, seed: int, progress: Callable[[float], None]) -> Plan:
    """For the film that `dish` describes, whatever its number of cells."""
    rng, wanted, cells = np.random.default_rng(seed), goal.daily_error(dish), FIRST_CELLS

    def report(index: int, part: float) -> None:
        progress((index + part) / ROUNDS)

    for index in range(ROUNDS):
        dish = replace(dish, cells=cells)
        found = _round(dish, goal, rng, partial(report, index))
        pilots = [each for condition in found for each in condition.values()]
        # Against a condition that is measured, a bound can be evidence enough.
        errors = [each.error for each in pilots if each.share_measured > 0.8]
        is_measured = len(errors) == len(pilots)
        needed = cells * (max(errors) / wanted) ** 2 if is_measured else 4 * cells
        cells = _rounded(np.clip(needed, FEWEST_CELLS, MOST_TRIED))
        if 0.7 < cells / dish.cells < 1.4:
            break
        if not is_measured and goal.versus and _power(found, FEWEST_DAYS, seed) >= goal.power:
            break

    tried = f"with {dish.cells:,} cells"
    if any(each.is_biased for each in pilots):
        raise OutOfReach(f"{tried}, the estimates miss the truth by more than their intervals")
    if goal.versus:
        return _to_compare(found, dish.cells, goal.power, seed)
    if not is_measured:
        share = 1 - min(each.share_measured for each in pilots)
        raise OutOfReach(f"{tried}, {share:.0%} of experiments give only a bound or no answer")
    assert goal.error
    if goal.variation:
        return _to_average(max(errors), dish.cells, goal.error, goal.variation)
    if needed > MOST_CELLS:
        raise OutOfReach(
            f"{tried} the error is {max(errors):.0%}, so over {MOST_CELLS:,} are needed"
        )
    cells = _rounded(max(SPARE_CELLS * needed, FEWEST_CELLS))
    return Plan(cells, 1, error=max(errors) * math.sqrt(dish.cells / cells))


def _round(
    dish: Dish, goal: Goal, rng: np.random.Generator, progress: Callable[[float], None]
) -> Round:
    conditions = goal.conditions(dish)
    work = len(conditions) * (dish.cells * dish.hours / dish.frame_interval + OVERHEAD)
    count = int(np.clip(ROUND_WORK / work, FEWEST_PILOTS, MOST_PILOTS))
    parts = iter(np.linspace(0, 1, count * len(conditions) + 1)[1:])
    return [
        run_pilots(each, goal.variation, count, rng, lambda: progress(next(parts)))
        for each in conditions
    ]


def _rounded(cells: float) -> int:
    step = 10 if cells < 200 else 50
    return step * math.ceil(cells / step)


def _student(days: int) -> float:
    """The half-width of a mean's interval, in standard deviations of one day."""
    return float(special.stdtrit(days - 1, 1 - TAIL_PROBABILITY)) / math.sqrt(days)


def _to_average(daily_error: float, cells: int, wanted: float, variation: float) -> Plan:
    spread = math.hypot(variation, daily_error / Z95)
    for days in range(FEWEST_DAYS, MOST_DAYS + 1):
        if (error := math.sinh(spread * _student(days))) <= wanted:
            return Plan(cells, days, error=error)
    raise OutOfReach(f"{MOST_DAYS} days of {cells:,} cells give an error of {error:.0%}")


def _power(found: Round, days: int, seed: int) -> float:
    """The share of experiments in which `compare` finds the effect, for the harder quantity."""
    rng, shares = np.random.default_rng(seed), []
    for quantity in PLANNED:
        first, second = (condition[quantity] for condition in found)
        hits = 0
        for _ in range(DRAWS):
            result = compare(second.days(days, rng), first.days(days, rng), quantity)
            is_right_way = (result.measured.value > 1) == (second.usual > first.usual)
            hits += result.p_value < 2 * TAIL_PROBABILITY and is_right_way
        shares.append(hits / DRAWS)
    return min(shares)


def _to_compare(found: Round, cells: int, wanted: float, seed: int) -> Plan:
    powers: dict[int, float] = {}

    def is_enough(days: int) -> bool:
        powers[days] = _power(found, days, seed)
        return powers[days] >= wanted + math.sqrt(wanted * (1 - wanted) / DRAWS)

    days = bisect.bisect_left(range(MOST_DAYS + 1), True, lo=FEWEST_DAYS, key=is_enough)
    if days > MOST_DAYS:
        best = powers[MOST_DAYS]
        raise OutOfReach(f"{MOST_DAYS} days of {cells:,} cells give a power of {best:.0%}")
    return Plan(cells, days, power=powers[days])
