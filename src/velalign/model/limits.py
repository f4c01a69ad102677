"""Settings that the integrator cannot follow: too large for its numbers, or too stiff for Δt."""

import math
import warnings
from typing import TYPE_CHECKING

from velalign.base.errors import AccuracyWarning, InputError

if TYPE_CHECKING:
    from velalign.model.model import Model

UNSTABLE_STEP, COARSE_STEP = 0.5, 0.2
# The kernels square lengths and velocities in float32, which holds 1e-38 to 1e38.
LARGEST, SMALLEST = 1e12, 1e-12
RANGES = {
    **dict.fromkeys(("kappa", "kappa_cell", "attraction"), (0.0, LARGEST)),
    **dict.fromkeys(("length", "pattern_radius", "attraction_reach"), (0.0, LARGEST)),
    **dict.fromkeys(("tau", "speed_time"), (SMALLEST, math.inf)),
    "radius": (SMALLEST, LARGEST),
    "speed_spread": (0.0, 1e6),  # which also bounds the turn of one step under the cross law
}
MOST_RADII = 1e9  # across a pattern
CRUSHED = 0.2  # the overlap, over the diameter, beyond which cells start to pile up


def check_ranges(model: "Model") -> None:
    for name, (least, most) in RANGES.items():
        value = getattr(model, name)
        if value is not None and not least <= value <= most:
            fix = f"{least:g} or more" if value < least else f"{most:g} or less"
            raise InputError(f"{value:g} is beyond what the integrator can hold; use {fix}", name)


def check_resolution(model: "Model") -> None:
    """Contacts in the plane are found from float64 positions, which must resolve an overlap."""
    most = MOST_RADII * model.radius
    for name in ("length", "width", "pattern_radius"):
        if model.cells > 1 and not model.is_train and (getattr(model, name) or 0.0) > most:
            raise InputError(
                f"is too large to resolve cells this small; use {most:g} or less", name
            )


def _cells_in_reach(model: "Model") -> float:
    """Around one cell of a close-packed cluster."""
    return min(max(6, 0.91 * (model.cutoff / model.radius) ** 2), model.cells - 1)


def check_attraction(model: "Model") -> None:
    """Balance the virial of the pulls on a cell in a cluster against that of its six contacts."""
    diameter = 2 * model.radius
    pulls = _cells_in_reach(model) * (1 - (diameter / model.cutoff) ** 2) * model.cutoff / 2
    bearable = 6 * model.kappa_cell * CRUSHED * diameter**2
    if model.attraction * pulls > bearable:
        raise InputError(
            f"would crush the cells into each other; use less than {bearable / pulls:.3g}, a "
            "shorter reach or a stiffer repulsion",
            "attraction",
        )


def _rates(model: "Model") -> dict[str, float]:
    """How fast each part of the model relaxes, by the name of its product with Δt.

    Euler's method fails when an eigenvalue exceeds 2/Δt. The largest is 4 κ_cell in a chain of
    cells and 6 κ_cell in a close-packed sheet, and contact rates are a quarter of it.
    """
    rates = {"dt": 1.0, "dt/tau": 1 / model.tau, "kappa*dt": model.kappa or 0.0}
    if model.has_repulsion:
        rates["kappa_cell*dt"] = model.kappa_cell
    if model.speed_spread:
        rates["dt/speed_time"] = 1 / model.speed_time
    if model.cells > 1 and not model.is_train:
        trap = (model.kappa or 0.0) / 4
        rates["(1.5 kappa_cell + kappa/4)*dt" if trap else "1.5 kappa_cell*dt"] = (
            1.5 * model.kappa_cell + trap
        )
        rates["the attraction's stiffness*dt"] = model.attraction_slope * _cells_in_reach(model) / 4
        rates["speed*dt/radius"] = (1 + model.speed_spread) / model.radius
    return rates


def check_step(model: "Model", dt: float) -> None:
    rates = _rates(model)
    name = max(rates, key=rates.__getitem__)
    step = round(rates[name] * dt, 12)
    fix = f"use dt = {COARSE_STEP / rates[name]:.3g} or less"
    if step > UNSTABLE_STEP:
        raise InputError(f"unstable, as {name} = {step:g} exceeds {UNSTABLE_STEP}; {fix}", "dt")
    if step > COARSE_STEP:
        warnings.warn(f"{name} = {step:g} is a coarse step; {fix}", AccuracyWarning, 4)
