"""`make bench`: print the tables of docs/performance.md. It takes about eight minutes."""

import math
import os
import platform
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import jobs, kernels
from velalign import Run
from velalign.simulation.native import cpu


@contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    yield
    os.sched_setaffinity(0, allowed)


def row(what: str, value: float, least: float = -math.inf, most: float = math.inf) -> None:
    target = f"≥ {least:g}" if least > -math.inf else f"≤ {most:g}"
    verdict = "not measured" if math.isnan(value) else "met" if least <= value <= most else "missed"
    print(f"| {what} | {value:.3g} | {target} | {verdict} |", flush=True)


def scalar_twin(run: Run) -> str:
    kind = "25 cells" if run.model.cells > 1 else "walls" if run.model.width else "trap"
    return f"scalar numba, {kind}"


def main(folder: Path) -> None:
    print(f"{cpu()[0]}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Program | ns per cell-step |\n| --- | --- |")
    with one_core():
        ns = kernels.measure(folder)
        start_up, whole_job = jobs.start_up_and_whole_job(folder)
        memory, tenfold_memory = (jobs.peak_memory(time, folder) for time in (1e6, 1e7))
    paper, gigabytes, runs = jobs.whole_paper(folder)
    scalar_seconds = sum(run.cell_steps * ns[scalar_twin(run)] for run in runs) / 1e9

    print("\n| What | Measured | Target | |\n| --- | --- | --- | --- |")
    for slower, faster, least, most in (
        ("scalar numba, trap", "ours, trap", 60, math.inf),
        ("C, float64", "ours, trap", 3, math.inf),
        ("C, float32", "ours, trap", 1.5, math.inf),
        ("ours, trap", "our noise alone", -math.inf, 2),
        ("scalar numba, walls", "ours, walls", 25, math.inf),
        ("scalar numba, 25 cells", "ours, 25 cells", 8, math.inf),
        ("ours, 2,500 cells", "ours, 250 cells", -math.inf, 1.5),
        ("ours, trap, τ = 2", "ours, trap", -math.inf, 1.5),
    ):
        row(f"{slower} ÷ {faster}", ns[slower] / ns[faster], least, most)
    row("seven figures from cold: scalar numba ÷ our CPU time", scalar_seconds / paper.cpu, 25)
    row("seven figures: % of two cores busy", 50 * paper.cpu / paper.wall, 85)
    row("seven figures: minutes", paper.wall / 60, most=5)
    row("seven figures: GB of disk", gigabytes, most=1)
    row("seven figures: MB of the largest process", paper.peak_mb, most=500)
    row(
        f"start-up ({start_up:.2f} s) as % of a job of 1e10 steps",
        100 * start_up / whole_job,
        most=5,
    )
    row("MB for a job and its fit at τ = 2, time 1e6", memory, most=500)
    row("the same at time 1e7, as a ratio", tenfold_memory / memory, most=1.1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
