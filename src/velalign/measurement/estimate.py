"""`measure`: one quantity of a model, by simulation, to a stated error."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from velalign.base.digests import digest
from velalign.base.errors import AccuracyWarning, whole
from velalign.base.files import cache_folder
from velalign.base.sources import MEASUREMENT
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU
from velalign.measurement.crew import Crew, Progress
from velalign.measurement.groups.estimate import GroupMeasurement, measure_group
from velalign.measurement.groups.plan import GroupPlan
from velalign.measurement.plan import TurnaroundPlan
from velalign.measurement.request import plan_for
from velalign.measurement.turnaround import Measurement, measure_turnaround
from velalign.model import MAX_SEED, Model
from velalign.simulation.check import StepTooLongError
from velalign.simulation.checkpoint import Checkpoint
from velalign.simulation.threads import thread_count


def _identity(plan: TurnaroundPlan | GroupPlan, seed: int) -> str:
    """Of the request. One cell's tasks do not depend on the limit on CPU time."""
    asked = [vars(plan.model), plan.half_width, plan.given_dt, seed]
    if isinstance(plan, GroupPlan):
        asked += [plan.of, plan.max_cpu]
    return json.dumps(asked, sort_keys=True)


@contextmanager
def _in_cache(identity: str) -> Iterator[Path | None]:
    """A place for the checkpoint of a measurement that has no folder of its own."""
    folder = cache_folder() / f"measurement-{digest(identity)}"
    with suppress(OSError):  # a cache that cannot be written must not stop the measurement
        folder.mkdir(parents=True, exist_ok=True)
    try:
        yield folder / "checkpoint" if os.access(folder, os.W_OK) else None
    finally:
        with suppress(OSError):
            folder.rmdir()


def _measured(
    plan: TurnaroundPlan | GroupPlan, seed: int, crew: Crew, or_bound: bool
) -> Measurement | GroupMeasurement:
    """It starts again with shorter steps whenever the cells show them to be too long."""
    first_dt = plan.longest_dt
    for _ in range(crew.restarts):
        plan = plan.with_shorter_steps()
    while True:
        try:
            if isinstance(plan, TurnaroundPlan):
                return measure_turnaround(plan, seed, crew)
            return measure_group(plan, seed, crew, or_bound=or_bound)
        except StepTooLongError as error:
            if plan.given_dt:
                raise
            error.check_can_shorten(first_dt)
        plan = plan.with_shorter_steps()
        crew.restart()


@contextmanager
def carried_out(
    plan: TurnaroundPlan | GroupPlan,
    seed: int,
    *,
    progress: Progress | None = None,
    threads: int | None = 1,
    checkpoint: Path | bool = False,
    or_bound: bool = False,
) -> Iterator[Measurement | GroupMeasurement]:
    """The result, to be stored within the block, at whose end the checkpoint is deleted.

    With `or_bound`, a reversal time that is beyond reach gives the order and a lower bound.
    """
    identity, threads = _identity(plan, seed), thread_count(threads)
    with ExitStack() as stack:
        path = stack.enter_context(_in_cache(identity)) if checkpoint is True else checkpoint
        kept = Checkpoint(path, identity, MEASUREMENT.digest()) if path else Checkpoint(None)
        crew = Crew(progress, threads, stack.enter_context(kept))
        yield _measured(plan, seed, crew, or_bound)


def measure(
    model: Model,
    *,
    of: str | None = None,
    error: float = DEFAULT_ERROR,
    seed: int = 1,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
    progress: Progress | None = None,
    threads: int | None = None,
    resume: bool = True,
) -> Any:
    """A time or an order as Δt → 0, with its 95% interval, by simulation. See docs/measure.md.

    `of` is "turnaround_time", "reversal_time", "polar_order" or "rotation", and names the field of
    the result that `ci_low` and `ci_high` belong to. By default it is the turnaround time of one
    cell in a channel, and otherwise the reversal time, or the order where nothing reverses. The
    result is a `Measurement` for a turnaround time, and otherwise a `GroupMeasurement`.

    `error` is the most that the interval may reach to either side, as a share of the answer. With
    `dt`, the answer is for that step. A request that would take more than about `max_cpu` seconds
    is refused. `progress` is called with the fraction done.

    `threads` is the most cores to use, by default all, and the numbers do not depend on it. A
    measurement that is stopped leaves a checkpoint in velalign's cache folder, from which the same
    call goes on, unless `resume` is False.

    >>> found = velalign.measure(velalign.Model(tau=1, kappa=10), error=0.05)
    >>> round(found.turnaround_time, 1)
    1.4
    >>> five = velalign.Model(tau=0.3, geometry="disc", cells=5, radius=0.3, density=0.75)
    >>> round(velalign.measure(five, of="rotation").rotation, 1)
    0.8
    """
    plan = plan_for(model, of=of, error=error, dt=dt, max_cpu=max_cpu)
    seed = whole(seed, "seed", 0, MAX_SEED)
    with carried_out(plan, seed, progress=progress, threads=threads, checkpoint=resume) as found:
        if progress:
            progress(1.0)
    for message in found.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return found
