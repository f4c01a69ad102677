"""Plain numba: one cell at a time, in float64, with libm and numba's own normal generator."""

import math

import numpy as np
from numba import njit

from benchmarks.peers import (
    DT,
    KAPPA,
    KAPPA_CELL,
    LENGTH_PER_CELL,
    RADIUS,
    SETTLING_STEPS,
    TAU,
    WIDTH,
)

SAMPLES, TRAIN_CELLS = 2000, 25
Random = np.random.Generator


@njit(error_model="numpy")
def _turn(px: float, py: float, vx: float, vy: float, dt: float, random: Random) -> float:
    speed = math.sqrt(vx * vx + vy * vy)
    torque = math.asin(max(-1.0, min(1.0, (px * vy - py * vx) / speed))) if speed > 0 else 0.0
    return torque / TAU * dt + math.sqrt(2 * dt) * random.standard_normal()


@njit(error_model="numpy")
def _one_cell(walls: bool, random: Random) -> tuple[np.ndarray, float, int]:
    x, y, theta, upwards, crossings = 0.0, 0.0, math.pi / 2, True, 0
    samples = np.empty(SAMPLES)
    for sample in range(SAMPLES):
        for _ in range(SETTLING_STEPS):
            px, py, dt = math.cos(theta), math.sin(theta), DT
            crossings += (py > 0) != upwards
            upwards = py > 0
            vx = px if walls else px - KAPPA * x
            if walls and abs(x + vx * DT) > WIDTH / 2:
                wall = math.copysign(WIDTH / 2, vx)
                if x != wall:
                    alpha = (wall - x) / vx
                    theta += _turn(px, py, vx, py, alpha, random)
                    x, y, dt = wall, y + py * alpha, max(DT - alpha, 0.0)
                    px, py = math.cos(theta), math.sin(theta)
                vx = 0.0
            x, y = x + vx * dt, y + py * dt
            theta += _turn(px, py, vx, py, dt, random)
        samples[sample] = theta
    return samples, y, crossings


def trap() -> tuple[int, np.ndarray]:
    return SAMPLES * SETTLING_STEPS, _one_cell(False, np.random.default_rng(1))[0]


def walls() -> tuple[int, np.ndarray]:
    return SAMPLES * SETTLING_STEPS, _one_cell(True, np.random.default_rng(1))[0]


@njit(error_model="numpy")
def repulsion(cells: np.ndarray, length: float, force: np.ndarray) -> None:
    """Our neighbour search: keep the rows (x, y, θ) in order around the ring, and look ahead."""
    count, in_order = len(cells), False
    while not in_order:
        in_order = True
        for i in range(count):
            j, wrap = (i + 1, 0.0) if i + 1 < count else (0, length)
            if cells[j, 1] + wrap < cells[i, 1]:
                for column in range(3):
                    cells[i, column], cells[j, column] = cells[j, column], cells[i, column]
                cells[i, 1] += wrap
                cells[j, 1] -= wrap
                in_order = False
    force[:] = 0.0
    for i in range(count):
        for k in range(i + 1, i + count):
            j, wrap = (k, 0.0) if k < count else (k - count, length)
            dx, dy = cells[j, 0] - cells[i, 0], cells[j, 1] + wrap - cells[i, 1]
            if dy >= 2 * RADIUS:
                break
            distance = math.sqrt(dx * dx + dy * dy)
            if 0 < distance < 2 * RADIUS:
                push = KAPPA_CELL * (2 * RADIUS - distance) / distance
                force[i, 0] -= push * dx
                force[i, 1] -= push * dy
                force[j, 0] += push * dx
                force[j, 1] += push * dy


@njit(error_model="numpy")
def _train(cells: np.ndarray, length: float, steps: int, random: Random) -> None:
    force = np.zeros((len(cells), 2))
    for _ in range(steps):
        repulsion(cells, length, force)
        for i in range(len(cells)):
            px, py = math.cos(cells[i, 2]), math.sin(cells[i, 2])
            vx, vy = px - KAPPA * cells[i, 0] + force[i, 0], py + force[i, 1]
            cells[i, 0] += vx * DT
            cells[i, 1] += vy * DT
            cells[i, 2] += _turn(px, py, vx, vy, DT, random)


def train() -> tuple[int, np.ndarray]:
    """Returns the cells' final (x, y, θ)."""
    random, steps = np.random.default_rng(1), 1_000_000
    places, angles = (
        LENGTH_PER_CELL * np.arange(TRAIN_CELLS),
        random.uniform(-np.pi, np.pi, TRAIN_CELLS),
    )
    cells = np.column_stack([np.zeros(TRAIN_CELLS), places, angles])
    _train(cells, LENGTH_PER_CELL * TRAIN_CELLS, steps, random)
    return steps * TRAIN_CELLS, cells
