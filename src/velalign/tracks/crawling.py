"""Cells whose speed follows any given course, in units of v0 and P.

The simulation's kernels own their speed, so they cannot rest, and they take steps far finer than
a film needs. The tests hold this integrator to the exact theory.
"""

import math
from functools import cache

import numba
import numpy as np
from scipy.signal import lfilter

from velalign.model.formula import evaluate
from velalign.model.laws import law_expression

LONGEST_STEP = 0.004
STEPS_IN_TAU = 75  # with both limits, the reversal rate is within 1% of the exact one
FLIP_TIME = 15.0
TORQUE_INTERVALS = 2**16  # in half a turn; interpolating between them errs by under 1e-8


def relaxing(shape: tuple[int, ...], steps: float, rng: np.random.Generator) -> np.ndarray:
    """Stationary standard normal noise that loses its memory over `steps` along the last axis."""
    memory = math.exp(-1 / steps)
    kicks = rng.standard_normal(shape)
    kicks[..., 1:] *= math.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], kicks)


def resting(
    shape: tuple[int, int], share: float, steps: float, rng: np.random.Generator
) -> np.ndarray:
    """True for a `share` of the time, in spells of `steps` on average."""
    # A two-state Markov chain: now and then the state is drawn afresh.
    afresh = rng.random(shape) < -math.expm1(-1 / (steps * (1 - share)))
    latest = np.maximum.accumulate(afresh * np.arange(shape[1]), axis=1)
    return np.take_along_axis(rng.random(shape) < share, latest, axis=1)


@cache
def _torques_on_a_wall(law: str) -> np.ndarray:
    """The law's torque on a cell that slides along a wall, for θ from 0 to π. Then it repeats."""
    theta = np.linspace(0, math.pi, TORQUE_INTERVALS + 1).clip(1e-15, math.pi - 1e-15)
    velocity = {"cross": np.cos(theta) * np.sin(theta), "dot": np.sin(theta) ** 2}
    return evaluate(law_expression(law), velocity) + np.zeros_like(theta)


def crawl(
    speeds: np.ndarray,
    interval: float,
    rng: np.random.Generator,
    *,
    tau: float = math.inf,
    law: str = "arcsin",
    width: float = math.inf,
    length: float = math.inf,
    diffusion: float = 1.0,
    substrate: float = 0.0,
) -> np.ndarray:
    """x + iy after each `interval`, for a row of `speeds` for each cell. The defaults are free.

    A width of 0 is strong confinement. The torque depends on where the cell would go and not on how
    fast, so it lasts through a rest. A cell that pushes against an end has none. The angle
    diffuses at the rate `diffusion`, and the `substrate` turns it towards the lane's axis anywhere.
    """
    n_cells, n_intervals = speeds.shape
    longest = min(LONGEST_STEP, tau / STEPS_IN_TAU)
    substeps = 1 if width == math.inf else math.ceil(interval / longest)
    dt = interval / substeps
    torques = _torques_on_a_wall(law)
    places = np.empty(speeds.shape, complex)
    for cell in range(n_cells):
        kicks = math.sqrt(2 * diffusion * dt) * rng.standard_normal(n_intervals * substeps)
        x, y, theta = rng.uniform(-0.5, 0.5, 3) * np.nan_to_num([width, length, math.tau], posinf=0)
        geometry = width / 2, length / 2
        _path(
            places[cell], speeds[cell], kicks, x, y, theta, dt, tau, torques, substrate, *geometry
        )
    return places


def flip(speeds: np.ndarray, interval: float, rng: np.random.Generator, width: float) -> np.ndarray:
    """The same for cells that run straight along a lane, and turn round at random times."""
    flips = rng.poisson(interval / FLIP_TIME, speeds.shape)
    flips[:, 0] = rng.integers(2, size=len(speeds))
    headings = (-1) ** np.cumsum(flips, axis=1)
    x = width * rng.uniform(-0.5, 0.5, (len(speeds), 1))
    return x + 1j * np.cumsum(headings * speeds * interval, axis=1)


@numba.njit
def _path(
    places: np.ndarray,
    speeds: np.ndarray,
    kicks: np.ndarray,
    x: float,
    y: float,
    theta: float,
    dt: float,
    tau: float,
    torques: np.ndarray,
    substrate: float,
    wall: float,
    end: float,
) -> None:
    substeps = len(kicks) // len(speeds)
    for interval in range(len(speeds)):
        stride = max(speeds[interval], 1e-6) * dt
        for step in range(interval * substeps, (interval + 1) * substeps):
            across, along = math.cos(theta), math.sin(theta)
            x_free, y_free = x + stride * across, y + stride * along
            x, y = min(max(x_free, -wall), wall), min(max(y_free, -end), end)
            if x != x_free and y == y_free:
                share_on_wall = (x_free - x) / (stride * across)
                place = theta % math.pi / math.pi * TORQUE_INTERVALS
                below = min(int(place), TORQUE_INTERVALS - 1)
                torque = torques[below] + (place - below) * (torques[below + 1] - torques[below])
                theta += share_on_wall * torque / tau * dt
            theta += kicks[step] + 2 * substrate * across * along * dt
        places[interval] = complex(x, y)
