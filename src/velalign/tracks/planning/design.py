"""What to expect on a stripe and what an experiment needs, from and in the user's units."""

from collections.abc import Callable
from typing import Any

from velalign.base.errors import whole
from velalign.model import MAX_SEED
from velalign.tracks.planning import power, stripe
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.request import Request
from velalign.tracks.reading.units import LENGTH, TIME

PLAN_KEYS = ("cells", "replicates", "tau_error", "alignment_time_error", "power")
BUDGET_KEYS = ("wanted_power", "detectable_ratio", "power_table")
TOO_WIDE = "the stripe is too wide for any number of cells"


def design(request: Request, progress: Callable[[float], None] = lambda _: None) -> dict[str, Any]:
    """The JSON of `velalign design`. `progress` is told the share of the work that is done."""
    assumed = request.assumed()
    request = request.completed()
    dish = request.dish()
    goal = request.goal()
    seed = whole(request.seed, "seed", 0, MAX_SEED)
    conditions = [dish]
    if goal:
        conditions = goal.conditions(dish)
    found = _from_theory(conditions, request)
    found["assumed"] = assumed
    if goal:
        found |= _from_pilots(request, seed, progress, found["too_wide"])

    found["narrower_width"] = None
    if dish.width and (goal or found["too_wide"]):
        ample = stripe.ample_width(min(conditions, key=lambda each: each.alignment_time))
        if ample < 0.99 * dish.width:
            found["narrower_width"] = _two_digits(ample / request.microns)
    return found


def _from_theory(conditions: list[Dish], request: Request) -> dict[str, Any]:
    dish = conditions[0]
    time_unit = TIME.require(request.time_unit)
    found = _expected(dish, request) | {
        "versus": None,
        "length_unit": LENGTH.require(request.length_unit),
        "time_unit": time_unit,
        "law": dish.law,
        "too_wide": False,
        "problem": None,
    }
    if len(conditions) > 1:
        found["versus"] = _expected(conditions[1], request)
    shortest = stripe.shortest_resolved(dish)
    if max(each.alignment_time for each in conditions) <= shortest:
        found["too_wide"] = True
        found["problem"] = (
            f"{TOO_WIDE}: on it, an alignment time below {shortest / request.hour:.2g} "
            f"{time_unit} cannot be told from a far shorter one"
        )
    widths = [_two_digits(width / request.microns) for width in stripe.widths_to_test(dish)]
    found["test_widths"] = widths
    found["test_decay_times"] = [
        stripe.decay_time(dish, width * request.microns) / request.hour for width in widths
    ]
    return found


def _expected(dish: Dish, request: Request) -> dict[str, Any]:
    expected = stripe.expect(dish)
    per_diffusivity = request.hour / request.microns**2
    return {
        "tau": dish.tau,
        "scaled_width": dish.scaled_width or 0.0,
        "turnaround_time": expected.turnaround_time / request.hour,
        "diffusivity": expected.diffusivity * per_diffusivity,
        "free_diffusivity": expected.free_diffusivity * per_diffusivity,
    }


def _from_pilots(
    request: Request, seed: int, progress: Callable[[float], None], too_wide: bool
) -> dict[str, Any]:
    dish = request.dish()
    goal = request.goal()
    budget = request.budget()
    assert goal is not None
    found: dict[str, Any] = dict.fromkeys(PLAN_KEYS)
    if budget:
        found |= dict.fromkeys(BUDGET_KEYS)
    found |= {
        "hours": dish.hours,
        "frame_interval": dish.frame_interval / request.hour,
        "feasible": False,
        "day_variation": goal.variation,
    }
    if too_wide:
        return found
    pilots = power.piloting(seed, progress)
    try:
        if budget:
            outcome = power.assess(dish, goal, budget, pilots)
        elif goal.error:
            outcome = power.plan_measurement(dish, goal.error, goal.variation, pilots)
        else:
            outcome = power.plan_comparison(dish, goal, pilots)
    except power.LevelsOff as error:
        if dish.width:
            return found | {"too_wide": True, "problem": f"{TOO_WIDE}: {error}"}
        return found | {"problem": f"no number of cells is enough: {error}"}
    except power.OutOfReach as error:
        return found | {"problem": str(error)}
    return found | outcome | {"feasible": True}


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")
