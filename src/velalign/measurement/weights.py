"""The weights and bins of a weighted ensemble's walkers, which Python shares with the kernel."""

import math
from typing import Any, NamedTuple

import numpy as np

from velalign.simulation.engine.memory import aligned_zeros

LANES = 32  # the cells of a population fill a whole number of vectors
WRITE_AHEAD = 4  # places of `parent` that are filled for each walker, whether needed or not


class Weights(NamedTuple):
    """What resampling reads and writes. A walker is one cell, or one whole group of them.

    The bins form a grid, with a row for each stage of progress over the barrier.
    """

    walkers: int
    cells: int  # in each walker, side by side in the workspace
    rows: int
    columns: int
    random: Any
    # For each walker.
    weight: Any
    bin: Any
    vacant: Any  # the walkers to be replaced, and those to copy there
    parent: Any
    # For each bin.
    held: Any
    share: Any  # walkers per unit of weight
    phase: Any

    @classmethod
    def equal(cls, walkers: int, cells: int, rows: int, columns: int = 1) -> "Weights":
        """Equal weights that sum to 1."""
        bins = rows * columns + LANES
        places = math.ceil(walkers / LANES) * LANES
        weight = aligned_zeros((places,), "float64")
        weight[:walkers] = 1 / walkers
        return cls(
            walkers=walkers,
            cells=cells,
            rows=rows,
            columns=columns,
            random=np.zeros(1, "uint64"),
            weight=weight,
            bin=aligned_zeros((places,), "int32"),
            vacant=aligned_zeros((walkers + WRITE_AHEAD,), "int32"),
            parent=aligned_zeros((walkers + WRITE_AHEAD,), "int32"),
            held=aligned_zeros((bins,), "float64"),
            share=aligned_zeros((bins,), "float64"),
            phase=aligned_zeros((bins,), "float64"),
        )
