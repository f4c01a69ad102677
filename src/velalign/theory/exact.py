"""What theory gives for a `Model` as Δt → 0, or None where it has nothing to say.

Tables and figures ask here, so a new law or setting needs no theory to pass through them.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import TypeVar

from velalign.base.errors import InputError
from velalign.model import Model
from velalign.theory import correlations, finite
from velalign.theory.laws import KNOWN_LAWS, Array

Result = TypeVar("Result")

_SOLVED = {"tau", "kappa", "width", "law"}
# While the rest are at their defaults.
_WITHOUT_EFFECT = {
    "speed_time",
    "radius",
    "kappa_cell",
    "length",
    "density",
    "attraction",
    "attraction_reach",
}


def is_plain(model: Model) -> bool:
    """One cell of constant speed in an open, straight channel."""
    plain = vars(Model(tau=model.tau))
    changed = {name for name, value in vars(model).items() if value != plain[name]}
    return changed <= _SOLVED | _WITHOUT_EFFECT


def _solve(solver: Callable[..., Result], model: Model) -> Result | None:
    if not is_plain(model):
        return None
    if model.law == "none":
        return solver(model.tau, kappa=0.0)  # without a torque, θ cannot feel the channel
    if model.law not in KNOWN_LAWS:
        return None
    try:
        return solver(model.tau, kappa=model.kappa, width=model.width, law=model.law)
    except InputError:  # beyond the solver's reach
        return None


@cache
def turnaround_time(model: Model) -> finite.Estimate | None:
    return _solve(finite.tail_time, model)


def diffusivity(model: Model) -> finite.Estimate | None:
    """Along the channel, in ⟨Δy²⟩ → 2Dt."""
    return _solve(finite.diffusivity, model)


def overshoot_slope(model: Model) -> float | None:
    """d ln(turnaround time)/dδ, if a crossing only counts once θ is δ past it."""
    return _solve(finite.overshoot_slope, model) if turnaround_time(model) else None


def msd_along(model: Model, lags: Array) -> Array | None:
    return _solve(partial(correlations.msd_along, lags), model) if turnaround_time(model) else None


def angle_density(model: Model, edges: Array) -> Array | None:
    """p(θ), averaged over the bins between `edges`."""
    return _solve(partial(finite.angle_density, edges), model) if turnaround_time(model) else None
