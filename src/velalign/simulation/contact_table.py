"""The table of neighbours that `contacts.py` fills and reads.

The entries have the shape (vectors, slots, lanes), so one load gives a whole vector of cells their
k-th neighbours. Spare entries lie out of reach. Neighbours are found through a grid of bins, which
wraps around even where the pattern does not: far cells then share a bin, which costs only time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from velalign.errors import InputError
from velalign.model import Run
from velalign.simulation.memory import aligned_zeros

FAR = 1e15  # beyond any reach, and finite when squared in float32
FIRST_SLOTS = 10
BINS_PER_CELL = 4  # at most, so that an empty pattern costs nothing
MOST_ENTRIES = 10**8  # about 1.2 GB


class Axis(NamedTuple):
    """One direction of the grid. A period of 0 means that the pattern does not repeat."""

    bins: int
    bin_size: float
    period: float

    @classmethod
    def of(cls, period: float, half_extent: float | None, reach: float, most: float) -> "Axis":
        """Up to `most` bins, each at least `reach` wide."""
        if period:
            bins = max(1, int(min(period / reach, most)))
            return cls(bins, period / bins, period)
        # With fewer than three, a search would visit one bin twice.
        return cls(max(3, int(min(2 * (half_extent or math.inf) / reach + 2, most))), reach, 0.0)


class Table(NamedTuple):
    replica_cells: int = 0
    slots: int = 0  # entries for each cell
    reach: float = 0.0  # the cutoff and the skin
    allowed_drift: float = 0.0
    across: Axis = Axis(0, 0.0, 0.0)
    along: Axis = Axis(0, 0.0, 0.0)
    # By entry: the neighbour, and the separation from it when they were listed.
    neighbour: Any = None
    apart_x: Any = None
    apart_y: Any = None
    # By cell: where it was listed, and its drift since then, up to the block's start and up to now.
    listed_x: Any = None
    listed_y: Any = None
    settled_x: Any = None
    settled_y: Any = None
    drift: Any = None  # x and y side by side
    # By cell: its image within the grid, its bin, the next cell in that, and its number of entries.
    image_x: Any = None
    image_y: Any = None
    column: Any = None
    row: Any = None
    next_in_bin: Any = None
    entries: Any = None
    most_entries: Any = None  # by vector
    first_in_bin: Any = None
    is_full: Any = None  # a cell had more neighbours than slots

    @classmethod
    def unused(cls, precision: str) -> "Table":
        return cls(**_arrays(precision, stride=1, lanes=1, slots=1, bins=1))

    @classmethod
    def of(cls, run: Run, stride: int, lanes: int) -> "Table":
        """An empty table, which the first step fills."""
        model, pattern, skin = run.model, run.model.pattern, _skin(run)
        reach, most = model.cutoff + skin, BINS_PER_CELL * model.cells
        across = Axis.of(pattern.periods[0], pattern.extent[0], reach, math.sqrt(most))
        along = Axis.of(pattern.periods[1], pattern.extent[1], reach, most / across.bins)
        arrays = _arrays(run.precision, stride, lanes, FIRST_SLOTS, across.bins * along.bins)
        # Two cells can each close half of the skin, less a margin for rounding.
        return cls(model.cells, FIRST_SLOTS, reach, 0.499 * skin, across, along, **arrays)

    def grown(self) -> "Table":
        """The same entries, with twice the slots."""
        if 2 * self.neighbour.size > MOST_ENTRIES:
            raise InputError(
                f"have piled up, with over {self.slots} in reach of one, which needs too much "
                "memory; use fewer cells, a stiffer repulsion or a shorter reach",
                "cells",
            )
        vectors, slots, lanes = self.neighbour.shape
        entries = _entries(self.apart_x.dtype.name, (vectors, 2 * slots, lanes))
        for name, array in entries.items():
            array[:, :slots] = getattr(self, name)
        self.is_full[0] = 0
        return self._replace(slots=2 * slots, **entries)


def _skin(run: Run) -> float:
    """Listing costs as Δt/skin, and entries beyond the cutoff as skin/R. The factor is tuned."""
    radius = run.model.radius
    return radius * min(max(16 * math.sqrt(run.dt / radius), 0.2), 1.5)


def _entries(precision: str, shape: tuple[int, int, int]) -> dict[str, Any]:
    apart_x, apart_y = aligned_zeros(shape, precision), aligned_zeros(shape, precision)
    apart_x[:] = FAR
    return {"neighbour": aligned_zeros(shape, "int32"), "apart_x": apart_x, "apart_y": apart_y}


def _arrays(precision: str, stride: int, lanes: int, slots: int, bins: int) -> dict[str, Any]:
    positions = ("listed_x", "listed_y", "image_x", "image_y")
    arrays = {
        **_entries(precision, (stride // lanes, slots, lanes)),
        **{name: aligned_zeros((stride,), "float64") for name in positions},
        **{name: np.zeros(stride, "int32") for name in ("column", "row", "next_in_bin", "entries")},
        **{name: aligned_zeros((stride,), precision) for name in ("settled_x", "settled_y")},
        "drift": aligned_zeros((stride, 2), precision),
        "most_entries": np.zeros(stride // lanes, "int32"),
        "first_in_bin": np.zeros(bins, "int32"),
        "is_full": np.zeros(1, "int32"),
    }
    arrays["listed_x"][:] = FAR
    return arrays
