"""Cells that step together: independent replicas of one cell or of several, or one train."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from velalign.model import Run
from velalign.model.patterns.shape import Shape
from velalign.simulation import check
from velalign.simulation.bond_table import BondTable
from velalign.simulation.checkpoint import Arrays
from velalign.simulation.edge_table import edge_table
from velalign.simulation.engine import native
from velalign.simulation.neighbour_table import FAR, NeighbourTable
from velalign.simulation.program import program_of
from velalign.simulation.streams import starting_state
from velalign.simulation.team import LEAST_SHARE, ThreadTeam
from velalign.simulation.threads import Together, even_shares
from velalign.simulation.workspace import (
    BLOCK,
    FIELDS,
    MANY_CELLS,
    Constants,
    Crossings,
    Role,
    Variant,
    Workspace,
    allocate,
)

REPLICAS_AT_ONCE = 128  # enough to fill the processor, and few enough to stay in its first cache
CELLS_AT_ONCE = 1024  # in replicas of several cells, so that few lanes are left spare
SORTING_STEPS = 256 * BLOCK
NEVER = 2**62  # a step
SNAPSHOT = tuple(name for name, field in FIELDS.items() if field.sampled)
OF_CELLS = tuple(name for name, field in FIELDS.items() if field.role is not Role.PLACE)


class Intervals(NamedTuple):
    """Times between sign changes of sin θ, in steps. Each cell's are in order of time."""

    replica: np.ndarray
    cell: np.ndarray
    steps: np.ndarray
    first: np.ndarray
    finished: np.ndarray
    heading: np.ndarray  # the sign of sin θ
    end: np.ndarray  # the step, which is not stored


class Samples(NamedTuple):
    """Sampled states. All but `step` have the shape (samples, replicas × cells)."""

    step: np.ndarray
    replica: np.ndarray
    cell: np.ndarray
    x: np.ndarray
    y: np.ndarray
    theta: np.ndarray
    speed: np.ndarray
    turns: np.ndarray  # whole ones, so that theta + 2π turns never jumps


Batch = TypeVar("Batch", Intervals, Samples)


def joined(batches: Sequence[Batch]) -> Batch:
    """One batch with the rows of each in turn."""
    if len(batches) == 1:
        return batches[0]
    return type(batches[0])(*map(np.concatenate, zip(*batches, strict=True)))


def in_order_of_time(shares: Sequence[Intervals]) -> Intervals:
    """What several threads recorded over the same steps, as one thread would have."""
    if len(shares) == 1:
        return shares[0]
    intervals = joined(shares)
    order = np.argsort(intervals.end, kind="stable")
    return Intervals(*(column[order] for column in intervals))


def start_cells(run: Run, replicas: range) -> tuple[Workspace, Constants]:
    """The cells of these replicas, ready for their first step."""
    size = len(replicas) * run.model.cells
    variant = Variant.of(run)
    stride = math.ceil(size / variant.lanes) * variant.lanes
    table = NeighbourTable.of(run, stride, variant.lanes) if variant.has_table else None
    work = allocate(run.precision, stride, table)
    work = work._replace(coefficients=program_of(run.model).coefficient_values)
    state = starting_state(run, replicas)
    if isinstance(pattern := run.model.pattern, Shape):
        radii, rooms = np.unique(pattern.edge_radii(run.model.cell_radii()), return_inverse=True)
        work = work._replace(edges=edge_table(pattern, tuple(radii)))
        state["room"] = np.tile(rooms, len(replicas))
    if variant.has_bonds:
        bonds = BondTable.of(run.model, run.precision, len(replicas), stride, variant.lanes)
        work = work._replace(bonds=bonds)
    state["half_turns"] = np.where(state["sign"] > 0, 0, -1)
    work.identity[:] = np.arange(stride)
    order = np.arange(size)
    if variant.contacts == "train" and run.start and len(replicas) == 1:
        if period := run.model.pattern.periods[1]:
            state["shift"] = -period * np.floor(state["y"] / period)
        order = work.identity[:size] = np.argsort(state["y"] + state.get("shift", 0.0))
    for name, values in state.items():
        # Spare lanes repeat real cells, which keeps them finite. They are never recorded.
        getattr(work, name)[:] = values[..., order[np.arange(stride) % size]]
    work.occupied[:size] = 1
    work.left[:], work.right[:] = -np.inf, np.inf  # no cell starts on a wall
    return work, Constants.of(run, size, stride)


def largest_team(run: Run) -> int:
    """The most threads that are worth giving to one replica. A train has one."""
    if not Variant.of(run).has_team:
        return 1
    return max(1, run.model.cells // LEAST_SHARE)


class Ensemble:
    """Replicas in one workspace. `step` counts from the end of the burn-in, so starts below 0.

    A single replica with a table of neighbours or with bonds can be stepped by a team of `threads`.
    """

    def __init__(self, run: Run, replicas: range, threads: int = 1) -> None:
        self.run = run
        self.replicas = replicas
        self.step = -run.burn_in_steps
        self.work, self._constants = start_cells(run, replicas)
        self.size = self._constants.cells
        self._sampled = [getattr(self.work, name) for name in SNAPSHOT]
        self._variant = Variant.of(run)
        # Bonded cells keep their neighbours, and the table of bonds needs their order.
        cells_mix = self._variant.has_table and not self._variant.has_bonds
        self._is_sorted = cells_mix and self.size > MANY_CELLS
        self._next_sort = SORTING_STEPS if self._is_sorted else NEVER
        self._next_look = self._look_after(0)
        assert threads == 1 or (self._variant.has_team and len(replicas) == 1)
        shares = even_shares(self._constants.stride, threads, self._variant.lanes)
        self._members = ThreadTeam.members(shares) if len(shares) > 1 else [self.work.team]
        self._together = Together(len(shares))
        self._latest = np.full(self.size, run.burn_in_steps, np.int64)
        self._records = [
            Crossings.empty(len(share), run.burn_in_steps)._replace(latest=self._latest)
            for share in shares
        ]
        self._bind()

    def _bind(self) -> None:
        kernel = native.load(self._variant)
        self._failures = [np.zeros_like(self.work.failure) for _ in self._members]
        self._kernels = [
            native.bind(
                kernel, self.work._replace(team=team, failure=failure), self._constants, record
            )
            for team, failure, record in zip(
                self._members, self._failures, self._records, strict=True
            )
        ]

    def _call_kernels(self, step: int, stop: int) -> int:
        if len(self._kernels) == 1:  # the usual case, in which calls can be very short
            reached = self._kernels[0](step, stop)
        else:
            reached = self._together([partial(kernel, step, stop) for kernel in self._kernels])[0]
        if self._variant.may_fail:
            for failure in self._failures:
                if failure[0]:
                    self.work.failure[:] = failure
                    self.step = failure[0] - self.run.burn_in_steps
                    check.check_finite(self.run, self.work, may_shorten=bool(self.run.auto_dt))
        return reached

    def _trial_step(self, work: Workspace, constants: Constants, step: int) -> int:
        silent = self._records[0]._replace(start=NEVER, held=np.zeros(1, np.int64))
        return native.bind(native.load(self._variant), work, constants, silent)(step, step + 1)

    def _look_after(self, step: int) -> int:
        """The step of the next check. It is the same however threads share the replicas."""
        group = _group_size(self.run)
        cells = min(group, self.run.n_replicas) * self.run.model.cells
        last = self.run.burn_in_steps + self.run.steps
        # Of many brief groups, a share is enough.
        if self.replicas.start // group % math.ceil(check.FIRST_LOOK / (cells * last)):
            return NEVER
        return min(check.next_look(step, cells), last)

    def _look(self, step: int) -> None:
        run = self.run
        age = step * run.dt
        met = check.check_cells(run, self.work, self._constants, self._trial_step, step, age)
        check.warn_of_coarse_step(run, met)
        self._next_look = self._look_after(step)

    def state(self) -> Arrays:
        """All that later steps depend on, with the cells along each array's last axis.

        Finished intervals are no part of it, so take those first.
        """
        state = {name: getattr(self.work, name)[..., : self.size] for name in OF_CELLS}
        state["identity"] = state["identity"] + self.replicas.start * self.run.model.cells
        state["latest"] = self._latest
        if self._variant.has_table:
            state |= self.work.table.state(self.size)
        return state

    def restore(self, step: int, state: Arrays) -> None:
        """Take up the `state` that these replicas had at that step."""
        self.step = step
        for name in OF_CELLS:
            getattr(self.work, name)[..., : self.size] = state[name]
        self.work.identity[: self.size] -= self.replicas.start * self.run.model.cells
        self._latest[:] = state["latest"]
        self._next_look = self._look_after(step + self.run.burn_in_steps)
        if self._is_sorted:
            self._next_sort += (step + self.run.burn_in_steps) // SORTING_STEPS * SORTING_STEPS
        if self._variant.has_table:
            self.work = self.work._replace(table=self.work.table.restored(state))
            self._bind()

    def advance(self, stop: int) -> Iterator[Intervals]:
        """Run to step `stop`, yielding finished intervals whenever a batch has built up."""
        burn_in = self._records[0].start
        step = self.step + burn_in
        stop = stop + burn_in
        while step < stop:
            pause = min(stop, self._next_sort, self._next_look)
            step = self._call_kernels(step, pause)
            self.step = step - burn_in
            if self.work.table.is_full[0]:
                self.work = self.work._replace(table=self.work.table.grown())
                self._bind()
            elif step < pause:
                yield self.take_finished()
            if step == self._next_look:
                self._look(step)
            if step == self._next_sort:
                self._sort_by_place()

    def _sort_by_place(self) -> None:
        """Put neighbours near each other in memory again, as cells mix."""
        table = self.work.table
        order = np.lexsort((table.row[: self.size], table.column[: self.size]))
        for name in OF_CELLS:
            if FIELDS[name].rows != BLOCK:  # noise is drawn afresh, as a block starts here
                values = getattr(self.work, name)
                values[..., : self.size] = values[..., order]
        table.listed_x[:] = FAR
        self._next_sort += SORTING_STEPS

    def take_finished(self) -> Intervals:
        """The intervals that have ended since they were last taken."""
        return in_order_of_time([self._take_from(record) for record in self._records])

    def _take_from(self, record: Crossings) -> Intervals:
        count = record.held[0]
        record.held[0] = 0
        return Intervals(
            *self._replica_and_cell(record.identity[:count]),
            steps=record.steps[:count].copy(),
            first=record.first[:count].astype(bool),
            finished=np.ones(count, bool),
            heading=record.heading[:count].copy(),
            end=record.end[:count].copy(),
        )

    def unfinished(self) -> Intervals:
        """The interval that each cell is in."""
        identity = self.work.identity[: self.size].astype(np.int32)
        began = self._latest[identity] - self.run.burn_in_steps
        return Intervals(
            *self._replica_and_cell(identity),
            steps=self.step - began,
            first=began == 0,
            finished=np.zeros(self.size, bool),
            heading=self.work.sign[: self.size].astype(np.int8),
            end=np.full(self.size, self.step),
        )

    def snapshot(self) -> list[bytes]:
        """The raw state, which is cheap to take. `decode` makes samples of many at once."""
        return [values.tobytes() for values in self._sampled]

    def decode(self, steps: list[int], snapshots: list[list[bytes]]) -> Samples:
        """The snapshots that were taken at these steps, with the cells in their own order."""
        state = {}
        for name, parts in zip(SNAPSHOT, zip(*snapshots, strict=True), strict=True):
            values = np.frombuffer(b"".join(parts), getattr(self.work, name).dtype)
            state[name] = values.reshape(len(steps), -1)[:, : self.size]
        if self.run.model.is_train or self._is_sorted:
            order = np.argsort(state["identity"], axis=1)
            state = {name: np.take_along_axis(state[name], order, axis=1) for name in state}
        reach = (self.run.model.width or math.inf) / 2
        return Samples(
            np.array(steps, np.int64),
            *self._replica_and_cell(state["identity"].astype(np.int32)),
            x=np.clip(state["x"] + state["moved_x"], -reach, reach),
            y=state["y"] + state["moved_y"],
            theta=state["sign"] * (math.pi / 2) + state["offset"],
            speed=state["speed"],
            turns=(state["half_turns"] + 1) >> 1,
        )

    def _replica_and_cell(self, identity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        replica, cell = np.divmod(identity, np.int32(self.run.model.cells))
        return replica + np.int32(self.replicas.start), cell


def _group_size(run: Run) -> int:
    if run.model.is_train:
        return 1
    return min(max(CELLS_AT_ONCE // run.model.cells, 1), REPLICAS_AT_ONCE)


def replica_groups(run: Run) -> list[range]:
    """The replicas that step together. A train steps alone."""
    size = _group_size(run)
    replicas = range(run.n_replicas)
    return [replicas[start : start + size] for start in replicas[::size]]
