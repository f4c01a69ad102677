"""What a comparison can detect with the cells and days that the user has."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.pilots import PLANNED, Pilots, error_of_mean, power, run_pilots
from velalign.tracks.planning.search import Goal, SampleSize, pilot_count, require_unbiased

# Pilots of more cells take too long, so their scatter is scaled down instead.
MOST_PILOT_CELLS, FEWEST_PILOTS, MOST_PILOTS, WORK = 300, 8, 20, 750_000
RATIOS = np.unique(np.geomspace(1.01, 10, 160).round(2)).tolist()
# Fewer cells than the pilots had would lose more days than they show, so the table goes upwards.
CELL_FACTORS, USUAL_DAYS = (1, 2, 4), (3, 4, 6, 8, 12, 16, 20, 30)


@dataclass(frozen=True)
class Budget:
    """Each condition has `cells` on stripes, and as many free, on each of the `days`."""

    cells: int
    days: int


@dataclass(frozen=True)
class Sensitivity(SampleSize):
    """What a budget buys. `power` and `power_table` are for the goal's second alignment time.

    `detectable_ratio` has, for each quantity, the smallest increase that is found with the chance
    `wanted_power`, or None if no increase up to tenfold is.
    """

    wanted_power: float = math.nan
    detectable_ratio: dict[str, float | None] = field(default_factory=dict)
    power_table: list[dict[str, float]] = field(default_factory=list)


def assess(
    dish: Dish, goal: Goal, budget: Budget, seed: int, progress: Callable[[float], None]
) -> Sensitivity:
    """Analyse pilots of each condition, and try the comparison on days drawn from them."""
    rng = np.random.default_rng(seed)
    dish = replace(dish, cells=min(budget.cells, MOST_PILOT_CELLS))
    count = pilot_count([dish], WORK, FEWEST_PILOTS, MOST_PILOTS)
    shares = iter(np.linspace(0, 1, 3 * count + 1)[1:])

    def pilots_of(condition: Dish) -> dict[str, Pilots]:
        found = run_pilots(condition, goal.variation, count, rng, lambda: progress(next(shares)))
        return {
            name: each.with_more_cells(budget.cells / dish.cells) for name, each in found.items()
        }

    def smallest_ratio(first: Pilots, second: Pilots) -> float | None:
        def is_found(ratio: float) -> bool:
            changed = second.moved_to(ratio * first.usual)
            return power(first, changed, budget.days, seed) >= goal.power

        return [*RATIOS, None][bisect.bisect_left(RATIOS, True, key=is_found)]

    control, treated = map(pilots_of, goal.conditions(dish))
    require_unbiased([control, treated], dish.cells)
    ratios = {name: smallest_ratio(control[name], control[name]) for name in control}
    # Weaker alignment is measured less well, so τ and T need pilots near the ratio in question.
    guess = max(ratios[name] or 0 for name in PLANNED)
    if guess:
        near = treated
        if abs(math.log(guess * dish.tau / treated["tau"].usual)) > 0.1:
            near = pilots_of(replace(dish, alignment_time=guess * dish.alignment_time))
        ratios |= {name: smallest_ratio(control[name], near[name]) for name in PLANNED}

    def power_with(factor: int, days: int) -> float:
        pairs = ((control[name], treated[name]) for name in PLANNED)
        return min(
            power(first.with_more_cells(factor), second.with_more_cells(factor), days, seed)
            for first, second in pairs
        )

    more_days = [days for days in USUAL_DAYS if days > budget.days][:3]
    table = [
        {"cells": factor * budget.cells, "days": days, "power": power_with(factor, days)}
        for factor in CELL_FACTORS
        for days in (budget.days, *more_days)
    ]
    tau_error, time_error = (
        error_of_mean(control[name].error, goal.variation, budget.days) for name in PLANNED
    )
    own = budget.cells, budget.days, tau_error, time_error, table[0]["power"]
    return Sensitivity(*own, goal.power, ratios, table)
