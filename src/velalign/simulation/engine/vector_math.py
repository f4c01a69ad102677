"""Elementary functions of lanes, by short polynomials, since libm takes one number at a time.

Coefficients are Chebyshev fits made while compiling. docs/performance.md gives the error bounds.
"""

import math
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import mpmath
import numpy as np
from numba import types

from velalign.simulation.engine.lanes import (
    Lanes,
    Vector,
    convert,
    copysign,
    floor,
    inline,
    overload,
    polynomial,
    power_of_two,
    split_exponent,
    sqrt,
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


# Each takes x², except the last two. `terms` is by the bits of the float.
_sin_over_x = _fit(lambda s: mpmath.sinc(s**0.5), 0, HALF_PI**2, terms={32: 4, 64: 9})
_cos = _fit(lambda s: mpmath.cos(s**0.5), 0, HALF_PI**2, terms={32: 5, 64: 9})
_atan_over_x = _fit(lambda s: mpmath.atan(s**0.5) / s**0.5, 0, 1, terms={32: 7, 64: 20})
_minus_two_log1p_over_x = _fit(
    lambda x: -2 * mpmath.log1p(x) / x, 0.5**0.5 - 1, 2**0.5 - 1, terms={32: 7, 64: 20}
)
_expm1_over_x = _fit(lambda x: mpmath.hyp1f1(1, 2, x), -0.35, 0.35, terms={32: 5, 64: 12})
_LOG_2_HEAD = 355 / 512  # so short that its multiples are exact
_LOG_2_REST = -2.1219444005469058e-4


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
    a = abs(rise)
    b = abs(run) + TINY
    x = (a - b) / (a + b)
    return copysign(x * _atan_over_x(x * x) + math.pi / 4, rise)


@inline
def atan2(rise: Vector, run: Vector) -> Vector:
    """The angle of (run, rise), from -π to π."""
    angle = atan_ratio(rise, run)
    return where(run < 0.0, copysign(math.pi, rise) - angle, angle)


@inline
def _half_turns(x: Vector, like: Vector) -> tuple[Vector, Vector]:
    """(r, s) with x = r + nπ, |r| ≤ π/2 and s = (-1)ⁿ. Only r is rounded to the type of `like`."""
    turns = x * (1 / math.tau)
    turns = convert(turns - floor(turns + 0.5), like)
    is_far = abs(turns) > 0.25
    rest = where(is_far, turns - copysign(0.5, turns), turns)
    return rest * math.tau, where(is_far, -1.0, rest * 0.0 + 1.0)


@inline
def sin(x: Vector, like: Vector) -> Vector:
    """Of any x, in the type of `like`."""
    rest, sign = _half_turns(x, like)
    return sign * sin_cos(rest)[0]


@inline
def cos(x: Vector, like: Vector) -> Vector:
    """Of any x, in the type of `like`."""
    rest, sign = _half_turns(x, like)
    return sign * sin_cos(rest)[1]


@inline
def minus_two_log(x: Vector) -> Vector:
    """-2 ln x, for positive normal x."""
    mantissa, exponent = split_exponent(x)
    excess = mantissa - 1.0
    return excess * _minus_two_log1p_over_x(excess) - exponent * (2 * math.log(2.0))


@inline
def log(x: Vector) -> Vector:
    """ln x, which is -∞ at 0 and NaN below."""
    beyond = where(x == 0.0, -math.inf, sqrt(x))  # NaN and ∞ stay as they are
    return where((x > 0.0) & (x < math.inf), -0.5 * minus_two_log(x), beyond)


@inline
def positive_part(x: Vector) -> Vector:
    """max(x, 0)."""
    return where(x > 0.0, x, 0.0)


@inline
def truncate(x: Vector) -> Vector:
    """Rounded towards 0, for |x| < 2³¹."""
    return convert(convert(x, np.int32), x)


@inline
def _exp_parts(x: Vector) -> tuple[Vector, Vector]:
    """(s, r) with exp(x) = s (1 + r), where s is a power of two."""
    x = where(abs(x) > 1000.0, copysign(1000.0, x), x)
    doublings = truncate(x * (1 / math.log(2.0)) + copysign(0.5, x))
    rest = x - doublings * _LOG_2_HEAD - doublings * _LOG_2_REST
    return power_of_two(doublings), rest * _expm1_over_x(rest)


@inline
def exp(x: Vector) -> Vector:
    """eˣ, which is 0 or ∞ beyond the range of normal numbers."""
    scale, rest = _exp_parts(x)
    return scale * (1.0 + rest)


@inline
def tanh(x: Vector) -> Vector:
    """The hyperbolic tangent."""
    scale, rest = _exp_parts(-2.0 * abs(x))
    expm1 = scale * rest + (scale - 1.0)
    return copysign(expm1 / (expm1 + 2.0), x)


def _whole_power(base: Vector, exponent: Vector) -> Vector:
    result = where(base == base, 1.0, base)
    remaining = abs(exponent)
    while remaining:
        if remaining & 1:
            result = result * base
        base = base * base
        remaining = remaining >> 1
    return result if exponent >= 0 else 1.0 / result


def _real_power(base: Vector, exponent: Vector) -> Vector:
    x, y = base + 0.0 * exponent, exponent + 0.0 * base  # either may be a single number
    size = exp(y * where(x == 0.0, -1e30, log(abs(x))))
    signed = where(truncate(0.5 * y) == 0.5 * y, size, -size)
    return where(x < 0.0, where(truncate(y) == y, signed, math.nan), size)


@overload(operator.pow, strict=False)
def _power(base: Any, exponent: Any) -> Any:
    """`base ** exponent`, for finite operands of which at least one is lanes."""
    if isinstance(base, Lanes) or isinstance(exponent, Lanes):
        return _whole_power if isinstance(exponent, types.Integer) else _real_power
    return None
