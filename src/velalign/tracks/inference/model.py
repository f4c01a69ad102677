"""The model's answer: P from the free cells, τ from the confined ones, and what may be reported.

Cells are kept by name. "free" is one, and each width of lane has another.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.inference import stage
from velalign.tracks.inference.alignment import at_one_width, with_forced_turns
from velalign.tracks.inference.confined import ConfinedFit, fit_confined
from velalign.tracks.inference.free import FreeFit, Persistence, fit_free
from velalign.tracks.inference.selection import usable
from velalign.tracks.inference.survey import Stripe, Survey
from velalign.tracks.inference.widths import WidthTest, at_several_widths
from velalign.tracks.lanes import find_lanes
from velalign.tracks.quantities import FROM_TAU, MODELLED, as_result
from velalign.tracks.resampling import Bootstrap

SAME_SHARE = 0.8
REPEATS = {2: "second", 3: "third"}

Estimates = dict[str, Estimate]


@dataclass(frozen=True)
class FitSettings:
    """P if it is given, the `stripes` by their cells' name, the law and the bootstrap's seed."""

    persistence: float | None
    stripes: dict[str, Stripe]
    cell_length: float
    law: str
    seed: int | None


class PersistenceReading(NamedTuple):
    """One of the free cells' time scales taken as P, and all that follows from it."""

    estimates: Estimates
    width_test: WidthTest | None


@dataclass(frozen=True, eq=False)
class ModelFit:
    """The fits to all `cells`. The first of the `readings` takes the slow time scale as P."""

    cells: dict[str, Cells]
    free: FreeFit | None
    lanes: dict[str, ConfinedFit]
    readings: list[PersistenceReading]
    shared_motion: dict[str, stage.SharedMotion] = field(default_factory=dict)
    repeats: dict[int, Estimates] = field(default_factory=dict)
    """From fewer frames, by the number of frames to a step."""
    rejected: frozenset[str] = frozenset()
    """The kinds of cell, "free" or "confined", that the model does not describe."""

    @property
    def fits(self) -> dict[str, FreeFit | ConfinedFit]:
        """By the name of their cells, with the lanes first."""
        return {**self.lanes, "free": self.free} if self.free else dict(self.lanes)

    @cached_property
    def fitted(self) -> Estimates:
        """The first reading's values, with intervals that span all readings."""
        first, *others = (reading.estimates for reading in self.readings)
        return {
            key: found.spanning(end for other in others for end in other[key].ci)
            for key, found in first.items()
        }

    @cached_property
    def withheld(self) -> list[str]:
        """The quantities for which no number is given, as the model does not describe the cells."""
        fitted = [key for key, found in self.fitted.items() if not math.isnan(found.ci_low)]
        if "free" in self.rejected:
            return fitted
        if "confined" not in self.rejected:
            return []
        kept = {"persistence_time", "speed"} if self.free else {"persistence_time"}
        return [key for key in fitted if key not in kept]

    @cached_property
    def estimates(self) -> Estimates:
        """What is reported of `fitted`."""
        return self.reported(self.fitted)

    @property
    def by_reading(self) -> list[Estimates]:
        """What is reported under each reading of P alone."""
        if "free" in self.rejected:
            return [self.estimates]
        return [self.reported(each.estimates) for each in self.readings]

    @property
    def width_test(self) -> WidthTest | None:
        """The test under the reading of P that fits best, if there are several widths."""
        tests = [each.width_test for each in self.readings if each.width_test]
        if not tests:
            return None
        best = max(tests, key=lambda test: test.p_value)
        if "free" in self.rejected or any(math.isnan(test.p_value) for test in tests):
            return replace(best, p_value=math.nan, barrier=math.nan)
        return best

    def reported(self, estimates: Estimates) -> Estimates:
        """Without what is withheld, and without a value where an interval is open or vague.

        Where τ is only bounded, the value of τ and of what follows from it is the bound.
        """
        found = dict(estimates)
        bound = estimates["tau"].bound
        for key in MODELLED:
            each = found[key]
            if key in self.withheld:
                found[key] = Estimate()
            elif key in FROM_TAU and bound == "upper":
                found[key] = each._replace(value=each.ci_high)
            elif key in FROM_TAU and bound == "lower":
                found[key] = each._replace(value=each.ci_low)
            elif key in FROM_TAU and not estimates["tau"].is_closed:
                # The reversal rate has a ceiling of its own, which says nothing of the cells.
                found[key] = each.spanning([0, math.inf])._replace(value=math.nan)
            elif not each.is_closed:
                found[key] = each._replace(value=math.nan)
            else:
                found[key] = as_result(each)
        return found


def fit_model(cells: dict[str, Cells], settings: FitSettings, *, repeat: bool) -> ModelFit:
    """Fit `cells` without the stage's motion, and with `repeat` again from fewer frames.

    Raises `InputError` if the free or the confined cells leave nothing to fit.
    """
    shared = {name: found for name, each in cells.items() if (found := stage.shared_motion(each))}
    for name in shared.keys() & settings.stripes:
        # Cells that set out together round rings share a velocity, and a stage would smear rings.
        if find_lanes(cells[name], settings.cell_length, 0).is_curved:
            del shared[name]
    moved = [
        name
        for name, motion in shared.items()
        if motion.correctable and (name == "free" or not motion.is_along_lanes)
    ]
    cells = cells | {name: stage.without(cells[name], shared[name]) for name in moved}
    # The mean step holds some of the cells' own motion, which would pass for sideways play. And a
    # test is of the stated widths, since cells that set their own would always pass.
    seek_play = set(moved) <= {"free"} and len(settings.stripes) == 1
    main = _fit(cells, settings, seek_play)
    repeats = {}
    for stride in REPEATS if repeat else []:
        with suppress(InputError):
            fewer = {name: usable(name, each.every(stride)) for name, each in cells.items()}
            repeats[stride] = _fit(fewer, replace(settings, seed=None), seek_play).fitted
    return replace(main, shared_motion=shared, repeats=repeats)


def _fit(cells: dict[str, Cells], settings: FitSettings, seek_play: bool) -> ModelFit:
    draws = {}
    for index, name in enumerate(settings.stripes):
        draws[name] = Bootstrap.of(cells[name], stream=2 * index, seed=settings.seed)
    free = None
    if settings.persistence is None:
        free = fit_free(cells["free"], Bootstrap.of(cells["free"], stream=1, seed=settings.seed))
        persistence = free.persistence
    else:
        n_draws = len(next(iter(draws.values())).copies)
        persistence = Persistence.given(settings.persistence, n_draws)

    lanes = {}
    for name, stripe in settings.stripes.items():
        survey = Survey(cells[name], stripe, persistence, settings.cell_length, seek_play)
        lanes[name] = fit_confined(survey, draws[name], settings.law)
    narrowest_first = list(lanes.values())
    speed = free.speed if free else narrowest_first[0].speed
    readings = [_reading(speed, persistence, narrowest_first)]
    if free and free.fast_turning and not _lanes_share_fast_decay(free, narrowest_first):
        fast = free.fast_turning
        readings.append(
            _reading(speed.scaled(fast.speed_factor), fast.persistence, narrowest_first)
        )
    return ModelFit(cells, free, lanes, readings)


def _lanes_share_fast_decay(free: FreeFit, lanes: list[ConfinedFit]) -> bool:
    """A fast decay that confinement leaves as it is, is no loss of polarity."""
    if not lanes:
        return False
    return free.adequacy.slow_share > SAME_SHARE * min(lanes[0].adequacy.slow_share, 1)


def _reading(speed: Estimate, time: Persistence, lanes: list[ConfinedFit]) -> PersistenceReading:
    found = dict.fromkeys(MODELLED, Estimate())
    found |= {"speed": speed, "persistence_time": time.estimate}
    if not lanes:
        return PersistenceReading(found, None)
    found["confined_speed"] = lanes[0].speed.spanning(lane.speed.value for lane in lanes)
    if len(lanes) == 1:
        alignment = at_one_width(lanes[0], time)
        test = None
    else:
        alignment, test = at_several_widths(lanes, time)
    return PersistenceReading(found | with_forced_turns(alignment, lanes[0]), test)
