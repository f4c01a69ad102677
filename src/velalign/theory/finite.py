"""The tail time and the diffusivity in a harmonic trap or between hard walls, as Δt → 0.

The tail time is 1/λ, for the lowest λ with L f = -λf and f = 0 at θ = 0 and π, where L is the
backward generator in θ and x (see `generator`). The diffusivity is ⟨f sin θ⟩, for L f = -sin θ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from velalign.base.errors import InputError, non_negative, positive
from velalign.theory import strong
from velalign.theory.generator import CrossSection, Generator, trap, walls
from velalign.theory.krylov import correlation_modes, longest_time
from velalign.theory.laws import Array, Law, law_named

TRAP_TOLERANCE = 0.005  # a larger relative error is refused
WALL_TOLERANCE = 0.02
_GOAL = 5e-4  # refinement stops here
_LEAST_ERROR = 5e-5  # two grids can agree better than this by chance
_GRIDS = ((128, 32), (256, 48), (512, 72))  # cells in θ, intervals in x
SMALLEST_TAU = 0.01  # below it the grids miss the well, and times approach overflow
# Past these limits nothing changes by more than the error, and round-off would grow.
STIFFEST = 1e8
NARROWEST = 1e-8
WIDEST = 100.0
_WEAK = 0.005  # of κ(1 + 1/τ); below it the lowest modes are too close together to separate
_NEXT_ORDER = 0.05  # bounds the relative error of first order in κ or 1/w, at those limits
_SMALL_OVERSHOOT = 1e-3
FREE_DIFFUSIVITY = 0.5


@dataclass(frozen=True)
class Solution:
    """A computed number and an estimate of its absolute discretisation error."""

    value: float
    error: float


def weakest_trap(tau: float) -> float:
    """The κ below which first order in κ takes over from the solver."""
    return _WEAK / (1 + 1 / tau)


def _is_weak(tau: float, kappa: float) -> bool:
    return kappa < weakest_trap(tau)


def _weak_trap(tau: float, kappa: float, law: Law) -> Solution:
    """First order in κ. The whole correction is quoted as the error.

    Averaging over θ leaves an oscillator in x, whose ground state exp(-bκx²/2) has
    λ = 1 - κ(1/τ - b)/12, with b²/12 + (1 + 1/12τ) b = 1/6τ² - n/4τ. Here n is 1 if the law
    divides by the speed and 0 if not.
    """
    damping = 1 + 1 / (12 * tau)
    stiffness = (1 / (6 * tau) - law.closed_form.divides_by_speed / 4) / tau
    b = 2 * stiffness / (damping + math.sqrt(damping**2 + stiffness / 3))
    correction = kappa * (1 / tau - b) / 12
    return Solution(1 / (1 - correction), correction)


def _extrapolate(coarse: float, fine: float) -> float:
    """Richardson's rule for halved cells, on the logarithm, since the error is in the barrier."""
    return fine * (fine / coarse) ** (1 / 3)


def _tail_time_on_grid(generator: Generator) -> float:
    # More Arnoldi steps go with more points, so that the error estimate covers them too.
    return longest_time(generator, steps=generator.points + 7)


def _diffusivity_on_grid(generator: Generator) -> float:
    velocity = np.sin(generator.theta)
    with np.errstate(all="ignore"):
        return float(generator.stationary() @ (velocity * generator.inverse()(velocity)))


def _refine(
    quantity: Callable[[Generator], float],
    tau: float,
    law: Law,
    section: Callable[[int], CrossSection],
) -> Solution:
    """Refine both grids until the goal is met. The error is infinite if no grid makes sense."""

    def solve(cells: int, intervals: int) -> float:
        return quantity(Generator(tau, law, section(intervals), cells))

    best = Solution(1.0, math.inf)
    for cells, intervals in _GRIDS:
        coarse = solve(cells // 4, intervals)
        middle = solve(cells // 2, intervals)
        fewer_points = solve(cells // 4, 3 * intervals // 4)
        if not all(value > 0 for value in (coarse, middle, fewer_points)):
            continue
        fine = solve(cells, intervals)
        if not fine > 0:
            continue
        value = _extrapolate(middle, fine)
        error = abs(_extrapolate(coarse, middle) / value - 1) + abs(fewer_points / coarse - 1)
        best = Solution(value, max(error, _LEAST_ERROR) * value)
        if error < _GOAL:
            break
    return best


def _checked(
    tau: float, kappa: float | None, width: float | None
) -> tuple[float, float | None, float | None]:
    tau = positive(tau, "tau")
    if kappa is not None and width is not None:
        raise InputError("give kappa (a trap) or width (hard walls), not both", "width")
    if kappa is None and width is None:
        raise InputError("give kappa (a trap) or width (hard walls)", "kappa")
    if kappa is not None:
        kappa = non_negative(kappa, "kappa")
    if width is not None:
        width = positive(width, "width")
    if tau < SMALLEST_TAU and kappa != 0:
        raise _too_small(tau, f"it needs {SMALLEST_TAU:g} or more")
    return tau, kappa, width


def _too_small(tau: float, why: str) -> InputError:
    return InputError(
        f"{tau:g} is too small for the finite-confinement solver ({why}); use a larger value, "
        "simulate, or leave out kappa and width for strong confinement",
        "tau",
    )


def _section(tau: float, kappa: float | None, width: float | None) -> Callable[[int], CrossSection]:
    if width is not None:
        return partial(walls, min(max(width, NARROWEST), WIDEST))
    assert kappa is not None
    return partial(trap, min(kappa, STIFFEST), tau)


def _is_strong(kappa: float | None, width: float | None) -> bool:
    return (kappa or 0.0) > STIFFEST or (width or math.inf) < NARROWEST


def _accepted(value: float, error: float, tau: float, width: float | None) -> Solution:
    tolerance = TRAP_TOLERANCE if width is None else WALL_TOLERANCE
    if not error <= tolerance * value:
        raise _too_small(tau, f"its error estimate exceeds {tolerance:.1%}")
    return Solution(value, error)


def tail_time(
    tau: float, *, kappa: float | None = None, width: float | None = None, law: str = "arcsin"
) -> Solution:
    """The decay time of the far tail of the intervals between sign changes of sin θ.

    Give `kappa` for a trap or `width` for hard walls. A result whose estimated error exceeds
    0.5% (trap) or 2% (walls) is refused.
    """
    alignment = law_named(law)
    tau, kappa, width = _checked(tau, kappa, width)
    if kappa == 0:
        return Solution(1.0, 0.0)  # no torque, so f = sin θ
    if kappa is not None and _is_weak(tau, kappa):
        return _weak_trap(tau, kappa, alignment)
    estimate = _refine(_tail_time_on_grid, tau, alignment, _section(tau, kappa, width))
    value = estimate.value
    error = estimate.error
    if _is_strong(kappa, width):
        error += abs(strong.tail_time(tau, law=law) - value)
    if (width or 0.0) > WIDEST:
        error += value * (math.pi / WIDEST) ** 2 / 12  # the rate of spreading across it
    return _accepted(value, error, tau, width)


def diffusivity(
    tau: float, *, kappa: float | None = None, width: float | None = None, law: str = "arcsin"
) -> Solution:
    """D in ⟨Δy²⟩ → 2Dt along the channel. The arguments and limits are those of `tail_time`."""
    alignment = law_named(law)
    tau, kappa, width = _checked(tau, kappa, width)
    if kappa == 0:
        return Solution(FREE_DIFFUSIVITY, 0.0)
    # Beyond the solver's range, the excess over a free cell is in proportion to κ or to 1/w.
    share = 1.0
    if kappa is not None and _is_weak(tau, kappa):
        share = kappa / weakest_trap(tau)
        kappa = weakest_trap(tau)
    elif width is not None and width > WIDEST:
        share = WIDEST / width
    estimate = _refine(_diffusivity_on_grid, tau, alignment, _section(tau, kappa, width))
    excess = share * (estimate.value - FREE_DIFFUSIVITY)
    error = share * estimate.error + _NEXT_ORDER * (1 - share) * abs(excess)
    if _is_strong(kappa, width):
        error += abs(strong.diffusivity(tau, law=law) - estimate.value)
    return _accepted(FREE_DIFFUSIVITY + excess, error, tau, width)


def angle_density(
    edges: Array,
    tau: float,
    *,
    kappa: float | None = None,
    width: float | None = None,
    law: str = "arcsin",
) -> Array:
    """The stationary p(θ), averaged over the bins between `edges`."""
    tau, kappa, width = _checked(tau, kappa, width)
    if kappa is not None and _is_weak(tau, kappa):
        return np.full(len(edges) - 1, 1 / (2 * math.pi))
    cells, intervals = _GRIDS[1]
    generator = Generator(tau, law_named(law), _section(tau, kappa, width)(intervals), cells)
    below = np.append(0, generator.stationary().reshape(cells, -1).sum(axis=1).cumsum())
    # Each quarter of the circle is the mirror image of the one before.
    half_turns = np.round(edges / math.pi)
    rest = edges - math.pi * half_turns
    total = half_turns / 2 + np.sign(rest) * np.interp(np.abs(rest), generator.faces, below) / 4
    share = WIDEST / max(width or 0.0, WIDEST)  # a wider channel only adds free cells
    return share * (np.diff(total) / np.diff(edges)).clip(0) + (1 - share) / (2 * math.pi)


def overshoot_slope(
    tau: float, *, kappa: float | None = None, width: float | None = None, law: str = "arcsin"
) -> float:
    """d ln(tail time)/dδ, if a crossing only counts once θ is δ past it. Good to a few percent."""
    tau, kappa, width = _checked(tau, kappa, width)
    if kappa is not None and _is_weak(tau, kappa):
        return 4 / math.pi  # from (1 + 2δ/π)², for a free cell
    cells, intervals = _GRIDS[0]
    section = _section(tau, kappa, width)(intervals)
    at, past = (
        _tail_time_on_grid(Generator(tau, law_named(law), section, cells, overshoot))
        for overshoot in (0.0, _SMALL_OVERSHOOT)
    )
    return (past / at - 1) / _SMALL_OVERSHOOT


def fitted_tail_time(
    tau: float,
    cutoff: float,
    *,
    kappa: float | None = None,
    width: float | None = None,
    law: str = "arcsin",
) -> Solution:
    """What an exponential fit to all intervals longer than `cutoff` gives, as Δt → 0.

    That is their mean excess over the cutoff, -Q(cutoff)/Q'(cutoff), where Q(t) is the chance that
    a stationary cell sees no sign change in a time t. It tends to `tail_time` as the cutoff grows,
    but only slowly under weak confinement, where the lowest modes lie close together.
    """
    cutoff = positive(cutoff, "cutoff")
    if cutoff < 1:
        raise InputError(f"must be 1 or more, past the short-time peak, not {cutoff:g}", "cutoff")
    if width is not None and positive(width, "width") > WIDEST:
        raise InputError(f"must be {WIDEST:g} or less here, not {width:g}", "width")
    far = tail_time(tau, kappa=kappa, width=width, law=law)
    if kappa is not None and _is_weak(tau, kappa):
        return Solution(far.value, kappa / tau)  # bounds the spread of rates over positions
    section = _section(tau, kappa, width)

    def over_far_time(cells: int, intervals: int) -> float:
        generator = Generator(tau, law_named(law), section(intervals), cells)
        modes = correlation_modes(generator, np.ones_like(generator.theta), steps=intervals + 8)
        slowest = 1 / longest_time(generator, steps=intervals + 8)
        terms = modes.amplitudes * np.exp(-(modes.rates - modes.rates[0]) * cutoff)
        return float(slowest * (terms.sum() / (terms @ modes.rates)).real)

    coarse, fine = (over_far_time(*grid) for grid in _GRIDS[:2])
    return Solution(far.value * fine, far.value * abs(fine - coarse) + far.error)
