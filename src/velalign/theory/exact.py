"""What theory gives for a `Model` as Δt → 0, or None where it has nothing to say.

Tables and figures ask here, so a new law or setting needs no theory to pass through them.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import TypeVar

from velalign.base.errors import InputError
from velalign.model import Model
from velalign.theory import correlations, finite
from velalign.theory.laws import Array
from velalign.theory.tilted import PAPERS_SETTINGS, TiltedWells

Result = TypeVar("Result")

# From here on, the barrier is within 2% of that of strong confinement.
STIFF_ENOUGH = 50.0  # κτ
NARROW_ENOUGH = 1e-3  # w


def is_plain(model: Model) -> bool:
    """One cell of the paper's kind, with a named law, in an open and straight channel."""
    changed = model.changed_settings().keys()
    return changed <= PAPERS_SETTINGS and "law" not in model.formulas


def wells(model: Model) -> TiltedWells | None:
    """The theory of θ alone, for a cell that is free or close to strong confinement."""
    is_free = model.kappa == 0 or model.law == "none"
    is_stiff = (model.kappa or 0.0) * model.tau >= STIFF_ENOUGH
    is_narrow = model.width is not None and model.width <= NARROW_ENOUGH
    if not (is_free or is_stiff or is_narrow):
        return None
    try:
        return TiltedWells(model, confined=not is_free)
    except InputError:
        return None


def _solve(solver: Callable[..., Result], model: Model) -> Result | None:
    if not is_plain(model):
        return None
    if model.law == "none":
        return solver(model.tau, kappa=0.0)  # without a torque, θ cannot feel the channel
    try:
        return solver(model.tau, kappa=model.kappa, width=model.width, law=model.law)
    except InputError:  # beyond the solver's reach
        return None


@cache
def turnaround_time(model: Model) -> finite.Solution | None:
    """The tail time 1/λ."""
    return _solve(finite.tail_time, model)


def diffusivity(model: Model) -> finite.Solution | None:
    """Along the channel, in ⟨Δy²⟩ → 2Dt."""
    return _solve(finite.diffusivity, model)


def drift(model: Model) -> float | None:
    """⟨v_y⟩, for a cell that is free or close to strong confinement."""
    tilted = wells(model)
    return tilted.drift() if tilted else None


def overshoot_slope(model: Model) -> float | None:
    """d ln(turnaround time)/dδ, if a crossing only counts once θ is δ past it."""
    return _solve(finite.overshoot_slope, model) if turnaround_time(model) else None


def msd_along(model: Model, lags: Array) -> Array | None:
    """⟨Δy²⟩ at each lag."""
    return _solve(partial(correlations.msd_along, lags), model) if turnaround_time(model) else None


def angle_density(model: Model, edges: Array) -> Array | None:
    """p(θ), averaged over the bins between `edges`."""
    if not is_plain(model) and (tilted := wells(model)):
        return tilted.angle_density(edges)
    return _solve(partial(finite.angle_density, edges), model) if turnaround_time(model) else None
