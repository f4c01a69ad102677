"""Where cells turn round along their tracks' principal axes."""

import math
from typing import NamedTuple

import numpy as np

from velalign.tracks.cells import Cells

RETREAT_IN_NOISE = 8  # the range of a long run of jitter is about 6σ


class Turns(NamedTuple):
    """The rows at which runs begin, in order, and the rows at which a retreat confirmed each.

    A track's first run was under way when the film began, so its start is no reversal.
    """

    starts: np.ndarray
    confirmed: np.ndarray
    is_reversal: np.ndarray

    @property
    def reversals(self) -> np.ndarray:
        """The rows of the turning points."""
        return self.starts[self.is_reversal]


def least_retreat(cells: Cells) -> float:
    """A length by which noise alone does not make a cell go back."""
    # Noise of variance σ² lowers the product of successive steps by σ², and no later product.
    steps = np.diff(cells.along)
    starts = np.flatnonzero(cells.clock[3:] - cells.clock[:-3] == 3)
    total = np.sum(steps[starts] * (steps[starts + 2] - steps[starts + 1]))
    return RETREAT_IN_NOISE * math.sqrt(max(total, 0) / max(len(starts), 1))


def find_turns(cells: Cells, retreats: np.ndarray) -> Turns:
    """The points from which a cell goes back by its track's entry in `retreats`, a length."""
    found = []
    tracks = zip(cells.first, cells.by_track(_despiked(cells)), retreats, strict=True)
    for first, along, retreat in tracks:
        for order, (start, confirmed) in enumerate(_runs(along.tolist(), float(retreat))):
            found.append((first + start, first + confirmed, order))
    starts, confirmations, orders = np.array(found, int).reshape(-1, 3).T
    return Turns(starts, confirmations, orders > 0)


def _despiked(cells: Cells) -> np.ndarray:
    """A running median of three, so that one misplaced point is not two reversals."""
    along = cells.along
    median = np.median([np.roll(along, 1), along, np.roll(along, -1)], axis=0)
    median[cells.first], median[cells.last] = along[cells.first], along[cells.last]
    return median


def _runs(along: list[float], retreat: float) -> list[tuple[int, int]]:
    runs = []
    heading = lowest = highest = 0
    for row, place in enumerate(along):
        if place > along[highest]:
            highest = row
        if place < along[lowest]:
            lowest = row
        if heading >= 0 and along[highest] - place > retreat:
            runs.append((highest, row))
            heading = -1
            lowest = row
        elif heading <= 0 and place - along[lowest] > retreat:
            runs.append((lowest, row))
            heading = 1
            highest = row
    return runs
