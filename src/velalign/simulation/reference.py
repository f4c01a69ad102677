"""The paper's equations, one cell and one step at a time, in plain float64.

Far too slow to use, and easy to check by eye. The tests hold every kernel to it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from velalign.model import Model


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
    speed = math.hypot(vx, vy)
    if law == "none" or speed == 0:
        return 0.0
    p_cross_v = math.cos(theta) * vy - math.sin(theta) * vx
    if law == "cross":
        return p_cross_v
    if law == "sine":
        return p_cross_v / speed
    return math.asin(max(-1.0, min(1.0, p_cross_v / speed)))


def contact_force(model: Model, cells: Sequence[Cell], i: int) -> tuple[float, float]:
    """F_ij = -κ_cell (2R - |r_ij|) Θ(2R - |r_ij|) r̂_ij over all other cells, and the ends."""
    cell, fx, fy = cells[i], 0.0, 0.0
    if model.length is None:
        return fx, fy
    for other in cells:
        dx, dy = other.x - cell.x, other.y - cell.y
        if not model.ends:
            dy -= model.length * round(dy / model.length)
        distance = math.hypot(dx, dy)
        if 0 < distance < 2 * model.radius:
            fx -= model.kappa_cell * (2 * model.radius - distance) * dx / distance
            fy -= model.kappa_cell * (2 * model.radius - distance) * dy / distance
    if model.ends:
        fy -= model.kappa_cell * max(0.0, cell.y + model.radius - model.length / 2)
        fy += model.kappa_cell * max(0.0, -model.length / 2 - (cell.y - model.radius))
    return fx, fy


def _euler_maruyama(model: Model, cell: Cell, vx: float, fy: float, dt: float, z: float) -> Cell:
    vy = cell.speed * math.sin(cell.theta) + fy
    turn = torque(model.law, cell.theta, vx, vy) / model.tau
    theta = cell.theta + turn * dt + math.sqrt(2 * dt) * z
    return Cell(cell.x + vx * dt, cell.y + vy * dt, theta, cell.speed)


def _move(model: Model, cell: Cell, fx: float, fy: float, dt: float, noise: Noise) -> Cell:
    vx = cell.speed * math.cos(cell.theta) + fx - (model.kappa or 0.0) * cell.x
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
    """Advance the cells of one channel by `dt`."""
    stepped = []
    for i, (cell, noise) in enumerate(zip(cells, noises, strict=True)):
        moved = _move(model, cell, *contact_force(model, cells, i), dt, noise)
        relaxation = (1 - cell.speed) * dt / model.speed_time
        kick = model.speed_spread * math.sqrt(2 * dt / model.speed_time) * noise.speed
        stepped.append(moved._replace(speed=abs(cell.speed + relaxation + kick)))
    return stepped
