"""What a kernel records as it steps. A recorder only watches: it never changes a cell."""

from typing import Any, NamedTuple

from velalign.simulation.engine.lanes import Vector, inline, items, lowest_bit
from velalign.simulation.workspace import CROSSING_BATCH, Crossings, Workspace


@inline
def _ignore_step(record: Any, at: int, before: Vector, after: Vector, noise: Vector) -> None:
    pass


@inline
def _ignore_sign_change(record: Any, work: Workspace, at: int, changed: int, now: int) -> None:
    pass


@inline
def _never_full(record: Any) -> bool:
    return False


class Recorder(NamedTuple):
    """Inline functions that the stepping loop calls. Those left out cost nothing.

    `on_step` sees the offsets of the cells from `at`, before a step and after it, still measured
    from the same well, and the standard normal numbers that turned them. `on_sign_change` gets the
    bits of those whose sin θ changed sign in the step that ended at `now`. `is_full` is asked
    before each block of steps, and pauses the loop.
    """

    on_step: Any = _ignore_step
    on_sign_change: Any = _ignore_sign_change
    is_full: Any = _never_full


@inline
def _add_intervals(record: Crossings, work: Workspace, at: int, changed: int, now: int) -> None:
    latest = items(record.latest)
    while changed and now > record.start:
        cell = items(work.identity)[at + lowest_bit(changed)]
        n = items(record.held)[0]
        items(record.identity)[n] = cell
        items(record.steps)[n] = now - latest[cell]
        items(record.first)[n] = latest[cell] == record.start
        items(record.heading)[n] = -items(work.sign)[at + lowest_bit(changed)]
        items(record.held)[0] = n + 1
        latest[cell] = now
        changed &= changed - 1


@inline
def _holds_a_batch(record: Crossings) -> bool:
    return items(record.held)[0] >= CROSSING_BATCH


SIGN_CHANGES = Recorder(on_sign_change=_add_intervals, is_full=_holds_a_batch)
