"""`measure`: one quantity of a model, by simulation, to a stated error."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from velalign.base.digests import digest
from velalign.base.errors import AccuracyWarning, whole
from velalign.base.files import cache_folder
from velalign.base.result import Result
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU
from velalign.measurement.groups.estimate import measure_group
from velalign.measurement.plain_runs import RunsPlan, measure_runs
from velalign.measurement.plan import TurnaroundPlan
from velalign.measurement.request import Plan, code_of, plan_for
from velalign.measurement.task_runner import Progress, TaskRunner
from velalign.measurement.turnaround import measure_turnaround
from velalign.model import MAX_SEED, Model
from velalign.simulation.check import StepTooLongError
from velalign.simulation.checkpoint import Checkpoint
from velalign.simulation.threads import thread_count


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


def _measured(plan: Plan, seed: int, runner: TaskRunner, or_bound: bool) -> Result:
    """It starts again with shorter steps whenever the cells show them to be too long."""
    if isinstance(plan, RunsPlan):  # whose runs see to that themselves
        return measure_runs(plan, seed, runner, or_bound=or_bound)
    first_dt = plan.longest_dt
    for _ in range(runner.restarts):
        plan = plan.with_shorter_steps()
    while True:
        try:
            if isinstance(plan, TurnaroundPlan):
                return measure_turnaround(plan, seed, runner)
            return measure_group(plan, seed, runner, or_bound=or_bound)
        except StepTooLongError as error:
            if plan.given_dt:
                raise
            error.check_can_shorten(first_dt)
        plan = plan.with_shorter_steps()
        runner.restart()


@contextmanager
def carried_out(
    plan: Plan,
    seed: int,
    *,
    progress: Progress | None = None,
    threads: int | None = 1,
    checkpoint: Path | bool = False,
    or_bound: bool = False,
) -> Iterator[Result]:
    """The result, to be stored within the block, at whose end the checkpoint is deleted.

    With `or_bound`, a number that is beyond reach gives a lower bound or a pilot, and no error.
    """
    identity = json.dumps([*plan.request, seed], sort_keys=True)
    with ExitStack() as stack:
        path = stack.enter_context(_in_cache(identity)) if checkpoint is True else checkpoint
        scratch = path or Path(stack.enter_context(TemporaryDirectory()), "checkpoint")
        runs = scratch.with_name(f"{scratch.name}.runs")
        kept = Checkpoint(path, identity, code_of(plan), [runs]) if path else Checkpoint(None)
        runner = TaskRunner(progress, thread_count(threads), stack.enter_context(kept), runs)
        yield _measured(plan, seed, runner, or_bound)


def measure(
    model: Model,
    *,
    of: str | None = None,
    kind: str | None = None,
    error: float = DEFAULT_ERROR,
    seed: int = 1,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
    progress: Progress | None = None,
    threads: int | None = None,
    resume: bool = True,
) -> Result:
    """Any number of a model as Δt → 0, with its 95% interval, by simulation. See docs/measure.md.

    Args:
        of: The name of an observable that is a number, or a formula to average. By default it is
            the turnaround time of one cell in a channel, and otherwise the reversal time, or the
            order where nothing reverses.
        kind: Count only the cells of this kind.
        error: The most that the interval may reach to either side, as a share of the answer.
        dt: Give the answer for this step, and not for the limit.
        max_cpu: A request that would take more than about so many seconds is refused.
        progress: Called with the fraction done.
        threads: The most cores to use, by default all. The numbers do not depend on it.
        resume: Whether a measurement that is stopped leaves a checkpoint in velalign's cache
            folder, from which the same call goes on.

    Returns:
        `value`, which is also the field named by `of`, and its interval `ci_low` to `ci_high`, in
        units of P and v0. `step_bias` bounds the relative bias that is left, and the interval
        includes it unless `dt` was given. `method`, the shortest step `dt` and `cell_steps` say
        how it was found, and `warnings` why not to trust it.

        A turnaround time comes with `turnaround_up` and `turnaround_down`, as from `turnaround`.
        An order or a reversal time comes with the orders, `binder` and `susceptibility`, as from
        `order`. All but turnaround times come from independent `starts`, each after a `burn_in`.
        `settled` is False if those were still drifting, or had frozen into different states.

    >>> found = velalign.measure(velalign.Model(tau=1, kappa=10), error=0.05)
    >>> round(found.turnaround_time, 1)
    1.4
    >>> five = velalign.Model(tau=0.3, geometry="disc", cells=5, radius=0.3, density=0.75)
    >>> round(velalign.measure(five, of="rotation").rotation, 1)
    0.8
    """
    plan = plan_for(model, of=of, kind=kind, error=error, dt=dt, max_cpu=max_cpu)
    seed = whole(seed, "seed", 0, MAX_SEED)
    with carried_out(plan, seed, progress=progress, threads=threads, checkpoint=resume) as found:
        if progress:
            progress(1.0)
    for message in found.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return found
