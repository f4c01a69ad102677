"""The plain integrator: a model's terms, one cell and one step at a time, in float64.

Far too slow to use, and easy to check by eye. The tests hold every kernel to it.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from velalign.model import Model
from velalign.model.formula import evaluate
from velalign.model.patterns.shape import nearest_in

Numbers = dict[str, float]


class Cell(NamedTuple):
    """The state of one cell."""

    x: float
    y: float
    theta: float
    speed: float = 1.0


class Noise(NamedTuple):
    """Standard normal numbers for one cell's step. `split` draws one if the step is split."""

    angle: float
    speed: float
    split: Callable[[], float]
    shake: tuple[float, float] = (0.0, 0.0)


class PlainIntegrator:
    """Euler–Maruyama steps of length `dt` for the cells of one pattern."""

    def __init__(self, model: Model, dt: float) -> None:
        self.model = model
        self.dt = dt
        self.pattern = model.pattern
        self.terms = model.terms
        self.cutoff = model.cutoff
        self.force = self.terms.force
        self.is_free = model.is_free
        by_kind = model.numbers_by_kind()
        self.numbers = [
            by_kind[kind] | {"radius": float(radius)}
            for kind, radius in zip(model.cell_kind_indices(), model.cell_radii(), strict=True)
        ]

    def from_neighbours(self, cells: Sequence[Cell], i: int) -> tuple[complex, float]:
        """The force, as x + iy, and the torque on cell i, from the nearest image of each other."""
        cell = cells[i]
        force = 0j
        torque = 0.0
        period_x, period_y = self.pattern.periods
        for other, others_numbers in zip(cells, self.numbers, strict=True):
            dx, dy = other.x - cell.x, other.y - cell.y
            if period_x:
                dx = math.remainder(dx, period_x)
            if period_y:
                dy = math.remainder(dy, period_y)
            if 0 < (r := math.hypot(dx, dy)) < self.cutoff:
                values = self.numbers[i] | {
                    "r": r,
                    "contact": self.numbers[i]["radius"] + others_numbers["radius"],
                    "bearing": math.remainder(math.atan2(dy, dx) - cell.theta, math.tau),
                    "turn": math.remainder(other.theta - cell.theta, math.tau),
                }
                for pair_force in self.terms.pair_forces:
                    force -= evaluate(pair_force, values) * complex(dx, dy) / r
                torque += evaluate(self.terms.pair_torque, values)
        return force, torque

    def from_bonds(self, cells: Sequence[Cell], i: int) -> complex:
        """The force of cell i's springs, as x + iy."""
        force = 0j
        if mesh := self.model.mesh:
            moved = [complex(cell.x, cell.y) for cell in cells] - mesh.places
            for bond, side in np.argwhere(mesh.bonds == i):
                at_rest = mesh.vectors[bond] * (1 if side == 0 else -1)
                vector = at_rest + moved[mesh.bonds[bond, 1 - side]] - moved[i]
                stretch = abs(vector) - mesh.rest_lengths[bond]
                force += mesh.stiffnesses[bond] * stretch * vector / abs(vector)
        return force

    def from_surroundings(self, cell: Cell, numbers: Numbers) -> tuple[complex, float]:
        """The force of the potentials and of a shape's edge, and the torque."""
        values = numbers | {"x": cell.x, "y": cell.y, "theta": math.remainder(cell.theta, math.tau)}
        force = complex(*(evaluate(part, values) for part in self.force))
        if (room := self.pattern.room(numbers["radius"])) is not None:
            place = complex(cell.x, cell.y)
            force += self.model.kappa_cell * (nearest_in(room, np.array([place]))[0] - place)
        return force, evaluate(self.terms.torque, values)

    def _advance(
        self, cell: Cell, numbers: Numbers, vx: float, fy: float, dt: float, z: float
    ) -> Cell:
        px, py = math.cos(cell.theta), math.sin(cell.theta)
        vy = cell.speed * py + fy
        alignment = 0.0
        if vx or vy:
            values = numbers | {"cross": px * vy - py * vx, "dot": px * vx + py * vy}
            alignment = evaluate(self.terms.law, values) / numbers["tau"]
        theta = cell.theta + alignment * dt + math.sqrt(2 * self.model.angular_noise * dt) * z
        return Cell(cell.x + vx * dt, cell.y + vy * dt, theta, cell.speed)

    def _move(self, cell: Cell, numbers: Numbers, force: complex, noise: Noise) -> Cell:
        dt = self.dt
        width = self.model.width
        vx = cell.speed * math.cos(cell.theta) + force.real
        if width is None:
            return self._advance(cell, numbers, vx, force.imag, dt, noise.angle)

        # The paper's Appendix B: a step that meets a hard wall is split there.
        wall = math.copysign(width / 2, vx)
        if cell.x == wall:
            vx = 0.0
        if abs(cell.x + vx * dt) <= width / 2:
            return self._advance(cell, numbers, vx, force.imag, dt, noise.angle)
        before = min((wall - cell.x) / vx, dt)
        on_wall = self._advance(cell, numbers, vx, force.imag, before, noise.angle)._replace(x=wall)
        return self._advance(on_wall, numbers, 0.0, force.imag, dt - before, noise.split())

    def _shaken(self, cell: Cell, noise: Noise) -> Cell:
        kick = math.sqrt(2 * self.model.translational_noise * self.dt)
        x, y = cell.x + kick * noise.shake[0], cell.y + kick * noise.shake[1]
        wall = (self.model.width or math.inf) / 2
        if abs(x) > wall:  # it bounces off
            x = min(max(math.copysign(2 * wall, x) - x, -wall), wall)
        return cell._replace(x=x, y=y)

    def _next_speed(self, speed: float, mean: float, z: float) -> float:
        rate = self.dt / self.model.speed_time
        kick = mean * self.model.speed_spread * math.sqrt(2 * rate) * z
        return abs(speed + (mean - speed) * rate + kick)

    def step(self, cells: Sequence[Cell], noises: Sequence[Noise]) -> list[Cell]:
        """All cells, one step later."""
        stepped = []
        for i, (cell, numbers, noise) in enumerate(zip(cells, self.numbers, noises, strict=True)):
            pair_force, pair_torque = self.from_neighbours(cells, i)
            force, torque = self.from_surroundings(cell, numbers)
            force += pair_force + self.from_bonds(cells, i)
            moved = self._shaken(self._move(cell, numbers, force, noise), noise)
            theta = moved.theta + (pair_torque + torque) * self.dt
            speed = self._next_speed(cell.speed, numbers["speed"], noise.speed)
            if not self.is_free[i]:
                moved = cell
                theta = cell.theta
            stepped.append(Cell(float(moved.x), float(moved.y), float(theta), speed))
        return stepped


@lru_cache(maxsize=8)
def _integrator(model: Model, dt: float) -> PlainIntegrator:
    return PlainIntegrator(model, dt)


def step(model: Model, cells: Sequence[Cell], dt: float, noises: Sequence[Noise]) -> list[Cell]:
    """Advance the cells of one pattern by `dt`."""
    return _integrator(model, dt).step(cells, noises)
