"""Run cells.lmp, for a box whose number of cells is a square, or sheet.lmp for bonded cells."""

import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np

from velalign import Run

_TIMING = re.compile(r"Loop time of (\S+) .*? (\d+) steps with (\d+) atoms.*?(\S+)% CPU", re.S)


def _execute(run: Run, folder: Path, tau: float, cores: int = 1) -> str:
    """Raises OSError, with the reason, if LAMMPS is missing or cannot run this."""
    if not shutil.which("lmp"):
        raise OSError("`lmp` is not on the PATH; conda-forge's package lammps has it")
    model = run.model
    variables: dict[str, float] = {
        "side": math.isqrt(model.cells),
        "density": model.filling,
        "kappa_cell": model.kappa_cell,
        "tau": tau,
        **{name: getattr(run, name) for name in ("dt", "burn_in_steps", "steps", "sample_steps")},
    }
    script = "cells.lmp"
    if model.network:
        script = "sheet.lmp"
        variables |= {"side": model.network["size"], "stiffness": model.bond_stiffness}
        variables["pairs_of_rows"] = model.cells // model.network["size"] // 2
    command = ["lmp", "-log", "none", "-in", str(Path(__file__).with_name(script).resolve())]
    if cores > 1:
        if not shutil.which("mpirun"):
            raise OSError("`mpirun` is not on the PATH; it comes with an MPI build of LAMMPS")
        command = ["mpirun", "-np", str(cores), *command]
    for name, value in variables.items():
        command += ["-var", name, str(value)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        error = re.search(r"ERROR.*", done.stdout)
        raise OSError(f"lmp failed: {error[0] if error else done.stderr.strip()}")
    return done.stdout


def nanoseconds_without_alignment(run: Run, folder: Path) -> float:
    """CPU time per cell-step after the burn-in, with neither start-up nor output."""
    seconds, steps, cells, busy = map(float, _TIMING.findall(_execute(run, folder, tau=0))[-1])
    assert cells == run.model.cells, f"LAMMPS made {cells:g} cells"
    return 1e9 * seconds * busy / 100 / steps / cells


def wall_nanoseconds(run: Run, folder: Path, cores: int) -> float:
    """The same by the wall clock, with the box shared among that many MPI processes."""
    output = _execute(run, folder, tau=0, cores=cores)
    if f"on {cores} procs" not in output:
        raise OSError("`lmp` was built without MPI")
    seconds, steps, cells, _ = map(float, _TIMING.findall(output)[-1])
    return 1e9 * seconds / steps / cells


def polar_order(run: Run, folder: Path) -> np.ndarray:
    """|mean p| at each sample."""
    _execute(run, folder, run.model.tau)
    return np.loadtxt(folder / "order.txt")[:, 1]
