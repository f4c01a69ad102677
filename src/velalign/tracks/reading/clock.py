"""Finding the regular frames behind time stamps that may be rounded, jittered or missing."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from velalign.errors import InputError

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
        typical = float(np.median(self.counts[self.counts > 0]))
        return typical == 1 and agree(self.interval, interval)


class Steps:
    """The time steps of a table that is sorted by track and time."""

    def __init__(self, table: pd.DataFrame, column: str) -> None:
        self.track = table["track"].to_numpy()
        self.times = table[column].to_numpy()
        self.is_first = np.diff(self.track, prepend=np.nan) != 0
        self.sizes = self.within_tracks(self.times)
        # Stamps that differ only by floating-point noise are the same.
        self.sizes[self.sizes <= 1e-14 * np.abs(self.times)] = 0
        self.positive = self.sizes[self.sizes > 0]

    def within_tracks(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.is_first, 0.0, np.diff(values, prepend=values[0]))

    def since_start(self, steps: np.ndarray) -> np.ndarray:
        return pd.Series(steps).groupby(self.track).cumsum().to_numpy()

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
            guess = grid.interval
        return grid

    def fit_stamps(self, guess: float) -> Grid | None:
        """For coarse stamps, such as 0.2, 0.3, 0.5 h: steps are far off, but errors never grow."""
        for _ in range(3):
            grid = self.grid(np.where(self.sizes > 0, np.rint(self.sizes / guess).clip(1), 0))
            guess = grid.interval
        drift = self.since_start(self.sizes / guess - grid.counts)
        spread = pd.Series(drift).groupby(self.track).agg(["min", "max"])
        is_bounded = (spread["max"] - spread["min"]).max() <= 2 * _STAMP_TOLERANCE
        return grid if is_bounded and self.since_start(grid.counts).max() >= 10 else None


def grid_from_frames(steps: Steps, frames: np.ndarray) -> Grid | None:
    """The grid that the frame numbers give, unless the times contradict them."""
    counts = steps.within_tracks(frames)
    if (counts < 0).any() or (counts % 1 != 0).any() or not counts.any():
        return None
    grid = steps.grid(counts / np.gcd.reduce(counts.astype(np.int64)))
    return grid if grid.jitter < _STAMP_TOLERANCE else None


def grid_from_times(name: str, heading: str, steps: Steps, expected: float | None) -> Grid:
    typical, short, shortest = np.quantile(steps.positive, [0.5, 0.1, 0], method="lower")
    most_irregular = _MOST_IRREGULAR * len(steps.positive)
    if expected and (grid := steps.fit_stamps(expected)) and grid.is_dense_at(expected):
        return grid
    fits = [fit for guess in (typical, short, shortest) if (fit := steps.fit_each_step(guess))]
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
            f"{name} has no regular frames: {heading!r} goes from {steps.times[row - 1]:g} to "
            f"{steps.times[row]:g}, where other steps are multiples of {best.interval:g}; keep "
            "one frame rate in a file, or use --frame-column with --frame-interval"
        )
    return best


def frame_numbers(steps: Steps, grid: Grid, movies: pd.Series) -> np.ndarray:
    """Frames since each movie's first. Counting along tracks keeps slow drift from adding gaps."""
    times = pd.Series(steps.times)
    start = times.groupby(steps.track).transform("first")
    origin = times.groupby(movies.to_numpy()).transform("min")
    first_frames = np.rint((start - origin) / grid.interval).to_numpy()
    counts = np.where(grid.irregular, grid.counts.clip(1), grid.counts)
    return (first_frames + steps.since_start(counts)).astype(np.int64)


def agree(interval: float, other: float) -> bool:
    return abs(interval / other - 1) <= 0.02
