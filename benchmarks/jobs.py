"""Time, memory and disk of whole processes, and of the whole paper from cold."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from velalign import Model, Run
from velalign.pipeline.config.schema import Config
from velalign.pipeline.plan import WorkflowPlan
from velalign.storage import read_run

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]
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
    """The workflow's job, which writes `folder`/run afresh."""
    plan = WorkflowPlan(Config())
    plan.run_named["run"] = run
    (folder / "task.json").write_text(plan.specification("run"))
    shutil.rmtree(folder / "run", ignore_errors=True)
    task = ["velalign.pipeline.task", "task.json", "run/trajectory.parquet", "1"]
    return usage([sys.executable, "-m", *task], folder)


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
        usage([*VELALIGN, "turnaround", "run"], folder).peak_mb,
    )


def whole_paper(folder: Path) -> tuple[Usage, float, list[Run]]:
    """What the seven figures use on two cores, with nothing compiled, and their GB on disk."""
    usage([*VELALIGN, "init", "paper"], folder)
    copy = folder / "paper"
    used = usage([*SNAKEMAKE, "paper"], copy, VELALIGN_CACHE_DIR=str(folder / "empty cache"))
    size = sum(path.stat().st_size for path in copy.rglob("*") if path.is_file())
    return used, size / 1e9, list(map(read_run, copy.glob("results/runs/*")))


def exploring(folder: Path) -> tuple[Usage, Usage]:
    """After `whole_paper`: Snakemake with nothing to do, and with one more τ in the sweep."""
    copy = folder / "paper"
    usage(SNAKEMAKE, copy)
    idle = min(usage(SNAKEMAKE, copy) for _ in range(3))
    return idle, usage([*SNAKEMAKE, "--config", "sweep={tau: [0.2, 0.3, 0.4, 0.5]}"], copy)
