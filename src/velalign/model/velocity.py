"""The forces on cells and their velocity dr/dt, in plain NumPy, from their places and polarities.

Places, forces and velocities are complex numbers, x + iy. An array of places has the shape (groups,
cells), where only the cells of one group meet.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from velalign.model import network
from velalign.model.formula import evaluate, names_in, parse, total
from velalign.model.patterns.pattern import HARDEST_PUSH
from velalign.model.patterns.straight import ON_WALL
from velalign.model.system import System
from velalign.model.terms import force_at

STATE = ("x", "y", "theta", "speed")
MOST_BINS = 2**20  # along an axis. Further cells share bins, which costs only time.


def nearest_image(model: System, offset: np.ndarray) -> np.ndarray:
    """Offsets or positions, brought into the periodic pattern about the origin."""
    return network.nearest_image(offset, model.pattern.periods)


def _sum_at(indices: np.ndarray, vectors: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(indices, vectors.real, size) + 1j * np.bincount(indices, vectors.imag, size)


class Pairs(NamedTuple):
    """Cells and their neighbours, as indices into the flattened places."""

    one: np.ndarray
    other: np.ndarray
    offset: np.ndarray  # to the neighbour
    contact: np.ndarray  # the distance at which the two touch

    def numbers(self, model: System) -> dict[str, Any]:
        """The value of each name in a pair force. A cell uses its own parameters."""
        own = {
            name: value[self.one % model.cells] if np.ndim(value) else value
            for name, value in model.numbers_by_cell().items()
        }
        return own | {"r": np.abs(self.offset), "contact": self.contact}

    def sum_at_cells(self, vectors: np.ndarray, size: int) -> np.ndarray:
        """For each of `size` cells, the sum over its neighbours."""
        return _sum_at(self.one, vectors, size)


def _bins(coordinates: np.ndarray, period: float, cutoff: float) -> tuple[np.ndarray, int]:
    """Each one's bin, of at least the cutoff's width, and how many bins there are."""
    count = min(max(int(period / cutoff), 1), MOST_BINS) if period else MOST_BINS
    width = period / count or cutoff
    return (np.floor(coordinates / width) % count).astype(np.int64), count


def near_pairs(model: System, places: np.ndarray, chosen: np.ndarray | None = None) -> Pairs:
    """All within the cutoff of each cell, or of the `chosen` cells of each group."""
    if not model.cells_meet:
        return Pairs(np.zeros(0, int), np.zeros(0, int), np.zeros(0, complex), np.zeros(0))
    flat = places.ravel()
    periods = model.pattern.periods
    cutoff = model.cutoff
    column, columns = _bins(flat.real, periods[0], cutoff)
    row, rows = _bins(flat.imag, periods[1], cutoff)
    group = np.arange(flat.size) // model.cells

    def keys(cells: Any, sideways: int = 0, upwards: int = 0) -> np.ndarray:
        in_group = (column[cells] + sideways) % columns * rows + (row[cells] + upwards) % rows
        return group[cells] * columns * rows + in_group

    by_bin = np.argsort(keys(slice(None)))
    sorted_keys = keys(by_bin)
    asking = by_bin if chosen is None else by_bin[np.isin(by_bin % model.cells, chosen)]
    found = []
    for shift in itertools.product((0, 1, -1)[:columns], (0, 1, -1)[:rows]):
        first, end = np.searchsorted(sorted_keys, keys(asking, *shift) + np.array([[0], [1]]))
        one = np.repeat(asking, end - first)
        other = by_bin[np.arange(len(one)) + np.repeat(end - np.cumsum(end - first), end - first)]
        offset = network.nearest_image(flat[other] - flat[one], periods)
        is_near = (np.abs(offset) < cutoff) & (one != other)
        found.append((one[is_near], other[is_near], offset[is_near]))
    one, other, offset = map(np.concatenate, zip(*found, strict=True))
    radii = model.cell_radii()
    return Pairs(one, other, offset, radii[one % model.cells] + radii[other % model.cells])


def _bond_forces(mesh: network.Network, places: np.ndarray) -> np.ndarray:
    separations = mesh.separations(places)
    pulls = (mesh.stiffnesses * (separations - mesh.rest_lengths * np.sign(separations))).ravel()
    first_of_group = places.shape[1] * np.arange(len(places))[:, None]
    on_first, on_second = (
        _sum_at((first_of_group + ends).ravel(), pulls, places.size) for ends in mesh.bonds.T
    )
    return (on_first - on_second).reshape(places.shape)


def forces(model: System, places: np.ndarray, pairs: Pairs) -> np.ndarray:
    """On each cell. That from its neighbours counts only if it is among those of `pairs`."""
    terms = model.terms
    found = force_at(total(terms.potentials), model.numbers_by_cell(), places)
    found += model.kappa_cell * model.pattern.to_room(places, model.cell_radii())
    if mesh := model.mesh:
        found += _bond_forces(mesh, places)
    if len(pairs.one):
        pushes = evaluate(terms.pair_force, pairs.numbers(model)) * np.sign(pairs.offset)
        found -= pairs.sum_at_cells(pushes, places.size).reshape(places.shape)
    return found


def velocities(model: System, block: Mapping[str, np.ndarray]) -> np.ndarray:
    """vx + i vy, from the arrays named in STATE, each shaped (samples, replicas × cells).

    It is the velocity that a cell aligns with, so translational noise is no part of it.
    """
    places = (block["x"] + 1j * block["y"]).reshape(-1, model.cells)
    velocity = block["speed"] * np.exp(1j * block["theta"].astype(float))
    velocity = velocity.reshape(places.shape) + forces(model, places, near_pairs(model, places))
    velocity[:, ~model.is_free] = 0
    if model.width:
        is_blocked = places.real * np.sign(velocity.real) >= (1 - ON_WALL) * model.width / 2
        velocity.real[is_blocked] = 0
    return velocity.reshape(block["x"].shape)


def escape(model: System, places: np.ndarray) -> str | None:
    """Words for the cell that is furthest beyond an edge or an end, if no push explains that."""
    if not (model.pattern.has_edge and model.kappa_cell and places.size):
        return None
    edges = map(parse, model.pattern.potentials)
    edge = total(it for it in edges if "kappa_cell" in names_in(it))
    depths = np.abs(force_at(edge, model.numbers_by_cell(), places)) / model.kappa_cell
    depths += np.abs(model.pattern.to_room(places, model.cell_radii()))
    depths[:, ~model.is_free] = 0
    explained = HARDEST_PUSH * max(model.top_speed, 1.0) / model.kappa_cell
    explained += 7 * math.sqrt(model.translational_noise / model.kappa_cell)
    if model.cells > 1 or model.potential:  # a crowd may press harder, until a centre is outside
        explained += model.sizes.largest
    if depths.max() <= explained:
        return None
    place = places.ravel()[depths.argmax()]
    return (
        f"a cell left the {model.geometry}, and at x = {place.real:.4g}, y = {place.imag:.4g} is "
        f"{depths.max():.3g} beyond where it touches the edge"
    )
