"""A shape's edge as a table for the kernel, in which a place gives the nearest corner of the room.

The force is then worked out exactly from that corner's two sides, so straight walls and corners are
right however coarse the grid is. Each radius has its own room. `edges.py` reads the table.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from velalign.model import Model

NODES, FEWEST_NODES = 2**20, 2**17  # of the grid, over all rooms and for each
MOST_ROOMS = 16  # other radii take the nearest room, and move its sides
NO_CORNER = 0  # for places so far inside that they feel nothing


class EdgeTable(NamedTuple):
    """Vectors have x and y side by side. Sides are unit vectors, with the room on their left."""

    left: float = 0.0
    bottom: float = 0.0
    nodes_per_length: float = 0.0
    columns: int = 0
    rows: int = 0
    corner_at: Any = None  # by room, row and column
    corner: Any = None  # from (left, bottom)
    side_in: Any = None
    side_out: Any = None

    @classmethod
    def unused(cls, precision: str) -> "EdgeTable":
        """For a pattern without such an edge."""
        vectors = np.zeros(2, precision)
        return cls(0.0, 0.0, 0.0, 0, 0, np.zeros(1, "int32"), vectors, vectors, vectors)


def room_radii(model: Model) -> np.ndarray:
    """The radii that have a room of their own."""
    radii = np.unique(model.cell_radii())
    if len(radii) > MOST_ROOMS:
        return np.linspace(radii[0], radii[-1], MOST_ROOMS)
    return radii


def _corners(room: Any) -> np.ndarray:
    """Rows of: a corner, the side that comes in, the side that goes out. Each is x + iy."""
    import shapely

    rows = []
    for part in shapely.get_parts(room):
        for ring in shapely.get_rings(shapely.geometry.polygon.orient(part)):
            x, y = shapely.get_coordinates(shapely.remove_repeated_points(ring)).T
            sides = np.diff(x + 1j * y)
            rows.append(np.column_stack([(x + 1j * y)[:-1], np.roll(sides, 1), sides]))
    return np.concatenate(rows)


def _nearest_corner(
    room: Any,
    corners: np.ndarray,
    origin: complex,
    step: float,
    shape: tuple[int, int],
    depth: float,
) -> np.ndarray:
    """For each node of the grid, 1 + the corner whose half of a side is nearest, or NO_CORNER."""
    import shapely
    from scipy import ndimage

    marks = np.zeros(shape, "int32")
    for index, (corner, side_in, side_out) in enumerate(corners):
        for half in (-side_in / 2, side_out / 2):
            along = np.linspace(0, 1, 2 + int(2 * abs(half) / step))
            nodes = (corner + half * along - origin) / step
            marks[nodes.imag.astype(int), nodes.real.astype(int)] = index + 1
    distance, nearest = ndimage.distance_transform_edt(marks == 0, return_indices=True)
    found = marks[tuple(nearest)]

    # Each patch that keeps clear of the edge lies wholly inside the room, or wholly outside it.
    patches, _ = ndimage.label(distance > depth / step + 3)
    labels, first = np.unique(patches, return_index=True)
    row, column = np.unravel_index(first, shape)
    x, y = origin.real + step * (column + 0.5), origin.imag + step * (row + 0.5)
    inner = labels[shapely.contains_xy(room, x, y) & (labels > 0)]
    found[np.isin(patches, inner)] = NO_CORNER
    return found


@lru_cache(maxsize=2)
def edge_table(model: Model, precision: str) -> EdgeTable:
    """The table for a model whose pattern has a `room`."""
    pattern, radii = model.pattern, room_radii(model)
    left, bottom, right, top = pattern.room(radii[0]).bounds
    margin = min(pattern.give, 0.1 * max(right - left, top - bottom))
    width, height = right - left + 2 * margin, top - bottom + 2 * margin
    nodes = max(NODES // len(radii), FEWEST_NODES)
    step = max(math.sqrt(width * height / nodes), 8 * max(width, height) / nodes)
    origin = complex(left - margin - step, bottom - margin - step)
    shape = int(height / step) + 3, int(width / step) + 3
    depth = np.abs(model.cell_radii()[:, None] - radii).min(axis=1).max()

    grids, corners = [], np.zeros((1, 3), complex)
    for room in map(pattern.room, radii):
        own = _corners(room)
        found = _nearest_corner(room, own, origin, step, shape, depth)
        grids.append(np.where(found == NO_CORNER, NO_CORNER, found + len(corners) - 1))
        corners = np.concatenate([corners, own])
    places, sides_in, sides_out = corners.T
    vectors = places - origin, np.sign(sides_in), np.sign(sides_out)
    arrays = np.array(grids, "int32"), *(it.view(float).astype(precision) for it in vectors)
    return EdgeTable(origin.real, origin.imag, 1 / step, shape[1], shape[0], *arrays)
