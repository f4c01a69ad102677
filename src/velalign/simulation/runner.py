"""Run a simulation from start to end, to Parquet files or to memory."""

import io
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple, overload

import numpy as np

from velalign.base.errors import InputError
from velalign.model import Run
from velalign.simulation.engine.identity import KERNEL_DIGEST
from velalign.simulation.engine.native import cpu
from velalign.simulation.ensemble import Ensemble, Intervals, Samples, replica_groups

if TYPE_CHECKING:
    from velalign.storage import Recording

SAMPLE_BATCH = 2**17  # lanes of samples held before they are handed on
LONGEST_CALL = 10**7  # cell-steps between chances to show progress and to heed Ctrl-C

Progress = Callable[[float], None]
Folder = str | os.PathLike[str]


class Paths(NamedTuple):
    """Sampled trajectories. All but `time` have the shape (samples, replicas × cells)."""

    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    theta: np.ndarray
    speed: np.ndarray


def _stops(run: Run, stride: int) -> Iterator[tuple[int, bool]]:
    """Each step at which to pause, and whether to take a sample there."""
    coarse, fine, fine_until, last = run.sample_steps, run.fine_steps, run.fine_until, run.steps
    longest = max(1, LONGEST_CALL // stride)
    step, sample = -run.burn_in_steps - 1, 0
    while step < last:
        step = min(step + longest, sample, last)
        yield step, step == sample
        if step == sample:
            sample = (step // coarse + 1) * coarse
            if (next_fine := (step // fine + 1) * fine) <= fine_until:
                sample = min(sample, next_fine)


def stream(run: Run, progress: Progress | None = None) -> Iterator[Intervals | Samples]:
    """Yield the run's output in batches of bounded size."""
    groups = replica_groups(run)
    for done, replicas in enumerate(groups):
        ensemble = Ensemble(run, replicas)
        stride = len(ensemble.work.x)
        steps: list[int] = []
        snapshots: list[list[bytes]] = []
        for stop, sampled in _stops(run, stride):
            yield from ensemble.advance(stop)
            if sampled:
                if len(steps) * stride >= SAMPLE_BATCH:
                    yield ensemble.decode(steps, snapshots)
                    steps, snapshots = [], []
                steps.append(stop)
                snapshots.append(ensemble.snapshot())
            if progress:
                progress((done + max(stop, 0) / run.steps) / len(groups))
        yield ensemble.decode(steps, snapshots)
        if run.model.pattern.has_axis:
            yield ensemble.take_finished()
            yield ensemble.unfinished()


def _write(run: Run, files: Mapping[str, IO[bytes]], progress: Progress | None) -> None:
    from velalign.storage.writer import run_writer

    with run_writer(files, run, {"kernel": KERNEL_DIGEST, "cpu": cpu()[0]}) as writer:
        for batch in stream(run, progress):
            if isinstance(batch, Intervals):
                writer.add_intervals(**batch._asdict())
            else:
                writer.add_samples(**batch._asdict())


@overload
def simulate(run: Run, out: None = None, *, progress: Progress | None = None) -> "Recording": ...
@overload
def simulate(run: Run, out: Folder, *, progress: Progress | None = None) -> Path: ...
def simulate(
    run: Run, out: Folder | None = None, *, progress: Progress | None = None
) -> "Path | Recording":
    """Write the run's files in the folder `out` and return that, or return the run in memory.

    A folder that holds a different run, or that another simulation is writing, is refused.
    `progress` is called with the fraction done.
    """
    from velalign.storage import Recording
    from velalign.storage.run_format import schemas
    from velalign.storage.writer import run_files

    if not isinstance(run, Run):
        raise InputError(f"must be a Run(model=..., time=...), not a {type(run).__name__}", "run")
    if out is None:
        buffers = {name: io.BytesIO() for name in schemas(run)}
        _write(run, buffers, progress)
        return Recording({name: buffer.getvalue() for name, buffer in buffers.items()})
    with run_files(Path(out), run) as files:
        _write(run, files, progress)
    return Path(out)


def sample_paths(run: Run) -> Paths:
    """The trajectories of a short run, in memory."""
    groups: dict[int, list[Samples]] = {}
    for batch in stream(run):
        if isinstance(batch, Samples):
            groups.setdefault(batch.replica[0, 0], []).append(batch)

    def gather(name: str) -> np.ndarray:
        parts = [np.vstack([getattr(batch, name) for batch in group]) for group in groups.values()]
        return np.hstack(parts).astype(np.float64)

    time = np.concatenate([batch.step for batch in groups[0]]) * run.dt
    return Paths(time, *map(gather, Paths._fields[1:]))
