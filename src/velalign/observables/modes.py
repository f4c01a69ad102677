"""How a network's displacement is shared among its normal modes."""

import numpy as np

from velalign.analysis.pooling import Pool, places_in
from velalign.model import Model
from velalign.observables.observable import (
    CURVE_ERRORS,
    Axis,
    Columns,
    Curve,
    mean_curve,
    ratio_by_replica,
)

MOST_CELLS = 1000  # whose matrix takes a few seconds to diagonalise
MOST_POSITIONS = 2_000_000  # over all snapshots
DEGENERATE = 1e-9  # of the largest stiffness


def stiffness_matrix(model: Model) -> np.ndarray:
    """The Hessian of the bonds' energy at rest, over x and y of each free cell in turn."""
    mesh = model.mesh
    assert mesh
    lengths = np.abs(mesh.vectors)
    along = np.column_stack([mesh.vectors.real, mesh.vectors.imag]) / lengths[:, None]
    axial = along[:, :, None] * along[:, None, :]
    # A bond that is already stretched also resists a move across it.
    strain = (1 - mesh.rest_lengths / lengths)[:, None, None]
    springs = mesh.stiffnesses[:, None, None] * (axial + strain * (np.eye(2) - axial))
    free = int(model.is_free.sum())
    first, second = np.where(model.is_free, np.cumsum(model.is_free) - 1, free)[mesh.bonds.T]
    blocks = np.zeros((free + 1, free + 1, 2, 2))  # the last is for all pinned cells
    for one, other in ((first, second), (second, first)):
        np.add.at(blocks, (one, one), springs)
        np.subtract.at(blocks, (one, other), springs)
    return blocks[:free, :free].swapaxes(1, 2).reshape(2 * free, 2 * free)


def _mode_energy(pool: Pool) -> Columns:
    model = pool.model
    assert model.mesh
    stiffness, modes = np.linalg.eigh(stiffness_matrix(model))
    tolerance = DEGENERATE * np.abs(stiffness).max()
    stiffness[np.abs(stiffness) < tolerance] = 0
    groups = []
    for block in pool.snapshots(max(MOST_POSITIONS // model.cells, pool.replicas), "x", "y"):
        moved = (pool.by_cell(places_in(block)) - model.mesh.places) * pool.counted
        amplitudes = np.ascontiguousarray(moved[..., model.is_free]).view(float) @ modes
        groups.append((amplitudes**2).mean(axis=0))
    # Any mixture of equally stiff modes is a mode too, so only their mean has a meaning.
    level = np.cumsum(np.diff(stiffness, prepend=stiffness[0]) > tolerance)
    squares = np.array([np.bincount(level, it) / np.bincount(level) for it in np.vstack(groups)])
    squares = squares[:, level]
    shares = ratio_by_replica(squares, squares.sum(axis=1, keepdims=True))
    return {
        "mode": np.arange(len(stiffness)) + 1,
        "mode_stiffness": stiffness,
        "squared_amplitude": squares.mean(axis=0),
        **mean_curve("mode_energy", shares),
    }


def _needs_a_network(model: Model) -> str | None:
    if model.mesh is None:
        return "it needs a `network` of bonds"
    if model.is_free.sum() > MOST_CELLS:
        return f"modes are found for up to {MOST_CELLS:,} free cells; use a smaller network"
    return None


OBSERVABLES = [
    Curve(
        name="mode_energy",
        meaning="The share of a network's squared displacement in each normal `mode` of its bonds, "
        "from the softest, with its `mode_stiffness` and `squared_amplitude`. Equally stiff modes "
        "get equal shares.",
        columns=("mode", "mode_stiffness", "squared_amplitude", "mode_energy", *CURVE_ERRORS),
        x=Axis("mode", "normal mode, from the softest", "log"),
        y=Axis("mode_energy", "share of the displacement", "log"),
        compute=_mode_energy,
        objection=_needs_a_network,
    ),
]
