"""What runs will cost: rough figures for a scheduler, and measured ones for a person."""

import dataclasses
import math
import time
from collections.abc import Iterable

from velalign.config.schema import Config
from velalign.model import Run
from velalign.pipeline.naming import number_text
from velalign.theory.laws import KNOWN_LAWS, law_named

# Stored sizes, from the default figures.
BYTES_PER_SAMPLE, BYTES_PER_INTERVAL = 20, 1.9
# Several times what a slow node without wide vectors takes, so that no job is cut short.
SLOW_SECONDS_PER_CELL_STEP, SLOW_SECONDS_PER_STEP, SLOW_SECONDS_PER_ROW = 1e-8, 3e-7, 2e-6
TRIAL_CELL_STEPS = 3e7


def _samples(run: Run) -> int:
    per_cell = run.steps // run.sample_steps + run.fine_until // run.fine_steps + 1
    return per_cell * run.n_replicas * run.model.cells


def _intervals(run: Run) -> float:
    """Sign changes come at (density of θ at 0 and π) × (mean size of a step in θ)."""
    model = run.model
    height = law_named(model.law).depth / model.tau if model.law in KNOWN_LAWS else 0.0
    play = model.width or (1 / model.kappa if model.kappa else math.inf)
    height /= 1 + math.sqrt(play / model.tau)  # weak confinement lowers the barrier
    density = math.exp(-height) * math.sqrt(1 + 1.5 * height) / math.pi
    return density * math.sqrt(4 * run.dt / math.pi) * run.steps * run.n_replicas * model.cells


def disk_bytes(run: Run) -> float:
    return _samples(run) * BYTES_PER_SAMPLE + _intervals(run) * BYTES_PER_INTERVAL


def memory_mb(run: Run) -> int:
    """Enough to compile a kernel, plus each cell's noise and crossing buffers."""
    return 600 + run.model.cells // 400


def runtime_minutes(run: Run) -> int:
    repulsion = 4 if run.model.cells > 1 else 1
    one_after_another = run.cell_steps / (run.model.cells if repulsion > 1 else run.n_replicas)
    seconds = (
        run.cell_steps * SLOW_SECONDS_PER_CELL_STEP * repulsion
        + one_after_another * SLOW_SECONDS_PER_STEP
        + (_samples(run) + _intervals(run)) * SLOW_SECONDS_PER_ROW
    )
    return 5 + math.ceil(seconds / 60)


def cpu_seconds(runs: Iterable[Run]) -> float:
    """From a short trial, on this machine, of each kind of run."""
    from velalign.simulation.ensemble import Ensemble, replica_groups
    from velalign.simulation.workspace import Variant

    seconds_per_cell_step: dict[object, float] = {}
    total = 0.0
    for run in runs:
        replicas = replica_groups(run)[0]
        kind = (Variant.of(run), len(replicas), run.model.cells)
        if kind not in seconds_per_cell_step:
            ensemble = Ensemble(dataclasses.replace(run, burn_in=0), replicas)
            steps = math.ceil(TRIAL_CELL_STEPS / max(ensemble.size, 64))
            start = time.process_time()
            list(ensemble.advance(steps))
            seconds_per_cell_step[kind] = (time.process_time() - start) / steps / ensemble.size
        total += run.cell_steps * seconds_per_cell_step[kind]
    return total


def _listed(values: list[float] | list[int]) -> str:
    texts = [number_text(value) for value in values]
    if len(texts) > 14:
        texts = [*texts[:5], f"... {len(texts) - 7} more ...", *texts[-2:]]
    return f"[{', '.join(texts)}]"


def describe_grid(config: Config) -> str:
    sweep, shared = config.sweep, config.simulation
    grid = ", ".join(
        f"{key} {_listed(getattr(sweep, key))}" for key in ("tau", "kappa", "width", "seeds")
    )
    return (
        f"Paper: tau {_listed(config.turnaround.tau)}, kappa {number_text(shared.kappa)}, "
        f"seeds {_listed(shared.seeds)}, time {config.turnaround.time:g}, dt {shared.dt:g}\n"
        f"Sweep: {grid}, time {sweep.time:g}, dt {sweep.dt:g}, law {sweep.law}"
    )
