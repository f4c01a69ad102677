"""Speed, straightness, spread and direction, straight from the positions.

Each measure comes as an array of draws: those of the bootstrap, or one for each cell.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from velalign.analysis.uncertainty import bootstrap_quantiles
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.resampling import Bootstrap, best_fit, estimate, on_grid, ratio, standard_error

LAG_GROWTH = 1.25
FEWEST_LAGS = 4
# A persistent random walk's exponent falls to 1.25 once its MSD's slope is within 3% of the last.
SETTLED_EXPONENTS = (0.75, 1.25)
CLEAR_OF_ZERO = 3  # standard errors
STEP = 2 / 3  # of a cell's length: clear of its wobble, and too short for much turning
FADE = 1 / 3  # of the longest lag: few tracks reach the late lags, and their errors are alike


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
    """The decay `time` of the autocorrelation of direction, and its bootstrap `draws`.

    Directions are those of displacements over `step` frames. The `curve` is fitted at the `lags`,
    in frames, of which there are none if the direction is lost before the first.
    """

    time: Estimate
    draws: np.ndarray
    curve: Band
    step: int
    lags: np.ndarray


@dataclass(frozen=True, eq=False)
class Displacements:
    """Measures of the `cells`' motion, in their units, for each draw of the `bootstrap`."""

    cells: Cells
    bootstrap: Bootstrap

    def speed(self) -> np.ndarray:
        """Total path over total time, with a straight line across any missed frames."""
        links = np.flatnonzero(np.diff(self.cells.track) == 0)
        durations = np.diff(self.cells.frame)[links] * self.cells.frame_interval
        return self._mean(np.diff(self.cells.path)[links] / durations, links, durations)

    def straightness(self, frames: int) -> np.ndarray:
        """Net displacement over path in windows of `frames`. Every cell counts alike."""
        path = self.cells.path
        rows, later = self.cells.later(frames)
        moved = path[later] > path[rows]
        rows = rows[moved]
        later = later[moved]
        shares = np.abs(self._moves(rows, later)) / (path[later] - path[rows])
        track = self.cells.track[rows]
        return self._mean(np.minimum(shares, 1), rows, 1 / np.bincount(track)[track])

    def axis_share(self, axes: np.ndarray | None, step: int) -> np.ndarray:
        """The share of the squared steps, over `step` frames, that lies along each track's axis.

        Without `axes`, a track's is that which the other cells of its field prefer.
        """
        cells = self.cells
        rows, later = cells.later(step)
        squares = self._moves(rows, later) ** 2  # squaring makes both ways along an axis alike
        own = ratio(cells.mean_by_track(squares, rows), cells.mean_by_track(np.abs(squares), rows))
        if axes is None:
            field = cells.field[cells.first]
            shared = np.bincount(field, own.real) + 1j * np.bincount(field, own.imag)
            others = shared[field] - own
            axes = np.sqrt(ratio(others, np.abs(others) * (np.abs(others) > 1e-9)))
        turned = own * axes.conj() ** 2
        return self._mean((1 + turned.real[turned != 0]) / 2, cells.first[turned != 0])

    def forward_migration(self, direction: complex) -> np.ndarray:
        """Each track's net displacement towards the unit vector `direction`, over its path."""
        cells = self.cells
        path = cells.path[cells.last] - cells.path[cells.first]
        forward = (self._moves(cells.first, cells.last) / direction).real
        return self._mean(forward[path > 0] / path[path > 0], cells.first[path > 0])

    def straightness_curve(self, frames: int) -> Band:
        """The straightness for shorter windows, up to that of `frames`."""
        windows = _growing_lags(frames)
        return self._band(windows, np.column_stack([self.straightness(n) for n in windows]))

    @cached_property
    def msd(self) -> Band:
        """The mean squared displacement, over all cells and starting times."""
        lags = _growing_lags(self.cells.reach)
        columns = []
        for lag in lags:
            rows, later = self._pairs(lag)
            columns.append(self._mean(np.abs(self._moves(rows, later)) ** 2, rows))
        return self._band(lags, np.column_stack(columns))

    def spread(self, dimensions: int) -> Spread:
        """The MSD's growth over the last factor of two in lag, as MSD → 2 × `dimensions` × D t."""
        long = self.cells.reach
        short = max(long // 2, 1)
        lags = short * self.cells.frame_interval, long * self.cells.frame_interval
        # Both lags use the same starts, since fast cells leave the field before the longer one.
        far_rows, far = self._pairs(long)
        near_rows, near = self.cells.later(short)
        rows, of_far, of_near = np.intersect1d(far_rows, near_rows, return_indices=True)
        early = self._mean(np.abs(self._moves(rows, near[of_near])) ** 2, rows)
        late = self._mean(np.abs(self._moves(rows, far[of_far])) ** 2, rows)
        if short == long or not (early[0] > 0 and late[0] > 0):
            return Spread(Estimate(), Estimate(), lags)
        with np.errstate(divide="ignore", invalid="ignore"):
            exponent = self.estimate(np.log(late / early) / math.log(long / short))
        if not SETTLED_EXPONENTS[0] <= exponent.value <= SETTLED_EXPONENTS[1]:
            return Spread(Estimate(), exponent, lags)
        slope = np.maximum(late - early, 0) / (lags[1] - lags[0])
        return Spread(self.estimate(slope / (2 * dimensions)), exponent, lags)

    def direction_loss(self, cell_length: float) -> DirectionLoss:
        """How soon cells lose their direction, by the mean cosine of the angle that they turn.

        A direction is taken over the time in which cells move most of `cell_length`, and not over
        a frame, so that the camera does not set the scale.
        """
        interval = self.cells.frame_interval
        msd = self.msd
        time = np.interp(STEP * cell_length, np.sqrt(np.maximum.accumulate(msd.value)), msd.lag)
        step = max(int(min(time / interval + 0.5, self.cells.reach / 4)), 1)
        lags = step - 1 + _growing_lags(max(self.cells.reach - step + 1, 1))
        cosines = self._cosines(step, lags)
        curve = self._band(lags, cosines)
        used = np.isfinite(cosines[0])
        if len(curve.lag) > FEWEST_LAGS and curve.value[0] < curve.value[1]:
            used[used.argmax()] = False  # adjacent steps share a point, whose noise lowers this
        lags = lags[used]
        cosines = cosines[:, used]
        unfitted = DirectionLoss(Estimate(), np.empty(0), curve, step, lags[:0])
        if len(lags) < 2:
            return unfitted
        if cosines[0, 0] <= CLEAR_OF_ZERO * standard_error(np.nan_to_num(cosines[:, 0])):
            if cosines[0, 0] < 1 / math.e:
                return unfitted._replace(time=Estimate(math.nan, 0.0, lags[0] * interval))
            return unfitted
        draws = self._decay_times(lags, cosines)
        found = self.estimate(draws)
        if found.ci_low == 0:
            found = found.spanning([lags[0] * interval])
        if found.ci_low == math.inf:  # no draw shows any loss
            found = found.spanning([lags[-1] * interval])
        if not 0 < found.value < math.inf:
            found = found._replace(value=math.nan)
        return DirectionLoss(found, draws, curve, step, lags)

    def direction_times(self, like: DirectionLoss) -> np.ndarray:
        """The decay time in each draw, with the step and the lags of another fit."""
        if not len(like.lags):
            return np.full(self.bootstrap.copies.shape[0], np.nan)
        return self._decay_times(like.lags, self._cosines(like.step, like.lags))

    def estimate(self, draws: np.ndarray) -> Estimate:
        """The measured value with its interval, from the bootstrap's `draws`."""
        defined = ~np.isnan(draws)
        if not defined[0]:
            return Estimate()
        return estimate(draws[defined], self.bootstrap.n_blocks)

    def _decay_times(self, lags: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        """Of the exponential that fits each row best: 0 if it falls at once, and inf if never."""
        times = np.geomspace(0.25, 100 * lags[-1], 200)
        weights = np.gradient(lags) * np.exp(-lags / (FADE * lags[-1])) * np.isfinite(cosines)
        weights[:, 0] /= 2
        fit = best_fit(np.nan_to_num(cosines), weights, np.exp((lags[0] - lags) / times[:, None]))
        found = np.exp(on_grid(fit.index, np.log(times))) * self.cells.frame_interval
        found[fit.index == 0] = 0
        found[fit.index == len(times) - 1] = math.inf
        return np.where(np.isfinite(cosines).sum(axis=1) > 1, found, np.nan)

    def _pairs(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        # Close starts repeat each other, and leaving some out saves most of the time.
        rows, later = self.cells.later(lag)
        kept = self.cells.age[rows] % (1 + lag // 16) == 0
        return rows[kept], later[kept]

    def _moves(self, rows: np.ndarray, later: np.ndarray) -> np.ndarray:
        return self.cells.points[later] - self.cells.points[rows]

    def _mean(
        self, values: np.ndarray, rows: np.ndarray, weights: float | np.ndarray = 1.0
    ) -> np.ndarray:
        """In each draw, or NaN in a draw that holds none of the `rows`."""
        weights = np.broadcast_to(weights, len(rows))
        total = self.bootstrap.total(weights, rows)
        means = ratio(self.bootstrap.total(weights * values, rows), total)
        return np.where(total > 0, means, np.nan)

    def _directions(self, step: int) -> np.ndarray:
        """A unit complex number for the displacement over `step` frames from each row, or 0."""
        directions = np.zeros(len(self.cells.track), complex)
        rows, later = self.cells.later(step)
        moves = self._moves(rows, later)
        directions[rows] = ratio(moves, np.abs(moves))
        return directions

    def _cosines(self, step: int, lags: np.ndarray) -> np.ndarray:
        directions = self._directions(step)
        columns = []
        for lag in lags:
            rows, later = self._pairs(lag)
            products = directions[later] * directions[rows].conj()
            columns.append(self._mean(products[products != 0].real, rows[products != 0]))
        return np.column_stack(columns)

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
