"""Turning points along the channel, and the stretches of track that its ends cannot affect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from velalign.tracks.inference.cells import Cells

RETREAT_IN_NOISE = 8  # the range of a long run of jitter is about 6σ
LEAD = 1.5  # a turn takes time, besides the retreat that confirms it


@dataclass(frozen=True, eq=False)
class Reversals:
    """Reversals that a retreat of v0 P confirms. This counts them all only when they are rare.

    `turns` are the rows of all turning points. `watched` is, for each row, the time for which a
    spontaneous reversal there would have been seen.
    """

    turns: np.ndarray
    watched: np.ndarray

    @property
    def counted(self) -> np.ndarray:
        return self.turns[self.watched[self.turns] > 0]


def clearance(cells: Cells, margin: float) -> np.ndarray:
    """How far each point lies, beyond `margin`, inside the ground that its cell has covered.

    Row 0 uses the ground covered earlier, and row 1 that covered later. The ends are unknown, and
    a track's extremes will not do for them: in a long channel those are spontaneous reversals.
    A choice made from the past alone cannot favour any future, and the same holds in reverse.
    """
    rows = []
    for order in (slice(None), slice(None, None, -1)):
        along = cells.along[order]
        tracks = pd.Series(along).groupby(cells.track[order])
        inside = np.minimum(along - tracks.cummin().to_numpy(), tracks.cummax().to_numpy() - along)
        rows.append(inside[order] - margin)
    return np.array(rows)


def find_reversals(
    cells: Cells, speeds: np.ndarray, persistence: float, noise: float, clear: np.ndarray | None
) -> Reversals:
    """`speeds` has a value for each track; `clear` marks the rows away from the ends."""
    retreats = np.maximum(speeds * persistence, RETREAT_IN_NOISE * noise)
    turns = [
        first + row
        for first, along, retreat in zip(
            cells.first, cells.by_track(_despiked(cells)), retreats, strict=True
        )
        for row in _turning_points(along.tolist(), float(retreat))
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        lead = (LEAD * retreats / speeds / cells.frame_interval)[cells.track]
    remaining = cells.age[cells.last][cells.track] - cells.age
    seen = (cells.age >= lead) & (remaining >= lead)
    if clear is not None:
        seen &= clear
    until_next = np.minimum(np.diff(cells.clock, append=cells.clock[-1]), np.maximum(lead, 1))
    return Reversals(np.array(turns, int), np.where(seen, until_next, 0) * cells.frame_interval)


def returns_to_extremes(cells: Cells, turns: np.ndarray, tolerance: float) -> tuple[int, int]:
    """How often a cell came back to its furthest turning point, and how often it stopped there."""
    returns = stops = 0
    furthest: dict[tuple[int, bool], float] = {}
    rows = np.union1d(turns, np.concatenate([cells.first, cells.last]))
    is_turn = np.isin(rows, turns)
    for before, row, turned in zip(rows[:-1], rows[1:], is_turn[1:], strict=True):
        if cells.track[before] != cells.track[row]:
            continue
        forward = bool(cells.along[row] > cells.along[before])
        side, reach = (cells.track[row], forward), cells.along[row] * (1 if forward else -1)
        beyond = reach - furthest.get(side, np.nan)
        stopped = turned and abs(beyond) <= tolerance
        stops += stopped
        returns += stopped or beyond > tolerance
        furthest[side] = max(reach, furthest.get(side, reach))
    return int(returns), int(stops)


def _despiked(cells: Cells) -> np.ndarray:
    """A running median of three, so that one misplaced point is not two reversals."""
    along = cells.along
    median = np.median([np.roll(along, 1), along, np.roll(along, -1)], axis=0)
    median[cells.first], median[cells.last] = along[cells.first], along[cells.last]
    return median


def _turning_points(along: list[float], retreat: float) -> list[int]:
    turns = []
    heading = lowest = highest = 0
    for row, place in enumerate(along):
        if place > along[highest]:
            highest = row
        if place < along[lowest]:
            lowest = row
        if heading >= 0 and along[highest] - place > retreat:
            if heading:
                turns.append(highest)
            heading, lowest = -1, row
        elif heading <= 0 and place - along[lowest] > retreat:
            if heading:
                turns.append(lowest)
            heading, highest = 1, row
    return turns
