"""Bonded cells: where each rests, which are pinned, and the springs between them."""

import base64
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

Description = Mapping[str, Any]  # the setting `network`, as `network_input.read` gives it
# The steps in (column, row) from a site to its neighbours, with each bond taken once.
LATTICE_BONDS = {
    "chain": ((0, 1),),
    "square": ((1, 0), (0, 1)),
    "triangular": ((1, 0), (0, 1), (-1, 1)),
}

# The columns of a user's tables. A long one is kept as text, which is quick to hash and to store.
COLUMN_TYPES = {"pinned": "bool", "from": "<i4", "to": "<i4"} | dict.fromkeys(
    ("x", "y", "rest_length", "stiffness"), "<f8"
)
LONGEST_PLAIN_COLUMN = 1000


class Network(NamedTuple):
    """Places and vectors are complex numbers, x + iy, in units of v0 P.

    `places` and `pinned` have an entry for each cell, and the others one for each bond. `bonds`
    holds the two cells of each. `vectors` lead from the first to the second where both are at
    their places, and may cross a periodic edge. A bond pulls with stiffness × (r − rest length).
    """

    places: np.ndarray
    pinned: np.ndarray
    bonds: np.ndarray
    vectors: np.ndarray
    rest_lengths: np.ndarray
    stiffnesses: np.ndarray

    def separations(self, positions: np.ndarray) -> np.ndarray:
        """Each bond's vector, for positions that have the cells along their last axis."""
        displacements = positions - self.places
        first, second = self.bonds.T
        return self.vectors + displacements[..., second] - displacements[..., first]

    def sum_at_cells(self, by_bond: np.ndarray) -> np.ndarray:
        """For each cell, the sum of a number over its bonds."""
        return np.bincount(self.bonds.ravel(), np.repeat(by_bond, 2), len(self.places))


def packed(columns: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """A table as a setting holds it: each column as a list, or if long as its bytes in base 64."""
    found: dict[str, Any] = {}
    for name, values in columns.items():
        values = values.astype(COLUMN_TYPES[name])
        is_long = len(values) > LONGEST_PLAIN_COLUMN
        found[name] = base64.b64encode(values.tobytes()).decode() if is_long else values.tolist()
    return found


def unpacked(table: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The inverse of `packed`."""
    return {
        name: np.frombuffer(base64.b64decode(column), COLUMN_TYPES[name])
        if isinstance(column, str)
        else np.array(column)
        for name, column in table.items()
    }


def nearest_image(offsets: np.ndarray, periods: tuple[float, float]) -> np.ndarray:
    """Offsets or positions, as x + iy, brought into the period about the origin."""
    x, y = (
        part - period * np.round(part / period) if period else part
        for part, period in zip((offsets.real, offsets.imag), periods, strict=True)
    )
    return x + 1j * y


def row_height(description: Description) -> float:
    """The distance between a lattice's rows."""
    is_triangular = description["lattice"] == "triangular"
    return description["spacing"] * (math.sqrt(3) / 2 if is_triangular else 1)


def columns_and_rows(description: Description, geometry: str) -> tuple[int, int]:
    """Of a chain or a sheet. A triangular `size` in a box has the rows that best fill a square."""
    if "size" not in description:
        return description["columns"], description["rows"]
    size = description["size"]
    if description["lattice"] == "chain":
        return 1, size
    if description["lattice"] == "triangular" and geometry == "box":
        return size, 2 * round(size / math.sqrt(3))
    return size, size


def count_cells(description: Description, geometry: str) -> int:
    """How many cells the network has, without building it."""
    if "nodes" in description:
        return len(unpacked(description["nodes"])["x"])
    if rings := description.get("rings"):
        return 1 + 3 * rings * (rings + 1)
    return math.prod(columns_and_rows(description, geometry))


def wrapping_length(description: Description, geometry: str) -> float | None:
    """The side of the box, or the length of the channel, that a chain or a sheet fills."""
    if "nodes" in description or "rings" in description:
        return None
    columns, rows = columns_and_rows(description, geometry)
    if geometry == "box" and description["lattice"] != "chain":
        return columns * description["spacing"]
    return rows * row_height(description)


def _lattice(
    description: Description, geometry: str, periods: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places, row by row, the pins and the bonds."""
    steps = LATTICE_BONDS[description["lattice"]]
    is_staggered = description["lattice"] == "triangular"
    rings = description.get("rings")
    columns, rows = (2 * rings + 1,) * 2 if rings else columns_and_rows(description, geometry)
    wraps_x = bool(periods[0]) and not rings and description["lattice"] != "chain"
    wraps_y = bool(periods[1]) and not rings
    height = periods[1] / rows if wraps_y else row_height(description)

    row, column = np.indices((rows, columns))
    across = column + is_staggered * (row % 2) / 2
    exists = np.full(row.shape, True)
    if rings:
        exists = np.abs(across - across[rings, rings]) <= rings - np.abs(row - rings) / 2
    cell_at = np.where(exists, np.cumsum(exists).reshape(row.shape) - 1, -1)
    places = (across * description["spacing"] + 1j * row * height)[exists]

    pairs = []
    for sideways, upwards in steps:
        # Odd rows of a triangular lattice lie half a spacing further along x.
        other_column = column + sideways + is_staggered * upwards * (row % 2)
        other_column = other_column % columns if wraps_x else other_column
        other_row = (row + upwards) % rows if wraps_y else row + upwards
        others = np.pad(cell_at, (0, 1), constant_values=-1)[other_row, other_column]
        pairs.append(np.column_stack([cell_at.ravel(), others.ravel()]))
    bonds = np.concatenate(pairs)
    bonds = bonds[(bonds >= 0).all(axis=1)]
    is_on_edge = np.bincount(bonds.ravel(), minlength=len(places)) < 2 * len(steps)
    return places - places.mean(), is_on_edge & ("pinned" in description), bonds


@lru_cache(maxsize=4)
def build(
    description: Description, geometry: str, periods: tuple[float, float], stiffness: float
) -> Network:
    """The network on a pattern with these `periods`. Bonds may have their own `stiffness`."""
    own = unpacked(description.get("bonds", {}))
    if nodes := unpacked(description.get("nodes", {})):
        places = nodes["x"] + 1j * nodes["y"]
        pinned = nodes.get("pinned", np.full(len(places), False))
        bonds = np.column_stack([own["from"], own["to"]]).astype(int)
    else:
        places, pinned, bonds = _lattice(description, geometry, periods)
    vectors = nearest_image(places[bonds[:, 1]] - places[bonds[:, 0]], periods)
    rest_lengths = own.get("rest_length", np.abs(vectors))
    stiffnesses = own.get("stiffness", np.full(len(bonds), stiffness))
    return Network(places, pinned, bonds, vectors, rest_lengths, stiffnesses)
