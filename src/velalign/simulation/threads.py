"""Sharing work among threads. Kernels free the GIL, so Python's own threads use every core."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, TypeVar

from velalign.base.errors import whole
from velalign.simulation.checkpoint import Arrays, Checkpoint

Result = TypeVar("Result")

MOST_THREADS = 4096
_ENDED: Any = object()


def available_cores() -> int:
    """The cores that this process may use, which under Slurm are those of its job."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The threads to start for a user's `threads`: all cores for None, and never more."""
    if threads is None:
        return available_cores()
    return min(whole(threads, "threads", 1, MOST_THREADS), available_cores())


def even_shares(count: int, shares: int, unit: int = 1) -> list[range]:
    """`range(count)` in at most that many parts, each of which starts at a multiple of `unit`."""
    units = -(-count // unit)
    shares = min(shares, units)
    edges = [min(units * share // shares * unit, count) for share in range(shares + 1)]
    return list(map(range, edges[:-1], edges[1:]))


class Together:
    """Runs `threads` functions at the same time, again and again on the same threads."""

    def __init__(self, threads: int) -> None:
        self._pool = ThreadPoolExecutor(threads)  # its threads end when this is collected

    def __call__(self, functions: Sequence[Callable[[], Result]]) -> list[Result]:
        """The result of each. They may wait for each other: even at Ctrl-C, all start or none."""
        if len(functions) == 1:
            return [functions[0]()]
        gate: Future[None] = Future()

        def after_gate(function: Callable[[], Result]) -> Result:
            gate.result()
            return function()

        try:
            futures = [self._pool.submit(after_gate, function) for function in functions]
            gate.set_result(None)
        finally:
            gate.cancel()  # unless it is open
        wait(futures)
        return [future.result() for future in futures]


def work_through(
    tasks: Iterable[Iterator[Result]],
    threads: int,
    checkpoint: Checkpoint,
    state: Callable[[], Arrays],
) -> Generator[Result, None, None]:
    """Run independent tasks to their ends, `threads` at a time, and yield whatever they yield.

    A task is a generator that yields after each slice of its work, of some tens of milliseconds.
    It is taken from `tasks` only when a thread is free for it. Whenever the checkpoint is due, all
    tasks rest between slices, all that they yielded has been handed on, and `state()` is saved.
    """
    if threads == 1:
        for task in tasks:
            for result in task:
                yield result
                if checkpoint.is_due():
                    checkpoint.save(state())
        return

    waiting = iter(tasks)
    resting: list[Iterator[Result]] = []
    running: dict[Future[Result], Iterator[Result]] = {}
    with ThreadPoolExecutor(threads) as pool:
        while True:
            is_due = checkpoint.is_due()
            if is_due and not running:
                checkpoint.save(state())
                is_due = False
            if not is_due:
                resting += islice(waiting, threads - len(running) - len(resting))
                running |= {pool.submit(next, task, _ENDED): task for task in resting}
                resting = []
            if not running:
                return
            for finished in wait(running, return_when=FIRST_COMPLETED).done:
                task = running.pop(finished)
                result = finished.result()
                if result is not _ENDED:
                    resting.append(task)
                    yield result
