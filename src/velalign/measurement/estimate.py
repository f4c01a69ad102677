"""`measure`: one quantity of a model, by simulation, to a stated error."""

import warnings
from typing import Any

from velalign.base.errors import AccuracyWarning, whole
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU
from velalign.measurement.crew import Crew, Progress
from velalign.measurement.groups.estimate import GroupMeasurement, measure_group
from velalign.measurement.groups.plan import GroupPlan
from velalign.measurement.plan import TurnaroundPlan
from velalign.measurement.request import plan_for
from velalign.measurement.turnaround import Measurement, measure_turnaround
from velalign.model import MAX_SEED, Model


def carry_out(
    plan: TurnaroundPlan | GroupPlan,
    seed: int,
    *,
    progress: Progress | None = None,
    or_bound: bool = False,
) -> Measurement | GroupMeasurement:
    """With `or_bound`, a reversal time that is beyond reach gives the order and a lower bound."""
    crew = Crew(progress)
    found: Measurement | GroupMeasurement
    if isinstance(plan, TurnaroundPlan):
        found = measure_turnaround(plan, seed, crew)
    else:
        found = measure_group(plan, seed, crew, or_bound=or_bound)
    if progress:
        progress(1.0)
    return found


def measure(
    model: Model,
    *,
    of: str | None = None,
    error: float = DEFAULT_ERROR,
    seed: int = 1,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
    progress: Progress | None = None,
) -> Any:
    """A time or an order as Δt → 0, with its 95% interval, by simulation. See docs/measure.md.

    `of` is "turnaround_time", "reversal_time", "polar_order" or "rotation", and names the field of
    the result that `ci_low` and `ci_high` belong to. By default it is the turnaround time of one
    cell in a channel, and otherwise the reversal time, or the order where nothing reverses. The
    result is a `Measurement` for a turnaround time, and otherwise a `GroupMeasurement`.

    `error` is the most that the interval may reach to either side, as a share of the answer. With
    `dt`, the answer is for that step. A request that would take more than about `max_cpu` seconds
    is refused. `progress` is called with the fraction done.

    >>> found = velalign.measure(velalign.Model(tau=1, kappa=10), error=0.05)
    >>> round(found.turnaround_time, 1)
    1.4
    >>> five = velalign.Model(tau=0.3, geometry="disc", cells=5, radius=0.3, density=0.75)
    >>> round(velalign.measure(five, of="rotation").rotation, 1)
    0.8
    """
    plan = plan_for(model, of=of, error=error, dt=dt, max_cpu=max_cpu)
    found = carry_out(plan, whole(seed, "seed", 0, MAX_SEED), progress=progress)
    for message in found.warnings:
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return found
