"""The model's answer: the main fit, the fits that check it, and what may be reported of them."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.inference import local_speed, stage
from velalign.tracks.inference.analysis import (
    Estimates,
    FitSettings,
    ModelFit,
    analyse,
    spanning_all,
)
from velalign.tracks.inference.selection import usable
from velalign.tracks.inference.widths import WidthTest
from velalign.tracks.quantities import FROM_TAU, MODELLED

SLOWEST_FRAMES = 0.5  # in P
REPEATS = {2: "second", 3: "third"}


@dataclass(frozen=True, eq=False)
class ModelOutcome:
    """`main` gives the values, and the intervals also span the other fits."""

    settings: FitSettings
    main: ModelFit
    without_drift: ModelFit | None
    """Where confined cells share a direction that may be their own, the fit that subtracts it."""
    repeats: dict[int, ModelFit]
    """From fewer frames, by the number of frames to a step."""
    shared_motion: dict[str, stage.SharedMotion]
    rejected: frozenset[str] = frozenset()
    """The kinds of cell, "free" or "confined", that the model does not describe."""

    @cached_property
    def withheld(self) -> list[str]:
        """The quantities for which no number is given, as the model does not describe the cells."""
        fitted = [key for key, found in self.main.estimates.items() if not math.isnan(found.ci_low)]
        if "free" in self.rejected:
            return fitted
        if "confined" not in self.rejected:
            return []
        kept = {"persistence_time"}
        if self.main.free:
            kept.add("speed")
        return [key for key in fitted if key not in kept]

    @cached_property
    def estimates(self) -> Estimates:
        """What is reported: the first reading's values, and intervals that span all readings."""
        fits = [self.without_drift.estimates] if self.without_drift else []
        return self.reported(spanning_all([*self._readings, *fits]))

    @cached_property
    def readings(self) -> list[Estimates]:
        """What is reported under each reading of P alone."""
        if len(self._readings) == 1 or "free" in self.rejected:
            return [self.estimates]
        return [self.reported(each) for each in self._readings]

    @property
    def width_test(self) -> WidthTest | None:
        """The test under the reading of P that fits best, if there are several widths."""
        tests = [each.width_test for each in self.main.readings if each.width_test]
        if not tests:
            return None
        best = max(tests, key=lambda test: test.p_value)
        is_open = any(math.isnan(test.p_value) for test in tests)
        if is_open or "free" in self.rejected:
            return replace(best, p_value=math.nan, barrier=math.nan)
        return best

    @property
    def verdict(self) -> str:
        """The width test's. Cells that fail another check cannot be consistent with the model."""
        test = self.width_test
        if test is None or (test.verdict == "consistent" and self.rejected):
            return "undecided"
        return test.verdict

    @cached_property
    def rests(self) -> dict[str, local_speed.Rests]:
        """The time at rest, by the name of the cells."""
        persistence, found = self.main.persistence.value, {}
        for name, cells in self.main.cells.items():
            turning_time = persistence if name == "free" else math.inf
            found[name] = local_speed.rests(cells, persistence, turning_time)
        return found

    def reported(self, estimates: Estimates) -> Estimates:
        """Without what is withheld, and without a value where an interval is open.

        Where τ is only bounded, the value of τ and of what follows from it is the bound.
        """
        found, bound = dict(estimates), estimates["tau"].bound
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
        return found

    @cached_property
    def _readings(self) -> list[Estimates]:
        """The slow reading also reaches the values from fewer frames, while those resolve P."""
        slow, *fast = (dict(each.estimates) for each in self.main.readings)
        if self.without_drift:
            slow = spanning_all([slow, self.without_drift.readings[0].estimates])
        for repeat in self.repeats.values():
            interval = max(cells.frame_interval for cells in repeat.cells.values())
            if interval > SLOWEST_FRAMES * repeat.persistence.value:
                continue
            for key, again in repeat.estimates.items():
                if again.is_closed:
                    slow[key] = slow[key].spanning([again.value])
        return [slow, *fast]


def fit_model(cells: dict[str, Cells], settings: FitSettings, *, repeat: bool) -> ModelOutcome:
    """Fit `cells` without the stage's motion, and with `repeat` again from fewer frames."""
    shared = {name: found for name, each in cells.items() if (found := stage.shared_motion(each))}
    corrected = [name for name, motion in shared.items() if motion.correctable]
    still = cells | {name: stage.without(cells[name], shared[name]) for name in corrected}
    moving_lanes = [name for name in corrected if name != "free"]
    # The mean step holds some of the cells' own motion, which would pass for sideways play.
    main = analyse(still, replace(settings, seek_play=not moving_lanes))
    without_drift = None
    stage_moves = "free" in shared or any(shared[name].wanders for name in moving_lanes)
    if moving_lanes and not stage_moves:
        # Cells that enter their channels from one side share a direction on a still stage.
        main, without_drift = analyse(cells, settings), main
    repeats = _repeats(main, settings) if repeat else {}
    return ModelOutcome(settings, main, without_drift, repeats, shared)


def _repeats(main: ModelFit, settings: FitSettings) -> dict[int, ModelFit]:
    """From every second and third frame, where those are enough."""
    stripes = {name: lane.fit.stripe for name, lane in main.lanes.items()}
    settings = replace(settings, stripes=stripes, seed=None, survey=False)
    repeats = {}
    for stride in REPEATS:
        with suppress(InputError):
            cells = {name: usable(name, each.every(stride)) for name, each in main.cells.items()}
            repeats[stride] = analyse(cells, settings)
    return repeats
