"""The two ways to sample a group: plain runs from independent starts, and a weighted ensemble.

Each runs for longer and longer, until its latest stretch shows a steady state. That pilot says how
much effort an error needs, and takes no part in the answer.
"""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from velalign.analysis.moments import ORDER_THRESHOLD, Moments
from velalign.analysis.settling import PARTS, Settling
from velalign.analysis.uncertainty import student_factor
from velalign.measurement.groups import tallies
from velalign.measurement.groups.plan import FIRST_BURN_IN, STARTS, GroupPlan, Stepping, StepShare
from velalign.measurement.groups.statistics import ROW_OF, Quantities, moments_of
from velalign.measurement.groups.tallies import Watch
from velalign.measurement.groups.walkers import Stretch, Walkers
from velalign.measurement.task_runner import TaskRunner
from velalign.measurement.weights import LANES

NEGLIGIBLE = 0.1  # the share of the error that a drift, or a lasting difference, may have
STALE_THRESHOLD = 0.03  # the relative change in a weak order's mean that moves the threshold
FIRST_ENSEMBLE_TIME = 8.0
MOST_CELLS_IN_A_POPULATION = 10_000  # so that all of them take about 200 MB
FIRST_POPULATION_NUMBER = 2**40  # beyond those of any starts, so that they share no noise


class Sampler(ABC):
    """`window` holds the tallies of the last three quarters of its `age`, at the longest step.

    It has the shape (starts, parts, rows).
    """

    method: ClassVar[str]
    is_resampled: ClassVar[bool]

    def __init__(
        self, plan: GroupPlan, runner: TaskRunner, walkers: list[Walkers], threshold: float
    ):
        self.plan = plan
        self.runner = runner
        self.walkers = walkers
        self.threshold = threshold
        self.age = 0.0
        self.dt = plan.longest_dt
        self.window = np.empty((STARTS, 0, tallies.ROWS))
        for one in walkers:  # they keep their state while the other sampler runs
            runner.keep_state_of(one)

    @abstractmethod
    def watch(self, dt: float) -> Watch:
        """How its walkers are watched at this step."""

    @abstractmethod
    def settling_of_reversals(self, means: np.ndarray) -> Settling:
        """Whether their rate is steady, in tallies shaped as `window`."""

    @property
    @abstractmethod
    def memory(self) -> float:
        """A time by which it has forgotten its start."""

    def run(self, dt: float, time: float, parts: int = 1) -> np.ndarray:
        """Go on at this step, and return tallies shaped as `window`."""
        self.dt, stretch = dt, Stretch.lasting(time, dt, self.watch(dt), parts)
        return np.concatenate(self.runner.run([partial(it.set_to, stretch) for it in self.walkers]))

    def start(self, time: float) -> None:
        """Run the pilot's first stretch."""
        self.window = self.run(self.plan.longest_dt, time, PARTS * 4 // 3)[:, -PARTS:]
        self.age = time

    def double(self) -> None:
        """Run the pilot for as long again."""
        last_half = self.window[:, PARTS // 3 :]
        earlier = (last_half[:, ::2] + last_half[:, 1::2]) / 2
        later = self.run(self.plan.longest_dt, self.age, PARTS * 2 // 3)
        self.window = np.hstack([earlier, later])
        self.age = 2 * self.age

    @property
    def window_time(self) -> float:
        """The time in the window, over all the starts."""
        return STARTS * self.age * 3 / 4

    @property
    def rate(self) -> float:
        """That of reversals in the window."""
        return float(self.window[..., tallies.REVERSALS].mean())

    def variance(self, name: str) -> float:
        """The relative variance of a quantity in the window, times the time in it."""
        at_one_step = Stepping((StepShare(self.dt, 1.0, 1.0),), 0.0)
        means = self.window.mean(axis=1, keepdims=True)
        _, half_width = Quantities(at_one_step, self.threshold).logarithm(name, means)
        return (half_width / student_factor(STARTS)) ** 2 * self.window_time

    @property
    def walkers_per_start(self) -> int:
        """1 in plain simulation."""
        return sum(len(walkers.numbers) for walkers in self.walkers) // STARTS

    def seconds(self, time: float, dt: float) -> float:
        """The CPU time for every start to run for `time`."""
        steps = STARTS * self.walkers_per_start * time / dt
        return self.plan.seconds(steps, resampled=self.is_resampled)

    @property
    def seconds_spent(self) -> float:
        """On the pilot so far, which is also what `double` costs."""
        return self.seconds(self.age, self.plan.longest_dt)


def _batch_size(cells: int) -> int:
    """The fewest starts that fill their vectors well, so that batches can be shared out."""
    for size in (1, 2, 4, 8, 16):
        lanes = math.ceil(size * cells / LANES) * LANES
        if lanes > 2 * LANES and size * cells >= 0.8 * lanes:
            return size
    return STARTS


class Starts(Sampler):
    """Plain simulation. Those of another `number` share no noise with these."""

    method = "direct simulation"
    is_resampled = False

    def __init__(self, plan: GroupPlan, runner: TaskRunner, seed: int, number: int = 0) -> None:
        self.seed = seed
        size = _batch_size(plan.model.cells)
        firsts = range(number * STARTS, (number + 1) * STARTS, size)
        batches = [Walkers(plan.model, plan.longest_dt, seed, range(i, i + size)) for i in firsts]
        super().__init__(plan, runner, batches, ORDER_THRESHOLD)
        self.burn_in = 2 * FIRST_BURN_IN
        self.has_settled = False  # as far as the orders go

    def watch(self, dt: float) -> Watch:
        return self.plan.watch(dt, self.threshold)

    @property
    def memory(self) -> float:
        return self.burn_in

    @property
    def moments(self) -> Moments:
        """Of the leading order, in the window."""
        return moments_of(self.window.mean(axis=(0, 1)))

    @property
    def is_ordered(self) -> bool:
        """Whether there is an order to reverse."""
        return self.moments.is_ordered(
            self.plan.model.free_cells, is_vector=self.plan.has_vector_order
        )

    @property
    def reversals(self) -> int:
        """Those in the window."""
        return round(self.rate * self.window_time)

    def double(self) -> None:
        self.update_threshold()
        super().double()

    def update_threshold(self) -> None:
        """Follow the mean of a weak order."""
        wanted = min(ORDER_THRESHOLD, float(self.moments.size))
        if abs(wanted / self.threshold - 1) > STALE_THRESHOLD:
            self.threshold = wanted

    def settling_of_order(self, name: str) -> Settling:
        """Whether that order is steady in the window."""
        means = self.window[..., ROW_OF[name]].T
        return Settling.of(means, NEGLIGIBLE * self.plan.half_width * means.mean())

    def settling_of_reversals(self, means: np.ndarray) -> Settling:
        rates = means[..., tallies.REVERSALS].T
        return Settling.of(rates, NEGLIGIBLE * self.plan.half_width * rates.mean())

    def place_of(self, start: int) -> tuple[Walkers, int]:
        """The batch that holds a start, and which of its walkers that is."""
        batch, walker = divmod(start, len(self.walkers[0].numbers))
        return self.walkers[batch], walker


class Binning(NamedTuple):
    """A population's size, and the time between resamplings, for a barrier of up to `barrier`."""

    barrier: float
    bins: int
    walkers: int
    wait: float

    @classmethod
    def of(cls, barrier: float, cells: int) -> "Binning | None":
        """None if the populations would need too much memory."""
        bins = math.ceil(1.2 * barrier)
        # Measured: a larger population needs less work in all, up to about this size.
        walkers = (
            min(math.ceil(2 * barrier**2), MOST_CELLS_IN_A_POPULATION // cells) // LANES * LANES
        )
        if walkers < 4 * bins:
            return None
        # Between resamplings, the noise should change a walker's chance of reversing about e-fold.
        return cls(barrier, bins, walkers, min(0.6 * cells / barrier**2, 0.015))


class Populations(Sampler):
    """A weighted ensemble. Each population sets out from one of the settled `starts`.

    So whatever changes slowly, such as the gaps in a train, differs between the populations as it
    does between plain runs, and shows as a lasting difference in their rates.
    """

    method = "weighted ensemble"
    is_resampled = True

    def __init__(self, starts: Starts, binning: Binning) -> None:
        plan = starts.plan
        size = binning.walkers
        populations = []
        for start in range(STARTS):
            first = FIRST_POPULATION_NUMBER + start * size
            numbers = range(first, first + size)
            population = Walkers(plan.model, plan.longest_dt, starts.seed, numbers, binning.bins)
            population.copy_from(*starts.place_of(start))
            populations.append(population)
        super().__init__(plan, starts.runner, populations, starts.threshold)
        self.binning = binning
        self._order = float(starts.moments.size)

    def watch(self, dt: float) -> Watch:
        interval = max(round(self.binning.wait / dt), 2)
        # Beyond the top of the barrier, one bin is enough.
        bins = {"resampled": 1, "lowest": -0.25 * self._order, "highest": self._order + 0.1}
        return self.plan.watch(dt, self.threshold, interval)._replace(**bins)  # type: ignore[arg-type]

    @property
    def memory(self) -> float:
        return max(self.age, 2 * FIRST_ENSEMBLE_TIME)

    def settling_of_reversals(self, means: np.ndarray) -> Settling:
        """By their ranks, since a few large rates would hide all else."""
        rates = means[..., tallies.REVERSALS].T
        ranks = np.searchsorted(np.sort(rates, axis=None), rates)
        return Settling.of(ranks.astype(float))
