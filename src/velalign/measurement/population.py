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
SOURCES = tuple(sorted(Path(__file__).parent.glob("*.py")))
LONGEST_CALL = 10**7  # cell-steps between chances to heed Ctrl-C
LONGEST_UNSCALED = 10.0  # a time over which the weights cannot underflow


class Outcome(NamedTuple):
    """`rate` is that at which the surviving weight decayed.

    `luck` sums the noise that pushed walkers towards the barrier. Its true mean is exactly 0, so
    the part of the rate that follows it is chance, and can be taken out.
    """

    rate: float
    luck: float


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
        self.ledger.weight[:] = 1 / walkers
        self.ledger.random[:] = work.split_stream[0, :2].view(np.uint64)
        kernel = native.load(Variant.of(run), KERNEL, SOURCES)
        self._evolve = native.bind(kernel, work, constants, self.ledger)
        self._longest = min(LONGEST_CALL // walkers, math.ceil(LONGEST_UNSCALED / dt))
        self.design, self.step = design, 0

    def run(self, time: float) -> Outcome:
        steps = self.design.steps(time)
        stop, decay, total_luck = self.step + steps, 0.0, 0.0
        weight, escaped, luck = self.ledger.weight, self.ledger.escaped, self.ledger.luck
        while self.step < stop:
            self.step = self._evolve(self.step, min(self.step + self._longest, stop))
            decay += math.log1p(escaped.sum() / weight.sum())
            total_luck += luck.sum(dtype=float)
            weight /= weight.sum()
            escaped[:] = luck[:] = 0
        return Outcome(decay / (steps * self.design.dt), total_luck)
