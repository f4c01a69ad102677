"""The cells and days that an experiment needs to reach its goal, for both τ and T."""

import bisect
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from velalign.tracks.planning import pilots
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.pilots import PLANNED, Pilots, error_of_mean, run_pilots

FEWEST_CELLS, FIRST_CELLS, MOST_TRIED, MOST_CELLS = 30, 100, 1000, 3000
FEWEST_DAYS, MOST_DAYS = 3, 20
ROUNDS = 3
# The work of a round of pilots, in frames of one cell. Untimed, so that a seed fixes a plan.
ROUND_WORK, OVERHEAD, FEWEST_PILOTS, MOST_PILOTS = 900_000, 15_000, 4, 12
SPARE = 0.95  # so that most experiments meet an error, and not just half of them
MOST_UNMEASURED = 0.2
EFFECT_FOR_THREE_PAIRS = 3.5  # in standard deviations, for a power a little over 80%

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
        """The dish, and for a comparison the same with the second alignment time."""
        if self.versus is None:
            return [dish]
        return [dish, replace(dish, alignment_time=self.versus)]


@dataclass(frozen=True)
class SampleSize:
    """The `cells` on each of `replicates` days, and what they give.

    Errors are relative half-widths of 95% intervals, and `power` is at p < 0.05.
    """

    cells: int
    replicates: int
    tau_error: float | None = None
    alignment_time_error: float | None = None
    power: float | None = None


class OutOfReach(Exception):
    """No experiment of a sensible size reaches the goal. The message says how near one comes."""


class LevelsOff(OutOfReach):
    """More cells would not help."""


@dataclass(frozen=True)
class ErrorCurve:
    """error² = floor² + per_cell / cells. The floor comes from doubts about the model."""

    floor: float
    per_cell: float

    @classmethod
    def through(cls, errors: dict[int, float]) -> "ErrorCurve":
        """The errors by number of cells. Only numbers far apart can show a floor."""
        few, many = min(errors), max(errors)
        per_cell = errors[many] ** 2 * many
        if many >= 2 * few:
            slope = (errors[few] ** 2 - errors[many] ** 2) / (1 / few - 1 / many)
            per_cell = float(np.clip(slope, 0, per_cell))
        return cls(math.sqrt(max(errors[many] ** 2 - per_cell / many, 0)), per_cell)

    def error(self, cells: int) -> float:
        """The error that so many `cells` give."""
        return math.sqrt(self.floor**2 + self.per_cell / cells)

    def cells(self, error: float) -> float:
        """The cells that this `error` needs."""
        if error <= self.floor:
            return math.inf
        return self.per_cell / (error**2 - self.floor**2)


def plan(dish: Dish, goal: Goal, seed: int, progress: Callable[[float], None]) -> SampleSize:
    """The cells and days for the film that `dish` describes. Raises `OutOfReach` if none do."""
    rng, started = np.random.default_rng(seed), itertools.count()

    def try_with(cells: int) -> Round:
        conditions, index = goal.conditions(replace(dish, cells=cells)), next(started)
        count = pilot_count(conditions, ROUND_WORK, FEWEST_PILOTS, MOST_PILOTS)
        parts = iter(np.linspace(index, index + 1, count * len(conditions) + 1)[1:] / ROUNDS)
        found = [
            run_pilots(each, goal.variation, count, rng, lambda: progress(next(parts)))
            for each in conditions
        ]
        require_unbiased(found, cells)
        return found

    if goal.error:
        return _to_measure(try_with, goal.error, goal.variation)
    return _to_compare(try_with, goal, seed)


def pilot_count(conditions: list[Dish], work: float, fewest: int, most: int) -> int:
    """How many pilots of each condition fit into this `work`, in frames of one cell."""
    each = sum(dish.cells * dish.hours / dish.frame_interval + OVERHEAD for dish in conditions)
    return int(np.clip(work / each, fewest, most))


def require_unbiased(found: Round, cells: int) -> None:
    """Raise `OutOfReach` if pilots of so many `cells` miss the true τ or T."""
    if any(each.is_biased for each in _flat(found)):
        raise OutOfReach(
            f"with {cells:,} cells, the estimates miss the truth by more than their intervals"
        )


def _flat(found: Round) -> list[Pilots]:
    return [condition[quantity] for condition in found for quantity in PLANNED]


def _share_unmeasured(found: Round) -> float:
    return 1 - min(each.share_measured for each in _flat(found))


def _rounded(cells: float, most: int = MOST_TRIED) -> int:
    step = 10
    if cells >= 200:
        step = 50
    return step * math.ceil(np.clip(cells, FEWEST_CELLS, most) / step)


def _to_measure(try_with: Callable[[int], Round], wanted: float, variation: float) -> SampleSize:
    """Each day meets the error for its own cells, and the mean of the days meets it too."""
    errors: dict[str, dict[int, float]] = {quantity: {} for quantity in PLANNED}
    cells, aim = FIRST_CELLS, SPARE * wanted
    curves, enough = {}, FEWEST_CELLS
    for _ in range(ROUNDS):
        tried, found = cells, try_with(cells)
        if (unmeasured := _share_unmeasured(found)) > MOST_UNMEASURED:
            cells, enough = _rounded(4 * tried), max(enough, 2 * tried)
        else:
            for quantity in PLANNED:
                errors[quantity][tried] = found[0][quantity].error
            curves = {quantity: ErrorCurve.through(errors[quantity]) for quantity in PLANNED}
            # T also carries the error of P, and is given up if that is out of reach.
            of_tau, of_time = (curves[quantity].cells(aim) for quantity in PLANNED)
            needed = max(of_tau, enough)
            if of_time <= MOST_CELLS:
                needed = max(needed, of_time)
            cells = _rounded(needed)
        if 0.7 < cells / tried < 1.4:
            break
    if not curves:
        raise OutOfReach(
            f"with {tried:,} cells, {unmeasured:.0%} of experiments give only a bound or no answer"
        )
    if (floor := curves["tau"].floor) >= aim:
        raise LevelsOff(f"the error in τ levels off near {floor:.0%}")
    if needed > MOST_CELLS:
        raise OutOfReach(f"it would take over {MOST_CELLS:,} cells")
    cells = _rounded(needed, MOST_CELLS)
    reached = {quantity: curves[quantity].error(cells) for quantity in PLANNED}
    if not variation:
        return SampleSize(cells, 1, *reached.values())
    met = [quantity for quantity in PLANNED if reached[quantity] <= wanted]
    for days in range(FEWEST_DAYS, MOST_DAYS + 1):
        of_mean = {name: error_of_mean(error, variation, days) for name, error in reached.items()}
        if all(of_mean[quantity] <= wanted for quantity in met):
            return SampleSize(cells, days, *of_mean.values())
    raise OutOfReach(f"{MOST_DAYS} days give an error of {of_mean['tau']:.0%} in the mean of τ")


def _to_compare(try_with: Callable[[int], Round], goal: Goal, seed: int) -> SampleSize:
    """Cells are added until they matter less than the days' own variation, and then days."""
    cells = FIRST_CELLS
    for _ in range(ROUNDS):
        tried, found = cells, try_with(cells)
        # Against a condition that is measured, a bound can be evidence enough.
        if _power(found, FEWEST_DAYS, seed) >= goal.power:
            break
        if _share_unmeasured(found) > MOST_UNMEASURED:
            cells = _rounded(4 * tried)
        elif tried == FIRST_CELLS:
            scatter = max(each.scatter for each in _flat(found))
            cells = _rounded(tried * (scatter / _daily_scatter(found, goal.variation)) ** 2)
        if cells < 1.4 * tried:
            break
    powers: dict[int, float] = {}

    def is_enough(days: int) -> bool:
        powers[days] = _power(found, days, seed)
        return powers[days] >= goal.power + math.sqrt(goal.power * (1 - goal.power) / pilots.DRAWS)

    sizes = range(FEWEST_DAYS, MOST_DAYS + 1)
    index = bisect.bisect_left(sizes, True, key=is_enough)
    if index == len(sizes):
        best = powers[MOST_DAYS]
        raise OutOfReach(f"{MOST_DAYS} days of {tried:,} cells give a power of {best:.0%}")
    return SampleSize(tried, sizes[index], power=powers[sizes[index]])


def _daily_scatter(found: Round, variation: float) -> float:
    """How well to measure each day: enough for the fewest days, but not past what pays."""
    first, second = (condition["tau"].usual for condition in found)
    allowed = abs(math.log(second / first)) / (EFFECT_FOR_THREE_PAIRS * math.sqrt(2))
    return max(math.sqrt(max(allowed**2 - variation**2, 0)), variation / 2)


def _power(found: Round, days: int, seed: int) -> float:
    """For the harder of τ and T."""
    first, second = found
    return min(pilots.power(first[name], second[name], days, seed) for name in PLANNED)
