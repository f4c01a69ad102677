"""Nanoseconds per cell-step on one core, for our kernels and for the peers."""

import dataclasses
import math
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import peers
from benchmarks.peers import arrays, compiled_c, scalar
from velalign import Model, Run, simulate, storage
from velalign.simulation import reference
from velalign.simulation.engine import native
from velalign.simulation.engine.lanes import inline
from velalign.simulation.engine.noise import fill_block
from velalign.simulation.ensemble import start_cells
from velalign.simulation.kernel import entry_point
from velalign.simulation.workspace import BLOCK, Crossings, Variant
from velalign.theory.strong import boltzmann

PAPER_RUN = Run(model=Model(tau=peers.TAU), time=2.5e5)
REPEATS = 3


def _fastest(work: Callable[[], Any], repeats: int = REPEATS) -> tuple[float, Any]:
    """The least CPU time of a few calls, which leaves out compiling, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def check_angles(theta: np.ndarray, tau: float = peers.TAU) -> None:
    grid = np.linspace(-math.pi, math.pi, 4000, endpoint=False)
    expected = 2 * math.pi * np.mean(np.cos(grid) ** 2 * boltzmann(grid, tau))
    found = np.cos(theta.astype(float)) ** 2
    # 1% allows for the finite κ and Δt, which Boltzmann's distribution leaves out.
    allowed = 4 * found.std() / math.sqrt(found.size) + 0.01 * expected
    assert abs(found.mean() - expected) < allowed, f"⟨cos²θ⟩ = {found.mean()}, not {expected}"


def check_train(rows: np.ndarray) -> None:
    model, force = _train(len(rows)), np.zeros((len(rows), 2))
    scalar.repulsion(rows, peers.LENGTH_PER_CELL * len(rows), force)
    cells = [reference.Cell(*row) for row in rows]
    integrator = reference.PlainIntegrator(model, 0.0)
    pushes = np.array([integrator.from_neighbours(cells, i)[0] for i in range(len(cells))])
    plain = np.column_stack([pushes.real, pushes.imag])
    assert force.any() and np.allclose(force, plain), "the forces differ from the plain ones"
    assert np.mean(np.sin(rows[:, 2]) ** 2) > 0.6, "the cells do not point along the channel"


def _train(cells: int) -> Model:
    return Model(tau=peers.TAU, cells=cells, length=peers.LENGTH_PER_CELL * cells)


def _peer(peer: peers.Peer, check: Callable[[np.ndarray], None] = check_angles) -> float:
    seconds, (steps, result) = _fastest(peer)
    check(result)
    return 1e9 * seconds / steps


@cache
def scalar_numba(kind: str) -> float:
    if kind == "25 cells":
        return _peer(scalar.train, check_train)
    return _peer(scalar.walls if kind == "walls" else scalar.trap)


def _ours(folder: Path, **changes: Any) -> float:
    """With event detection and Parquet output."""
    run = dataclasses.replace(PAPER_RUN, **changes)

    def afresh() -> Path:
        shutil.rmtree(folder / "run", ignore_errors=True)
        return simulate(run, folder / "run")

    seconds, _ = _fastest(afresh)
    if run.model.cells == 1:
        check_angles(
            next(storage.sample_blocks(folder / "run", "theta"))["theta"][::5], run.model.tau
        )
    shutil.rmtree(folder / "run")
    return 1e9 * seconds / run.cell_steps


def _noise_alone() -> float:
    variant, steps = Variant.of(PAPER_RUN), 2**23
    lanes = variant.lanes

    @inline
    def draw(work: Any, c: Any, record: Any, step: int, stop: int) -> int:
        for _ in range(step, stop, BLOCK):
            for at in range(0, c.stride, lanes):
                fill_block(work.angle_noise, work.angle_stream, at, c.stride, BLOCK)
        return stop

    work, constants = start_cells(PAPER_RUN, range(PAPER_RUN.n_replicas))
    record = Crossings.empty(constants.cells, 0)
    kernel = native.link(native.machine_code(entry_point(draw, variant, record)))
    seconds, _ = _fastest(lambda: native.bind(kernel, work, constants, record)(0, steps))
    return 1e9 * seconds / steps / constants.cells


def _on_avx2(folder: Path) -> float:
    if "+avx2" not in native.cpu()[1]:
        raise OSError("this CPU has no AVX2")
    native.load.cache_clear()
    with patch.dict(os.environ, NUMBA_CPU_NAME="haswell"):
        try:
            return _ours(folder)
        finally:
            native.load.cache_clear()


def measure(folder: Path) -> dict[str, float]:
    def train(cells: int) -> float:
        return _ours(folder, model=_train(cells), time=5e4 / cells, replicas=1, burn_in=30)

    programs: dict[str, Callable[[], float]] = {
        "ours, trap": lambda: _ours(folder),
        "ours, trap, τ = 2": lambda: _ours(folder, model=Model(tau=2)),
        "ours, trap, AVX2": lambda: _on_avx2(folder),
        "ours, trap, float64": lambda: _ours(folder, precision="float64", time=1e5),
        "ours, walls": lambda: _ours(folder, model=Model(tau=peers.TAU, width=peers.WIDTH)),
        "ours, one trajectory": lambda: _ours(folder, time=2e3, replicas=1),
        "ours, 25 cells": lambda: train(25),
        "ours, 250 cells": lambda: train(250),
        "ours, 2,500 cells": lambda: train(2500),
        "our noise alone": _noise_alone,
        "scalar numba, trap": lambda: scalar_numba("trap"),
        "scalar numba, walls": lambda: scalar_numba("walls"),
        "scalar numba, 25 cells": lambda: scalar_numba("25 cells"),
        "NumPy, float32": lambda: _peer(arrays.numpy_ensemble),
        "JAX, float32": lambda: _peer(arrays.jax_ensemble()),
        "C, float64": lambda: _peer(compiled_c.build("double", folder)),
        "C, float32": lambda: _peer(compiled_c.build("float", folder)),
    }
    nanoseconds = {}
    for name, program in programs.items():
        try:
            nanoseconds[name] = program()
        except (ImportError, OSError, subprocess.CalledProcessError) as error:
            print(f"{name} is left out: {error}", file=sys.stderr)
            nanoseconds[name] = math.nan
        print(f"| {name} | {nanoseconds[name]:.3g} |", flush=True)
    return nanoseconds
