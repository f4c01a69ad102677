"""Stationary velocity autocorrelations and mean-squared displacements, in units of v0 and P.

The velocity along the channel is sin θ. Its autocorrelation is a sum of decaying modes,
C(t) = Σ a exp(-λt), and the MSD along the channel is 2 ∫₀ᵗ (t - s) C(s) ds.
"""

import math
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from velalign.base.errors import InputError, non_negative, positive
from velalign.theory import strong
from velalign.theory.finite import NARROWEST, STIFFEST, weakest_trap
from velalign.theory.generator import Generator, trap, walls
from velalign.theory.krylov import Modes, correlation_modes
from velalign.theory.laws import Array, law_named
from velalign.theory.well import occupied_extent

_WELL_CELLS = 128
_CELLS = 192
_INTERVALS = 32
_STEPS = 30
_WIDE = 100.0  # walls further apart than this act independently of each other
_FREE = Modes(rates=np.array([1.0]), amplitudes=np.array([0.5]))


def _checked(lags: ArrayLike) -> Array:
    try:
        times = np.asarray(lags, dtype=float)
    except (TypeError, ValueError):
        raise InputError("must be numbers", "lags") from None
    if not np.all(np.isfinite(times) & (times >= 0)):
        raise InputError("must all be finite and 0 or more", "lags")
    return times


def _ballistic_fraction(decay: NDArray[np.inexact]) -> NDArray[np.inexact]:
    """2(z - 1 + exp(-z))/z², from its series where the terms would cancel."""
    small = np.abs(decay) < 1e-2
    near = np.where(small, decay, 0.0)
    far = np.where(small, 1.0, decay)
    series = 1 - near / 3 * (1 - near / 4 * (1 - near / 5 * (1 - near / 6 * (1 - near / 7))))
    return np.where(small, series, 2 * (1 + np.expm1(-far) / far) / far)


def _strong_modes(tau: float, law: str) -> Modes:
    """Modes even about θ = π/2 that vanish at 0 and π, as sin θ does, by finite volumes."""
    # Half a cell apart: faces at even places and centres at odd ones.
    extent = occupied_extent(tau, law_named(law))
    delta, half_cell = np.linspace(0, extent, 2 * _WELL_CELLS + 1, retstep=True)
    weight = np.exp(-law_named(law).well(delta) / tau)
    mass = weight[1::2]
    conductance = weight[::2].copy()
    conductance[0] = 0  # nothing flows through the mirror at δ = 0
    conductance[-1] = 2 * math.sqrt(weight[-1] * weight[-2])  # the barrier is half a cell away
    rates, vectors = scipy.linalg.eigh_tridiagonal(
        (conductance[:-1] + conductance[1:]) / mass,
        -conductance[1:-1] / np.sqrt(mass[:-1] * mass[1:]),
    )
    rates /= (2 * half_cell) ** 2
    # The lowest rate can be far below the matrix's round-off.
    escapes = strong.barrier(tau, law=law) <= strong.HIGHEST_BARRIER
    rates[0] = 1 / strong.tail_time(tau, law=law) if escapes else 0.0
    return Modes(rates, (np.sqrt(mass / mass.sum()) * np.cos(delta[1::2]) @ vectors) ** 2)


def _wall_modes(tau: float, width: float, law: str) -> Modes:
    if width > _WIDE:
        return _diluted(_modes(tau, _WIDE, law), _WIDE / width)
    generator = Generator(tau, law_named(law), walls(width, _INTERVALS), _CELLS)
    return correlation_modes(generator, np.sin(generator.theta), _STEPS)


def _trap_modes(tau: float, kappa: float, law: str) -> Modes:
    if not kappa:
        return _FREE
    if kappa < (weakest := weakest_trap(tau)):
        return _diluted(_trap_modes(tau, weakest, law), kappa / weakest)
    section = trap(min(kappa, STIFFEST), tau, _INTERVALS)
    generator = Generator(tau, law_named(law), section, _CELLS)
    return correlation_modes(generator, np.sin(generator.theta), _STEPS)


def _diluted(modes: Modes, share: float) -> Modes:
    """Widening a wide channel, or weakening a weak trap, acts as if it added free cells."""
    return Modes(
        np.concatenate([modes.rates, _FREE.rates]),
        np.concatenate([share * modes.amplitudes, (1 - share) * _FREE.amplitudes]),
    )


@lru_cache(maxsize=256)  # the autocorrelation and the MSD are often wanted together
def _modes(tau: float, width: float | None, law: str) -> Modes:
    if width is None or width < NARROWEST:
        return _strong_modes(tau, law)
    return _wall_modes(tau, width, law)


def _checked_modes(tau: float, width: float | None, law: str) -> Modes:
    law_named(law)
    return _modes(positive(tau, "tau"), None if width is None else positive(width, "width"), law)


def free_msd(lags: ArrayLike) -> Array:
    """⟨|Δr|²⟩ = 2(t - 1 + exp(-t)) of an unconfined cell, over both dimensions."""
    times = _checked(lags)
    return times * (times * _ballistic_fraction(times).real)


def velocity_autocorrelation(
    lags: ArrayLike, tau: float, *, width: float | None = None, law: str = "arcsin"
) -> Array:
    """⟨sin θ(t) sin θ(0)⟩ under strong confinement, or between hard walls `width` apart."""
    times = _checked(lags)
    modes = _checked_modes(tau, width, law)
    return (np.exp(-times[..., None] * modes.rates) @ modes.amplitudes).real


def msd_along(
    lags: ArrayLike,
    tau: float,
    *,
    kappa: float | None = None,
    width: float | None = None,
    law: str = "arcsin",
) -> Array:
    """⟨Δy²⟩ = Σ 2a (λt - 1 + exp(-λt))/λ², in a trap, between walls, or else strongly confined."""
    times = _checked(lags)
    if kappa is None:
        modes = _checked_modes(tau, width, law)
    else:
        modes = _trap_modes(positive(tau, "tau"), non_negative(kappa, "kappa"), law)
    fractions = _ballistic_fraction(times[..., None] * modes.rates)
    return times * (times * (fractions @ modes.amplitudes).real)
