"""Cells that step together: many independent replicas, or the cells of one channel."""

import math
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from velalign.model import Run
from velalign.simulation import native
from velalign.simulation.streams import starting_state
from velalign.simulation.workspace import Constants, Variant, allocate

REPLICAS_AT_ONCE = 128  # enough to fill the processor, and few enough to stay in its first cache
SNAPSHOT = ("identity", "sign", "offset", "speed", "x", "y", "moved_x", "moved_y")


class Intervals(NamedTuple):
    """Times between sign changes of sin θ, in steps. Each cell's are in order of time."""

    replica: np.ndarray
    cell: np.ndarray
    steps: np.ndarray
    first: np.ndarray
    finished: np.ndarray


class Samples(NamedTuple):
    """Sampled states. All but `step` have the shape (samples, replicas × cells)."""

    step: np.ndarray
    replica: np.ndarray
    cell: np.ndarray
    x: np.ndarray
    y: np.ndarray
    theta: np.ndarray
    speed: np.ndarray


class Ensemble:
    """`step` counts from the end of the burn-in, so it starts below 0."""

    def __init__(self, run: Run, replicas: range) -> None:
        self.run, self.replicas = run, replicas
        self.size = len(replicas) * run.model.cells
        self.step = -run.burn_in_steps
        variant = Variant.of(run)
        stride = math.ceil(self.size / variant.lanes) * variant.lanes
        self.work = work = allocate(run.precision, stride)
        for name, values in starting_state(run, replicas).items():
            # Spare lanes repeat real cells, which keeps them finite. They are never recorded.
            getattr(work, name)[:] = values[..., np.arange(stride) % self.size]
        work.identity[:] = np.arange(stride)
        work.occupied[: self.size] = 1
        work.last_crossing[:] = run.burn_in_steps
        work.left[:], work.right[:] = -np.inf, np.inf  # no cell starts on a wall

        constants = Constants.of(run, self.size, stride)
        layout = "".join("q" if kind is int else "d" for kind in Constants.__annotations__.values())
        self._arguments = (
            np.array([array.ctypes.data for array in work], np.uintp),
            np.frombuffer(struct.pack(layout, *constants), np.int64),
        )
        self._addresses = [array.ctypes.data for array in self._arguments]
        self._burn_in = run.burn_in_steps
        self.kernel = native.load(variant)

    def advance(self, stop: int) -> Iterator[Intervals]:
        """Run to step `stop`, yielding finished intervals whenever a batch has built up."""
        work, constants = self._addresses
        while True:
            reached = self.kernel(work, constants, self.step + self._burn_in, stop + self._burn_in)
            self.step = reached - self._burn_in
            if self.step >= stop:
                return
            yield self.take_finished()

    def take_finished(self) -> Intervals:
        work = self.work
        count, work.n_crossings[0] = work.n_crossings[0], 0
        return Intervals(
            *self._replica_and_cell(work.crossing_identity[:count]),
            steps=work.crossing_steps[:count].copy(),
            first=work.crossing_first[:count].astype(bool),
            finished=np.ones(count, bool),
        )

    def unfinished(self) -> Intervals:
        began = self.work.last_crossing[: self.size] - self._burn_in
        return Intervals(
            *self._replica_and_cell(self.work.identity[: self.size].astype(np.int32)),
            steps=self.step - began,
            first=began == 0,
            finished=np.zeros(self.size, bool),
        )

    def snapshot(self) -> list[bytes]:
        """The raw state, which is cheap to take. `decode` makes samples of many at once."""
        return [getattr(self.work, name).tobytes() for name in SNAPSHOT]

    def decode(self, steps: list[int], snapshots: list[list[bytes]]) -> Samples:
        columns = [
            np.frombuffer(b"".join(parts), getattr(self.work, name).dtype)
            for name, parts in zip(SNAPSHOT, zip(*snapshots, strict=True), strict=True)
        ]
        columns = [column.reshape(len(steps), -1)[:, : self.size] for column in columns]
        if self.run.model.cells > 1:
            order = np.argsort(columns[0], axis=1)
            columns = [np.take_along_axis(column, order, axis=1) for column in columns]
        identity, sign, offset, speed, x, y, moved_x, moved_y = columns
        reach = (self.run.model.width or math.inf) / 2
        return Samples(
            np.array(steps, np.int64),
            *self._replica_and_cell(identity.astype(np.int32)),
            x=np.clip(x + moved_x, -reach, reach),
            y=y + moved_y,
            theta=sign * (math.pi / 2) + offset,
            speed=speed,
        )

    def _replica_and_cell(self, identity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.run.model.cells > 1:
            return np.full_like(identity, self.replicas.start), identity.copy()
        return identity + np.int32(self.replicas.start), np.zeros_like(identity)


def replica_groups(run: Run) -> list[range]:
    size = 1 if run.model.cells > 1 else REPLICAS_AT_ONCE
    replicas = range(run.n_replicas)
    return [replicas[start : start + size] for start in replicas[::size]]
