"""Runs a measurement's independent simulations on several threads, and keeps their checkpoint.

All that a measurement decides follows from the results of its tasks. So it resumes by making its
decisions again, from the saved results, until it reaches a task that has none.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol
from weakref import WeakValueDictionary

import numpy as np

from velalign.base.digests import digest
from velalign.model import Run
from velalign.simulation.checkpoint import Arrays, Checkpoint, nested, taken
from velalign.simulation.runner import simulate
from velalign.simulation.threads import work_through
from velalign.simulation.workspace import FIELDS, Workspace

Progress = Callable[[float], None]

PILOT_PROGRESS = 0.1
USUAL_PILOT = 1e9  # cell-steps


class Task(Protocol):
    """A simulation that depends on no other. No two of one measurement share a `name`."""

    name: str

    def advance(self) -> Iterator[int]:
        """Go on to the end, and pause after each slice of the work, with its cell-steps."""

    def result(self) -> np.ndarray:
        """What it found, once it has ended."""

    def state(self) -> Arrays:
        """All that its later slices depend on."""

    def restore(self, state: Arrays) -> None:
        """Take up such a state."""


def arrays_in(work: Workspace, record: Any) -> Arrays:
    """The very arrays of a workspace's cells, and of a kernel's record, by name."""

    def within(members: Any) -> Arrays:
        found = {}
        for name, member in members._asdict().items():
            if isinstance(member, np.ndarray):
                found[name] = member
            elif isinstance(member, tuple):
                found |= nested(name, within(member))
        return found

    return {name: getattr(work, name) for name in FIELDS} | nested("record", within(record))


class TaskRunner:
    """`progress` is called with the fraction done. The results do not depend on `threads`.

    Whole runs are kept in the folder `runs`, until the measurement ends.
    """

    def __init__(
        self,
        progress: Progress | None = None,
        threads: int = 1,
        checkpoint: Checkpoint | None = None,
        runs: Path = Path(),
    ) -> None:
        self._progress = progress or (lambda _: None)
        self._threads = threads
        self._checkpoint = checkpoint or Checkpoint(None)
        self._runs = runs
        self._saved = self._checkpoint.load()
        self.cell_steps = int(self._saved.pop("cell steps", 0))
        self.restarts = int(self._saved.pop("restarts", 0))
        self._results = taken("results", self._saved)
        self._kept: WeakValueDictionary[str, Task] = WeakValueDictionary()
        self._tasks = 0
        self._pilots = self._expected = 0.0

    def keep_state_of(self, task: Task) -> None:
        """Restore the task from the checkpoint, and save its state there while it exists."""
        if state := taken(task.name, self._saved):
            task.restore(state)
        self._kept[task.name] = task

    def restart(self) -> None:
        """Forget all tasks and their results."""
        self.restarts += 1
        self._saved = {}
        self._results = {}
        self._kept.clear()
        self._tasks = 0
        self._expected = 0.0

    def _state(self) -> Arrays:
        state = self._saved | nested("results", self._results)
        for name, task in list(self._kept.items()):
            state |= nested(name, task.state())
        return state | {
            "cell steps": np.array(self.cell_steps),
            "restarts": np.array(self.restarts),
        }

    def expect(self, cell_steps: float) -> None:
        """The pilots are over, and about this much work remains."""
        if not self._expected:
            self._pilots = self.cell_steps
            self._expected = cell_steps

    def _report(self) -> None:
        if self._expected:
            share = min((self.cell_steps - self._pilots) / self._expected, 0.99)
            self._progress(PILOT_PROGRESS + (1 - PILOT_PROGRESS) * share)
        else:  # nothing says how long the pilots will take
            self._progress(PILOT_PROGRESS * self.cell_steps / (self.cell_steps + USUAL_PILOT))

    def simulate(self, run: Run) -> Path:
        """The folder of the finished run, which has a checkpoint of its own until then."""
        before = self.cell_steps
        if self._checkpoint.is_kept:  # or the runs would be taken for leftovers
            self._checkpoint.save(self._state())

        def report(done: float) -> None:
            self.cell_steps = before + round(done * run.cell_steps)
            self._report()
            if self._checkpoint.is_due():
                self._checkpoint.save(self._state())

        folder = self._runs / digest(run.to_json())
        return simulate(run, folder, threads=self._threads, progress=report)

    def _slices(self, key: str, task: Task) -> Iterator[int]:
        yield from task.advance()
        self._results[key] = task.result()

    def _started(self, due: dict[str, Callable[[], Task]]) -> Iterator[Iterator[int]]:
        for key, make_task in due.items():
            task = make_task()
            self.keep_state_of(task)
            yield self._slices(key, task)

    def run(self, tasks: Sequence[Callable[[], Task]]) -> list[np.ndarray]:
        """The result of each. A task is made only when its turn comes."""
        keys = [str(self._tasks + index) for index in range(len(tasks))]
        self._tasks += len(tasks)
        due = {key: it for key, it in zip(keys, tasks, strict=True) if key not in self._results}
        threads = max(min(self._threads, len(due)), 1)
        for cell_steps in work_through(self._started(due), threads, self._checkpoint, self._state):
            self.cell_steps += cell_steps
            self._report()
        return [self._results[key] for key in keys]
