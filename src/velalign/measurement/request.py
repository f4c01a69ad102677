"""Which method a request takes, and what it will cost. Nothing is simulated here."""

import dataclasses
import math
from typing import Any

from velalign.base import sources
from velalign.base.errors import InputError
from velalign.measurement.budget import DEFAULT_ERROR, DEFAULT_MAX_CPU
from velalign.measurement.groups.plan import GroupPlan, plan_group
from velalign.measurement.plain_runs import RunsPlan, plan_runs
from velalign.measurement.plan import TurnaroundPlan, make_plan
from velalign.model import Model
from velalign.observables import observable_for
from velalign.observables.observable import Number

Plan = TurnaroundPlan | GroupPlan | RunsPlan

TURNAROUNDS = ("turnaround_time", "turnaround_up", "turnaround_down", "fixed_step_time")
ORDERS = ("polar_order", "rotation")
PAPERS_STEP = 1e-4


def _method(model: Model, of: str | None, kind: str | None) -> type[Plan]:
    """The two kernels of their own reach rare events. Plain runs give everything else."""
    pattern = model.pattern
    if of in TURNAROUNDS or (of is None and model.cells == 1 and pattern.has_axis):
        return TurnaroundPlan
    # Where an order may circle, only its whole course tells that from reversing.
    may_circle = not (pattern.has_axis or pattern.is_closed) and (model.is_typed or model.mesh)
    if kind or of not in (None, *ORDERS, "reversal_time") or (of == "reversal_time" and may_circle):
        return RunsPlan
    return GroupPlan


def numbers_measured(model: Model, of: str | None, kind: str | None) -> set[str]:
    """The observables that come with such a measurement, besides the one asked for."""
    method = _method(model, of, kind)
    if method is TurnaroundPlan:
        return set(TURNAROUNDS[:3]) if of != "fixed_step_time" else set()
    if method is RunsPlan:
        return set()
    has_two_directions = model.pattern.has_axis or model.pattern.is_closed
    reversals = {"reversal_time"} if of is None and has_two_directions else set()
    return {*ORDERS, "binder", "susceptibility", *reversals}


def plan_for(
    model: Model,
    *,
    of: str | None = None,
    kind: str | None = None,
    error: float = DEFAULT_ERROR,
    dt: float | None = None,
    max_cpu: float = DEFAULT_MAX_CPU,
) -> Plan:
    """Raises InputError for a request that has no answer, or that cannot fit in `max_cpu`."""
    if not isinstance(model, Model):
        raise InputError(f"must be a Model(tau=...), not a {type(model).__name__}", "model")
    method = _method(model, of, kind)
    if method is TurnaroundPlan:
        if of == "fixed_step_time" and dt is None:
            dt = PAPERS_STEP
        plan = make_plan(model, error=error, dt=dt, max_cpu=max_cpu)
        return dataclasses.replace(plan, of=of or plan.of)
    leading = "rotation" if model.pattern.is_closed else "polar_order"
    number = observable_for(model, leading if of is None else of)
    if not isinstance(number, Number):
        reason = f"must be a number, and {of} is a curve or a map"
        raise InputError(f"{reason}; use `velalign simulate`, and then `velalign observe`", "of")
    if method is GroupPlan:
        return plan_group(model, of=of, error=error, dt=dt, max_cpu=max_cpu)
    return plan_runs(model, number, kind=kind, error=error, dt=dt, max_cpu=max_cpu)


def code_of(plan: Plan) -> str:
    """The digest of the code that decides its result."""
    return (sources.OBSERVED if isinstance(plan, RunsPlan) else sources.MEASUREMENT).digest()


def cpu_seconds(model: Model, **request: Any) -> float:
    """About what `measure` takes on one recent core. For a group it can be ten times out."""
    return plan_for(model, **request, max_cpu=math.inf).usual_seconds
