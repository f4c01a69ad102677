"""The paper's equations, one cell and one step at a time, in plain float64.

Far too slow to use, and easy to check by eye. The tests hold every kernel to it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from velalign.base.errors import one_of
from velalign.model import Model
from velalign.model.laws import TORQUES


class Cell(NamedTuple):
    x: float
    y: float
    theta: float
    speed: float = 1.0


class Noise(NamedTuple):
    """Standard normal numbers for one cell's step. `split` draws one if the step is split."""

    angle: float
    speed: float
    split: Callable[[], float]


def torque(law: str, theta: float, vx: float, vy: float) -> float:
    formula = TORQUES[one_of(law, "law", tuple(TORQUES))]
    px, py = math.cos(theta), math.sin(theta)
    return formula(px * vy - py * vx, px * vx + py * vy) if vx or vy else 0.0


def pull(model: Model, distance: float) -> float:
    """The force towards another cell: -κ_cell (2R - r) within 2R, then the linear attraction."""
    gap = distance - 2 * model.radius
    if gap < 0:
        return model.kappa_cell * gap
    if model.attraction_reach and distance < model.attraction_reach:
        return model.attraction * gap / (model.attraction_reach - 2 * model.radius)
    return 0.0


def contact_force(model: Model, cells: Sequence[Cell], i: int) -> tuple[float, float]:
    """On cell i, from the nearest image of every other cell."""
    cell, fx, fy = cells[i], 0.0, 0.0
    (period_x, period_y), cutoff = model.pattern.periods, model.cutoff
    for other in cells:
        dx, dy = other.x - cell.x, other.y - cell.y
        dx = math.remainder(dx, period_x) if period_x else dx
        dy = math.remainder(dy, period_y) if period_y else dy
        if 0 < (distance := math.hypot(dx, dy)) < cutoff:
            fx += pull(model, distance) * dx / distance
            fy += pull(model, distance) * dy / distance
    return fx, fy


def _euler_maruyama(model: Model, cell: Cell, vx: float, fy: float, dt: float, z: float) -> Cell:
    vy = cell.speed * math.sin(cell.theta) + fy
    turn = torque(model.law, cell.theta, vx, vy) / model.tau
    theta = cell.theta + turn * dt + math.sqrt(2 * dt) * z
    return Cell(cell.x + vx * dt, cell.y + vy * dt, theta, cell.speed)


def _move(model: Model, cell: Cell, fx: float, fy: float, dt: float, noise: Noise) -> Cell:
    vx = cell.speed * math.cos(cell.theta) + fx
    if model.width is None:
        return _euler_maruyama(model, cell, vx, fy, dt, noise.angle)

    # Appendix B.
    wall = math.copysign(model.width / 2, vx)
    if cell.x == wall:
        vx = 0.0
    if abs(cell.x + vx * dt) <= model.width / 2:
        return _euler_maruyama(model, cell, vx, fy, dt, noise.angle)
    alpha = min((wall - cell.x) / vx, dt)
    on_wall = _euler_maruyama(model, cell, vx, fy, alpha, noise.angle)._replace(x=wall)
    return _euler_maruyama(model, on_wall, 0.0, fy, dt - alpha, noise.split())


def step(model: Model, cells: Sequence[Cell], dt: float, noises: Sequence[Noise]) -> list[Cell]:
    """Advance the cells of one pattern by `dt`."""
    stepped = []
    for i, (cell, noise) in enumerate(zip(cells, noises, strict=True)):
        contact, pattern = contact_force(model, cells, i), model.pattern.force(cell.x, cell.y)
        moved = _move(model, cell, contact[0] + pattern[0], contact[1] + pattern[1], dt, noise)
        relaxation = (1 - cell.speed) * dt / model.speed_time
        kick = model.speed_spread * math.sqrt(2 * dt / model.speed_time) * noise.speed
        stepped.append(moved._replace(speed=abs(cell.speed + relaxation + kick)))
    return stepped
