"""Finding the regular frames behind time stamps that may be rounded, jittered or missing."""

from dataclasses import dataclass

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.reading.arrays import Table, least, starts
from velalign.tracks.reading.sheet import quoted

_STEP_TOLERANCE = 0.15  # frames by which a step may differ from a whole number of them
_STAMP_TOLERANCE = 0.45  # frames by which a stamp may stray, if the errors do not add up
_MOST_IRREGULAR = 0.05  # share of steps that may be pauses, at which tracks are cut


@dataclass(frozen=True)
class Grid:
    """For each row, the frames since the row before it; 0 at the start of a track."""

    interval: float
    counts: np.ndarray
    irregular: np.ndarray
    jitter: float  # the largest error of a regular step, in frames

    def is_dense_at(self, interval: float) -> bool:
        """Whether most steps are single frames of about this length."""
        is_dense = 2 * np.count_nonzero(self.counts == 1) > np.count_nonzero(self.counts)
        return bool(is_dense) and agree(self.interval, interval)


class Steps:
    """The time steps of a table that is sorted by track and time."""

    def __init__(self, table: Table, column: str) -> None:
        self.times = table[column]
        self.is_first = starts(table["track"])
        self.track = np.cumsum(self.is_first) - 1
        self.sizes = self.within_tracks(self.times)
        # Stamps that differ only by floating-point noise are the same.
        self.sizes[self.sizes <= 1e-14 * np.abs(self.times) + 1e-100] = 0
        self.positive = self.sizes[self.sizes > 0]

    def within_tracks(self, values: np.ndarray) -> np.ndarray:
        steps = np.zeros(len(values))
        steps[1:] = values[1:] - values[:-1]
        steps[self.is_first] = 0
        return steps

    def at_start(self, values: np.ndarray) -> np.ndarray:
        return values[self.is_first][self.track]

    def since_start(self, steps: np.ndarray) -> np.ndarray:
        total = np.cumsum(steps)
        return total - self.at_start(total)

    def grid(self, counts: np.ndarray, regular: np.ndarray | None = None) -> Grid:
        regular = np.ones(len(counts), bool) if regular is None else regular
        # Twelve digits undo the rounding of the sum, so that 0.1 stays 0.1.
        interval = float(f"{self.sizes[regular].sum() / counts[regular].sum():.12g}")
        jitter = np.abs(self.sizes / interval - counts)[regular].max()
        return Grid(interval, counts, ~regular, float(jitter))

    def fit_each_step(self, guess: float) -> Grid | None:
        grid = None
        for _ in range(3):
            counts = np.rint(self.sizes / guess)
            regular = np.abs(self.sizes / guess - counts) <= _STEP_TOLERANCE
            if not counts[regular].any():
                return None
            grid = self.grid(counts, regular)
            if grid.interval == guess:
                break
            guess = grid.interval
        return grid

    def fit_stamps(self, guess: float) -> Grid | None:
        """For coarse stamps, such as 0.2, 0.3, 0.5 h: steps are far off, but errors never grow."""
        for _ in range(3):
            grid = self.grid(np.where(self.sizes > 0, np.rint(self.sizes / guess).clip(1), 0))
            guess = grid.interval
        drift = self.since_start(self.sizes / guess - grid.counts)
        is_bounded = (drift - least(drift, self.track)).max() <= 2 * _STAMP_TOLERANCE
        return grid if is_bounded and self.since_start(grid.counts).max() >= 10 else None


def grid_from_frames(steps: Steps, frames: np.ndarray) -> Grid | None:
    """The grid that the frame numbers give, unless the times contradict them."""
    counts = steps.within_tracks(frames)
    if (counts < 0).any() or (counts % 1 != 0).any() or not counts.any():
        return None
    grid = steps.grid(counts / np.gcd.reduce(counts.astype(np.int64)))
    return grid if grid.jitter < _STAMP_TOLERANCE else None


def grid_from_times(name: str, heading: str, steps: Steps, expected: float | None) -> Grid:
    ranked = np.sort(steps.positive)
    typical, short, shortest = (ranked[int(share * (len(ranked) - 1))] for share in (0.5, 0.1, 0))
    most_irregular = _MOST_IRREGULAR * len(steps.positive)
    if expected and (grid := steps.fit_stamps(expected)) and grid.is_dense_at(expected):
        return grid
    guesses = dict.fromkeys((typical, short, shortest))
    fits = [fit for guess in guesses if (fit := steps.fit_each_step(guess))]
    # The coarsest grid that is good enough, since a fine enough one fits anything.
    best = min(fits, key=lambda fit: max(fit.irregular.sum(), most_irregular))
    is_exact = not best.irregular.any()
    # Pauses stand out from precise steps, whereas jitter spreads over all of them.
    has_pauses = 0 < best.irregular.sum() <= most_irregular and best.jitter < _STEP_TOLERANCE / 2
    if not ((is_exact or has_pauses) and best.is_dense_at(best.interval)):
        best = steps.fit_stamps(typical) or best
    if best.irregular.sum() > most_irregular:
        row = int(np.argmax(best.irregular))
        raise InputError(
            f"{name} has no regular frames: {quoted(heading)} goes from {steps.times[row - 1]:g} "
            f"to {steps.times[row]:g}, where other steps are multiples of {best.interval:g}; keep "
            "one frame rate in a file, or number the frames in a column and give --frame-column"
        )
    return best


def frame_numbers(steps: Steps, grid: Grid, movies: np.ndarray) -> np.ndarray:
    """Frames since each movie's first. Counting along tracks keeps slow drift from adding gaps."""
    start, origin = steps.at_start(steps.times), least(steps.times, movies)
    first_frames = np.rint((start - origin) / grid.interval)
    counts = np.where(grid.irregular, grid.counts.clip(1), grid.counts)
    return (first_frames + steps.since_start(counts)).astype(np.int64)


def agree(interval: float, other: float) -> bool:
    return abs(interval / other - 1) <= 0.02
