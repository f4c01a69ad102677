"""`make bench`: the figures of docs/performance.md. `python -m benchmarks PART...` runs some."""

import math
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import jobs, kernels, many_cells, measuring, reading, threads, typed
from benchmarks.many_cells import Target
from velalign import Run
from velalign.simulation.engine.native import cpu

ANY = math.inf
SPEED_HEADING = "| Program | ns per cell-step |\n| --- | --- |"


@contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    yield
    os.sched_setaffinity(0, allowed)


@one_core()
def _kernels(folder: Path) -> list[Target]:
    print(SPEED_HEADING)
    ns = kernels.measure(folder)
    return [
        (f"{slower} ÷ {faster}", ns[slower] / ns[faster], least, most)
        for slower, faster, least, most in (
            ("scalar numba, trap", "ours, trap", 60, ANY),
            ("C, float64", "ours, trap", 3, ANY),
            ("C, float32", "ours, trap", 1.5, ANY),
            ("scalar numba, walls", "ours, walls", 25, ANY),
            ("scalar numba, 25 cells", "ours, 25 cells", 8, ANY),
            ("ours, 2,500 cells", "ours, 250 cells", -ANY, 1.5),
            ("ours, trap, τ = 2", "ours, trap", -ANY, 1.5),
        )
    ]


@one_core()
def _plane(folder: Path) -> list[Target]:
    print(SPEED_HEADING)
    return many_cells.measure(folder)


@one_core()
def _reading(folder: Path) -> list[Target]:
    reading.main(folder)
    return []


@one_core()
def _jobs(folder: Path) -> list[Target]:
    start_up, whole_job = jobs.start_up_and_whole_job(folder)
    share = 100 * start_up / whole_job
    memory, tenfold_memory = (jobs.peak_memory(time, folder) for time in (1e6, 1e7))
    return [
        (f"start-up ({start_up:.2f} s) as % of a job of 1e10 steps", share, -ANY, 5),
        ("MB for a job and its fit at τ = 2, time 1e6", memory, -ANY, 500),
        ("the same at time 1e7, as a ratio", tenfold_memory / memory, -ANY, 1.1),
    ]


def _scalar_nanoseconds(run: Run) -> float:
    kind = "25 cells" if run.model.cells > 1 else "walls" if run.model.width else "trap"
    return kernels.scalar_numba(kind)


def _paper(folder: Path) -> list[Target]:
    paper, gigabytes, runs = jobs.whole_paper(folder)
    idle, one_more = jobs.exploring(folder)
    scalar_seconds = sum(run.cell_steps * _scalar_nanoseconds(run) for run in runs) / 1e9
    return [
        ("seven figures: scalar numba ÷ our CPU time", scalar_seconds / paper.cpu, 25, ANY),
        ("seven figures: % of two cores busy", 50 * paper.cpu / paper.wall, 85, ANY),
        ("seven figures: minutes from cold", paper.wall / 60, -ANY, 5),
        ("seven figures: GB of disk", gigabytes, -ANY, 1),
        ("seven figures: MB of the largest process", paper.peak_mb, -ANY, 500),
        ("seconds for Snakemake with nothing to do", idle.wall, -ANY, 1.9),
        ("seconds to add a τ to the sweep, and draw it", one_more.wall, -ANY, 8.5),
    ]


PARTS: dict[str, Callable[[Path], list[Target]]] = {
    "kernels": _kernels,
    "measure": one_core()(measuring.measure),
    "plane": _plane,
    "typed": one_core()(typed.measure),
    "threads": threads.measure,
    "reading": _reading,
    "jobs": _jobs,
    "paper": _paper,
}


def _print_targets(targets: list[Target]) -> None:
    print("| What | Measured | Target | |\n| --- | --- | --- | --- |")
    for what, value, least, most in targets:
        target = f"≥ {least:g}" if least > -ANY else f"≤ {most:g}"
        met = "met" if least <= value <= most else "not measured" if math.isnan(value) else "missed"
        print(f"| {what} | {value:.3g} | {target} | {met} |", flush=True)


def main(names: list[str]) -> None:
    if not set(names) <= PARTS.keys():
        sys.exit(f"usage: python -m benchmarks [{' | '.join(PARTS)}]...")
    print(f"{cpu()[0]}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or PARTS:
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            if targets := PARTS[name](Path(scratch)):
                print()
                _print_targets(targets)


if __name__ == "__main__":
    main(sys.argv[1:])
