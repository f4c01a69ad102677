"""Copies of one group of cells that step side by side: independent starts, or a population."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from velalign.measurement.groups import tallies
from velalign.measurement.groups.tallies import Tallies, Watch
from velalign.measurement.task_runner import arrays_in
from velalign.measurement.weights import LANES, Weights
from velalign.model import Model, Run
from velalign.simulation import check
from velalign.simulation.checkpoint import Arrays, nested, taken
from velalign.simulation.engine import native
from velalign.simulation.ensemble import start_cells
from velalign.simulation.neighbour_table import NeighbourTable
from velalign.simulation.workspace import FIELDS, Constants, Role, Variant, Workspace

KERNEL = "velalign.measurement.groups.kernel"
_HERE = Path(__file__).parent
SOURCES = (
    *(_HERE / name for name in ("kernel.py", "tallies.py")),
    *(_HERE.parent / name for name in ("resampling.py", "weights.py")),
)
LONGEST_CALL = 10**7  # cell-steps between chances to heed Ctrl-C


class Stretch(NamedTuple):
    """Some time at one step, in `parts` that each hold as many `looks`."""

    dt: float
    watch: Watch
    looks: int
    parts: int = 1

    @classmethod
    def lasting(cls, time: float, dt: float, watch: Watch, parts: int = 1) -> "Stretch":
        """The shortest that covers `time`."""
        return cls(dt, watch, math.ceil(time / dt / watch.interval / parts), parts)

    @property
    def steps(self) -> int:
        """Over all the parts."""
        return self.parts * self.looks * self.watch.interval

    @property
    def time(self) -> float:
        """Over all the parts, in units of P."""
        return self.steps * self.dt


def signed_by(model: Model) -> int:
    """Which of the kernel's orders is the one that reverses."""
    if model.pattern.has_axis:
        return tallies.ALONG_AXIS
    if model.pattern.is_closed:
        return tallies.AROUND_CENTRE
    return tallies.ANY_HEADING


def _filling(numbers: range, cells: int, lanes: int) -> range:
    """With spare walkers, if narrower vectors would leave the last of ours part empty."""
    while math.ceil(len(numbers) * cells / lanes) * lanes % LANES:
        numbers = range(numbers.start, numbers.stop + 1)
    return numbers


class Walkers:
    """Those with different `numbers` share no noise. With `bins`, they are one population."""

    def __init__(self, model: Model, dt: float, seed: int, numbers: range, bins: int = 0) -> None:
        self._model = model
        self._seed = seed
        self.numbers = numbers
        self._is_population = bins > 0
        run = self._run(dt)
        self._variant = Variant.of(run)
        self.cells = len(numbers) * model.cells
        self.work, constants = start_cells(run, _filling(numbers, model.cells, self._variant.lanes))
        if self._variant.contacts == "train":  # a train's own kernel holds only one
            self._variant = self._variant._replace(contacts="table", lanes=LANES)
            self.work = self.work._replace(table=NeighbourTable.of(run, constants.stride, LANES))
        weights = Weights.equal(len(numbers), model.cells, max(bins, 1))
        weights.random[:] = self.work.split_stream[0, :2].view(np.uint64)
        self.tallies = Tallies.empty(weights, constants.stride, signed_by(model), model.free_cells)
        self._kernel = native.load(self._variant, KERNEL, SOURCES)
        self.name = f"{len(numbers)} walkers from {numbers.start} in {bins} bins"
        self._stretch = Stretch(dt, Watch(), looks=0)
        self.step = 0
        self._parts = list[np.ndarray]()
        self._steps_in_all = 0  # over all its stretches

    def _run(self, dt: float) -> Run:
        # The plan has judged the step, so the run need not warn of it.
        settings = {"time": dt * LANES, "dt": dt, "seed": self._seed, "replicas": LANES}
        return Run.from_dict({"model": vars(self._model), "burn_in": 0, **settings})

    def copy_from(self, other: "Walkers", walker: int) -> None:
        """Give every walker the state and the direction of one of `other`'s."""
        cells = self._model.cells
        places = walker * cells + np.arange(len(self.work.x)) % cells
        for name, field in FIELDS.items():
            if field.role is Role.STATE:
                getattr(self.work, name)[:] = getattr(other.work, name)[..., places]
        self.tallies.heading_y[:] = other.tallies.heading_y[:, walker, None]

    def set_to(self, stretch: Stretch) -> "Walkers":
        """Take this as the task that `advance` works on."""
        self._stretch = stretch
        return self

    def advance(self) -> Iterator[int]:
        """Go on to the end, and pause after each slice of the work, with its cell-steps."""
        stretch = self._stretch
        run = self._run(self._stretch.dt)
        constants = Constants.of(run, self.cells, len(self.work.x))
        record = self.tallies._replace(watch=stretch.watch)
        longest = math.ceil(LONGEST_CALL / self.cells)
        each = stretch.steps // stretch.parts
        while self.step < stretch.steps:
            start = self.step
            end_of_part = (len(self._parts) + 1) * each
            evolve = native.bind(self._kernel, self.work, constants, record)
            self.step = evolve(start, min(start + longest, end_of_part))
            self._check(run, constants, self.step - start)
            if self.work.table.is_full[0]:
                self.work = self.work._replace(table=self.work.table.grown())
            elif self.step == end_of_part:
                self._parts.append(self._take_totals())
            yield (self.step - start) * self.cells

    def _check(self, run: Run, constants: Constants, new_steps: int) -> None:
        check.check_finite(run, self.work, may_shorten=True)
        before = self._steps_in_all
        self._steps_in_all += new_steps
        if check.is_look_due(
            self.numbers.start, before * self.cells, self._steps_in_all * self.cells
        ):
            age = self._steps_in_all * run.dt
            check.check_cells(run, self.work, constants, self._trial_step, self.step, age)

    def _trial_step(self, work: Workspace, constants: Constants, step: int) -> int:
        unwatched = self.tallies._replace(watch=Watch(interval=step + 2))
        return native.bind(self._kernel, work, constants, unwatched)(step, step + 1)

    def result(self) -> np.ndarray:
        """The time averages of the tallies, shaped (starts, parts, rows). It can then go on.

        A population is one start. Reversals are in unit time.
        """
        stretch = self._stretch
        means = np.stack(self._parts, axis=1) / stretch.looks
        between_looks = stretch.watch.interval * stretch.dt
        means[..., [tallies.REVERSALS, tallies.EASIER_REVERSALS]] /= between_looks
        self.step = 0
        self._parts = []
        return means

    def state(self) -> Arrays:
        """All that its later slices depend on."""
        state = arrays_in(self.work, self.tallies)
        if self._variant.has_table:
            state |= nested("table", self.work.table.state(self.cells))
        state["steps in all"] = np.array(self._steps_in_all)
        return state | {"step": np.array(self.step), "parts": np.array(self._parts)}

    def restore(self, state: Arrays) -> None:
        """Take up such a state, before the first step."""
        for name, values in arrays_in(self.work, self.tallies).items():
            values[:] = state[name]
        if self._variant.has_table:
            self.work = self.work._replace(table=self.work.table.restored(taken("table", state)))
        self.step = int(state["step"])
        self._parts = list(state["parts"])
        self._steps_in_all = int(state["steps in all"])

    def _take_totals(self) -> np.ndarray:
        walkers = len(self.numbers)
        totals = self.tallies.totals[:, :walkers].T.copy()
        self.tallies.totals[:] = 0
        if self._is_population:
            return totals.sum(axis=0, keepdims=True)
        return totals * walkers
