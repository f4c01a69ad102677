"""Speed, straightness, spread and the loss of direction, straight from the positions."""

import bisect
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from velalign.analysis.uncertainty import bootstrap_quantiles
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells, as_complex
from velalign.tracks.resampling import Bootstrap, estimate, ratio, standard_error

LAG_GROWTH = 1.25
FEWEST_LAGS = 4
# A persistent random walk's exponent falls to 1.25 once its MSD's slope is within 3% of the last.
SETTLED_EXPONENTS = (0.75, 1.25)
NEARLY_BEST = 0.98
PAST_THE_BEST = 0.9
CLEAR_OF_ZERO = 3  # standard errors
NOTHING_LEFT = 0.05


class Band(NamedTuple):
    """A curve over the time `lag`, with its 95% band."""

    lag: np.ndarray
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Spread(NamedTuple):
    """How the MSD grows between two `lags`. The diffusivity is unknown until that has settled."""

    diffusivity: Estimate
    exponent: Estimate
    lags: tuple[float, float]


class DirectionLoss(NamedTuple):
    """The time for the autocorrelation of direction to fall by e, from its first lag, `start`.

    Directions are those of displacements over the time `step`. `draws` are the time's bootstrap
    draws, or None if the direction is lost before the start.
    """

    time: Estimate
    draws: np.ndarray | None
    curve: Band
    step: float
    start: float


@dataclass(frozen=True, eq=False)
class Displacements:
    """Measures of the `cells`' motion, in their units, with intervals from the `bootstrap`."""

    cells: Cells
    bootstrap: Bootstrap

    @cached_property
    def reach(self) -> int:
        """The longest lag used, in frames: that which half of all points have room for."""
        durations = self.cells.age[self.cells.last]
        longest = int(durations.max())

        def points_without_room(lag: int) -> int:
            return int(np.minimum(durations, lag).sum())

        half = bisect.bisect(range(1, longest + 1), durations.sum() / 2, key=points_without_room)
        return max(half, min(FEWEST_LAGS, longest))

    def speed(self) -> Estimate:
        """Total path over total time, with a straight line across any missed frames."""
        links = np.flatnonzero(np.diff(self.cells.track) == 0)
        durations = np.diff(self.cells.frame)[links] * self.cells.frame_interval
        path = self.bootstrap.total(np.diff(self._path)[links], links)
        return self._estimate(ratio(path, self.bootstrap.total(durations, links)))

    def straightness(self, frames: int) -> Estimate:
        """Net displacement over path in windows of `frames`. Every cell counts alike."""
        return self._estimate(self._straightness(frames))

    def straightness_curve(self, frames: int) -> Band:
        """The same for shorter windows, up to that of `frames`."""
        windows = _growing_lags(frames)
        return self._band(windows, np.column_stack([self._straightness(n) for n in windows]))

    def msd_curve(self) -> Band:
        """The mean squared displacement, over all cells and starting times."""
        lags, columns = _growing_lags(self.reach), []
        for lag in lags:
            rows, later = self._pairs(lag)
            columns.append(self._mean(self._squares(rows, later), rows))
        return self._band(lags, np.column_stack(columns))

    def spread(self, dimensions: int) -> Spread:
        """The MSD's growth over the last factor of two in lag, as MSD → 2 × `dimensions` × D t."""
        long = self.reach
        short = max(long // 2, 1)
        interval = self.cells.frame_interval
        lags = short * interval, long * interval
        # Both lags use the same starts, since fast cells leave the field before the longer one.
        rows, far = self._pairs(long)
        near = self._row_after(short)[rows]
        rows, near, far = (each[near >= 0] for each in (rows, near, far))
        early = self._mean(self._squares(rows, near), rows)
        late = self._mean(self._squares(rows, far), rows)
        if short == long or not (early[0] > 0 and late[0] > 0):
            return Spread(Estimate(), Estimate(), lags)
        with np.errstate(divide="ignore", invalid="ignore"):
            exponent = self._estimate(np.log(late / early) / math.log(long / short))
        if not SETTLED_EXPONENTS[0] <= exponent.value <= SETTLED_EXPONENTS[1]:
            return Spread(Estimate(), exponent, lags)
        slope = np.maximum(late - early, 0) / (lags[1] - lags[0])
        return Spread(self._estimate(slope / (2 * dimensions)), exponent, lags)

    def direction_loss(self) -> DirectionLoss:
        """How soon cells lose their direction, by the mean cosine of the angle that they turn."""
        step, interval = self._clearest_step(), self.cells.frame_interval
        directions = self._directions(step)
        lags = step - 1 + _growing_lags(max(self.reach - step + 1, 1))
        cosines = np.column_stack([self._mean_cosine(directions, lag) for lag in lags])
        curve = self._band(lags, cosines)
        sampled = np.isfinite(cosines[0])
        if sampled.sum() < 2:
            return DirectionLoss(Estimate(), None, curve, step * interval, math.nan)
        times, cosines = lags[sampled] * interval, cosines[:, sampled]
        cosines = np.where(np.isnan(cosines), cosines[0], cosines)  # lags that a resample lacks
        start = float(times[0])
        if cosines[0, 0] <= CLEAR_OF_ZERO * standard_error(cosines[:, 0]):
            already_lost = Estimate()
            if cosines[0, 0] < 1 / math.e:
                already_lost = Estimate(math.nan, 0.0, start)
            return DirectionLoss(already_lost, None, curve, step * interval, start)
        draws = _time_to_fall(times - start, ratio(cosines, cosines[:, :1]))
        time = self._estimate(draws)
        if time.ci_low == 0:
            time = time.spanning([times[1] - start])
        if time.ci_low == math.inf:  # no draw shows any loss
            time = time.spanning([times[-1] - start])
        if not 0 < time.value < math.inf:
            time = time._replace(value=math.nan)
        return DirectionLoss(time, draws, curve, step * interval, start)

    @cached_property
    def _points(self) -> np.ndarray:
        return as_complex(self.cells.position)

    @cached_property
    def _path(self) -> np.ndarray:
        """The path so far. Only differences within a track mean anything."""
        links = np.abs(np.diff(self._points)) * (np.diff(self.cells.track) == 0)
        return np.append(0, np.cumsum(links))

    def _pairs(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        # Close starts repeat each other, and leaving some out saves most of the time.
        rows, later = self.cells.later(lag, every=1 + lag // 16)
        if len(rows) < self.cells.n_tracks:
            return self.cells.later(lag)
        return rows, later

    def _row_after(self, lag: int) -> np.ndarray:
        """For each row, the one `lag` frames later, or -1."""
        found = np.full(len(self._points), -1)
        rows, later = self.cells.later(lag)
        found[rows] = later
        return found

    def _squares(self, rows: np.ndarray, later: np.ndarray) -> np.ndarray:
        return np.abs(self._points[later] - self._points[rows]) ** 2

    def _mean(
        self, values: np.ndarray, rows: np.ndarray, weights: float | np.ndarray = 1.0
    ) -> np.ndarray:
        """In each draw, or NaN in a draw that holds none of the `rows`."""
        weights = np.broadcast_to(weights, len(rows))
        total = self.bootstrap.total(weights, rows)
        return np.where(
            total > 0, ratio(self.bootstrap.total(weights * values, rows), total), np.nan
        )

    def _straightness(self, frames: int) -> np.ndarray:
        rows, later = self.cells.later(frames)
        moved = self._path[later] > self._path[rows]
        rows, later = rows[moved], later[moved]
        shares = np.sqrt(self._squares(rows, later)) / (self._path[later] - self._path[rows])
        track = self.cells.track[rows]
        return self._mean(np.minimum(shares, 1), rows, 1 / np.bincount(track)[track])

    def _directions(self, step: int) -> np.ndarray:
        """A unit complex number for the displacement over `step` frames from each row, or 0."""
        directions = np.zeros(len(self._points), complex)
        rows, later = self.cells.later(step)
        moves = self._points[later] - self._points[rows]
        directions[rows] = ratio(moves, np.abs(moves))
        return directions

    def _mean_cosine(self, directions: np.ndarray, lag: int) -> np.ndarray:
        rows, later = self._pairs(lag)
        products = directions[later] * directions[rows].conj()
        defined = products != 0
        return self._mean(products[defined].real, rows[defined])

    def _clearest_step(self) -> int:
        """The shortest step, in frames, over which successive directions agree nearly best.

        Shorter steps are mostly jitter, and longer ones hide the turning.
        """
        steps, agreements = [], []
        for step in _growing_lags(max(self.reach // 4, 1)):
            steps.append(int(step))
            agreements.append(np.nan_to_num(self._mean_cosine(self._directions(step), step)[0]))
            if max(agreements) > 0 and agreements[-1] < PAST_THE_BEST * max(agreements):
                break
        return steps[int(np.argmax(np.array(agreements) >= NEARLY_BEST * max(agreements)))]

    def _estimate(self, draws: np.ndarray) -> Estimate:
        defined = ~np.isnan(draws)
        if not defined[0]:
            return Estimate()
        return estimate(draws[defined], self.bootstrap.n_blocks)

    def _band(self, lags: np.ndarray, draws: np.ndarray) -> Band:
        shown = np.isfinite(draws[0])
        quantiles = bootstrap_quantiles(self.bootstrap.n_blocks)
        low, high = np.nanquantile(draws[:, shown], quantiles, axis=0).reshape(2, -1)
        return Band(lags[shown] * self.cells.frame_interval, draws[0, shown], low, high)


def _growing_lags(longest: int) -> np.ndarray:
    lags = [1]
    while lags[-1] < longest:
        grown = max(lags[-1] + 1, int(lags[-1] * LAG_GROWTH))
        lags.append(min(grown, longest))
    return np.array(lags)


def _time_to_fall(times: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """When each row of `shares`, which start at 1, first reaches 1/e.

    Between lags, and beyond the last, it is taken to fall exponentially. The time is 0 where
    nothing is left by the second lag, and inf where nothing is lost.
    """
    fallen = -np.log(np.maximum(shares, NOTHING_LEFT))
    fallen[:, 0] = 0
    crosses = (fallen >= 1).any(axis=1)
    after = np.where(crosses, (fallen >= 1).argmax(axis=1), len(times) - 1)
    before = np.where(crosses, after - 1, 0)
    rows = np.arange(len(shares))
    slope = (fallen[rows, after] - fallen[rows, before]) / (times[after] - times[before])
    found = times[before] + ratio(1 - fallen[rows, before], slope)
    found[fallen[rows, after] <= 1e-9] = math.inf
    found[shares[:, 1] <= NOTHING_LEFT] = 0
    return found
