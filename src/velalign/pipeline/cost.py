"""What runs will cost: CPU time, memory and disk."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from velalign.measurement import request as measuring
from velalign.measurement.design import SECONDS_PER_STEP
from velalign.model import LAWS, Model, Run
from velalign.pipeline.config.schema import Config
from velalign.pipeline.config.study import Study
from velalign.pipeline.naming import number_text
from velalign.pipeline.plan import WorkflowPlan
from velalign.pipeline.resources import Workload
from velalign.simulation.ensemble import replica_groups
from velalign.simulation.runner import useful_threads
from velalign.theory.laws import law_named

# Stored sizes, from the default figures.
BYTES_PER_SAMPLE = 20
BYTES_PER_INTERVAL = 1.9
# CPU times on one recent core, rounded from docs/performance.md. Nothing is compiled or timed here.
NS_ALONE = 0.9  # for each cell-step
NS_IN_A_TRAIN = 3.0
NS_IN_THE_PLANE = 5.0
NS_FOR_WALLS = 0.25
NS_FOR_NOISE = 0.4
NS_FOR_A_SHAPE = 3.5
TYPED_FACTOR = 1.6
FLOAT64_FACTOR = 2.8
NS_PER_STEP = 25  # each step waits for the last, however few cells step together
NS_PER_SAMPLE = 200
NS_PER_INTERVAL = 60
SECONDS_PER_JOB = 0.7  # its start, and its share of the fits and tables that follow
MB_TO_COMPILE = 600
CELLS_PER_MB = 400
MOST_THREADS = 16
GROUP_MARGIN = 3  # how rare a group's reversals are is known only once its measurement has begun


def _samples(run: Run) -> int:
    per_cell = run.steps // run.sample_steps + run.fine_until // run.fine_steps + 1
    return per_cell * run.n_replicas * run.model.cells


def _intervals(run: Run) -> float:
    """Sign changes come at (density of θ at 0 and π) × (mean size of a step in θ)."""
    model = run.model
    if not model.pattern.has_axis:
        return 0.0
    height = 0.0
    if model.law in LAWS:
        height = law_named(model.law).depth / model.tau
    play = model.width or math.inf  # how far the cell can move sideways
    if model.kappa:
        play = 1 / model.kappa
    height /= 1 + math.sqrt(play / model.tau)  # weak confinement lowers the barrier
    density = math.exp(-height) * math.sqrt(1 + 1.5 * height) / math.pi
    return density * math.sqrt(4 * run.dt / math.pi) * run.steps * run.n_replicas * model.cells


def disk_bytes(run: Run) -> float:
    """The size of a run's files, to within about a half."""
    return _samples(run) * BYTES_PER_SAMPLE + _intervals(run) * BYTES_PER_INTERVAL


def _nanoseconds_per_cell_step(run: Run) -> float:
    model = run.model
    nanoseconds = NS_ALONE
    if model.is_train:
        nanoseconds = NS_IN_A_TRAIN
    elif model.cells > 1:
        nanoseconds = NS_IN_THE_PLANE
    elif model.width is not None or model.has_repulsion:
        nanoseconds += NS_FOR_WALLS
    for source_of_noise in (model.speed_spread, model.translational_noise):
        if source_of_noise:
            nanoseconds += NS_FOR_NOISE
    if model.network and model.cells_meet:
        nanoseconds += NS_IN_THE_PLANE
    if model.is_typed:
        nanoseconds *= TYPED_FACTOR
    if model.shape:
        nanoseconds += NS_FOR_A_SHAPE
    if run.precision == "float64":
        nanoseconds *= FLOAT64_FACTOR
    return nanoseconds


def simulating_seconds(run: Run) -> float:
    """The CPU time of a run's job on one recent core, to within a factor of 2."""
    steps_in_turn = (run.steps + run.burn_in_steps) * len(replica_groups(run))
    nanoseconds = (
        run.cell_steps * _nanoseconds_per_cell_step(run)
        + steps_in_turn * NS_PER_STEP
        + _samples(run) * NS_PER_SAMPLE
        + _intervals(run) * NS_PER_INTERVAL
    )
    return SECONDS_PER_JOB + nanoseconds * 1e-9


def measuring_seconds(request: Mapping[str, Any]) -> float:
    """The same for a measurement."""
    model = Model(**request["model"])
    options = {name: request[name] for name in ("of", "kind", "error", "dt") if name in request}
    return measuring.cpu_seconds(model, **options)


def _measuring_workload(request: Mapping[str, Any]) -> Workload:
    seconds = measuring_seconds(request)
    cells = request["model"]["cells"]
    if cells == 1:
        return Workload(seconds, MB_TO_COMPILE, MOST_THREADS)
    threads = min(math.ceil(cells / 4), MOST_THREADS)
    return Workload(GROUP_MARGIN * seconds, MB_TO_COMPILE, threads)


def workload(plan: WorkflowPlan, name: str) -> Workload:
    """What the planned run or measurement of that name needs."""
    if name in plan.request_named:
        return _measuring_workload(plan.request_named[name])
    run = plan.run_named[name]
    memory = MB_TO_COMPILE + run.model.cells // CELLS_PER_MB
    return Workload(simulating_seconds(run), memory, min(useful_threads(run), MOST_THREADS))


def of_task(plan: WorkflowPlan, name: str) -> dict[str, float]:
    """The `cell_steps`, `cpu_seconds` and `disk_bytes` of the run or measurement of that name."""
    if name in plan.request_named:
        seconds = measuring_seconds(plan.request_named[name])
        steps = round(seconds / SECONDS_PER_STEP)
        return {"cell_steps": steps, "cpu_seconds": seconds, "disk_bytes": 0}
    run = plan.run_named[name]
    return {
        "cell_steps": run.cell_steps,
        "cpu_seconds": simulating_seconds(run),
        "disk_bytes": round(disk_bytes(run)),
    }


def _value_text(value: Any) -> str:
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        value = " ".join(f"{key}={_value_text(part)}" for key, part in value.items())
    return textwrap.shorten(str(value), 60, placeholder=" ...")


def _listed(values: list[Any]) -> str:
    texts = list(map(_value_text, values))
    if len(texts) > 14:
        texts = [*texts[:5], f"... {len(texts) - 7} more ...", *texts[-2:]]
    return f"[{', '.join(texts)}]"


def _sweep_text(sweep: Study) -> str:
    usual = Study(tau=[]).axes()
    sampling = sweep.sampling()
    lists = {name: sweep.axes().get(name, []) for name in ("tau", "kappa", "width", "law")}
    lists |= {name: values for name, values in sweep.axes().items() if values != usual.get(name)}
    lists |= sweep.parameters
    if sweep.kinds:
        lists["kinds"] = list(sweep.kinds)
    parts = [f"{name} {_listed(values)}" for name, values in lists.items() if values]
    if sweep.together:
        names = dict.fromkeys(name for point in sweep.together for name in point)
        parts.append(f"{len(sweep.together)} points of {' and '.join(names)} together")
    parts.append(f"seeds {_listed(sampling['seeds'])}")
    if sweep.error:
        parts.append(f"error {sweep.error:g}")
    else:
        parts += [f"time {sampling['time']:g}", f"dt {_value_text(sampling['dt'])}"]
    return ", ".join(parts)


def describe_grid(config: Config) -> str:
    """The paper's grid and each sweep's, a line each, as the workflow understood them."""
    shared = config.simulation
    paper = (
        f"Paper: tau {_listed(config.turnaround.tau)}, kappa {number_text(shared.kappa)}, "
        f"seeds {_listed(shared.seeds)}, time {config.turnaround.time:g}, dt {shared.dt:g}"
    )
    sweeps = {"Sweep": config.sweep} | {f"Sweep {name}": it for name, it in config.sweeps.items()}
    return "\n".join(
        [paper, *(f"{key}: {_sweep_text(it)}" for key, it in sweeps.items() if it.points)]
    )
