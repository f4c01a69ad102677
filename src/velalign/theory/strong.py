"""Strong confinement, where v_x = 0 and the polarity obeys dθ/dt = -W'(θ)/τ + ξ.

W has wells at θ = ±π/2, along the channel, and barriers at 0 and π. Times are in units of P.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from velalign.base.errors import InputError, positive
from velalign.theory.laws import CLOSED_FORMS, Array, law_named
from velalign.theory.well import HalfWell, occupied_extent

HIGHEST_BARRIER = 700.0  # exp(710) overflows float64


def _rise(theta: ArrayLike, law: str) -> Array:
    """W(θ) - W(π/2)."""
    return law_named(law).well(np.mod(np.asarray(theta, dtype=float), math.pi) - math.pi / 2)


def potential(theta: ArrayLike, *, law: str = "arcsin") -> Array:
    """W(θ): θ²/2 - π|θ|/2 made periodic (arcsin), -|sin θ| (sine) or -sin²θ/2 (cross)."""
    return _rise(theta, law) - law_named(law).depth


def barrier(tau: float, *, law: str = "arcsin") -> float:
    """[W(0) - W(π/2)]/τ: π²/8τ (arcsin), 1/τ (sine) or 1/2τ (cross)."""
    return law_named(law).depth / positive(tau, "tau")


def _representable_barrier(tau: float, law: str) -> float:
    height = barrier(tau, law=law)
    if height > HIGHEST_BARRIER:
        least = 1.01 * law_named(law).depth / HIGHEST_BARRIER
        raise InputError(
            f"{tau:g} gives times beyond exp({HIGHEST_BARRIER:g}), too long for floating point; "
            f"use {least:.3g} or more",
            "tau",
        )
    return height


def _half_well(tau: float, law: str) -> HalfWell:
    _representable_barrier(tau, law)
    return HalfWell(tau, law_named(law))


def boltzmann(theta: ArrayLike, tau: float, *, law: str = "arcsin") -> Array:
    """p(θ) = exp(-W/τ)/Z, normalised over 2π."""
    tau = positive(tau, "tau")
    well = HalfWell(tau, law_named(law), occupied_extent(tau, law_named(law)))
    return np.exp(-_rise(theta, law) / tau) / (4 * well.integral(well.weight))


def mfpt(tau: float, *, law: str = "arcsin") -> float:
    """The mean first-passage time from θ = π/2 to 0 or π.

    For arcsin it is (π²/8) 2F2(1, 1; 3/2, 2; π²/8τ); the other laws use `mfpt_quadrature`.
    """
    if law != "arcsin":
        return mfpt_quadrature(tau, law=law)
    import mpmath  # slow to import, and only this needs it

    return math.pi**2 / 8 * float(mpmath.hyp2f2(1, 1, 1.5, 2, _representable_barrier(tau, law)))


def mfpt_quadrature(tau: float, *, law: str = "arcsin") -> float:
    """The same time as ∫ dz exp(W(z)/τ) ∫ dy exp(-W(y)/τ) over π/2 < y < z < π."""
    well = _half_well(tau, law)
    return well.integral(well.slope(np.ones_like(well.nodes)))


def steepest_descent(tau: float, *, law: str = "arcsin") -> float:
    """The MFPT as τ → 0: exp(barrier) times a prefactor.

    That is √(2/π) τ^(3/2) for arcsin, √(π/2) τ^(3/2) for sine and πτ/2 for cross. It is NaN for
    a law without a closed form.
    """
    height = _representable_barrier(tau, law)
    if law_named(law).formula not in CLOSED_FORMS:
        return math.nan
    top_width = law_named(law).closed_form.top_width(tau)
    time = math.sqrt(math.pi * tau / 2) * top_width * math.exp(height)
    if not math.isfinite(time):
        raise InputError(f"{tau:g} overflows this small-τ formula; use a smaller value", "tau")
    return time


def tail_time(tau: float, *, law: str = "arcsin") -> float:
    """1/λ, for the lowest λ with f'' - W'f'/τ = -λf and f(0) = f(π) = 0.

    Intervals between sign changes of sin θ have the tail exp(-λt). For arcsin, λ is the first
    root of 1F1(-λτ/2; 1/2; π²/8τ).
    """
    well = _half_well(tau, law)
    mode = np.ones_like(well.nodes)
    time = 0.0
    # Inverse iteration. The next even mode is several times faster, so few rounds are needed.
    for _ in range(50):
        mode = well.solve(mode)
        previous = time
        time = well.mean(mode)
        mode /= time
        if math.isclose(time, previous, rel_tol=1e-13):
            break
    return time


def diffusivity(tau: float, *, law: str = "arcsin") -> float:
    """D in MSD → 2Dt along the channel: D = ⟨f sin θ⟩, where f'' - W'f'/τ = -sin θ."""
    well = _half_well(tau, law)
    velocity = np.cos(well.nodes)
    return well.mean(velocity * well.solve(velocity))
