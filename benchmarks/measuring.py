"""The CPU time and memory of `velalign measure`, in units of one point of the paper."""

import math
import shutil
from pathlib import Path

from benchmarks import jobs

MOST_POINTS = {2: 0.5, 0.5: 0.5, 0.3: 0.5, 0.2: 0.5, 0.1: 0.5, 0.05: 2, 0.03: 5}  # by τ
MOST_POINTS_FOR_FIVE = {0.2: 5, 0.15: 10}
FIVE_CELLS = "--geometry disc --pattern-radius 0.7746 --cells 5 --radius 0.3"


def _command(line: str, folder: Path) -> jobs.Usage:
    return jobs.usage([*jobs.VELALIGN, *line.split()], folder)


def _paper_point(folder: Path, time: float = 1e6) -> float:
    seconds = _command(f"simulate --tau 0.3 --time {time} --out point", folder).cpu
    shutil.rmtree(folder / "point")
    return seconds


def measure(folder: Path) -> list[tuple[str, float, float, float]]:
    """Each target: what it is, its value, and the least and most that it may be."""
    # These compile the kernels, which takes more memory than any measurement.
    _paper_point(folder, time=3e4)
    peak_mb = _command("measure --tau 2 --error 0.1", folder).peak_mb
    _command(f"measure --tau 0.3 {FIVE_CELLS} --of rotation", folder)
    point, targets = _paper_point(folder), []
    requests = [
        (f"τ = {tau:g} to 2%", f"--tau {tau} --kappa 1000 --error 0.02", most)
        for tau, most in MOST_POINTS.items()
    ]
    requests += [
        (f"five cells, τ = {tau:g}, to 10%", f"--tau {tau} {FIVE_CELLS} --error 0.1", most)
        for tau, most in MOST_POINTS_FOR_FIVE.items()
    ]
    for name, options, most in requests:
        used = _command(f"measure {options}", folder)
        what = f"measure {name} ({used.cpu:.1f} s) ÷ a paper point ({point:.1f} s)"
        targets.append((what, used.cpu / point, -math.inf, float(most)))
        peak_mb = max(peak_mb, used.peak_mb)
    return [*targets, ("MB for a measurement", peak_mb, -math.inf, 500)]
