"""Nested integrals over a well, on panels of Gauss–Legendre nodes.

Only positive terms are ever added, so a result as large as exp(700) keeps its relative accuracy.
A finite-difference eigenvalue loses all of it near exp(25).
"""

import math

import numpy as np
from numpy.polynomial import legendre

from velalign.theory.laws import CLOSED_FORMS, Array, Law

_NODES, _WEIGHTS = legendre.leggauss(16)
# Takes values at the nodes to the integral of their interpolant from -1 up to each node.
_UP_TO_NODE = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, _NODES.size - 1)), lbnd=-1)
)


def occupied_extent(tau: float, law: Law) -> float:
    """The δ beyond which exp(-U/τ) is below round-off. Each closed form has U ≥ 2δ²/π²."""
    if law.formula not in CLOSED_FORMS:
        return math.pi / 2
    return min(math.pi / 2, 14 * math.sqrt(tau))


class Panels:
    """An interval. Functions on it are arrays like `nodes`: a row per panel, a column per node."""

    def __init__(self, start: float, length: float, count: int) -> None:
        self._scale = length / count / 2
        self.nodes: Array = start + self._scale * (2 * np.arange(count)[:, None] + 1 + _NODES)

    def integral(self, values: Array) -> float:
        """Over the whole interval."""
        return float(self._scale * np.sum(values @ _WEIGHTS))

    def running_integral(self, values: Array) -> Array:
        """From the start up to each node."""
        earlier_panels = np.concatenate([[0.0], np.cumsum(values @ _WEIGHTS)[:-1]])
        return self._scale * (earlier_panels[:, None] + values @ _UP_TO_NODE)

    def remaining_integral(self, values: Array) -> Array:
        """From each node to the end."""
        return np.flip(self.running_integral(np.flip(values)))


class HalfWell(Panels):
    """Half of a well that is the same to both sides. Its nodes are angles δ from 0 to `extent`."""

    def __init__(self, tau: float, law: Law, extent: float = math.pi / 2) -> None:
        super().__init__(0.0, extent, 4 + abs(int(law.well(np.array(extent)) / tau / 2)))
        self.weight: Array = np.exp(-law.well(self.nodes) / tau)

    def mean(self, values: Array) -> float:
        """The Boltzmann average."""
        return self.integral(self.weight * values) / self.integral(self.weight)

    def slope(self, source: Array) -> Array:
        """-f'(δ) = exp(U/τ) ∫₀^δ exp(-U/τ) source, for the f of `solve`."""
        return self.running_integral(self.weight * source) / self.weight

    def solve(self, source: Array) -> Array:
        """The f with f'' - U'f'/τ = -source, f'(0) = 0 and f(π/2) = 0."""
        return self.remaining_integral(self.slope(source))
