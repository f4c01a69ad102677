"""One population of weighted walkers, none of which has yet turned around."""

import copy
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from velalign.measurement.design import Design
from velalign.measurement.population_record import PopulationRecord
from velalign.measurement.task_runner import arrays_in
from velalign.model import Model, Run
from velalign.simulation import check
from velalign.simulation.checkpoint import Arrays
from velalign.simulation.engine import native
from velalign.simulation.ensemble import start_cells
from velalign.simulation.workspace import Constants, Variant, Workspace

KERNEL = "velalign.measurement.kernel"
SOURCES = tuple(
    Path(__file__).with_name(f"{name}.py")
    for name in ("kernel", "population_record", "resampling", "weights")
)
LONGEST_CALL = 10**7  # cell-steps between chances to heed Ctrl-C
LONGEST_UNSCALED = 10.0  # a time over which the weights cannot underflow


class Outcome(NamedTuple):
    """`rate` is that at which the surviving weight decayed.

    `outward_noise` sums the noise that pushed walkers towards the barrier. Its true mean is exactly
    0, so it is a control variate: the part of the rate that follows it can be taken out.
    """

    rate: float
    outward_noise: float


class Population:
    """Populations that differ in `number`, seed or step share no noise.

    `times` are those for it to settle, and then to be measured.
    """

    def __init__(
        self, model: Model, design: Design, seed: int, number: int, times: tuple[float, float]
    ) -> None:
        dt = design.dt
        walkers = design.walkers
        # The plan has judged the step, so the run need not warn of it.
        run = Run.from_dict(
            {"model": vars(model), "time": dt * walkers, "dt": dt, "seed": seed}
            | {"replicas": walkers, "burn_in": 0}
        )
        work, constants = start_cells(run, range(number * walkers, (number + 1) * walkers))
        # Any start but the bottom of the well would swamp a rare flux for a long time. Between
        # walls the longest runs hug one, and from the middle of a wide channel few would find it.
        work.offset[:] = design.bottom
        work.x[:] = design.middle + constants.half_width
        if design.heading:
            work.sign[:] = design.heading
        self.work = work
        self.record = PopulationRecord.empty(design)
        self.record.weights.random[:] = work.split_stream[0, :2].view(np.uint64)
        self._number = number
        self._constants = constants
        self._kernel = native.load(Variant.of(run), KERNEL, SOURCES)
        self._evolve = native.bind(self._kernel, work, constants, self.record)
        self._longest = min(LONGEST_CALL // walkers, math.ceil(LONGEST_UNSCALED / dt))
        self._run, self._settling, self._measured = run, *map(design.steps, times)
        self.name = f"population {number}"
        self.step = 0
        self._decay = 0.0
        self._noise = 0.0

    def advance(self) -> Iterator[int]:
        """Go on to the end, and pause after each slice of the work, with its cell-steps."""
        weight = self.record.weights.weight
        escaped = self.record.escaped
        noise = self.record.outward_noise
        end = self._settling + self._measured
        while self.step < end:
            start = self.step
            has_settled = self.step >= self._settling
            stop = end if has_settled else self._settling
            self.step = self._evolve(start, min(start + self._longest, stop))
            self._check(start)
            if has_settled:
                self._decay += math.log1p(escaped.sum() / weight.sum())
                self._noise += noise.sum(dtype=float)
            weight /= weight.sum()
            escaped[:] = noise[:] = 0
            yield (self.step - start) * len(weight)

    def _check(self, start: int) -> None:
        check.check_finite(self._run, self.work, may_shorten=True)
        walkers = self._constants.cells
        if check.is_look_due(self._number, start * walkers, self.step * walkers):
            age = self.step * self._run.dt
            check.check_cells(
                self._run, self.work, self._constants, self._trial_step, self.step, age
            )

    def _trial_step(self, work: Workspace, constants: Constants, step: int) -> int:
        record = copy.deepcopy(self.record)._replace(interval=0)
        return native.bind(self._kernel, work, constants, record)(step, step + 1)

    def result(self) -> np.ndarray:
        """The fields of its Outcome."""
        return np.array([self._decay / (self._measured * self._run.dt), self._noise])

    def state(self) -> Arrays:
        """All that its later slices depend on."""
        sums = {"step": np.array(self.step), "sums": np.array([self._decay, self._noise])}
        return arrays_in(self.work, self.record) | sums

    def restore(self, state: Arrays) -> None:
        """Take up such a state."""
        for name, values in arrays_in(self.work, self.record).items():
            values[:] = state[name]
        self.step = int(state["step"])
        (self._decay, self._noise) = state["sums"]
