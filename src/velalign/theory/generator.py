"""The backward generator of one cell at finite confinement, as a banded matrix.

    L f = ∂²f/∂θ² + (torque/τ) ∂f/∂θ + v_x ∂f/∂x

Every function wanted here is unchanged by (θ, x) → (π - θ, -x), so only 0 < θ < π/2 is kept.
In θ the scheme is exponentially fitted finite volumes, second order and stable at any τ. In x it
is Chebyshev collocation: the stationary density has a thin ridge at large κ and an atom on each
wall, but the backward problem's solutions stay smooth in x, so a few tens of points resolve them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from velalign.theory.laws import Array, Law

Solver = Callable[[Array], Array]


@dataclass(frozen=True)
class CrossSection:
    """Points across the channel. Given a column of angles, both functions span (θ, point).

    `push` is minus the confining force, so that v_x = cos θ - push. `derivative` is ∂/∂x.
    """

    derivative: Array
    push: Callable[[Array], Array]


def _chebyshev(intervals: int) -> tuple[Array, Array]:
    """Points rising from -1 to 1, and the matrix that differentiates their interpolant."""
    index = np.arange(intervals + 1)
    points = np.sin(math.pi * (index / intervals - 0.5))
    weights = (-1.0) ** index
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (points[:, None] - points + np.eye(index.size))
    return points, derivative - np.diag(derivative.sum(axis=1))


def trap(kappa: float, tau: float, intervals: int) -> CrossSection:
    """Between the stall lines κx = ±1, which need no condition since no cell crosses them."""
    points, derivative = _chebyshev(intervals)
    # A weak trap keeps the cell, and the lowest mode, near the centre.
    stretch = math.asinh(1 / math.sqrt(kappa * min(tau, 1.0)) / 2)
    push = np.sinh(stretch * points) / math.sinh(stretch)
    spacing = stretch * np.cosh(stretch * points) / math.sinh(stretch) / kappa
    return CrossSection(derivative / spacing[:, None], lambda theta: push * np.ones_like(theta))


def walls(width: float, intervals: int) -> CrossSection:
    """With θ < π/2 a cell is free until it reaches the last point, where the wall stops it."""
    points, derivative = _chebyshev(intervals)
    # x = (w/2) tanh(bs)/tanh(b) resolves the layer x ~ (π/2 - θ)³ of cells that graze a wall.
    stretch = 2 + math.log1p(width) / 2
    spacing = width / 2 * stretch / np.cosh(stretch * points) ** 2 / math.tanh(stretch)
    on_wall = np.arange(points.size) == intervals
    return CrossSection(derivative / spacing[:, None], lambda theta: on_wall * np.cos(theta))


def _graded_angles(cells: int) -> tuple[Array, Array]:
    """Faces and centres, finest at the barrier θ = 0 and at π/2, where cells leave a wall."""
    turn = np.linspace(0, 2 * math.pi, 2 * cells + 1)[:, None]
    angles = (turn - 0.95 * np.sin(turn)) / 4
    return angles[::2], angles[1::2]


class Generator:
    """L on `cells` angles by a cross-section. Functions are flat arrays in which x runs fastest.

    A cell is absorbed once it is `overshoot` past θ = 0, to first order in that distance.
    """

    def __init__(
        self, tau: float, law: Law, section: CrossSection, cells: int, overshoot: float = 0.0
    ) -> None:
        faces, centres = _graded_angles(cells)
        nodes = np.vstack([[0.0], centres, math.pi - centres[-1]])
        gaps = np.diff(nodes, axis=0)
        between = (nodes[1:] + nodes[:-1]) / 2
        push = section.push(between)
        torque = law.torque(push * np.sin(between), 1 - push * np.cos(between))
        drop = torque * gaps / tau
        volumes = np.diff(faces, axis=0)
        # The rates of jumps to the next angle and to the one before.
        self._up = 1 / scipy.special.exprel(-drop[1:]) / (gaps[1:] * volumes)
        self._down = 1 / scipy.special.exprel(drop[:-1]) / (gaps[:-1] * volumes)
        self._down[0] /= 1 + overshoot / (gaps[0] * scipy.special.exprel(-drop[0]))
        velocity = np.cos(centres) - section.push(centres)
        self._transport = velocity[:, :, None] * section.derivative
        self.points = section.derivative.shape[0]
        self.faces: Array = faces.ravel()
        self.theta: Array = np.repeat(centres, self.points)
        self._reference = self.theta.size - 1 - self.points // 2  # θ ≈ π/2, mid-channel

    def _factorise(
        self, *, shift: float = 0.0, absorbing: bool = True, pinned: bool = False
    ) -> Callable[..., Array]:
        """Solve with shift - L, which `pinned` makes well conditioned by a term of rank one."""
        size = self.theta.size
        points = self.points
        index = np.arange(points)
        blocks = -self._transport
        blocks[:, index, index] += shift + self._up + self._down
        blocks[-1, index, index[::-1]] -= self._up[-1]  # the mirror image beyond π/2
        if not absorbing:
            blocks[0, index, index] -= self._down[0]
        if pinned:
            blocks[-1, :, self._reference % points] += self._down[-1].mean()
        # LAPACK's band storage: entry (i, j) is at [2 points + i - j, j].
        band = np.zeros((3 * points + 1, size), order="F")
        for column in index:
            top = 2 * points - column
            band[top : top + points, column::points] = blocks[:, :, column].T
        band[points, points:] = -self._up[:-1].ravel()
        band[3 * points, :-points] = -self._down[1:].ravel()
        factors, pivots, _ = scipy.linalg.lapack.dgbtrf(band, points, points, overwrite_ab=True)
        return lambda source, trans=0: scipy.linalg.lapack.dgbtrs(
            factors, points, points, source, pivots, trans
        )[0]

    def resolvent(self, shift: float) -> Solver:
        """(shift - L)⁻¹, with absorption at θ = 0."""
        return self._factorise(shift=shift)

    def inverse(self) -> Solver:
        """(-L)⁻¹, with absorption at θ = 0, accurate even if absorption is rarer than round-off.

        The solution is then a huge constant plus a small rest that vanishes at the reference
        point. L of a constant is known exactly, so the two are found separately.
        """
        solve = self._factorise(pinned=True)
        absorption = np.zeros_like(self.theta)
        absorption[: self.points] = self._down[0]
        escape = solve(absorption)

        def apply(source: Array) -> Array:
            rest = solve(source)
            return rest + rest[self._reference] / escape[self._reference] * (1 - escape)

        return apply

    def stationary(self) -> Array:
        """Weights that give a smooth function's stationary average; some may be negative."""
        source = np.zeros_like(self.theta)
        source[self._reference] = 1
        weights = self._factorise(absorbing=False, pinned=True)(source, trans=1)
        return weights / weights.sum()
