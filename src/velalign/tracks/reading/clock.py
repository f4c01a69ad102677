"""Finding the regular frames behind time stamps that may be rounded, jittered or missing."""

from dataclasses import dataclass

import numpy as np

from velalign.base.errors import InputError
from velalign.inputs.sheets import quoted
from velalign.tracks.log import Log
from velalign.tracks.reading.calibration import expected_interval, intervals_agree
from velalign.tracks.reading.layout import Spots
from velalign.tracks.reading.options import ReadingOptions

_STEP_TOLERANCE = 0.15  # frames by which a step may differ from a whole number of them
_STAMP_TOLERANCE = 0.45  # frames by which a stamp may stray, if the errors do not add up
_MOST_IRREGULAR = 0.05  # share of steps that may be pauses, at which tracks are cut
_MOST_FRAMES = 10_000_000


@dataclass(frozen=True)
class FrameCounts:
    """For each row, the frames since the row before it; 0 at the start of a track."""

    interval: float
    counts: np.ndarray
    irregular: np.ndarray
    jitter: float  # the largest error of a regular step, in frames

    def is_dense_at(self, interval: float) -> bool:
        """Whether most steps are single frames of about this length."""
        is_dense = 2 * np.count_nonzero(self.counts == 1) > np.count_nonzero(self.counts)
        return bool(is_dense) and intervals_agree(self.interval, interval)


class TimeSteps:
    """The time from each row to the next, for rows that are sorted by track and time."""

    def __init__(self, tracks: np.ndarray, times: np.ndarray) -> None:
        self.times = times
        self._is_first = np.append(True, tracks[1:] != tracks[:-1])
        self._track = np.cumsum(self._is_first) - 1
        self.sizes = self._within_tracks(times)
        # Stamps that differ only by floating-point noise are the same.
        self.sizes[self.sizes <= 1e-14 * np.abs(times) + 1e-100] = 0
        self.positive = self.sizes[self.sizes > 0]

    def _within_tracks(self, values: np.ndarray) -> np.ndarray:
        steps = np.append(0.0, values[1:] - values[:-1])
        steps[self._is_first] = 0
        return steps

    def _at_start(self, values: np.ndarray) -> np.ndarray:
        return values[self._is_first][self._track]

    def _since_start(self, steps: np.ndarray) -> np.ndarray:
        total = np.cumsum(steps)
        return total - self._at_start(total)

    def _counted_as(self, counts: np.ndarray, regular: np.ndarray | None = None) -> FrameCounts:
        if regular is None:
            regular = np.ones(len(counts), bool)
        # Twelve digits undo the rounding of the sum, so that 0.1 stays 0.1.
        interval = float(f"{self.sizes[regular].sum() / counts[regular].sum():.12g}")
        jitter = np.abs(self.sizes / interval - counts)[regular].max()
        return FrameCounts(interval, counts, ~regular, float(jitter))

    def fit_frame_column(self, frames: np.ndarray) -> FrameCounts | None:
        """Count by the file's frame numbers, unless the times contradict them."""
        counts = self._within_tracks(frames)
        if (counts < 0).any() or (counts % 1 != 0).any() or not counts.any():
            return None
        fit = self._counted_as(counts / np.gcd.reduce(counts.astype(np.int64)))
        if fit.jitter >= _STAMP_TOLERANCE:
            return None
        return fit

    def fit_each_step(self, guess: float) -> FrameCounts | None:
        """Round each step to whole frames of about `guess`. Those far off are irregular."""
        for _ in range(3):
            counts = np.rint(self.sizes / guess)
            regular = np.abs(self.sizes / guess - counts) <= _STEP_TOLERANCE
            if not counts[regular].any():
                return None
            fit = self._counted_as(counts, regular)
            if fit.interval == guess:
                break
            guess = fit.interval
        return fit

    def fit_stamps(self, guess: float) -> FrameCounts | None:
        """For coarse stamps, such as 0.2, 0.3, 0.5 h: steps are far off, but errors never grow."""
        for _ in range(3):
            fit = self._counted_as(np.where(self.sizes > 0, np.rint(self.sizes / guess).clip(1), 0))
            guess = fit.interval
        drift = self._since_start(self.sizes / guess - fit.counts)
        starts = np.flatnonzero(self._is_first)
        spread = np.maximum.reduceat(drift, starts) - np.minimum.reduceat(drift, starts)
        if spread.max() > 2 * _STAMP_TOLERANCE or self._since_start(fit.counts).max() < 10:
            return None
        return fit

    def frame_numbers(self, fit: FrameCounts, movies: np.ndarray) -> np.ndarray:
        """Frames since each movie's first. Counting along tracks keeps drift from adding gaps."""
        origins = np.full(movies.max() + 1, np.inf)
        np.minimum.at(origins, movies, self.times)
        first_frames = np.rint((self._at_start(self.times) - origins[movies]) / fit.interval)
        counts = np.where(fit.irregular, fit.counts.clip(1), fit.counts)
        return (first_frames + self._since_start(counts)).astype(np.int64)


def find_frames(
    spots: Spots,
    clock: str,
    steps: TimeSteps,
    frames: np.ndarray,
    options: ReadingOptions,
    log: Log,
) -> FrameCounts:
    """The frames of one file, from the `steps` of its `clock` and any frame numbers that it has."""
    name = spots.name
    heading = quoted(spots.columns.get(clock, "t"))
    fit = None
    if np.isfinite(frames).all():
        fit = steps.fit_frame_column(frames)
        if fit is None and clock == "time":
            log.note(name, f"the frame numbers do not match {heading}, which is used alone")
    if fit is None:
        fit = _fit_times(steps, expected_interval(spots, clock, options))
    if fit.irregular.sum() > _MOST_IRREGULAR * len(steps.positive):
        row = int(np.argmax(fit.irregular))
        raise InputError(
            f"{name} has no regular frames: {heading} goes from {steps.times[row - 1]:g} to "
            f"{steps.times[row]:g}, where other steps are multiples of {fit.interval:g}; keep "
            "one frame rate in a file, or number the frames in a column and give --frame-column"
        )
    if np.ptp(steps.times) > _MOST_FRAMES * fit.interval:
        raise InputError(
            f"in {name}, {heading} runs from {steps.times.min():g} to {steps.times.max():g} in "
            f"steps of {fit.interval:g}, which is over {_MOST_FRAMES:,} frames; correct the value "
            "that is astray"
        )
    if fit.jitter > 0.01:
        log.note(
            name,
            f"time steps differ from whole frames by up to {fit.jitter:.0%} of a frame, and are "
            "taken as regular",
        )
    return fit


def _fit_times(steps: TimeSteps, expected: float | None) -> FrameCounts:
    if expected and (fit := steps.fit_stamps(expected)) and fit.is_dense_at(expected):
        return fit
    ranked = np.sort(steps.positive)
    typical, short, shortest = (ranked[int(share * (len(ranked) - 1))] for share in (0.5, 0.1, 0))
    guesses = dict.fromkeys((typical, short, shortest))
    fits = [fit for guess in guesses if (fit := steps.fit_each_step(guess))]
    # The longest interval that is good enough, since a short enough one fits anything.
    most_irregular = _MOST_IRREGULAR * len(steps.positive)
    best = min(fits, key=lambda fit: max(fit.irregular.sum(), most_irregular))
    is_exact = not best.irregular.any()
    # Pauses stand out from precise steps, whereas jitter spreads over all of them.
    has_pauses = 0 < best.irregular.sum() <= most_irregular and best.jitter < _STEP_TOLERANCE / 2
    if (is_exact or has_pauses) and best.is_dense_at(best.interval):
        return best
    return steps.fit_stamps(typical) or best
