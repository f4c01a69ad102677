"""Cells that are persistent in lanes although no wall aligns them, in units of v0 and P.

At one width, each passes for a cell with τ ≈ 0.3. They show what the test by widths must reject.
Both take a row of `speeds` for each cell, and return x + iy after each `interval`.
"""

import math

import numpy as np

FLIP_TIME = 15.0
SUBSTRATE_TORQUE = 3.5
LONGEST_STEP = 0.01


def flipping(
    speeds: np.ndarray, interval: float, rng: np.random.Generator, width: float
) -> np.ndarray:
    """Cells that run straight along a lane of this `width`, and turn round at random times."""
    flips = rng.poisson(interval / FLIP_TIME, speeds.shape)
    flips[:, 0] = rng.integers(2, size=len(speeds))
    headings = (-1) ** np.cumsum(flips, axis=1)
    x = width * rng.uniform(-0.5, 0.5, (len(speeds), 1))
    return x + 1j * np.cumsum(headings * speeds * interval, axis=1)


def guided(
    speeds: np.ndarray, interval: float, rng: np.random.Generator, width: float
) -> np.ndarray:
    """Cells that the substrate turns towards the axis, anywhere in a lane of this `width`."""
    substeps = math.ceil(interval / LONGEST_STEP)
    dt = interval / substeps
    theta = rng.uniform(0, math.tau, len(speeds))
    x, y = width * rng.uniform(-0.5, 0.5, len(speeds)), np.zeros(len(speeds))
    places = np.empty(speeds.shape, complex)
    for index, speed in enumerate(speeds.T):
        for kick in rng.normal(0, math.sqrt(2 * dt), (substeps, len(speeds))):
            theta = theta + SUBSTRATE_TORQUE * np.sin(2 * theta) * dt + kick
        x = np.clip(x + speed * np.cos(theta) * interval, -width / 2, width / 2)
        y = y + speed * np.sin(theta) * interval
        places[:, index] = x + 1j * y
    return places


UNALIGNED = {"flips": flipping, "substrate": guided}
