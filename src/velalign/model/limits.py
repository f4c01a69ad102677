"""Choosing and judging the time step before a run, from the rates that the model has."""

import math
import warnings
from collections.abc import Iterable

from velalign.base.errors import AccuracyWarning, InputError
from velalign.model.rates import typed_rates
from velalign.model.system import System

UNSTABLE_STEP = 0.5  # of the fastest rate × Δt
COARSE_STEP = 0.2  # the same
LONGEST_KEPT_STEP = 0.3  # an automatic step is shortened once a run shows it to be more
LONGEST_AUTO_STEP = 1e-3
TRAP_STEP = 0.1  # the paper's κΔt


def _rates_in_the_plane(model: System) -> dict[str, float]:
    springs = {"1.5 kappa_cell": 1.5 * model.kappa_cell, "kappa/4": (model.kappa or 0.0) / 4}
    if mesh := model.mesh:
        stiffest = mesh.sum_at_cells(mesh.stiffnesses)[~mesh.pinned].max()
        springs["half the stiffness of a cell's bonds"] = float(stiffest) / 2
    name = " + ".join(name for name, rate in springs.items() if rate)
    found = {f"({name})*dt" if "+" in name else f"{name}*dt": sum(springs.values())}
    if model.cells_meet:
        smallest = model.sizes.smallest
        found |= {
            "the attraction's stiffness*dt": model.attraction_slope * model.cells_attracting / 4,
            "speed*dt/radius": model.top_speed / smallest,
            "translational_noise*dt/radius²": model.translational_noise / smallest**2,
        }
    return found


def rates(model: System) -> dict[str, float]:
    """How fast each part of the model relaxes, by the name of its product with Δt.

    Euler's method fails when an eigenvalue exceeds 2/Δt. The largest is 4 κ_cell in a chain of
    cells and 6 κ_cell in a close-packed sheet, and contact rates are a quarter of it.
    """
    taus = [kind.get("tau", model.tau) for kind in model.kinds.values()] or [model.tau]
    found = {"dt": 1.0, "dt/tau": 1 / min(taus), "kappa*dt": model.kappa or 0.0}
    found["angular_noise*dt"] = model.angular_noise
    if model.has_repulsion:
        found["kappa_cell*dt"] = model.kappa_cell
    found["dt/speed_time"] = model.speed_rate
    if model.law == "cross" and model.speed > 1:  # the only named law that grows with the speed
        found["speed*dt/tau"] = model.speed / min(taus)
    if model.cells > 1 and not model.is_train:
        found |= _rates_in_the_plane(model)
    if model.is_typed:
        found |= typed_rates(model)
    return found


def rounded_down(step: float) -> float:
    """To two digits, so that a step which is advised is itself accepted."""
    unit = 10.0 ** (math.floor(math.log10(step) + 1e-9) - 1)
    return float(f"{math.floor(step / unit + 1e-6) * unit:.2g}")


def auto_step(models: Iterable[System]) -> float:
    """The Δt for `dt: auto`: one that is coarse for none of the models."""
    step = LONGEST_AUTO_STEP
    for model in models:
        if model.kappa:
            step = min(step, TRAP_STEP / model.kappa)
        fastest = max(rates(model).values())
        if round(fastest * step, 12) > COARSE_STEP:
            step = rounded_down(COARSE_STEP / fastest)
    return step


def shorter_step(dt: float) -> float:
    """The next Δt to try: the longest that starts with 1, 2 or 5, and is at most half as long."""
    power = math.floor(math.log10(dt / 2) + 1e-9)
    choices = (float(f"{digit}e{power}") for digit in (5, 2, 1))
    return next(step for step in choices if step <= dt / 2 * (1 + 1e-8))


def check_has_limit(model: System) -> None:
    """Refuse a model that changes without end as the step shrinks."""
    if model.width and model.translational_noise and model.law != "none":
        raise InputError(
            "lifts a cell off a hard wall, which then turns it less the shorter the step is, so no "
            "step gives the model's answer; use a trap or a shape, whose walls are soft",
            "translational_noise",
        )


def check_step(model: System, dt: float) -> None:
    """Refuse an unstable Δt, and warn of a coarse one."""
    check_has_limit(model)
    name, fastest = max(rates(model).items(), key=lambda item: item[1])
    step = round(fastest * dt, 12)
    fix = f"use dt = {rounded_down(COARSE_STEP / fastest):g} or less"
    if step > UNSTABLE_STEP:
        raise InputError(f"unstable, as {name} = {step:g} exceeds {UNSTABLE_STEP}; {fix}", "dt")
    if step > COARSE_STEP:
        warnings.warn(f"{name} = {step:g} is a coarse step; {fix}", AccuracyWarning, 4)
