"""Gaussian noise: a xoshiro128++ generator for each cell, then the Box–Muller transform.

The generator is Blackman and Vigna's. A stream is four rows of state words, `stride` apart. Both
precisions turn the same bits into the same numbers, up to rounding.
"""

import math

from velalign.simulation.engine.lanes import Vector, convert, copysign, inline, sqrt, where
from velalign.simulation.engine.vector_math import minus_two_log, sin_cos


@inline
def _rotate(word: Vector, bits: int) -> Vector:
    return (word << bits) | (word >> (32 - bits))


@inline
def _next_word(state: Vector) -> tuple[Vector, Vector]:
    a, b, c, d = state
    word = _rotate(a + d, 7) + a
    return word, (a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 9), _rotate(b ^ d, 11))


@inline
def _next_pair(state: Vector, like: Vector) -> tuple[Vector, Vector, Vector]:
    radial, state = _next_word(state)
    angular, state = _next_word(state)
    # 31 bits give a radius of up to 6.66. The 32nd picks one half of the circle.
    uniform = convert(radial >> 1, like) * 2.0**-31 + 2.0**-32
    radius = copysign(sqrt(minus_two_log(uniform)), convert(radial << 31, like))
    sin, cos = sin_cos(convert(angular, like) * (math.pi * 2.0**-32))
    return radius * sin, radius * cos, state


@inline
def _load(stream: Vector, at: int, stride: int) -> Vector:
    return stream[at], stream[at + stride], stream[at + 2 * stride], stream[at + 3 * stride]


@inline
def fill_block(noise: Vector, stream: Vector, at: int, stride: int, steps: int) -> None:
    """Draw an even number of steps' noise for the cells from `at`."""
    state = _load(stream, at, stride)
    for step in range(0, steps, 2):
        first, second, state = _next_pair(state, noise)
        noise[at + step * stride] = first
        noise[at + (step + 1) * stride] = second
    for word in range(4):
        stream[at + word * stride] = state[word]


@inline
def draw_pair(stream: Vector, at: int, stride: int, like: Vector) -> tuple[Vector, Vector]:
    """Two numbers per lane."""
    first, second, state = _next_pair(_load(stream, at, stride), like)
    for word in range(4):
        stream[at + word * stride] = state[word]
    return first, second


@inline
def draw_where(mask: Vector, stream: Vector, at: int, stride: int, like: Vector) -> Vector:
    """One number per lane. Only masked lanes use theirs up, so no cell depends on another."""
    old = _load(stream, at, stride)
    first, _, new = _next_pair(old, like)
    for word in range(4):
        stream[at + word * stride] = where(mask, new[word], old[word])
    return first
