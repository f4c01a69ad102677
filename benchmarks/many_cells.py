"""Many cells in the plane, beside LAMMPS. Alone, it is `python -m benchmarks plane`."""

import math
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import jobs
from benchmarks.peers import lammps
from velalign import Model, Run, simulate
from velalign.simulation.runner import sample_paths

TAU, DT, DENSITY = 0.3, 1e-3, 0.8
DISC = Model(tau=TAU, geometry="disc", cells=19, pattern_radius=5.5)
ROUNDS = 3
COMPARED_REPLICAS = 24

Target = tuple[str, float, float, float]  # what, its value, and the least and most that it may be


def box(cells: int, time: float, burn_in: float = 2) -> Run:
    """A run of a dense periodic box."""
    model = Model(tau=TAU, geometry="box", cells=cells, density=DENSITY)
    return Run(model=model, time=time, dt=DT, burn_in=burn_in)


def nanoseconds(run: Run, folder: Path) -> float:
    """With alignment, the start and Parquet output."""
    start = time.process_time()
    simulate(run, folder / "run")
    seconds = time.process_time() - start
    shutil.rmtree(folder / "run")
    return 1e9 * seconds / run.cell_steps


def _all_nanoseconds(folder: Path) -> dict[str, float]:
    """The least of a few rounds, which leaves out compiling."""
    peer = lammps.nanoseconds_without_alignment
    programs: dict[str, tuple[Callable[[Run, Path], float], Run]] = {
        "ours, box, 1,000 cells": (nanoseconds, box(1000, 100)),
        "ours, box, 10,000 cells": (nanoseconds, box(10_000, 18)),
        "ours, box, 100,000 cells": (nanoseconds, box(100_000, 4, burn_in=0)),
        "ours, disc, 19 cells": (nanoseconds, Run(model=DISC, time=32 * 150, replicas=32, dt=DT)),
        "LAMMPS, box, 10,000 cells": (peer, box(10_000, 0.5, burn_in=1)),
        "LAMMPS, box, 25 cells": (peer, box(25, 200)),
    }
    least = dict.fromkeys(programs, math.inf)
    for _ in range(ROUNDS):
        for name, (program, run) in list(programs.items()):
            try:
                least[name] = min(least[name], program(run, folder))
            except OSError as error:
                print(f"{name} is left out: {error}", file=sys.stderr)
                least[name] = math.nan
                del programs[name]
    return least


def _peak_memory(folder: Path) -> float:
    system = f"--geometry box --cells 100000 --density {DENSITY} --tau {TAU} --dt {DT}"
    options = f"{system} --time 2 --burn-in 0 --sample-interval 0.1 --out large"
    return jobs.usage([*jobs.VELALIGN, "simulate", *options.split()], folder).peak_mb


def _orders(folder: Path) -> Target:
    """LAMMPS's one run should pass for one of our replicas."""
    model = Model(tau=TAU, geometry="box", cells=64, density=0.85)

    def run(replicas: int) -> Run:
        time = 100 * replicas
        return Run(
            model=model, time=time, dt=DT, replicas=replicas, burn_in=20, sample_interval=0.1
        )

    try:
        theirs = lammps.polar_order(run(1), folder).mean()
    except OSError as error:
        print(f"LAMMPS with alignment is left out: {error}", file=sys.stderr)
        theirs = math.nan
    theta = sample_paths(run(COMPARED_REPLICAS)).theta.reshape(-1, COMPARED_REPLICAS, model.cells)
    ours = np.abs(np.exp(1j * theta).mean(axis=2)).mean(axis=0)
    error_of_gap = ours.std(ddof=1) * math.sqrt(1 + 1 / COMPARED_REPLICAS)
    what = f"polar order of 64 cells, LAMMPS's {theirs:.3f} and our {ours.mean():.3f}"
    return f"{what}: standard errors apart", abs(theirs - ours.mean()) / error_of_gap, -math.inf, 3


def measure(folder: Path) -> list[Target]:
    """Print rows of ns per cell-step, and return the targets."""
    ns = _all_nanoseconds(folder)
    for name, value in ns.items():
        print(f"| {name} | {value:.3g} |", flush=True)
    ratios = [
        (f"{slower} ÷ {faster}", ns[slower] / ns[faster], least, most)
        for slower, faster, least, most in (
            ("LAMMPS, box, 10,000 cells", "ours, box, 10,000 cells", 12, math.inf),
            ("LAMMPS, box, 25 cells", "ours, disc, 19 cells", 30, math.inf),
            ("ours, box, 100,000 cells", "ours, box, 1,000 cells", -math.inf, 2),
        )
    ]
    memory = "MB for 100,000 cells", _peak_memory(folder), -math.inf, 500
    return [*ratios, memory, _orders(folder)]
