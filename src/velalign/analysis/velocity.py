"""The velocity dr/dt at a sample, which the stored positions and polarities decide."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from velalign.model import Model

STATE = ("x", "y", "theta", "speed")
ON_WALL = 1 - 1e-6  # of the half width: a stored position is rounded as in float32


def nearest_image(model: Model, offset: np.ndarray) -> np.ndarray:
    """Offsets or positions, as x + iy, brought into the periodic pattern about the origin."""
    x, y = (
        part - period * np.round(part / period) if period else part
        for part, period in zip((offset.real, offset.imag), model.pattern.periods, strict=True)
    )
    return x + 1j * y


def _contact_forces(model: Model, places: np.ndarray) -> np.ndarray:
    """From places shaped (groups, cells), where only the cells of one group meet."""
    flat, periods = places.ravel(), model.pattern.periods
    # One tree serves all groups, which lie apart along a third axis.
    layer = np.repeat(np.arange(len(places)) * 2 * model.cutoff, places.shape[1])
    # The second % is for a tiny negative number, which the first rounds up to the period.
    x, y = (
        part % period % period if period else part
        for part, period in zip((flat.real, flat.imag), periods, strict=True)
    )
    tree = KDTree(np.column_stack([x, y, layer]), boxsize=[*periods, 0.0], balanced_tree=False)
    one, other = tree.query_pairs(model.cutoff, output_type="ndarray").T
    offset = nearest_image(model, flat[other] - flat[one])
    gap = np.abs(offset) - 2 * model.radius
    pull = np.where(gap < 0, model.kappa_cell, model.attraction_slope) * gap * np.sign(offset)
    forces = np.zeros_like(flat)
    np.add.at(forces, one, pull)
    np.subtract.at(forces, other, pull)
    return forces.reshape(places.shape)


def velocities(model: Model, block: Mapping[str, np.ndarray]) -> np.ndarray:
    """vx + i vy, from the arrays named in STATE, each shaped (samples, replicas × cells)."""
    x, y = block["x"], block["y"]
    velocity = block["speed"] * np.exp(1j * block["theta"].astype(float))
    fx, fy = np.vectorize(model.pattern.force, otypes=[float, float])(x, y)
    velocity += fx + 1j * fy
    if model.cells > 1:
        velocity += _contact_forces(model, (x + 1j * y).reshape(-1, model.cells)).reshape(x.shape)
    if model.width:
        velocity.real[x * np.sign(velocity.real) >= ON_WALL * model.width / 2] = 0
    return velocity
