"""sin, cos, atan and log of lanes, by short polynomials, since libm takes one number at a time.

Coefficients are Chebyshev fits made while compiling. docs/performance.md gives the error bounds.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath
import numpy as np

from velalign.simulation.lanes import (
    Vector,
    absolute,
    convert,
    copysign,
    inline,
    polynomial,
    split_exponent,
    where,
)

HALF_PI = math.pi / 2
TINY = 1e-30  # keeps 0/0 out of a quotient, and is a normal number in float32


def _fit(function: Callable[..., Any], low: float, high: float, terms: dict[int, int]) -> Any:
    @cache
    def coefficients(bits: int) -> list[float]:
        with mpmath.workdps(40):
            rising = mpmath.chebyfit(function, [low, high], terms[bits], asc=True)
        return [float(value) for value in reversed(rising)]

    return polynomial(coefficients)


# Each takes x², except the logarithm's. `terms` is by the bits of the float.
_sin_over_x = _fit(lambda s: mpmath.sinc(s**0.5), 0, HALF_PI**2, terms={32: 4, 64: 9})
_cos = _fit(lambda s: mpmath.cos(s**0.5), 0, HALF_PI**2, terms={32: 5, 64: 9})
_atan_over_x = _fit(lambda s: mpmath.atan(s**0.5) / s**0.5, 0, 1, terms={32: 7, 64: 20})
_minus_two_log1p_over_x = _fit(
    lambda x: -2 * mpmath.log1p(x) / x, 0.5**0.5 - 1, 2**0.5 - 1, terms={32: 7, 64: 20}
)


@inline
def sin_cos(x: Vector) -> tuple[Vector, Vector]:
    """For |x| ≤ π/2."""
    square = x * x
    return x * _sin_over_x(square), _cos(square)


@inline
def atan_ratio(rise: Vector, run: Vector) -> Vector:
    """atan(rise/|run|), and 0 where both are 0.

    For a, b ≥ 0, atan(a/b) = π/4 + atan((a - b)/(a + b)), whose argument stays within ±1.
    """
    a, b = absolute(rise), absolute(run) + TINY
    x = (a - b) / (a + b)
    return copysign(x * _atan_over_x(x * x) + math.pi / 4, rise)


@inline
def minus_two_log(x: Vector) -> Vector:
    mantissa, exponent = split_exponent(x)
    excess = mantissa - 1.0
    return excess * _minus_two_log1p_over_x(excess) - exponent * (2 * math.log(2.0))


@inline
def positive_part(x: Vector) -> Vector:
    return where(x > 0.0, x, 0.0)


@inline
def truncate(x: Vector) -> Vector:
    return convert(convert(x, np.int32), x)
