"""Runs a measurement's independent simulations, and counts the work."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

Progress = Callable[[float], None]

PILOT_PROGRESS = 0.1
USUAL_PILOT = 1e9  # cell-steps


class Task(Protocol):
    """A simulation that depends on no other."""

    def advance(self) -> Iterator[int]:
        """Go on to the end, and pause after each slice of the work, with its cell-steps."""

    def result(self) -> np.ndarray:
        """What it found, once it has ended."""


class Crew:
    """`progress` is called with the fraction done."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress or (lambda _: None)
        self.cell_steps = 0
        self._pilots = self._expected = 0.0

    def expect(self, cell_steps: float) -> None:
        """The pilots are over, and about this much work remains."""
        if not self._expected:
            self._pilots, self._expected = self.cell_steps, cell_steps

    def _report(self) -> None:
        if self._expected:
            share = min((self.cell_steps - self._pilots) / self._expected, 0.99)
            self._progress(PILOT_PROGRESS + (1 - PILOT_PROGRESS) * share)
        else:  # nothing says how long the pilots will take
            self._progress(PILOT_PROGRESS * self.cell_steps / (self.cell_steps + USUAL_PILOT))

    def run(self, tasks: Sequence[Callable[[], Task]]) -> list[np.ndarray]:
        """The result of each. A task is made only when its turn comes."""
        results = []
        for make_task in tasks:
            task = make_task()
            for cell_steps in task.advance():
                self.cell_steps += cell_steps
                self._report()
            results.append(task.result())
        return results
