"""The velocity dr/dt at a sample, which the stored positions and polarities decide."""

from collections.abc import Mapping

import numpy as np

from velalign.model.formula import evaluate
from velalign.model.model import Model
from velalign.model.patterns.straight import ON_WALL

STATE = ("x", "y", "theta", "speed")


def nearest_image(model: Model, offset: np.ndarray) -> np.ndarray:
    """Offsets or positions, as x + iy, brought into the periodic pattern about the origin."""
    x, y = (
        part - period * np.round(part / period) if period else part
        for part, period in zip((offset.real, offset.imag), model.pattern.periods, strict=True)
    )
    return x + 1j * y


def _pair_forces(model: Model, places: np.ndarray) -> np.ndarray:
    """From places shaped (groups, cells), where only the cells of one group meet."""
    from scipy.spatial import KDTree

    flat, periods = places.ravel(), model.pattern.periods
    # One tree serves all groups, which lie apart along a third axis.
    layer = np.repeat(np.arange(len(places)) * 2 * model.cutoff, places.shape[1])
    # The second % is for a tiny negative number, which the first rounds up to the period.
    x, y = (
        part % period % period if period else part
        for part, period in zip((flat.real, flat.imag), periods, strict=True)
    )
    tree = KDTree(np.column_stack([x, y, layer]), boxsize=[*periods, 0.0], balanced_tree=False)
    pairs = tree.query_pairs(model.cutoff, output_type="ndarray")
    # Each pair counts from both sides, since kinds may have their own parameters.
    one, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    offset, radii = nearest_image(model, flat[other] - flat[one]), model.cell_radii()
    values = {
        name: value[one % model.cells] if np.ndim(value) else value
        for name, value in model.numbers_by_cell().items()
    }
    values |= {
        "r": np.abs(offset),
        "contact": radii[one % model.cells] + radii[other % model.cells],
    }
    forces = np.zeros_like(flat)
    np.subtract.at(forces, one, evaluate(model.terms.pair_force, values) * np.sign(offset))
    return forces.reshape(places.shape)


def velocities(model: Model, block: Mapping[str, np.ndarray]) -> np.ndarray:
    """vx + i vy, from the arrays named in STATE, each shaped (samples, replicas × cells).

    It is the velocity that a cell aligns with, so translational noise is no part of it.
    """
    places = (block["x"] + 1j * block["y"]).reshape(-1, model.cells)
    values = model.numbers_by_cell() | {"x": places.real, "y": places.imag}
    force_x, force_y = (evaluate(part, values) for part in model.terms.force)
    forces = force_x + 1j * force_y + np.zeros_like(places)
    forces += model.kappa_cell * model.pattern.to_room(places, model.cell_radii())
    if model.cells > 1:
        forces += _pair_forces(model, places)
    velocity = block["speed"] * np.exp(1j * block["theta"].astype(float))
    velocity += forces.reshape(velocity.shape)
    if model.width:
        is_blocked = block["x"] * np.sign(velocity.real) >= (1 - ON_WALL) * model.width / 2
        velocity.real[is_blocked] = 0
    return velocity
