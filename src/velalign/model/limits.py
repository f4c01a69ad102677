"""Settings that the integrator cannot follow: too fine for its numbers, or too stiff for Δt."""

import math
import warnings
from collections.abc import Iterable

from velalign.base.errors import AccuracyWarning, InputError
from velalign.model.declaration import SMALLEST as SMALLEST
from velalign.model.patterns.pattern import CRUSHED
from velalign.model.pilot import typed_rates
from velalign.model.system import System

UNSTABLE_STEP, COARSE_STEP = 0.5, 0.2  # of the fastest rate × Δt
LONGEST_AUTO_STEP, TRAP_STEP = 1e-3, 0.1  # Δt, and the paper's κΔt
MOST_RADII = 1e9  # across a pattern


def check_resolution(model: System) -> None:
    """Contacts in the plane are found from float64 positions, which must resolve an overlap."""
    if model.cells == 1 or model.is_train:
        return
    most = MOST_RADII * model.sizes.smallest
    for name in ("length", "width", "pattern_radius"):
        if (getattr(model, name) or 0.0) > most:
            reason = f"is too large to resolve cells this small; use {most:g} or less"
            raise InputError(reason, name)


def _cells_attracting(model: System) -> float:
    """Around one cell of a close-packed cluster."""
    within_reach = 0.91 * ((model.attraction_reach or 0.0) / model.sizes.mean) ** 2
    return min(max(6, within_reach), model.cells - 1)


def check_attraction(model: System) -> None:
    """Balance the virial of the pulls on a cell in a cluster against that of its six contacts."""
    if not (reach := model.attraction_reach):
        return
    diameter = 2 * model.sizes.mean
    pulls = _cells_attracting(model) * (1 - (diameter / reach) ** 2) * reach / 2
    bearable = 6 * model.kappa_cell * CRUSHED * diameter**2
    if model.attraction * pulls > bearable:
        raise InputError(
            f"would crush the cells into each other; use less than {bearable / pulls:.3g}, a "
            "shorter reach or a stiffer repulsion",
            "attraction",
        )


def _rates_in_the_plane(model: System) -> dict[str, float]:
    contacts = "1.5 kappa_cell*dt"
    if model.kappa:
        contacts = "(1.5 kappa_cell + kappa/4)*dt"
    fastest = max(numbers["speed"] for numbers in model.numbers_by_kind())
    smallest = model.sizes.smallest
    return {
        contacts: 1.5 * model.kappa_cell + (model.kappa or 0.0) / 4,
        "the attraction's stiffness*dt": model.attraction_slope * _cells_attracting(model) / 4,
        "speed*dt/radius": fastest * (1 + model.speed_spread) / smallest,
        "translational_noise*dt/radius²": model.translational_noise / smallest**2,
    }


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
    if model.speed_spread:
        found["dt/speed_time"] = 1 / model.speed_time
    if model.cells > 1 and not model.is_train:
        found |= _rates_in_the_plane(model)
    if model.is_typed:
        found |= typed_rates(model)
    return found


def _rounded_down(step: float) -> float:
    """To two digits, so that a step which is advised is itself accepted."""
    unit = 10.0 ** (math.floor(math.log10(step) + 1e-9) - 1)
    return float(f"{math.floor(step / unit + 1e-9) * unit:.2g}")


def auto_step(models: Iterable[System]) -> float:
    """The Δt for `dt: auto`: one that is coarse for none of the models."""
    step = LONGEST_AUTO_STEP
    for model in models:
        if model.kappa:
            step = min(step, TRAP_STEP / model.kappa)
        fastest = max(rates(model).values())
        if round(fastest * step, 12) > COARSE_STEP:
            step = _rounded_down(COARSE_STEP / fastest)
    return step


def check_step(model: System, dt: float) -> None:
    """Refuse an unstable Δt, and warn of a coarse one."""
    name, fastest = max(rates(model).items(), key=lambda item: item[1])
    step = round(fastest * dt, 12)
    fix = f"use dt = {_rounded_down(COARSE_STEP / fastest):g} or less"
    if step > UNSTABLE_STEP:
        raise InputError(f"unstable, as {name} = {step:g} exceeds {UNSTABLE_STEP}; {fix}", "dt")
    if step > COARSE_STEP:
        warnings.warn(f"{name} = {step:g} is a coarse step; {fix}", AccuracyWarning, 4)
    if model.width and model.translational_noise and model.law != "none":
        warnings.warn(
            "translational noise lifts a cell off a hard wall, which then hardly turns it, and "
            "less the shorter dt is; for a result that does not hang on dt, use a trap or a shape",
            AccuracyWarning,
            4,
        )
