"""The model's velocity autocorrelation along a channel, for every τ at once.

τ enters as the barrier's height, depth/τ: 0 is no alignment, and the logarithm of the reversal rate
is nearly linear in it. The theory is solved on a lattice as needed, and interpolated.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from velalign.theory.correlations import velocity_autocorrelation
from velalign.theory.inversion import reversal_rate
from velalign.theory.laws import law_named

_SOLVED = np.array([1e-6, 0.5, 1, 2, 3, 4, 5, 6.5, 8, 10, 12, 15, 18, 22, 27, 32])
BARRIERS = _SOLVED[-1] * np.linspace(0, 1, 200) ** 2
_LAGS = np.geomspace(2**-10, 16, 43)  # a third of an octave apart
_ON_LAGS = CubicSpline(np.log(_LAGS), np.eye(len(_LAGS)))
_WIDTH_STEP = math.log(2)
_WIDTHS = (1e-4, 100.0)


@dataclass(frozen=True, eq=False)
class ChannelTheory:
    """C(t) = C(0) exp(-h t), with a row of log C(0) and log h(t) for each of `BARRIERS`."""

    log_start: np.ndarray
    log_decay: np.ndarray

    @classmethod
    def of(cls, law: str, width: float | None) -> "ChannelTheory":
        """Strong confinement, or hard walls `width` apart in units of v0 P."""
        if width is None:
            table = _solve(law, None)
        else:
            place = math.log(np.clip(width, *_WIDTHS)) / _WIDTH_STEP
            node = round(place)
            narrow, near, wide = (
                _solve(law, math.exp((node + n) * _WIDTH_STEP)) for n in (-1, 0, 1)
            )
            part = place - node  # along the parabola through the three
            table = near + part * (wide - narrow) / 2 + part**2 * (wide - 2 * near + narrow) / 2
        return cls(table[:, 0], table[:, 1:])

    def with_rests(self, rate: float) -> "ChannelTheory":
        """For cells whose rests make the correlation decay faster, by up to `rate` per P.

        A rest costs only what alignment had gained, so the effect fades as the decay nears 1/P.
        """
        if not rate:
            return self
        extra = rate * np.maximum(1 - 2 * self.flip_rates, 0) ** 2
        return ChannelTheory(self.log_start, np.log(np.exp(self.log_decay) + extra[:, None]))

    @cached_property
    def flip_rates(self) -> np.ndarray:
        """Well-to-well reversals per P, which is half the slowest rate of decay."""
        last_octave = [-4, -1]
        early, late = (np.exp(self.log_decay[:, last_octave]) * _LAGS[last_octave]).T
        return np.maximum((late - early) / (_LAGS[-1] - _LAGS[-4]) / 2, 1e-300)

    @cached_property
    def barriers(self) -> np.ndarray:
        """Those of `BARRIERS` up to the most persistent one.

        Between walls, faster alignment ends by lowering the persistence a little.
        """
        return BARRIERS[: max(int(self.flip_rates.argmin()), 2) + 1]

    @property
    def highest_resolved(self) -> float:
        """The barrier above which a much smaller τ would give the same persistence."""
        return float(self.barrier_at(self.flip_rates[len(self.barriers) - 1 :].max()))

    @property
    def decay_times(self) -> np.ndarray:
        """The slowest decay's time in units of P, for each of `barriers`."""
        return 0.5 / self.flip_rates[: len(self.barriers)]

    def flip_rate(self, barrier: np.ndarray | float) -> float:
        """Well-to-well reversals per P at this `barrier`."""
        return float(np.exp(np.interp(barrier, BARRIERS, np.log(self.flip_rates))))

    def barrier_at(self, flip_rate: np.ndarray | float) -> np.ndarray:
        """The barrier that gives `flip_rate` reversals per P, or the nearest that any does."""
        rates = np.minimum.accumulate(self.flip_rates[: len(self.barriers)])
        return np.interp(-np.log(np.maximum(flip_rate, 1e-300)), -np.log(rates), self.barriers)

    def correlation(self, lags: np.ndarray) -> np.ndarray:
        """⟨sin θ(0) sin θ(t)⟩ for each of `BARRIERS`, at lags in units of P."""
        interpolation = _ON_LAGS(np.log(np.clip(lags, _LAGS[0], _LAGS[-1])))
        decay = np.exp(self.log_decay @ interpolation.T)
        solved = np.minimum(lags, _LAGS[-1])
        beyond = 2 * self.flip_rates[:, None] * (lags - solved)
        return np.exp(self.log_start[:, None] - decay * solved - beyond)


def tau_at(barrier: np.ndarray | float, law: str) -> np.ndarray:
    """τ for a `barrier` under this alignment `law`. No barrier is τ = ∞."""
    with np.errstate(divide="ignore"):
        return np.divide(law_named(law).depth, barrier)


def paper_rate(barrier: np.ndarray | float, law: str) -> np.ndarray:
    """The paper's reversal rate, 1/(2 MFPT), per P."""
    curve = _log_paper_rate(law)
    return np.exp(curve(np.minimum(barrier, _SOLVED[-1]))) * np.isfinite(barrier)


@cache
def _log_paper_rate(law: str) -> CubicSpline:
    rates = [reversal_rate(float(tau), law=law) for tau in tau_at(_SOLVED, law)]
    return CubicSpline(_SOLVED, np.log(rates))


@cache
def _solve(law: str, width: float | None) -> np.ndarray:
    lags = np.concatenate([[0], _LAGS])
    solved = np.array(
        [velocity_autocorrelation(lags, tau, width=width, law=law) for tau in tau_at(_SOLVED, law)]
    )
    decay = np.log(solved[:, :1] / solved[:, 1:]) / _LAGS
    return CubicSpline(_SOLVED, np.log(np.column_stack([solved[:, 0], decay])))(BARRIERS)
