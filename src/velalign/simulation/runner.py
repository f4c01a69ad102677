"""Run a simulation from start to end, to Parquet files or to memory."""

import io
import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, TYPE_CHECKING, NamedTuple, overload

import numpy as np

from velalign.base.errors import InputError
from velalign.base.sources import KERNEL, RUN
from velalign.model import Run, limits
from velalign.simulation.check import StepTooLongError
from velalign.simulation.checkpoint import Arrays, Checkpoint, nested, taken
from velalign.simulation.engine import native
from velalign.simulation.ensemble import Intervals, Samples, joined, replica_groups
from velalign.simulation.replica_group import Pieces, ReplicaGroup, most_threads
from velalign.simulation.threads import MOST_THREADS, thread_count, work_through
from velalign.simulation.workspace import Variant

if TYPE_CHECKING:
    from velalign.storage import Recording
    from velalign.storage.writer import RunWriter

# An unfinished run's hidden files: the cells' state, and the output so far.
CHECKPOINT = ".checkpoint"
SPOOL = ".checkpoint.rows"

# Cell-steps between samples for each thread. With fewer, threads mostly wait for the GIL.
LEAST_CALL = 20_000
# Bytes for all the groups in progress, and about the most for a group's batches and for a cell.
MEMORY = 250e6
GROUP_MEMORY = 20e6
CELL_MEMORY = 1000
ENCODERS = 2  # batches that are encoded at once, which takes tens of MB for each

Progress = Callable[[float], None]
Review = Callable[[Path], Run | None]
Folder = str | os.PathLike[str]


class Paths(NamedTuple):
    """Sampled trajectories. All but `time` have the shape (samples, replicas × cells)."""

    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    theta: np.ndarray
    speed: np.ndarray


def stream(run: Run) -> Iterator[Intervals | Samples]:
    """Yield the run's output in batches of bounded size, as its files hold them."""
    for replicas in replica_groups(run):
        group = ReplicaGroup(run, replicas)
        while not group.is_finished:
            yield from map(joined, group.advance())


def _share_out(run: Run, threads: int, groups: int) -> tuple[int, int]:
    """How many of that many groups to step at once, and the threads for each."""
    replicas = replica_groups(run)[0]
    cells = len(replicas) * run.model.cells
    call = cells * min(run.sample_steps, run.steps + run.burn_in_steps)
    fitting = int(MEMORY / (GROUP_MEMORY + CELL_MEMORY * cells))
    at_once = max(1, min(threads, groups, fitting, call // LEAST_CALL))
    # Sharing a group among n threads makes n times the calls, each n times shorter.
    worthwhile = math.isqrt(call // LEAST_CALL // at_once)
    return at_once, max(1, min(threads // at_once, worthwhile, most_threads(run, replicas)))


def useful_threads(run: Run) -> int:
    """The threads that `simulate` would keep busy, if it had any number of cores."""
    return math.prod(_share_out(run, MOST_THREADS, len(replica_groups(run))))


class _Simulation:
    """A run's replica groups on their way to a writer, from the start or from a `saved` state."""

    def __init__(self, run: Run, writer: "RunWriter", saved: Arrays) -> None:
        self._run = run
        self._writer = writer
        self._saved = saved
        self._replicas = replica_groups(run)
        self._length = run.burn_in_steps + run.steps + 1
        self._steps_done = saved.pop("steps done", np.zeros(len(self._replicas), np.int64))
        self._in_progress: dict[int, ReplicaGroup] = {}
        self._encoding = threading.Semaphore(ENCODERS)
        self._encoders = ThreadPoolExecutor(ENCODERS)
        self._writing: dict[int, Future[None]] = {}  # each group's latest batch

    def state(self) -> Arrays:
        """With the saved groups that have not had their turn again."""
        for writing in self._writing.values():
            writing.result()
        state = self._saved | {"steps done": self._steps_done, "spool": self._writer.contents()}
        state |= {"dt": np.array(self._run.dt), "burn in": np.array(self._run.burn_in)}
        for number, group in self._in_progress.items():
            state |= nested(str(number), group.state())
        return state

    def _task(self, number: int, threads: int, saved: Arrays) -> Iterator[int]:
        """Yield the steps of each slice."""
        group = ReplicaGroup(self._run, self._replicas[number], threads, saved)
        self._in_progress[number] = group
        while not group.is_finished:
            before = group.step
            for pieces in group.advance():
                if threads == 1:
                    self._write(number, pieces)
                else:  # all would stand idle, so they step on meanwhile
                    self._wait_for_writing(number)
                    self._writing[number] = self._encoders.submit(self._write, number, pieces)
            self._steps_done[number] += group.step - before
            if group.is_finished:
                self._wait_for_writing(number)
                del self._in_progress[number]
            yield group.step - before

    def _wait_for_writing(self, group: int) -> None:
        if group in self._writing:
            self._writing.pop(group).result()

    def _write(self, group: int, pieces: Pieces) -> None:
        with self._encoding:
            batch = joined(pieces)
            if isinstance(batch, Intervals):
                self._writer.add_intervals(group=group, **batch._asdict())
            else:
                self._writer.add_samples(group=group, **batch._asdict())

    def complete(self, threads: int, checkpoint: Checkpoint, progress: Progress | None) -> None:
        """Step every group to its end."""
        native.load(Variant.of(self._run))  # once, before the threads all want it
        numbers = np.flatnonzero(self._steps_done < self._length).tolist()
        at_once, each = _share_out(self._run, threads, len(numbers))
        tasks = (self._task(number, each, taken(str(number), self._saved)) for number in numbers)
        done = sum(self._steps_done.tolist())
        slices = work_through(tasks, at_once, checkpoint, self.state)
        with self._encoders, closing(slices):  # whatever happens, no thread goes on writing
            for steps in slices:
                done += steps
                if progress:
                    progress(done / (self._length * len(self._replicas)))


def _simulated(
    run: Run,
    spool: IO[bytes],
    saved: Arrays,
    threads: int,
    checkpoint: Checkpoint,
    progress: Progress | None,
) -> "RunWriter":
    """A writer with all the output, at the first step that the run's checks accept.

    No step is skipped on the way, or the result would depend on which thread failed first.
    """
    from velalign.storage.writer import RunWriter

    run = run.with_step(float(saved.pop("dt", run.dt)))
    run = run.with_burn_in(float(saved.pop("burn in", 0)))
    while True:
        writer = RunWriter(run, spool, saved.pop("spool", None))
        try:
            _Simulation(run, writer, saved).complete(threads, checkpoint, progress)
            return writer
        except StepTooLongError as error:
            if not run.auto_dt:
                raise
            error.check_can_shorten(run.auto_dt)
        run = run.with_step(limits.shorter_step(run.dt))
        saved = {}


def _provenance() -> dict[str, str]:
    return {"kernel": KERNEL.digest(), "cpu": native.cpu()[0]}


def _to_memory(run: Run, threads: int, progress: Progress | None) -> "Recording":
    from velalign.storage import Recording
    from velalign.storage.run_format import schemas

    buffers = {name: io.BytesIO() for name in schemas(run)}
    writer = _simulated(run, io.BytesIO(), {}, threads, Checkpoint(None), progress)
    writer.finish(buffers, _provenance())
    return Recording({name: buffer.getvalue() for name, buffer in buffers.items()})


def _is_finished(run: Run, folder: Path) -> bool:
    """Whether today's code has made this run in the folder already, and its files are intact."""
    from velalign.storage.reader import checked_header

    try:
        header = checked_header(folder)
    except InputError:
        return False
    is_todays = header["software"].get("kernel") == KERNEL.digest()
    return is_todays and Run.from_dict(header["run"]).fulfils(run)


def _reviewed(writer: "RunWriter", review: Review) -> Run | None:
    """What `review` makes of a draft of the run's files."""
    from velalign.storage.run_format import schemas

    with TemporaryDirectory() as draft, ExitStack() as stack:
        paths = {name: Path(draft, name) for name in schemas(writer.run)}
        files = {name: stack.enter_context(path.open("w+b", 0)) for name, path in paths.items()}
        writer.finish(files, _provenance())
        return review(Path(draft))


def simulate_to_folder(
    run: Run, folder: Path, threads: int, progress: Progress | None, review: Review | None = None
) -> None:
    """As `simulate`. Before a run is stored, `review` may give another to make in its place."""
    from velalign.storage.writer import is_spool_whole, run_files

    spool_path = folder / SPOOL
    if _is_finished(run, folder):
        for leftover in (folder / CHECKPOINT, spool_path):  # of a job killed in its last moment
            leftover.unlink(missing_ok=True)
        return
    # The checkpoint is outermost, so that it is deleted only once the run's files are in place.
    with (
        Checkpoint(folder / CHECKPOINT, run.to_json(), RUN.digest(), [spool_path]) as checkpoint,
        run_files(folder, run) as files,
    ):
        saved = checkpoint.load(lambda saved: is_spool_whole(spool_path, saved["spool"]))
        with spool_path.open("a+b") as spool:
            writer = _simulated(run, spool, saved, threads, checkpoint, progress)
            while review and (better := _reviewed(writer, review)):
                writer = _simulated(better, spool, {}, threads, checkpoint, progress)
            writer.finish(files, _provenance())


@overload
def simulate(
    run: Run, out: None = None, *, progress: Progress | None = None, threads: int | None = None
) -> "Recording": ...
@overload
def simulate(
    run: Run, out: Folder, *, progress: Progress | None = None, threads: int | None = None
) -> Path: ...
def simulate(
    run: Run,
    out: Folder | None = None,
    *,
    progress: Progress | None = None,
    threads: int | None = None,
) -> "Path | Recording":
    """Write the run's files in the folder `out` and return that, or return the run in memory.

    A folder that holds a different run, or that another simulation is writing, is refused. If a
    run to a folder is stopped, the same call goes on from its checkpoint, and once it is finished
    the call returns at once. `threads` is the most cores to use, by default all. Neither changes
    the files. `progress` is called with the fraction done.

    The run checks itself against the plain formulas, where its cells go. If an automatic step
    proves too long, it starts again with a shorter one, which the stored run has as its `dt`. Any
    other fault raises an `InputError` with the cause, and leaves no result.

    >>> run = velalign.Run(model=velalign.Model(tau=0.3), time=100)
    >>> sorted(file.name for file in velalign.simulate(run, "my_run").iterdir())
    ['intervals.parquet', 'trajectory.parquet']
    """
    if not isinstance(run, Run):
        raise InputError(f"must be a Run(model=..., time=...), not a {type(run).__name__}", "run")
    threads = thread_count(threads)
    if out is None:
        return _to_memory(run, threads, progress)
    simulate_to_folder(run, Path(out), threads, progress)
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
