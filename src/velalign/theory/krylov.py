"""The slow modes of a large generator, from repeated solves with it (Arnoldi's method)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from velalign.theory.generator import Generator, Solver
from velalign.theory.laws import Array

_SHIFT = 4.0  # a rate amid those that matter, from about 1 to some tens
_LOST_IN_SHIFT = 1e-3  # a slower rate is a small difference of large numbers, so is found afresh


@dataclass(frozen=True)
class Modes:
    """The function Σ amplitude exp(-rate t), slowest first. Complex terms come in pairs."""

    rates: NDArray[np.inexact]
    amplitudes: NDArray[np.inexact]


def _arnoldi(solve: Solver, start: Array, weights: Array, steps: int) -> tuple[Array, Array]:
    """Rows that span start, solve(start), ..., orthonormal under `weights`; and solve on them."""
    basis = np.zeros((steps + 1, start.size))
    projected = np.zeros((steps + 1, steps))
    basis[0] = start / math.sqrt(weights @ start**2)
    for known in range(1, steps + 1):
        vector = solve(basis[known - 1])
        column = projected[:, known - 1]
        for _ in range(2):  # one pass loses orthogonality as the modes converge
            overlaps = basis[:known] @ (weights * vector)
            vector -= overlaps @ basis[:known]
            column[:known] += overlaps
        column[known] = math.sqrt(weights @ vector**2)
        if not column[known] > 1e-11 * abs(projected[0, 0]):  # only round-off is left
            break
        basis[known] = vector / column[known]
    return basis[:known], projected[:known, :known]


def longest_time(generator: Generator, steps: int) -> float:
    """1/λ for the lowest eigenvalue λ of -L, or NaN if the arithmetic overflows."""
    start = np.sin(generator.theta)
    with np.errstate(all="ignore"):
        _, projected = _arnoldi(generator.inverse(), start, np.ones_like(start), steps)
    if not np.isfinite(projected).all():
        return math.nan
    times = np.linalg.eigvals(projected)
    return float(times[np.argmax(np.abs(times))].real)


def correlation_modes(generator: Generator, observable: Array, steps: int) -> Modes:
    """⟨g exp(Lt) g⟩ in the stationary state, for the observable g."""
    stationary = generator.stationary()
    # L is dissipative under the stationary weights, which keeps the projected rates positive.
    basis, projected = _arnoldi(generator.resolvent(_SHIFT), observable, np.abs(stationary), steps)
    values, vectors = np.linalg.eig(projected)
    left = basis @ (stationary * observable) @ vectors
    right = np.linalg.solve(vectors, basis @ (np.abs(stationary) * observable))
    rates = 1 / values - _SHIFT
    order = np.argsort(np.abs(rates))
    rates = rates[order]
    if abs(rates[0]) < _LOST_IN_SHIFT:
        time = longest_time(generator, steps)
        rates[0] = 1 / time if time > 0 else 0.0
    return Modes(rates, (left * right)[order])
