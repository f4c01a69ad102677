"""The errors and the power of an experiment, from the scatter of a few analysed pilots."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from velalign.analysis.uncertainty import TAIL_PROBABILITY, Z95, student_factor
from velalign.base.estimate import Estimate
from velalign.model import MAX_SEED
from velalign.tracks.planning.dish import Dish

PLANNED = ("tau", "alignment_time")
FEWEST_CELLS = 30
MOST_CELLS = 3000
FEWEST_DAYS = 3
MOST_DAYS = 20
PILOT_CELLS = (100, 400)  # more take too long, so their scatter is scaled down instead
FEWEST_PILOTS = 4
MOST_PILOTS = 12
WORK = 400_000  # of one condition's pilots, in frames of one cell; untimed, so a seed fixes a plan
MOST_UNMEASURED = 0.2
MISSED_BY_CHANCE = 1e-3
SPARE = 0.95  # so that most experiments meet an error, and not just half of them
CELL_FACTORS = (1, 2, 4)
USUAL_DAYS = (3, 4, 6, 8, 12, 16, 20, 30)
LARGEST_RATIO = 10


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


class Budget(NamedTuple):
    """Each condition has `cells` on stripes, and as many free, on each of the `days`."""

    cells: int
    days: int


class OutOfReach(Exception):
    """No experiment of a sensible size reaches the goal. The message says how near one comes."""


class LevelsOff(OutOfReach):
    """More cells would not help."""


class Precision(NamedTuple):
    """How well a day with so many `cells` measures one quantity.

    `scatter` is the standard deviation of its logarithm, and `error` the relative half-width of its
    interval. Only the share `measured` of the days give a value, and not a bound or nothing.
    """

    cells: int
    scatter: float
    error: float
    measured: float

    @classmethod
    def of(cls, pilots: list[Estimate], truth: float, cells: int) -> "Precision":
        """Raises `OutOfReach` if the `pilots` miss the `truth` by more than their intervals."""
        values = np.array([each for each in pilots if each.is_closed and each.value > 0])
        if len(values) < 2:
            return cls(cells, math.inf, math.inf, 0.0)
        value, low, high = values.T
        misses = np.log(value / truth)
        reaches = np.log(np.where(misses > 0, value / low, high / value))
        if stats.chi2.sf(np.sum((Z95 * misses / reaches) ** 2), len(misses)) < MISSED_BY_CHANCE:
            raise OutOfReach(
                f"with {cells:,} cells, the estimates miss the truth by more than their intervals"
            )
        error = math.sqrt(np.mean(((high - low) / (2 * value)) ** 2))
        return cls(cells, float(misses.std(ddof=1)), error, len(values) / len(pilots))

    def with_cells(self, cells: int) -> "Precision":
        """The scatter falls as 1/√cells. The share of lost days stays."""
        return self._replace(cells=cells, scatter=self.scatter * math.sqrt(self.cells / cells))


Pilots = Callable[[Dish, int], dict[str, Precision]]
"""Each quantity's precision, for a dish and a number of cells."""


def piloting(seed: int, progress: Callable[[float], None]) -> Pilots:
    """A function that films and analyses pilots, and tells `progress` what share is done."""
    rng = np.random.default_rng(seed)
    shares = (1 - math.exp(-done / MOST_PILOTS) for done in itertools.count(1))

    def run(dish: Dish, cells: int) -> dict[str, Precision]:
        dish = replace(dish, cells=min(cells, PILOT_CELLS[-1]))
        work = dish.cells * dish.hours / dish.frame_interval
        found = []
        for _ in range(int(np.clip(WORK / work, FEWEST_PILOTS, MOST_PILOTS))):
            result = dish.inferred(int(rng.integers(MAX_SEED)))
            found.append(result.estimates if result else dict.fromkeys(dish.truth, Estimate()))
            progress(next(shares))
        return {
            name: Precision.of([it[name] for it in found], truth, dish.cells).with_cells(cells)
            for name, truth in dish.truth.items()
        }

    return run


def power(first: Precision, second: Precision, ratio: float, variation: float, days: int) -> float:
    """The chance that a paired t test of so many `days` finds a true `ratio`, at p < 0.05."""
    spread = math.sqrt(2 * variation**2 + first.scatter**2 + second.scatter**2)
    pairs = np.arange(2, days + 1)
    chances = stats.binom.pmf(pairs, days, first.measured * second.measured)
    critical = stats.t.isf(TAIL_PROBABILITY, pairs - 1)
    effect = abs(math.log(ratio)) / spread * np.sqrt(pairs)
    return float(chances @ stats.nct.sf(critical, pairs - 1, effect))


def assess(dish: Dish, goal: Goal, budget: Budget, pilots: Pilots) -> dict[str, Any]:
    """What a `budget` can detect, by the keys of the JSON."""
    control, treated = (pilots(each, budget.cells) for each in goal.conditions(dish))

    def smallest_ratio(name: str) -> float | None:
        # Weaker alignment is measured less well, so the second condition has its own scatter.
        second = treated[name] if name in PLANNED else control[name]

        def shortfall(ratio: float) -> float:
            return goal.power - power(control[name], second, ratio, goal.variation, budget.days)

        if shortfall(LARGEST_RATIO) > 0:
            return None
        return round(optimize.brentq(shortfall, 1, LARGEST_RATIO), 2)

    more_days = [days for days in USUAL_DAYS if days > budget.days][:3]
    table = [
        {"cells": cells, "days": days, "power": _power(control, treated, dish, goal, cells, days)}
        for cells in (factor * budget.cells for factor in CELL_FACTORS)
        for days in (budget.days, *more_days)
    ]
    return {
        "cells": budget.cells,
        "replicates": budget.days,
        **{
            f"{name}_error": _error_of_mean(control[name].error, goal.variation, budget.days)
            for name in PLANNED
        },
        "power": table[0]["power"],
        "wanted_power": goal.power,
        "detectable_ratio": {name: smallest_ratio(name) for name in control},
        "power_table": table,
    }


def plan_comparison(dish: Dish, goal: Goal, pilots: Pilots) -> dict[str, Any]:
    """The fewest days, with no more cells than pay: more help little once days differ more."""
    for tried in PILOT_CELLS:
        control, treated = (pilots(each, tried) for each in goal.conditions(dish))
        both = [each[name] for each in (control, treated) for name in PLANNED]
        if min(each.measured for each in both) >= 1 - MOST_UNMEASURED:
            break
    scatter = max(each.scatter for each in both)
    most = _rounded(max(tried, min(tried * (2 * scatter / (goal.variation or 1e-9)) ** 2, 1000)))
    for days in range(FEWEST_DAYS, MOST_DAYS + 1):
        for cells in (*range(tried, most, 50), most):
            if (found := _power(control, treated, dish, goal, cells, days)) >= goal.power:
                return {"cells": cells, "replicates": days, "power": found}
    raise OutOfReach(f"{MOST_DAYS} days of {most:,} cells give a power of {found:.0%}")


def plan_measurement(dish: Dish, wanted: float, variation: float, pilots: Pilots) -> dict[str, Any]:
    """Each day meets the `wanted` error for its own cells, and the mean of the days meets it too.

    error² = floor² + per_cell / cells, where the floor comes from doubts about the model.
    """
    few, many = (pilots(dish, cells) for cells in PILOT_CELLS)
    if (lost := 1 - min(many[name].measured for name in PLANNED)) > MOST_UNMEASURED:
        raise OutOfReach(
            f"with {PILOT_CELLS[-1]} cells, {lost:.0%} of days give only a bound or no answer"
        )
    curves = {name: _floor_and_slope(few[name], many[name]) for name in PLANNED}
    aim = SPARE * wanted
    needed = {
        name: per_cell / (aim**2 - floor**2) if floor < aim else math.inf
        for name, (floor, per_cell) in curves.items()
    }
    if needed["tau"] == math.inf:
        raise LevelsOff(f"the error in τ levels off near {curves['tau'][0]:.0%}")
    if needed["tau"] > MOST_CELLS:
        raise OutOfReach(f"it would take over {MOST_CELLS:,} cells")
    # T also carries the error of P, and is given up if that is out of reach.
    met = [name for name in PLANNED if needed[name] <= MOST_CELLS]
    few_suffice = min(few[name].measured for name in PLANNED) >= 1 - MOST_UNMEASURED
    fewest = FEWEST_CELLS if few_suffice else PILOT_CELLS[-1]
    cells = _rounded(max(fewest, *(needed[name] for name in met)))
    daily = {name: math.sqrt(it[0] ** 2 + it[1] / cells) for name, it in curves.items()}
    for days in range(FEWEST_DAYS, MOST_DAYS + 1) if variation else [1]:
        errors = {name: _error_of_mean(daily[name], variation, days) for name in PLANNED}
        if all(errors[name] <= wanted for name in met):
            found = {f"{name}_error": error for name, error in errors.items()}
            return {"cells": cells, "replicates": days, **found}
    raise OutOfReach(f"{MOST_DAYS} days give an error of {errors['tau']:.0%} in the mean of τ")


def _power(
    control: dict[str, Precision],
    treated: dict[str, Precision],
    dish: Dish,
    goal: Goal,
    cells: int,
    days: int,
) -> float:
    """For the harder of τ and T."""
    ratio = goal.conditions(dish)[-1].tau / dish.tau
    pairs = ((control[name].with_cells(cells), treated[name].with_cells(cells)) for name in PLANNED)
    return min(power(*pair, ratio, goal.variation, days) for pair in pairs)


def _floor_and_slope(few: Precision, many: Precision) -> tuple[float, float]:
    slope = (few.error**2 - many.error**2) / (1 / few.cells - 1 / many.cells)
    per_cell = float(np.clip(slope, 0, many.error**2 * many.cells))
    return math.sqrt(max(many.error**2 - per_cell / many.cells, 0)), per_cell


def _error_of_mean(error: float, variation: float, days: int) -> float:
    """The relative half-width of the 95% interval of a mean over days that each have `error`."""
    if days == 1 or error > LARGEST_RATIO:
        return error
    spread = math.hypot(variation, error / Z95)
    return max(error, math.sinh(student_factor(days) * spread / math.sqrt(days)))


def _rounded(cells: float) -> int:
    step = 10 if cells < 200 else 50
    return step * math.ceil(cells / step)
