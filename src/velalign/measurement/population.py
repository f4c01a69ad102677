"""One population of weighted walkers, none of which has yet turned around."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from velalign.measurement.design import Design
from velalign.measurement.ledger import Ledger
from velalign.model import Model, Run
from velalign.simulation.engine import native
from velalign.simulation.ensemble import start_cells
from velalign.simulation.workspace import Variant

KERNEL = "velalign.measurement.kernel"
SOURCES = tuple(
    Path(__file__).with_name(f"{name}.py") for name in ("kernel", "ledger", "resampling", "weights")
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
    """Populations that differ in `number`, seed or step share no noise."""

    def __init__(self, model: Model, design: Design, seed: int, number: int) -> None:
        dt, walkers = design.dt, design.walkers
        # The plan has judged the step, so the run need not warn of it.
        run = Run.from_dict(
            {"model": vars(model), "time": dt * walkers, "dt": dt, "seed": seed}
            | {"replicas": walkers, "burn_in": 0}
        )
        work, constants = start_cells(run, range(number * walkers, (number + 1) * walkers))
        # Any start but the bottom of the well would swamp a rare flux for a long time. Between
        # walls the longest runs hug one, and from the middle of a wide channel few would find it.
        work.offset[:], work.x[:] = 0, constants.half_width
        self.work, self.ledger = work, Ledger.empty(design)
        self.ledger.weights.random[:] = work.split_stream[0, :2].view(np.uint64)
        kernel = native.load(Variant.of(run), KERNEL, SOURCES)
        self._evolve = native.bind(kernel, work, constants, self.ledger)
        self._longest = min(LONGEST_CALL // walkers, math.ceil(LONGEST_UNSCALED / dt))
        self.design, self.step = design, 0

    def run(self, time: float) -> Outcome:
        """Go on for `time`, and return what happened in it."""
        steps = self.design.steps(time)
        stop, decay, total_noise = self.step + steps, 0.0, 0.0
        weight, escaped = self.ledger.weights.weight, self.ledger.escaped
        noise = self.ledger.outward_noise
        while self.step < stop:
            self.step = self._evolve(self.step, min(self.step + self._longest, stop))
            decay += math.log1p(escaped.sum() / weight.sum())
            total_noise += noise.sum(dtype=float)
            weight /= weight.sum()
            escaped[:] = noise[:] = 0
        return Outcome(decay / (steps * self.design.dt), total_noise)
