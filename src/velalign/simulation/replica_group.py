"""Stepping one of `replica_groups` through a run, and cutting its output into batches.

A batch becomes a row group of a Parquet file. The batches are the same however many threads share
the replicas, and wherever the run was stopped and taken up again.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.model import Run
from velalign.simulation.checkpoint import Arrays, nested, taken
from velalign.simulation.ensemble import (
    Ensemble,
    Intervals,
    Samples,
    in_order_of_time,
    joined,
    largest_team,
)
from velalign.simulation.threads import Together, even_shares
from velalign.simulation.workspace import BLOCK, CROSSING_BATCH, Variant

SAMPLE_BATCH = 2**17  # lanes of samples held before they are handed on
SLICE = 2 * 10**7  # a thread's cell-steps between chances to show progress, to save and to stop

Stop = tuple[int, bool]  # a step at which to pause, and whether to take a sample there
Pieces = list[Any]  # of one batch, all Intervals or all Samples; `joined` makes them one


def _sample_steps(run: Run, after: int) -> Iterator[int]:
    """The steps at which samples are taken, from the first that is later than `after`."""
    coarse = run.sample_steps
    fine = run.fine_steps
    fine_until = run.fine_until
    step = max(after, -1)
    while True:
        next_fine = (step // fine + 1) * fine
        step = (step // coarse + 1) * coarse
        if next_fine <= fine_until:
            step = min(step, next_fine)
        yield step


def _shares(run: Run, replicas: range, threads: int) -> list[range]:
    """Each thread's replicas. They fill a vector at least, as spare lanes take time too."""
    per_vector = max(1, Variant.of(run).lanes // run.model.cells)
    shares = even_shares(len(replicas), threads, per_vector)
    return [replicas[share.start : share.stop] for share in shares]


def most_threads(run: Run, replicas: range) -> int:
    """The most threads that can share this group: by its replicas, or as one system's team."""
    if len(replicas) == 1:
        return largest_team(run)
    return len(_shares(run, replicas, len(replicas)))


def _pass_through(
    part: Ensemble, stops: list[Stop]
) -> tuple[Intervals, Samples | None] | InputError:
    intervals: list[Intervals] = []
    steps = []
    snapshots = []
    try:
        for stop, is_sampled in stops:
            intervals += part.advance(stop)
            if is_sampled:
                steps.append(stop)
                snapshots.append(part.snapshot())
    except InputError as error:
        return error
    samples = part.decode(steps, snapshots) if steps else None
    return joined([*intervals, part.take_finished()]), samples


def _side_by_side(parts: list[Samples]) -> Samples:
    if len(parts) == 1:
        return parts[0]
    steps, *columns = zip(*parts, strict=True)
    return Samples(steps[0], *map(np.hstack, columns))


def _end_of_row(pieces: list[Intervals], row: int) -> int:
    for piece in pieces:
        if row < len(piece.end):
            break
        row -= len(piece.end)
    return int(piece.end[row])


def _cut_after(pieces: list[Intervals], step: int) -> tuple[list[Intervals], list[Intervals]]:
    """Those that ended up to that step, and the others. There is always a piece of each."""
    earlier = []
    later = []
    for piece in pieces:
        count = np.searchsorted(piece.end, step, side="right")
        earlier.append(Intervals(*(column[:count] for column in piece)))
        if count < len(piece.end) or piece is pieces[-1]:
            later.append(Intervals(*(column[count:] for column in piece)))
    return earlier, later


def _cells_of_all(states: list[Arrays]) -> Arrays:
    """Of the parts' states, one that can be shared out in any other way."""
    if len(states) == 1:
        return states[0]
    if "neighbour" in states[0]:
        slots = max(len(state["neighbour"]) for state in states)
        for state in states:
            spare = slots - len(state["neighbour"])
            state["neighbour"] = np.pad(state["neighbour"], ((0, spare), (0, 0)))
    return {name: np.concatenate([state[name] for state in states], -1) for name in states[0]}


class ReplicaGroup:
    """`replicas` of the run, on up to `threads` threads, from the start or a `saved` state."""

    def __init__(
        self, run: Run, replicas: range, threads: int = 1, saved: Arrays | None = None
    ) -> None:
        self._run = run
        team = min(threads, largest_team(run)) if len(replicas) == 1 else 1
        self._parts = [Ensemble(run, share, team) for share in _shares(run, replicas, threads)]
        self._together = Together(len(self._parts))
        cells = len(replicas) * run.model.cells
        lanes = Variant.of(run).lanes
        stride = math.ceil(cells / lanes) * lanes
        self._batch_samples = math.ceil(SAMPLE_BATCH / stride)
        self._slice_steps = math.ceil(SLICE * len(self._parts) * team / stride)
        self.step = -run.burn_in_steps - 1  # the last that is dealt with, samples and all
        self._intervals: list[Intervals] = []
        self._samples: list[Samples] = []
        self._held_intervals = self._held_samples = 0
        if saved:
            self._restore(saved)

    def state(self) -> Arrays:
        """All that the rest of the output depends on."""
        state = nested("cells", _cells_of_all([part.state() for part in self._parts]))
        if self._intervals:
            state |= nested("intervals", joined(self._intervals)._asdict())
        if self._samples:
            state |= nested("samples", joined(self._samples)._asdict())
        return state | {"step": np.array(self.step)}

    def _restore(self, saved: Arrays) -> None:
        self.step = int(saved["step"])
        cells = taken("cells", saved)
        first = 0
        for part in self._parts:
            own = {name: values[..., first : first + part.size] for name, values in cells.items()}
            part.restore(self.step, own)
            first += part.size
        if intervals := taken("intervals", saved):
            self._intervals = [Intervals(**intervals)]
            self._held_intervals = len(intervals["end"])
        if samples := taken("samples", saved):
            self._samples = [Samples(**samples)]
            self._held_samples = len(samples["step"])

    @property
    def is_finished(self) -> bool:
        """Whether all the output has been handed on."""
        return self.step == self._run.steps

    def _stops(self) -> list[Stop]:
        """Those of the next slice, which ends early if it fills a batch of samples."""
        last = min(self.step + self._slice_steps, self._run.steps)
        stops: list[Stop] = []
        room = self._batch_samples - self._held_samples
        for step in islice(_sample_steps(self._run, self.step), room):
            if step > last:
                return [*stops, (last, False)]
            stops.append((step, True))
        return stops

    def advance(self) -> Iterator[Pieces]:
        """Do one slice of the work, and yield the batches that it completes."""
        self._step_through(self._stops())
        if self._held_samples == self._batch_samples or (self._samples and self.is_finished):
            samples = self._samples
            self._samples = []
            self._held_samples = 0
            yield samples
        if self._run.model.pattern.has_axis:
            yield from self._full_batches()
            if self.is_finished:
                yield self._intervals
                yield [part.unfinished() for part in self._parts]

    def _step_through(self, stops: list[Stop]) -> None:
        results: list[Any] = self._together(
            [partial(_pass_through, part, stops) for part in self._parts]
        )
        failed = [index for index, result in enumerate(results) if isinstance(result, InputError)]
        if failed:  # the earliest, as on one thread
            raise results[min(failed, key=lambda index: self._parts[index].step)]
        self.step = stops[-1][0]
        intervals, samples = map(list, zip(*results, strict=True))
        ended = in_order_of_time(intervals)
        if len(ended.end) or not self._intervals:
            self._intervals.append(ended)
            self._held_intervals += len(ended.end)
        if samples[0] is not None:
            self._samples.append(_side_by_side(samples))
            self._held_samples += len(samples[0].step)

    def _full_batches(self) -> Iterator[list[Intervals]]:
        """A batch of intervals ends with the block of steps that fills it."""
        while self._held_intervals >= CROSSING_BATCH:
            filled = _end_of_row(self._intervals, CROSSING_BATCH - 1)
            block_end = filled + -(filled + self._run.burn_in_steps) % BLOCK
            if block_end > self.step:
                return
            batch, self._intervals = _cut_after(self._intervals, block_end)
            self._held_intervals = sum(len(piece.end) for piece in self._intervals)
            yield batch
