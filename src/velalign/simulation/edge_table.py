"""The sides of a shape's rooms as arrays, in which the kernel of `edges.py` finds the nearest.

Each radius has its own room. A room of n sides has a binary tree of bounding boxes, in which node
i has the children 2i and 2i + 1, the root is 1, and the nodes from n on are the sides themselves.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from velalign.model.patterns.shape import Shape


class EdgeTable(NamedTuple):
    """The sides of all rooms in turn, in float64. The room lies on the left of each."""

    first_side: Any  # of each room, and then the number of sides
    start: Any  # x and y, side by side
    direction: Any  # a unit vector
    length: Any
    preceding: Any  # along the same ring, counted from the room's first side
    following: Any
    centre: Any  # of the part of the shape that the side lies in
    box: Any  # left, bottom, right and top of each node below n

    @classmethod
    def unused(cls) -> "EdgeTable":
        """For a pattern without such an edge."""
        indices = np.zeros(1, "int32")
        numbers = np.zeros(1)
        return cls(indices, numbers, numbers, numbers, indices, indices, numbers, numbers)


def _rings(room: Any) -> np.ndarray:
    """With the room on their left. Those that lie close together come one after the other."""
    import shapely
    from scipy.spatial import KDTree

    # A normalised polygon has its inside on the right.
    oriented = shapely.reverse(shapely.normalize(shapely.remove_repeated_points(room)))
    rings = shapely.get_rings(shapely.get_parts(oriented))
    return rings[KDTree(shapely.bounds(rings), leafsize=1).indices]


def _boxes(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Of the nodes above the sides, from the sides' ends as x + iy."""
    count = len(start)
    low = np.zeros((2 * count, 2))
    high = np.zeros((2 * count, 2))
    ends = np.stack([start, end]).view(float).reshape(2, count, 2)
    low[count:] = ends.min(axis=0)
    high[count:] = ends.max(axis=0)
    stop = count
    while stop > 1:
        first = (stop + 1) // 2
        low[first:stop] = low[2 * first : 2 * stop].reshape(-1, 2, 2).min(axis=1)
        high[first:stop] = high[2 * first : 2 * stop].reshape(-1, 2, 2).max(axis=1)
        stop = first
    return np.hstack([low[:count], high[:count]])


def _table_of_room(pattern: Shape, radius: float) -> EdgeTable:
    import shapely

    corners, ring = shapely.get_coordinates(_rings(pattern.room(radius)), return_index=True)
    corners = corners[:, 0] + 1j * corners[:, 1]
    is_side = ring[:-1] == ring[1:]
    start = corners[:-1][is_side]
    end = corners[1:][is_side]
    counts = np.bincount(ring) - 1
    firsts = counts.cumsum() - counts
    following = np.arange(len(start)) + 1
    following[firsts + counts - 1] = firsts
    return EdgeTable(
        first_side=np.array([len(start)]),
        start=start.view(float),
        direction=np.sign(end - start).view(float),
        length=np.abs(end - start),
        preceding=np.argsort(following).astype("int32"),
        following=following.astype("int32"),
        centre=np.repeat(pattern.centres(start[firsts]), counts).view(float),
        box=_boxes(start, end).ravel(),
    )


@lru_cache(maxsize=1)
def edge_table(pattern: Shape, radii: tuple[float, ...]) -> EdgeTable:
    """The table with a room for each of the radii, in their order."""
    rooms = [_table_of_room(pattern, radius) for radius in radii]
    table = EdgeTable._make(map(np.concatenate, zip(*rooms, strict=True)))
    return table._replace(first_side=np.cumsum([0, *table.first_side], dtype="int32"))
