"""The step itself, and the hand-tuned forms of the paper's terms, which `kernel.py` puts together.

Each acts on the lanes of cells that start at `at`. `program.py` has the formula that each form
stands for, and `reference.py` the same step, plainly.
"""

import math
from typing import Any

from velalign.simulation.engine.lanes import (
    Vector,
    bitmask,
    convert,
    copysign,
    inline,
    sqrt,
    where,
)
from velalign.simulation.engine.noise import draw_pair, draw_where
from velalign.simulation.engine.vector_math import (
    HALF_PI,
    TINY,
    atan_ratio,
    positive_part,
    sin_cos,
    truncate,
)
from velalign.simulation.workspace import Constants, Workspace


@inline
def polarity(sign: Vector, offset: Vector) -> tuple[Vector, Vector]:
    """(cos θ, sin θ) for θ = sign π/2 + offset."""
    sin, cos = sin_cos(offset)
    return -(sign * sin), sign * cos


@inline
def nearest_well(sign: Vector, offset: Vector) -> tuple[Vector, Vector, Vector]:
    """The same θ, as a sign and an offset within ±π/2, and the half turns taken out of that."""
    rounded = truncate(offset * (1 / math.pi) + copysign(0.5, offset))
    half_turns = where(abs(offset) > HALF_PI, rounded, 0.0)
    odd = truncate(half_turns * 0.5) != half_turns * 0.5
    return where(odd, -sign, sign), offset - half_turns * math.pi, half_turns


@inline
def _arcsin_law(work: Workspace, at: int, px: Vector, py: Vector, vx: Vector, vy: Vector) -> Vector:
    """arcsin(p × v/|v|) = atan(p × v/|p · v|). It is not atan2, for a cell pushed backwards."""
    return atan_ratio(px * vy - py * vx, px * vx + py * vy)


@inline
def _sine_law(work: Workspace, at: int, px: Vector, py: Vector, vx: Vector, vy: Vector) -> Vector:
    return (px * vy - py * vx) / sqrt(vx * vx + vy * vy + TINY)


@inline
def _cross_law(work: Workspace, at: int, px: Vector, py: Vector, vx: Vector, vy: Vector) -> Vector:
    return px * vy - py * vx


@inline
def _no_alignment(
    work: Workspace, at: int, px: Vector, py: Vector, vx: Vector, vy: Vector
) -> float:
    return 0.0


LAWS = {"arcsin": _arcsin_law, "sine": _sine_law, "cross": _cross_law, "none": _no_alignment}


@inline
def fluctuating_speed(
    work: Workspace, c: Constants, at: int, noise_at: int, mean: Vector
) -> Vector:
    """Return the present speed u, and step du = (ū - u) dt/T + ūσ √(2/T) dW, reflected at 0."""
    speed = work.speed[at]
    kick = work.speed_noise[noise_at] * (c.speed_kick * mean)
    work.speed[at] = abs(speed + ((mean - speed) * c.speed_relaxation + kick))
    return speed


@inline
def shake(work: Workspace, c: Constants, at: int, walls: bool) -> None:
    """Add translational noise to a step that has been taken. It bounces off hard walls."""
    across, along = draw_pair(work.shake_stream, at, c.stride, work.moved_x)
    x = work.moved_x[at] + across * c.shake_kick
    if walls:
        left = work.left[at]
        right = work.right[at]
        x = where(x > right, 2.0 * right - x, where(x < left, 2.0 * left - x, x))
        x = where(x > right, right, where(x < left, left, x))
    work.moved_x[at] = x
    work.moved_y[at] += along * c.shake_kick


@inline
def _no_boundary(work: Workspace, c: Constants, at: int) -> tuple[float, float]:
    return 0.0, 0.0


@inline
def _ends(work: Workspace, c: Constants, at: int) -> tuple[float, Vector]:
    y = work.y[at] + convert(work.moved_y[at], work.y)
    overlap = positive_part(abs(y) - c.free_half_length)
    return 0.0, convert(copysign(overlap, y) * -c.kappa_cell, work.moved_y)


@inline
def settle_circle(work: Workspace, c: Constants, at: int) -> None:
    """Once a block. r - a = (r² - a²)/(r + a), and only this numerator needs float64."""
    x, y = work.x[at], work.y[at]
    work.rough_x[at], work.rough_y[at] = convert(x, work.rough_x), convert(y, work.rough_y)
    work.excess[at] = convert(x * x + (y * y - c.circle * c.circle), work.excess)


@inline
def _from_circle(work: Workspace, c: Constants, at: int) -> tuple[Vector, Vector, Vector]:
    """(r - a)/r, x and y."""
    start_x, start_y = work.rough_x[at], work.rough_y[at]
    moved_x, moved_y = work.moved_x[at], work.moved_y[at]
    x, y = start_x + moved_x, start_y + moved_y
    excess = work.excess[at] + moved_x * (start_x + x) + moved_y * (start_y + y)
    r = sqrt(x * x + y * y + TINY)
    return excess / (r * (r + c.circle)), x, y


@inline
def _disc(work: Workspace, c: Constants, at: int) -> tuple[Vector, Vector]:
    outside, x, y = _from_circle(work, c, at)
    outside = positive_part(outside)
    return outside * x * -c.kappa_cell, outside * y * -c.kappa_cell


@inline
def _ring(work: Workspace, c: Constants, at: int) -> tuple[Vector, Vector]:
    outside, x, y = _from_circle(work, c, at)
    return outside * x * -c.ring_kappa, outside * y * -c.ring_kappa


BOUNDARIES = {"none": _no_boundary, "ends": _ends, "disc": _disc, "ring": _ring}


def trap(torque: Any) -> Any:
    """A step in the harmonic trap, which moves the cells and returns their new offset.

    `rate` is 1/τ. Where there is no trap, its stiffness is 0.
    """

    @inline
    def move(
        work: Workspace,
        c: Constants,
        at: int,
        speed: Vector,
        rate: Vector,
        force: Vector,
        noise: Vector,
    ) -> Vector:
        offset = work.offset[at]
        moved_x = work.moved_x[at]
        px, py = polarity(work.sign[at], offset)
        vx = speed * px + force[0] + c.kappa * (work.left[at] - moved_x)
        vy = speed * py + force[1]
        work.moved_x[at] = moved_x + vx * c.dt
        work.moved_y[at] += vy * c.dt
        kicked = offset + noise * c.angle_kick
        return kicked + torque(work, at, px, py, vx, vy) * (rate * c.dt)

    return move


def walls(torque: Any) -> Any:
    """The same between hard walls, with the split step of the paper's Appendix B."""

    @inline
    def move(
        work: Workspace,
        c: Constants,
        at: int,
        speed: Vector,
        rate: Vector,
        force: Vector,
        noise: Vector,
    ) -> Vector:
        sign = work.sign[at]
        offset = work.offset[at]
        moved_x = work.moved_x[at]
        px, py = polarity(sign, offset)
        vx, vy = speed * px + force[0], speed * py + force[1]
        left = work.left[at]
        right = work.right[at]
        wall = where(vx > 0.0, right, left)
        vx = where(wall != moved_x, vx, 0.0)
        turn = torque(work, at, px, py, vx, vy) * rate
        reached = moved_x + vx * c.dt
        hits = (reached > right) | (reached < left)
        work.moved_x[at] = where(hits, wall, reached)
        whole_step = offset + noise * c.angle_kick + turn * c.dt
        whole_y = work.moved_y[at] + vy * c.dt
        if not bitmask(hits):
            work.moved_y[at] = whole_y
            return whole_step

        before = positive_part((wall - moved_x) / vx)
        after = positive_part(c.dt - before)
        offset += turn * before + noise * sqrt(c.angle_variance * before)
        new_sign, within_well, _ = nearest_well(sign, offset)
        px, py = polarity(new_sign, within_well)
        sliding = speed * py + force[1]
        second_noise = draw_where(hits, work.split_stream, at, c.stride, offset)
        offset += torque(work, at, px, py, 0.0, sliding) * rate * after
        split_y = work.moved_y[at] + vy * before + sliding * after
        work.moved_y[at] = where(hits, split_y, whole_y)
        return where(hits, offset + second_noise * sqrt(c.angle_variance * after), whole_step)

    return move
