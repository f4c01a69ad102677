"""Any shape: a polygon with holes and parts, which may have been traced from a mask."""

import hashlib
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.shapes import polygon_of
from velalign.model.patterns.pattern import ROUNDING, Line, Pattern, Point, Sites, required

ARC_SIDES = 32  # in a quarter circle, where the room curves round a corner of the shape
MOST_CORNERS_AT_ONCE = 1000
STRETCH = 64  # sides of a longer ring that are moved together
MOST_ROOMS = 1024
FEWEST_ROOMS = 16
MOST_SIDES = 750_000  # of all rooms together
SIDES_PER_CELL = 6  # that take as much memory
FEWEST_SITES = 256
SITES_PER_CELL = 4
MOST_TRIED_SITES = 4e6


def _grown(polygon: Any, distance: float) -> Any:
    """The polygon with its edge moved outwards, or inwards for a negative distance."""
    import shapely

    rings = shapely.get_rings(shapely.get_parts(polygon))
    if np.linalg.norm(shapely.get_num_coordinates(rings)) <= MOST_CORNERS_AT_ONCE:
        return polygon.buffer(distance, quad_segs=ARC_SIDES)
    # `buffer` needs memory as the square of a jagged edge's corners, so it gets short stretches.
    stretches = [
        shapely.LineString(corners[first : first + STRETCH + 1])
        for corners in map(shapely.get_coordinates, rings)
        for first in range(0, len(corners) - 1, STRETCH)
    ]
    band = shapely.union_all(shapely.buffer(stretches, abs(distance), quad_segs=ARC_SIDES))
    return polygon.union(band) if distance > 0 else polygon.difference(band)


@lru_cache(maxsize=MOST_ROOMS + 16)
def _room(wkt: str, scale: float, radius: float) -> Any:
    """The part of the scaled shape that lies at least `radius` inside it."""
    import shapely

    polygon = shapely.transform(polygon_of(wkt), lambda corners: corners * scale)
    if radius:
        polygon = _grown(polygon, -radius)
    shapely.prepare(polygon)
    return polygon


def nearest_in(room: Any, places: np.ndarray) -> np.ndarray:
    """The point of a shapely polygon that is nearest to each place, both as x + iy."""
    import shapely

    nearest = np.array(places, complex)
    outside = ~shapely.intersects_xy(room, nearest.real, nearest.imag)
    points = shapely.points(nearest.real[outside], nearest.imag[outside])
    x, y = shapely.get_coordinates(shapely.shortest_line(room, points))[::2].T
    nearest[outside] = x + 1j * y
    return nearest


def _lattice_in(room: Any, spacing: float) -> np.ndarray:
    """A square lattice. Points just outside the room move onto it, so that thin parts get some."""
    import shapely

    found = []
    for part in shapely.get_parts(room):
        left, bottom, right, top = part.bounds
        x, y = (
            (low + high) / 2 + spacing * (np.arange(count) - (count - 1) / 2)
            for low, high in ((left, right), (bottom, top))
            for count in [1 + int((high - low) / spacing)]
        )
        places = (x + 1j * y[:, None]).ravel()
        is_near = shapely.intersects_xy(_grown(part, spacing / 4), places.real, places.imag)
        shapely.prepare(part)
        found.append(nearest_in(part, places[is_near]))
    return np.unique(np.concatenate(found))


@dataclass(frozen=True, kw_only=True)
class Shape(Pattern):
    """Outside its room, a cell is pulled to the room's nearest point by `kappa_cell`."""

    name = "shape"
    size_setting = "pixel_size"
    has_own_size = True
    is_closed = True

    shape: str
    pixel_size: float

    @classmethod
    def completed(cls, **settings: Any) -> dict[str, Any]:
        required(settings["shape"], "shape", "the geometry shape: a polygon as WKT, or a mask")
        return {"pixel_size": settings["pixel_size"] or 1.0}

    @property
    def potentials(self) -> tuple[str, ...]:
        return ()

    def room(self, radius: float) -> Any:
        return _room(self.shape, self.pixel_size, radius)

    def edge_radii(self, radii: np.ndarray) -> np.ndarray:
        """The radius with which each of the model's cells meets the edge.

        It is the cell's own, unless there are too many to give each a room. Then it is the nearest
        of as many as can have one.
        """
        import shapely

        distinct = np.unique(radii)
        sides = shapely.get_num_coordinates(self.room(distinct[0]))
        most = min(MOST_ROOMS, (MOST_SIDES - SIDES_PER_CELL * self.cells) // sides)
        if len(distinct) <= max(most, 1):
            return radii
        if most < FEWEST_ROOMS:
            reason = f"has too many corners for cells of {len(distinct):,} sizes; smooth it"
            raise InputError(reason, "shape")
        kept = distinct[np.linspace(0, len(distinct) - 1, most).round().astype(int)]
        return kept[np.searchsorted((kept[:-1] + kept[1:]) / 2, radii)]

    def to_room(self, places: np.ndarray, radii: np.ndarray) -> np.ndarray:
        vectors = np.zeros_like(places)
        radii = self.edge_radii(radii)
        for radius in np.unique(radii):
            own = places[..., radii == radius]
            vectors[..., radii == radius] = nearest_in(self.room(radius), own) - own
        return vectors

    def centres(self, places: np.ndarray) -> np.ndarray:
        """The centroid of the part of the shape that each place lies in, or is nearest to."""
        import shapely

        parts = shapely.get_parts(self.room(0.0))
        x, y = shapely.get_coordinates(shapely.centroid(parts)).T
        own = np.zeros(places.shape, int)
        if len(parts) > 1:
            points = shapely.points(places.real, places.imag).ravel()
            tree = shapely.STRtree(parts)
            found = np.full(len(points), -1)
            part, point = shapely.STRtree(points).query(parts, predicate="intersects")
            found[point] = part
            found[found < 0] = tree.nearest(points[found < 0])
            own = found.reshape(places.shape)
        return (x + 1j * y)[own]

    def check_room(self) -> None:
        if self.room(self.sizes.largest).is_empty:
            raise InputError(
                f"a cell of radius {self.sizes.largest:g} cannot fit anywhere in this shape; use "
                "smaller cells, or a larger shape or pixel size",
                "radius",
            )
        # Groemer's bound on the number of points, a diameter apart, that a convex region holds.
        radius = self.squeezed().sizes.rms
        room = self.room(radius)
        diameter = 2 * radius
        parts = len(getattr(room, "geoms", [room]))
        most = room.area / (math.sqrt(3) / 2 * diameter**2) + room.length / 2 / diameter + parts
        if self.cells > most * (1 + ROUNDING):
            raise InputError(
                f"{self.cells} cells of radius {self.radius:g} cannot fit in this shape; use "
                f"{int(most)} or fewer, smaller cells or a larger shape",
                "cells",
            )

    def sites(self) -> Sites:
        return _sites(self)

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        places = x + 1j * y
        return np.abs(nearest_in(self.room(0.0), places) - places) <= self.give

    def outline(self) -> list[Line]:
        import shapely

        rings = shapely.get_rings(shapely.get_parts(self.room(0.0)))
        return [Line(list(ring.coords), solid=True) for ring in rings]

    @property
    def label(self) -> str:
        return f"shape{hashlib.sha256(self.shape.encode()).hexdigest()[:6]}"

    @property
    def centre(self) -> Point:
        """The centroid of all parts together."""
        return self.room(0.0).centroid.coords[0]

    @property
    def extent(self) -> Point:
        left, bottom, right, top = self.room(0.0).bounds
        x, y = self.centre
        return max(right - x, x - left), max(top - y, y - bottom)

    @property
    def cells_at_unit_density(self) -> float:
        return self.room(0.0).area / self.cell_area

    def size_holding(self, cells: float) -> float:
        return math.sqrt(cells * self.cell_area / polygon_of(self.shape).area)

    @property
    def has_edge(self) -> bool:
        return True


@lru_cache(maxsize=16)
def _sites(pattern: Shape) -> Sites:
    """Several for each cell, all over the room. Cells overlap only if there is no other way."""
    room = pattern.room(pattern.sizes.largest)
    wanted = max(SITES_PER_CELL * pattern.cells, FEWEST_SITES)
    spacing = math.sqrt(max(room.area / wanted, room.envelope.area / MOST_TRIED_SITES))
    if pattern.cells > 1:
        spacing = max(spacing, 2 * pattern.radius)
    while len(places := _lattice_in(room, spacing)) < pattern.cells:
        spacing *= 0.95
    return Sites(np.column_stack([places.real, places.imag]), (0.0, 0.0))
