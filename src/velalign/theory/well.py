"""Nested integrals over half a well, 0 < δ < π/2, on panels of Gauss–Legendre nodes.

Only positive terms are ever added, so a result as large as exp(700) keeps its relative accuracy.
A finite-difference eigenvalue loses all of it near exp(25).
"""

import math

import numpy as np
from numpy.polynomial import legendre

from velalign.theory.laws import Array, Law

_NODES, _WEIGHTS = legendre.leggauss(16)
# Takes values at the nodes to the integral of their interpolant from -1 up to each node.
_UP_TO_NODE = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, _NODES.size - 1)), lbnd=-1)
)


def occupied_extent(tau: float) -> float:
    """The δ beyond which exp(-U/τ) is below round-off, since U ≥ 2δ²/π² for every law."""
    return min(math.pi / 2, 14 * math.sqrt(tau))


class HalfWell:
    """Functions of δ are arrays like `delta`: a row per panel and a column per node."""

    def __init__(self, tau: float, law: Law, extent: float = math.pi / 2) -> None:
        panels = 4 + int(law.well(np.array(extent)) / tau / 2)
        self._scale = extent / panels / 2
        self.delta: Array = self._scale * (2 * np.arange(panels)[:, None] + 1 + _NODES)
        self.weight: Array = np.exp(-law.well(self.delta) / tau)

    def integral(self, values: Array) -> float:
        return float(self._scale * np.sum(values @ _WEIGHTS))

    def mean(self, values: Array) -> float:
        """The Boltzmann average."""
        return self.integral(self.weight * values) / self.integral(self.weight)

    def _running_integral(self, values: Array) -> Array:
        earlier_panels = np.concatenate([[0.0], np.cumsum(values @ _WEIGHTS)[:-1]])
        return self._scale * (earlier_panels[:, None] + values @ _UP_TO_NODE)

    def slope(self, source: Array) -> Array:
        """-f'(δ) = exp(U/τ) ∫₀^δ exp(-U/τ) source, for the f of `solve`."""
        return self._running_integral(self.weight * source) / self.weight

    def solve(self, source: Array) -> Array:
        """The f with f'' - U'f'/τ = -source, f'(0) = 0 and f(π/2) = 0."""
        return np.flip(self._running_integral(np.flip(self.slope(source))))
