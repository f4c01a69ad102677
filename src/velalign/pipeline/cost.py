"""What runs will cost: rough figures for a scheduler, and measured ones for a person."""

import dataclasses
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

from velalign.measurement import plan as measuring
from velalign.model import Model, Run
from velalign.model.points import ONE_CELL
from velalign.pipeline.config.schema import Config
from velalign.pipeline.config.sweep import Sweep
from velalign.pipeline.naming import number_text
from velalign.theory.laws import KNOWN_LAWS, law_named

# Stored sizes, from the default figures.
BYTES_PER_SAMPLE, BYTES_PER_INTERVAL = 20, 1.9
# Several times what a slow node without wide vectors takes, so that no job is cut short.
SLOW_SECONDS_PER_CELL_STEP, SLOW_SECONDS_PER_STEP, SLOW_SECONDS_PER_ROW = 1e-8, 3e-7, 2e-6
SLOW_MEASURING = 15
TRIAL_CELL_STEPS = 3e7


def _samples(run: Run) -> int:
    per_cell = run.steps // run.sample_steps + run.fine_until // run.fine_steps + 1
    return per_cell * run.n_replicas * run.model.cells


def _intervals(run: Run) -> float:
    """Sign changes come at (density of θ at 0 and π) × (mean size of a step in θ)."""
    model = run.model
    if not model.pattern.has_axis:
        return 0.0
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


def measuring_seconds(request: Mapping[str, Any]) -> float:
    """On one recent core."""
    model = Model(**request["model"])
    return measuring.cpu_seconds(model, error=request["error"], dt=request.get("dt"))


def measuring_minutes(request: Mapping[str, Any]) -> int:
    return 5 + math.ceil(SLOW_MEASURING * measuring_seconds(request) / 60)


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


def _listed(values: list[Any]) -> str:
    texts = [number_text(it) if isinstance(it, float) else str(it).lower() for it in values]
    if len(texts) > 14:
        texts = [*texts[:5], f"... {len(texts) - 7} more ...", *texts[-2:]]
    return f"[{', '.join(texts)}]"


def _sweep_text(sweep: Sweep) -> str:
    usual, always = Sweep().axes(), ("tau", "kappa", "width", "law")
    shown = [key for key in ONE_CELL if key in always or getattr(sweep, key) != usual[key]]
    grid = ", ".join(f"{key} {_listed(getattr(sweep, key))}" for key in (*shown, "seeds"))
    effort = f"error {sweep.error:g}" if sweep.error else f"time {sweep.time:g}, dt {sweep.dt:g}"
    return f"{grid}, {effort}"


def describe_grid(config: Config) -> str:
    shared = config.simulation
    paper = (
        f"Paper: tau {_listed(config.turnaround.tau)}, kappa {number_text(shared.kappa)}, "
        f"seeds {_listed(shared.seeds)}, time {config.turnaround.time:g}, dt {shared.dt:g}"
    )
    named = [f"Sweep {name}: {_sweep_text(sweep)}" for name, sweep in config.sweeps.items()]
    return "\n".join([paper, f"Sweep: {_sweep_text(config.sweep)}", *named])
