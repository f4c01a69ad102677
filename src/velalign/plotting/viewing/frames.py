"""The samples of one replica, one at a time."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from velalign import storage
from velalign.base.errors import InputError, non_negative, whole
from velalign.model import MAX_STEPS
from velalign.model.velocity import STATE
from velalign.storage import Source


class Frame(NamedTuple):
    """`state` holds the arrays named in STATE, each with an entry for each cell."""

    step: int
    time: float
    state: dict[str, np.ndarray]

    @property
    def places(self) -> np.ndarray:
        """Each cell's position, as x + iy."""
        return self.state["x"] + 1j * self.state["y"]


class Frames:
    """Every `every`th sample from the time `start` to `stop`. `progress` gets the fraction done."""

    def __init__(
        self,
        source: Source,
        *,
        replica: int = 0,
        start: float = 0.0,
        stop: float | None = None,
        every: int = 1,
        progress: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._source = source
        self._progress = progress
        self.run = run = storage.read_run(source, storage.TRAJECTORY)
        self.replica = whole(replica, "replica", 0, run.n_replicas - 1)
        self._every = whole(every, "every", 1, int(MAX_STEPS))
        stop = math.inf if stop is None else non_negative(stop, "stop")
        self._first = round(min(non_negative(start, "start") / run.dt, run.steps + 1))
        self._last = round(min(stop / run.dt, run.steps))

    def _samples(self) -> Iterator[Frame]:
        for block in storage.sample_blocks(self._source, *STATE):
            if block["replica"][0] > self.replica:
                return
            (cells,) = np.nonzero(block["replica"] == self.replica)
            for row, step in enumerate(block["step"].tolist() if cells.size else ()):
                if step > self._last:
                    return
                if step >= self._first:
                    state = {name: block[name][row, cells] for name in STATE}
                    yield Frame(step, step * self.run.dt, state)

    def __iter__(self) -> Iterator[Frame]:
        index = -1
        for index, frame in enumerate(self._samples()):
            if index % self._every == 0:
                yield frame
                self._progress((frame.step - self._first + 1) / (self._last - self._first + 1))
        if index < 0:
            run = self.run
            raise InputError(
                f"no sample lies between start and stop; they are {run.sample_steps * run.dt:g} "
                f"apart, from 0 to {run.steps * run.dt:g}"
            )
