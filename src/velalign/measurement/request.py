"""Which kind of measurement a request is, and what it will cost. Nothing is simulated here."""

import math

from velalign.base.errors import InputError, one_of
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU, QUANTITIES
from velalign.measurement.groups import plan as groups
from velalign.measurement.plan import TurnaroundPlan, make_plan
from velalign.model import Model


def plan_for(
    model: Model,
    *,
    of: str | None = None,
    error: float = DEFAULT_ERROR,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
) -> TurnaroundPlan | groups.GroupPlan:
    """Raises InputError for a request that has no answer, or that cannot fit in `max_cpu`."""
    if not isinstance(model, Model):
        raise InputError(f"must be a Model(tau=...), not a {type(model).__name__}", "model")
    if of is not None:
        one_of(of, "of", QUANTITIES)
    is_alone_in_a_channel = model.cells == 1 and model.pattern.has_axis
    if of == "turnaround_time" or (of is None and is_alone_in_a_channel):
        return make_plan(model, error=error, dt=dt, max_cpu=max_cpu)
    return groups.plan_group(model, of=of, error=error, dt=dt, max_cpu=max_cpu)


def cpu_seconds(
    model: Model, *, of: str | None = None, error: float = DEFAULT_ERROR, dt: float | None = None
) -> float:
    """About what `measure` takes on one recent core. For a group it can be ten times out."""
    return plan_for(model, of=of, error=error, dt=dt, max_cpu=math.inf).usual_seconds
