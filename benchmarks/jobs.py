"""Time, memory and disk of whole processes, and of the whole paper from cold."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from velalign import Model, Run
from velalign.pipeline.handover import ask_workflow
from velalign.pipeline.naming import run_name

REPOSITORY = Path(__file__).parent.parent
SCRIPT = REPOSITORY / "scripts/simulate.py"
VELALIGN = [sys.executable, "-c", "from velalign.cli import main; main()"]
# A process starts with its parent's peak memory, so a small one stands in between.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
unit = 1 if sys.platform == "darwin" else 1024
print(used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 1e6)
"""


class Usage(NamedTuple):
    wall: float
    cpu: float
    peak_mb: float  # of the largest process


def usage(command: list[str], folder: Path, **environment: str) -> Usage:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", METER, *command],
        cwd=folder,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **environment},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr)
    return Usage(time.perf_counter() - start, *map(float, done.stdout.split()))


def simulation_job(run: Run, folder: Path) -> Usage:
    output = f"{run_name(run, SCRIPT)}/trajectory.parquet"
    return usage([sys.executable, str(SCRIPT), run.to_json(), output], folder)


def start_up_and_whole_job(folder: Path) -> tuple[float, float]:
    """CPU seconds of a job of almost no steps, and of one of 1e10."""
    runs = [Run(model=Model(tau=0.3), time=t, replicas=128, burn_in=0) for t in (0.1, 1e6)]
    start_up, whole = (min(simulation_job(run, folder).cpu for _ in range(3)) for run in runs)
    return start_up, whole


def peak_memory(total_time: float, folder: Path) -> float:
    """The larger of a simulation and its fit, where crossings are most frequent."""
    run = Run(model=Model(tau=2), time=total_time)
    return max(
        simulation_job(run, folder).peak_mb,
        usage([*VELALIGN, "turnaround", run_name(run, SCRIPT)], folder).peak_mb,
    )


def whole_paper(folder: Path) -> tuple[Usage, float, list[Run]]:
    """What the seven figures use on two cores, with nothing compiled, and their GB on disk."""
    usage([*VELALIGN, "init", "paper"], folder)
    copy, command = folder / "paper", [sys.executable, "-m", "snakemake", "paper", "--cores", "2"]
    used = usage(command, copy, VELALIGN_CACHE_DIR=str(folder / "empty cache"))
    size = sum(path.stat().st_size for path in copy.rglob("*") if path.is_file())
    with contextlib.chdir(copy):
        (plan,) = ask_workflow([])
    return used, size / 1e9, [plan.run_named[name] for name in plan.names_of_target["paper"]]
