"""What the kernel of groups adds up for each walker, in memory that Python shares with it."""

from typing import Any, NamedTuple

from velalign.measurement.weights import Weights
from velalign.simulation.engine.memory import aligned_zeros

# The rows of `totals`. The leading order is the rotation where there is one, or else the polar.
# SQUARE and FOURTH are its powers, and OWN_SQUARE is the mean square of one cell's part in it.
POLAR, LEADING, SQUARE, FOURTH, OWN_SQUARE, REVERSALS, EASIER_REVERSALS = range(7)
ROWS = 7
# How the leading order is signed.
ALONG_AXIS, AROUND_CENTRE, ANY_HEADING = range(3)


class Watch(NamedTuple):
    """How the walkers are watched for a while."""

    interval: int = 1  # steps between looks
    overshoot: float = 0.0  # of one cell's angle past a threshold, between looks
    # Counting at a second threshold shows how the count depends on it.
    threshold: float = 1.0
    easier_threshold: float = 1.0
    resampled: int = 0  # 1 in a weighted ensemble
    lowest: float = 0.0  # the order along a walker's direction at which the bins start and end
    highest: float = 1.0


class Look(NamedTuple):
    """What one look finds for each cell, or on average over the cells of each walker."""

    polarity_x: Any
    polarity_y: Any
    part: Any  # in the leading order: sin θ, or r̂ × p
    square: Any  # of that

    @classmethod
    def empty(cls, size: int, dtype: str) -> "Look":
        """Zeros for `size` cells or walkers."""
        return cls._make(aligned_zeros((size,), dtype) for _ in cls._fields)


class Tallies(NamedTuple):
    """Weighted sums over all the looks, and what a look needs to know of the last one."""

    watch: Watch
    signed: int
    free_cells: int  # in each walker; pinned ones count in no order
    weights: Weights
    by_cell: Look
    by_walker: Look
    row_length: int  # of the rest, which have a place for each walker
    totals: Any
    # A row for each threshold: the direction since the last reversal, or 0 before there is one.
    heading_x: Any
    heading_y: Any

    @classmethod
    def empty(cls, weights: Weights, stride: int, signed: int, free_cells: int = 1) -> "Tallies":
        """For walkers that have no direction yet, in a workspace of `stride` places."""
        length = len(weights.weight)
        return cls(
            watch=Watch(),
            signed=signed,
            free_cells=free_cells,
            weights=weights,
            by_cell=Look.empty(stride, "float32"),
            by_walker=Look.empty(length, "float64"),
            row_length=length,
            totals=aligned_zeros((ROWS, length), "float64"),
            heading_x=aligned_zeros((2, length), "float64"),
            heading_y=aligned_zeros((2, length), "float64"),
        )
