"""Between τ and the paper's reversal rate, 1/(2 MFPT P), under strong confinement."""

import math
import warnings
from dataclasses import dataclass

import scipy

from velalign.base.errors import AccuracyWarning, InputError, non_negative, positive
from velalign.theory import strong
from velalign.theory.laws import law_named

FREE_MFPT = math.pi**2 / 8  # without alignment, for every law
# Over a barrier lower than the paper's law has at τ = 0.3, the wells stop being distinct states.
LOWEST_CLEAR_BARRIER = strong.barrier(0.3)
_BARRIERS = (1e-12, strong.HIGHEST_BARRIER - 1)


@dataclass(frozen=True)
class TauEstimate:
    """τ at the rate and at the rate ∓ its error. An end that no τ gives is 0 or inf."""

    tau: float
    tau_low: float
    tau_high: float


def reversal_rate(tau: float, *, persistence: float = 1.0, law: str = "arcsin") -> float:
    """1/(2 MFPT P), per unit of the time in which `persistence` P is given."""
    return 0.5 / strong.mfpt(tau, law=law) / positive(persistence, "persistence")


def largest_clear_tau(law: str) -> float:
    """Above it, the two directions are no longer distinct states."""
    return law_named(law).depth / LOWEST_CLEAR_BARRIER


def _tau_at(rate: float, law: str) -> float:
    """The τ with this reversal rate per P; 0 or inf if every τ is too fast or too slow."""
    depth = law_named(law).depth
    if rate <= 0:
        return 0.0

    def excess(height: float) -> float:  # nearly linear in the barrier's height
        return math.log(reversal_rate(depth / height, law=law)) - math.log(rate)

    lowest, highest = _BARRIERS
    if excess(lowest) <= 0:
        return math.inf
    if excess(highest) >= 0:
        return 0.0
    return depth / float(scipy.optimize.brentq(excess, lowest, highest, xtol=1e-15))


def estimate_tau(
    rate: float, *, rate_error: float = 0.0, persistence: float = 1.0, law: str = "arcsin"
) -> TauEstimate:
    """Solve rate = 1/(2 MFPT(τ) P) for τ.

    `rate` ± `rate_error` counts a strongly confined cell's reversals per unit time, and
    `persistence` is the free cell's P in the same unit. The result has `tau`, `tau_low` and
    `tau_high`, in units of P.

    >>> round(velalign.estimate_tau(0.08, persistence=1.0).tau, 2)  # per hour, and hours
    0.35
    """
    rate = positive(rate, "rate")
    rate_error = non_negative(rate_error, "rate_error")
    persistence = positive(persistence, "persistence")
    tau = _tau_at(rate * persistence, law)
    if tau == math.inf:
        raise InputError(
            f"no τ gives {rate:g}: even without alignment the rate is 4/(π²P) = "
            f"{0.5 / FREE_MFPT / persistence:.4g}; check the persistence and that the units match",
            "rate",
        )
    if tau == 0:
        raise InputError(f"{rate:g} is too small to invert; check its units", "rate")
    if strong.barrier(tau, law=law) < LOWEST_CLEAR_BARRIER:
        clear = largest_clear_tau(law)
        warnings.warn(
            f"τ = {tau:.3g} is above {clear:.2g}, where the wells are shallow and a counted "
            "reversal rate depends on how one counts; treat τ as approximate",
            AccuracyWarning,
            stacklevel=2,
        )
    low, high = (_tau_at((rate + sign * rate_error) * persistence, law) for sign in (-1, 1))
    return TauEstimate(tau, low, high)
