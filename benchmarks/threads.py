"""Two threads against one, and the cost of checkpoints. It needs two cores that are idle.

Alone, it is `python -m benchmarks threads`. Times are by the wall clock, and of whole commands.
"""

import math
import shutil
import sys
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks import jobs
from benchmarks.many_cells import DENSITY, DT, TAU, Target
from benchmarks.peers import lammps
from velalign import Model, Run, simulate
from velalign.simulation import checkpoint, runner

ROUNDS = 2
BOX_CELLS, BOX_TIME = 100_000, 16
LAMMPS_CELLS = 316**2  # it starts from a square grid

_BOX = f"--geometry box --cells {BOX_CELLS} --density {DENSITY} --tau {TAU} --dt {DT} --burn-in 0"
BOX = "a box of 100,000 cells"
# Each job's command, what makes it short, and the least speed-up.
JOBS = {
    "a paper point": (f"simulate --out run --tau {TAU} --time 1e6", "--time 3e4", 1.8),
    "a measurement at τ = 0.05": ("measure --tau 0.05 --error 0.02", "--tau 2 --error 0.1", 1.8),
    BOX: (f"simulate --out run {_BOX} --time {BOX_TIME}", "--time 0.01", 1.6),
}


def _command(line: str, threads: int, folder: Path) -> jobs.Usage:
    used = jobs.usage([*jobs.VELALIGN, *line.split(), "--threads", str(threads)], folder)
    shutil.rmtree(folder / "run", ignore_errors=True)
    return used


def _on_one_and_two(line: str, shortening: str, folder: Path) -> list[jobs.Usage]:
    """The quickest of a few rounds, after a short job that compiles the kernel."""
    _command(f"{line} {shortening}", 1, folder)
    rounds = [[_command(line, threads, folder) for threads in (1, 2)] for _ in range(ROUNDS)]
    return [min(usages) for usages in zip(*rounds, strict=True)]


def _box(cells: int, time: float, burn_in: float = 0) -> Run:
    model = Model(tau=TAU, geometry="box", cells=cells, density=DENSITY)
    return Run(model=model, time=time, dt=DT, burn_in=burn_in)


def _lammps_nanoseconds(folder: Path) -> list[float]:
    """On one core and on two, without alignment, start-up or output."""
    run = _box(LAMMPS_CELLS, time=0.3, burn_in=0.3)
    try:
        return [lammps.wall_nanoseconds(run, folder, cores) for cores in (1, 2)]
    except OSError as error:
        print(f"LAMMPS is left out: {error}", file=sys.stderr)
        return [math.nan, math.nan]


def _seconds_to_save(run: Run, folder: Path) -> float:
    """The mean over a run that saves every second: gathering the state, and writing it to disk."""
    seconds: list[float] = []

    def timed(function: Any) -> Any:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments)
            seconds.append(time.perf_counter() - start)
            return result

        return call

    with (
        patch.multiple(checkpoint, SECONDS_BETWEEN=1.0, LARGEST_SHARE=1.0),
        patch.object(checkpoint.Checkpoint, "save", timed(checkpoint.Checkpoint.save)),
        patch.object(runner._Simulation, "state", timed(runner._Simulation.state)),
    ):
        simulate(run, folder / "run", threads=1)
    shutil.rmtree(folder / "run")
    saves = len(seconds) / 2
    return sum(seconds) / saves if saves else math.nan


def checkpoint_shares(folder: Path) -> list[Target]:
    """The time that a checkpoint takes, over the time between two."""
    targets = []
    point = Run(model=Model(tau=2), time=3e5)  # it has the most output
    for name, run in (("a paper point", point), (BOX, _box(BOX_CELLS, time=6))):
        seconds = _seconds_to_save(run, folder)
        share = 100 * seconds / checkpoint.SECONDS_BETWEEN
        targets.append(
            (f"checkpoints ({seconds:.2g} s each) as % of {name}", share, -math.inf, 2.0)
        )
    return targets


def measure(folder: Path) -> list[Target]:
    """Print a row of times for each job, and return the targets."""
    print("| Job | One thread | Two threads |\n| --- | --- | --- |")
    targets: list[Target] = []
    peak_mb, walls = 0.0, {}
    for name, (line, shortening, least) in JOBS.items():
        one, two = _on_one_and_two(line, shortening, folder)
        print(f"| {name}, s | {one.wall:.3g} | {two.wall:.3g} |", flush=True)
        targets.append((f"{name}: one thread ÷ two", one.wall / two.wall, least, math.inf))
        peak_mb, walls[name] = max(peak_mb, two.peak_mb), (one.wall, two.wall)

    ours = [1e9 * wall / _box(BOX_CELLS, BOX_TIME).cell_steps for wall in walls[BOX]]
    for name, (on_one, on_two) in (("ours", ours), ("LAMMPS", _lammps_nanoseconds(folder))):
        print(f"| the box, {name}, ns per cell-step | {on_one:.3g} | {on_two:.3g} |", flush=True)
    return [*targets, ("MB on two threads", peak_mb, -math.inf, 500), *checkpoint_shares(folder)]
