"""What to expect on a stripe and what an experiment needs, from and in the user's units."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from velalign.base.errors import InputError, non_negative, positive, whole
from velalign.model import MAX_SEED
from velalign.tracks.planning import search, stripe
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.search import Goal, LevelsOff, OutOfReach, Plan
from velalign.tracks.reading.units import LENGTH, TIME, Dimension

TOO_WIDE = "the stripe is too wide for any number of cells"
DAY_VARIATION = 0.15
TAUS, PLANNED_TAUS = (0.01, 1000.0), (0.03, 1000.0)
SIZES = 1e-9, 1e9
FRAMES, LONGEST_FILM = (10, 1000), 200  # the film in P


@dataclass(frozen=True)
class Request:
    """The options of `velalign design`."""

    speed: float
    persistence: float
    alignment_time: float
    width: float = 0.0
    law: str = "arcsin"
    length_unit: str = "µm"
    time_unit: str = "h"
    error: float | None = None
    versus: float | None = None
    power: float | None = None
    day_variation: float | None = None
    hours: float | None = None
    frame_interval: float | None = None
    noise: float | None = None
    wobble: float | None = None
    seed: int = 0

    @property
    def microns(self) -> float:
        return _size(LENGTH, self.length_unit, "µm")

    @property
    def hour(self) -> float:
        """The unit of time, in hours."""
        return _size(TIME, self.time_unit, "h")

    def _within(self, option: str, least: float, most: float, unit: str = "") -> float:
        value = (positive if least else non_negative)(getattr(self, option), option)
        if not least <= value <= most:
            raise InputError(f"must be from {least:.3g} to {most:.3g}{unit}, not {value:g}", option)
        return value

    def _alignment(self, option: str) -> float:
        least, most = TAUS if self.error is None and self.versus is None else PLANNED_TAUS
        limits = least * self.persistence, most * self.persistence
        return self.hour * self._within(option, *limits, " at this persistence time")

    def dish(self) -> Dish:
        persistence = self._within("persistence", *SIZES) * self.hour
        hours = search.usual_hours(persistence)
        if self.hours is not None:
            hours = self._within(
                "hours", persistence, LONGEST_FILM * persistence, " for these cells"
            )
        elif hours < persistence and (self.error is not None or self.versus is not None):
            reason = f"is longer than a film of {hours:g} hours; check --time-unit, or give --hours"
            raise InputError(reason, "persistence")
        interval = max(search.usual_interval(persistence, hours), hours / FRAMES[1])
        if self.frame_interval is not None:
            most, least = (hours / self.hour / frames for frames in FRAMES)
            interval = self.hour * self._within("frame_interval", least, most, " for this film")
        dish = Dish(
            speed=self._within("speed", *SIZES) * self.microns / self.hour,
            persistence=persistence,
            alignment_time=self._alignment("alignment_time"),
            width=self._within("width", 0, SIZES[1]) * self.microns,
            law=self.law,
            hours=hours,
            frame_interval=interval,
        )
        jitter: dict[str, Any] = {
            name: self._within(name, 0, SIZES[1]) * self.microns
            for name in ("noise", "wobble")
            if getattr(self, name) is not None
        }
        return replace(dish, **jitter)

    def goal(self) -> Goal | None:
        if self.error is not None and self.versus is not None:
            raise InputError("plans a comparison and --error a measurement; give one", "versus")
        if self.power is not None and self.versus is None:
            raise InputError("is that of a comparison; give --versus too", "power")
        if self.error is None and self.versus is None:
            for option in "day_variation", "hours", "frame_interval", "noise", "wobble":
                if getattr(self, option) is not None:
                    raise InputError("applies to a plan; give --error or --versus too", option)
            return None
        variation = 0.0 if self.versus is None else DAY_VARIATION
        if self.day_variation is not None:
            variation = self._within("day_variation", 0, 0.5, " (0.15 is 15%)")
        if self.versus is None:
            return Goal(self._within("error", 0.01, 0.5, " (0.1 is 10%)"), variation=variation)
        versus = self._alignment("versus")
        if self.versus == self.alignment_time:
            raise InputError(
                "is the second alignment time, and must differ from the first", "versus"
            )
        power = Goal.power if self.power is None else self._within("power", 0.5, 0.99)
        return Goal(versus=versus, power=power, variation=variation)


def _size(dimension: Dimension, given: str, base: str) -> float:
    option = f"{dimension.name}_unit"
    if dimension.require(given, option) == dimension.uncalibrated:
        raise InputError(f"must be a physical unit, such as {base}", option)
    return dimension.factor(given, base)


def design(request: Request, progress: Callable[[float], None] = lambda _: None) -> dict[str, Any]:
    """The JSON of `velalign design`."""
    dish, goal = request.dish(), request.goal()
    seed = whole(request.seed, "seed", 0, MAX_SEED)
    length, time = request.microns, request.hour
    units = LENGTH.require(request.length_unit), TIME.require(request.time_unit)
    conditions = goal.conditions(dish) if goal else [dish]
    first, *second = (_expected(each, length, time) for each in conditions)
    shortest = stripe.shortest_resolved(dish)
    too_wide = max(each.alignment_time for each in conditions) <= shortest
    fields = first | {"versus": second[0] if second else None}
    fields |= {"length_unit": units[0], "time_unit": units[1], "law": dish.law}

    found, problem = None, None
    if too_wide:
        problem = (
            f"{TOO_WIDE}: on it, an alignment time below "
            f"{shortest / time:.2g} {units[1]} cannot be told from a far shorter one"
        )
    elif goal:
        try:
            found = search.plan(dish, goal, seed, progress)
        except LevelsOff as error:
            too_wide = dish.width > 0
            problem = f"{TOO_WIDE if too_wide else 'no number of cells is enough'}: {error}"
        except OutOfReach as error:
            problem = str(error)
    fastest = min(conditions, key=lambda each: each.alignment_time)
    ample = stripe.ample_width(fastest) if dish.width and (goal or too_wide) else math.inf
    narrower = float(f"{ample / length:.2g}") if ample < 0.99 * dish.width else None
    fields |= {"too_wide": too_wide, "problem": problem, "narrower_width": narrower}
    if goal:
        fields |= asdict(found) if found else dict.fromkeys(Plan.__dataclass_fields__)
        film = {"hours": dish.hours, "frame_interval": dish.frame_interval / time}
        fields |= film | {"feasible": found is not None, "day_variation": goal.variation}
    return fields


def _expected(dish: Dish, length: float, time: float) -> dict[str, Any]:
    expected = stripe.expect(dish)
    return {
        "tau": dish.tau,
        "scaled_width": dish.scaled_width or 0.0,
        "turnaround_time": expected.turnaround_time / time,
        "diffusivity": expected.diffusivity * time / length**2,
        "free_diffusivity": expected.free_diffusivity * time / length**2,
    }
