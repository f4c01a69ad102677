"""Many cells in the plane, beside LAMMPS. Alone, it is `python -m benchmarks plane`."""

import dataclasses
import math
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import jobs
from benchmarks.peers import lammps
from velalign import Model, Run, simulate
from velalign.simulation import check
from velalign.simulation.runner import sample_paths

TAU, DT, DENSITY = 0.3, 1e-3, 0.8
DISC = Model(tau=TAU, geometry="disc", cells=19, pattern_radius=5.5)
KINDS = {"small": {"radius": 0.85, "tau": 0.2}, "large": {"radius": 1.15, "tau": 1}}
ROUNDS = 3
COMPARED_REPLICAS = 24

Target = tuple[str, float, float, float]  # what, its value, and the least and most that it may be


def box(cells: int, time: float, burn_in: float = 2) -> Run:
    """A run of a dense periodic box."""
    model = Model(tau=TAU, geometry="box", cells=cells, density=DENSITY)
    return Run(model=model, time=time, dt=DT, burn_in=burn_in)


def sheet(size: int, time: float) -> Run:
    """A run of a periodic triangular sheet, with `size` columns and no repulsion."""
    network = {"lattice": "triangular", "size": size, "spacing": 2}
    model = Model(tau=TAU, geometry="box", network=network, bond_stiffness=10, kappa_cell=0)
    return Run(model=model, time=time, dt=DT, burn_in=0)


def changed(run: Run, **settings: Any) -> Run:
    """The same run with other settings of its model."""
    return dataclasses.replace(run, model=dataclasses.replace(run.model, **settings))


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
    large = box(10_000, 8)
    programs: dict[str, tuple[Callable[[Run, Path], float], Run]] = {
        "ours, box, 1,000 cells": (nanoseconds, box(1000, 100)),
        "ours, box, 10,000 cells": (nanoseconds, box(10_000, 18)),
        "ours, box, 100,000 cells": (nanoseconds, box(100_000, 4, burn_in=0)),
        "ours, disc, 19 cells": (nanoseconds, Run(model=DISC, time=32 * 150, replicas=32, dt=DT)),
        "ours, pair torque sin(turn)": (
            nanoseconds,
            changed(large, pair_torque="sin(turn)", reach=2.6),
        ),
        "ours, pair torque -2*sin(bearing)": (
            nanoseconds,
            changed(large, pair_torque="-2*sin(bearing)", reach=2.6),
        ),
        "ours, two kinds": (nanoseconds, changed(large, kinds=KINDS)),
        "ours, sheet, 10,000 cells": (nanoseconds, sheet(93, 30)),
        "ours, sheet, 100,000 cells": (nanoseconds, sheet(294, 4)),
        "LAMMPS, sheet, 10,000 cells": (peer, sheet(93, 1)),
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


def _peak_memory(folder: Path, system: str) -> float:
    timing = f"--tau {TAU} --dt {DT} --time 2 --burn-in 0 --sample-interval 0.1"
    options = f"--geometry box {system} {timing} --out large"
    peak = jobs.usage([*jobs.VELALIGN, "simulate", *options.split()], folder).peak_mb
    shutil.rmtree(folder / "large")
    return peak


def share_of_check(run: Run, folder: Path) -> float:
    """The percentage of a simulation's CPU time in which it checks itself."""
    seconds = []
    check_cells = check.check_cells

    def timed(*arguments: Any) -> Any:
        start = time.process_time()
        found = check_cells(*arguments)
        seconds.append(time.process_time() - start)
        return found

    with patch.object(check, "check_cells", timed):
        whole = nanoseconds(run, folder) * run.cell_steps / 1e9
    return 100 * sum(seconds) / whole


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
            ("LAMMPS, box, 10,000 cells", "ours, pair torque sin(turn)", 12, math.inf),
            ("LAMMPS, box, 10,000 cells", "ours, pair torque -2*sin(bearing)", 12, math.inf),
            ("LAMMPS, box, 10,000 cells", "ours, two kinds", 12, math.inf),
            ("LAMMPS, sheet, 10,000 cells", "ours, sheet, 10,000 cells", 20, math.inf),
            ("ours, sheet, 100,000 cells", "ours, sheet, 10,000 cells", -math.inf, 1.5),
        )
    ]
    memory = [
        (f"MB for 100,000 {name}", _peak_memory(folder, system), -math.inf, 500)
        for name, system in (
            ("cells", f"--cells 100000 --density {DENSITY}"),
            ("bonded cells", "--network lattice=triangular size=294 spacing=2 --kappa-cell 0"),
        )
    ]
    checks = [
        (f"% of time in the check, {cells:,} cells", share_of_check(run, folder), -math.inf, 2)
        for cells, run in ((1000, box(1000, 100)), (100_000, box(100_000, 4, burn_in=0)))
    ]
    return [*ratios, *memory, *checks, _orders(folder)]
