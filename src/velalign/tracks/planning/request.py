"""The options of `velalign design`, checked and converted to µm and hours."""

import math
from dataclasses import dataclass, replace

from velalign.base.errors import InputError, non_negative, positive, whole
from velalign.tracks.planning.dish import Dish
from velalign.tracks.planning.power import FEWEST_DAYS, MOST_CELLS, Budget, Goal
from velalign.tracks.reading.units import LENGTH, TIME, Dimension

DAY_VARIATION = 0.15
USUAL_SPEED = 36.0  # µm/h
USUAL_PERSISTENCE = 1.0  # h
USUAL_TAU = 0.3
USUAL_EFFECT = 1.5
TAUS = (0.01, 1000.0)
PLANNED_TAUS = (0.03, 1000.0)
SIZES = 1e-9, 1e9
FRAMES = (10, 1000)
LONGEST_FILM = 200  # in P
USUAL_FILM = 24  # in P
USUAL_HOURS = 48.0  # at most
FRAMES_IN_P = 10
_ON_A_CLOCK = (1, 2, 3, 5, 6, 10, 15, 20, 30)
ROUND_INTERVALS = [*(n / 3600 for n in _ON_A_CLOCK), *(n / 60 for n in _ON_A_CLOCK), 1.0, 2.0]


@dataclass(frozen=True)
class Request:
    """The options of `velalign design`, in `length_unit` and `time_unit`, but `hours` in hours."""

    speed: float | None = None
    persistence: float | None = None
    alignment_time: float | None = None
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
    cells: int | None = None
    days: int | None = None

    @property
    def microns(self) -> float:
        """The unit of length, in µm."""
        return _size(LENGTH, self.length_unit, "µm")

    @property
    def hour(self) -> float:
        """The unit of time, in hours."""
        return _size(TIME, self.time_unit, "h")

    @property
    def needs_pilots(self) -> bool:
        """Whether there is a goal or a budget, and not just a question for the theory."""
        return any(each is not None for each in (self.error, self.versus, self.cells, self.days))

    def assumed(self) -> dict[str, float]:
        """Usual values, in the user's units, for what she left out. Only a budget allows that."""
        persistence = USUAL_PERSISTENCE / self.hour
        if self.persistence is not None:
            persistence = self._within("persistence", *SIZES)
        usual = {
            "speed": USUAL_SPEED * self.hour / self.microns,
            "persistence": persistence,
            "alignment_time": USUAL_TAU * persistence,
        }
        missing = {name: value for name, value in usual.items() if getattr(self, name) is None}
        if missing and self.cells is None and self.days is None:
            reason = "is needed, unless --cells asks what an experiment on usual cells can detect"
            raise InputError(reason, next(iter(missing)))
        return missing

    def completed(self) -> "Request":
        """The request with what is `assumed` filled in."""
        return replace(self, **self.assumed())  # type: ignore[arg-type]

    def dish(self) -> Dish:
        """The first condition, and how it is filmed."""
        persistence = self._within("persistence", *SIZES) * self.hour
        hours = self._film_hours(persistence)
        dish = Dish(
            speed=self._within("speed", *SIZES) * self.microns / self.hour,
            persistence=persistence,
            alignment_time=self._alignment_hours("alignment_time"),
            width=self._within("width", 0, SIZES[1]) * self.microns,
            law=self.law,
            hours=hours,
            frame_interval=self._frame_hours(persistence, hours),
        )
        if self.noise is not None:
            dish = replace(dish, noise=self._within("noise", 0, SIZES[1]) * self.microns)
        if self.wobble is not None:
            dish = replace(dish, wobble=self._within("wobble", 0, SIZES[1]) * self.microns)
        return dish

    def budget(self) -> Budget | None:
        """The cells and days that the user has, if she says."""
        if self.cells is None and self.days is None:
            return None
        if self.cells is None:
            raise InputError("needs --cells too, the number of tracks on stripes a day", "days")
        if self.error is not None:
            raise InputError("finds the cells for an error, and --cells the reverse", "error")
        days = FEWEST_DAYS
        if self.days is not None:
            days = whole(self.days, "days", 1, 30)
        return Budget(whole(self.cells, "cells", 10, MOST_CELLS), days)

    def goal(self) -> Goal | None:
        """What the experiment is for. A budget is judged on a comparison."""
        is_comparison = self.versus is not None or self.budget() is not None
        if self.error is not None and self.versus is not None:
            raise InputError("plans a comparison and --error a measurement; give one", "versus")
        if self.power is not None and not is_comparison:
            raise InputError("is that of a comparison; give --versus too, or --cells", "power")
        if not self.needs_pilots:
            for option in "day_variation", "hours", "frame_interval", "noise", "wobble":
                if getattr(self, option) is not None:
                    reason = "applies to a plan; give --error or --versus too, or --cells"
                    raise InputError(reason, option)
            return None

        if is_comparison:
            goal = Goal(versus=self._second_alignment_hours(), variation=DAY_VARIATION)
        else:
            goal = Goal(error=self._within("error", 0.01, 0.5, " (0.1 is 10%)"))
        if self.day_variation is not None:
            goal = replace(goal, variation=self._within("day_variation", 0, 0.5, " (0.15 is 15%)"))
        if self.power is not None:
            goal = replace(goal, power=self._within("power", 0.5, 0.99))
        return goal

    def _within(self, option: str, least: float, most: float, remark: str = "") -> float:
        if least:
            positive(getattr(self, option), option)
        value = non_negative(getattr(self, option), option)
        if not least <= value <= most:
            reason = f"must be from {least:.3g} to {most:.3g}{remark}, not {value:g}"
            raise InputError(reason, option)
        return value

    def _alignment_hours(self, option: str) -> float:
        least, most = TAUS
        if self.needs_pilots:
            least, most = PLANNED_TAUS
        persistence = self._within("persistence", *SIZES)
        limits = least * persistence, most * persistence
        return self.hour * self._within(option, *limits, " at this persistence time")

    def _second_alignment_hours(self) -> float:
        if self.versus is None:
            return USUAL_EFFECT * self._alignment_hours("alignment_time")
        versus = self._alignment_hours("versus")
        if self.versus == self.alignment_time:
            reason = "is the second alignment time, and must differ from the first"
            raise InputError(reason, "versus")
        return versus

    def _film_hours(self, persistence: float) -> float:
        if self.hours is not None:
            longest = LONGEST_FILM * persistence
            return self._within("hours", persistence, longest, " for these cells")
        hours = float(f"{min(USUAL_FILM * persistence, USUAL_HOURS):.2g}")
        if hours < persistence and self.needs_pilots:
            reason = f"is longer than a film of {hours:g} hours; check --time-unit, or give --hours"
            raise InputError(reason, "persistence")
        return hours

    def _frame_hours(self, persistence: float, hours: float) -> float:
        longest, shortest = (hours / frames for frames in FRAMES)
        if self.frame_interval is not None:
            limits = shortest / self.hour, longest / self.hour
            return self.hour * self._within("frame_interval", *limits, " for this film")
        interval = min(persistence, hours / 2) / FRAMES_IN_P
        nearest = min(ROUND_INTERVALS, key=lambda each: abs(math.log(each / interval)))
        if 0.6 < nearest / interval < 1.5:
            interval = nearest
        return max(interval, shortest)


def _size(dimension: Dimension, given: str, base: str) -> float:
    option = f"{dimension.name}_unit"
    if dimension.require(given, option) == dimension.uncalibrated:
        raise InputError(f"must be a physical unit, such as {base}", option)
    return dimension.factor(given, base)
