"""The velocity autocorrelation of tracks, free of localisation noise, in bins of lag.

A step d is the displacement over one frame. Noise of variance σ² adds 2σ² to ⟨d·d⟩ at lag 0,
subtracts σ² at lags ±1 and leaves other lags alone, so the first bin sums lags -1, 0 and 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from velalign.tracks.cells import Cells, first_at
from velalign.tracks.resampling import Bootstrap, ratio

BIN_GROWTH = 1.3
MANY_ZERO_STEPS = 0.25
LONGEST_STRIDE = 10
WELL_SAMPLED = 0.3  # of the pairs at the best-sampled lag


@dataclass(frozen=True, eq=False)
class StepCorrelation:
    """⟨v(0)·v(t)⟩ as `values`, with one row per bootstrap draw and one column per bin.

    A model's value for a bin is `kernel` applied to the model at the times `nodes`. That average
    allows for the width of the bin, and for each velocity being a mean over a frame.
    """

    values: np.ndarray
    speed_correlation: np.ndarray
    """⟨u(0) u(t)⟩ of the local speed u, over its value at long lags.

    A speed that is independent of the direction multiplies `values` by this.
    """
    pairs_per_lag: np.ndarray
    edges: np.ndarray
    """The lags at which the bins begin and the last one ends, in units of `interval`."""
    interval: float
    nodes: np.ndarray
    kernel: np.ndarray
    speed_moment: float
    """⟨u²⟩/⟨u⟩² within tracks, which is 1 for a constant speed."""
    n_blocks: int

    @cached_property
    def lags(self) -> np.ndarray:
        """Each bin's mean lag, as a time."""
        return self.nodes @ self.kernel

    @property
    def widths(self) -> np.ndarray:
        """Each bin's width in frames. The first reaches from lag 0 to 1.5."""
        return np.append(1.5, np.diff(self.edges)[1:])

    @property
    def well_sampled(self) -> np.ndarray:
        """True for the bins to which a good part of the tracks contribute."""
        return self.pairs_per_lag[0] >= WELL_SAMPLED * self.pairs_per_lag[0].max()

    def bin_from(self, lag: float) -> int:
        """The first bin that holds no lag below the time `lag`, or the last one."""
        return int(np.searchsorted(self.edges[:-2] * self.interval, lag * (1 - 1e-6)))


def track_speeds(cells: Cells, places: np.ndarray) -> np.ndarray:
    """Each track's root-mean-square speed between `places`, less the localisation noise."""
    rows = cells.step_rows
    steps = places[rows + 1] - places[rows]
    square = cells.mean_by_track((steps**2).sum(axis=1), rows)
    joined = np.flatnonzero(np.diff(rows) == 1)
    product = cells.mean_by_track((steps[joined] * steps[joined + 1]).sum(axis=1), rows[joined])
    without_noise = np.maximum((square + 2 * product) / 3, square / 30)
    return np.sqrt(without_noise) / cells.frame_interval


def measure(
    cells: Cells,
    places: np.ndarray,
    bootstrap: Bootstrap,
    local_speeds: np.ndarray | None = None,
    free_time: np.ndarray | None = None,
) -> StepCorrelation:
    """Correlate the steps between `places`. It and `local_speeds` have a row for each point.

    `free_time` limits the lags that may follow (row 0) and precede (row 1) each point.
    """
    speeds = track_speeds(cells, places)
    weights = _track_weights(cells, speeds)[cells.track]
    speeds = speeds[cells.track]
    if local_speeds is None:
        local_speeds = speeds
    mean_speeds = cells.mean_by_track(local_speeds[cells.step_rows], cells.step_rows)[cells.track]

    cells, source = cells.interleaved(stride_of(cells))
    places = places[source]
    rows = cells.step_rows
    interval = cells.frame_interval
    at = source[rows]  # the steps' rows before the interleaving
    edges = _bin_edges(int(cells.age.max()))
    moves = places[rows + 1] - places[rows]
    squares = np.column_stack([speeds[at], mean_speeds[at]]) ** 2
    steps = _WeightedSteps(cells.clock[rows], moves, local_speeds[at], squares, weights[at], at)
    if free_time is None:
        sums = steps.pair_sums(edges, bootstrap, None)
    else:
        ahead = free_time[0, at] / interval
        behind = free_time[1, source[rows + 1]] / interval
        sums = steps.pair_sums(edges, bootstrap, ahead)
        sums += steps.reversed().pair_sums(edges, bootstrap, behind[::-1])
    products, speed_products, rms_squares, mean_squares, pairs, lag_sums = sums

    scale = steps.squared_speed(bootstrap)[:, None]
    values = ratio(products, rms_squares) * scale / interval**2
    speed_correlation = ratio(speed_products, mean_squares)
    widths = np.diff(edges)
    mean_lags = np.where(pairs[0] > 0, ratio(lag_sums[0], pairs[0]), edges[:-1])
    nodes, kernel = _quadrature(mean_lags, widths)
    merge = np.eye(len(widths))[:, 1:]  # pools lags 0 and ±1, which cancels the noise
    merge[:2, 0] = 1 / 3, 2 / 3
    return StepCorrelation(
        values=values @ merge,
        speed_correlation=speed_correlation @ merge,
        pairs_per_lag=(pairs / widths)[:, 1:],
        edges=np.delete(edges, 1),
        interval=interval,
        nodes=nodes * interval,
        kernel=kernel @ merge,
        speed_moment=float(speed_correlation[0, 0]),
        n_blocks=bootstrap.n_blocks,
    )


def _track_weights(cells: Cells, speeds: np.ndarray) -> np.ndarray:
    """A weight for each track that keeps a few fast cells from outweighing the rest.

    A short track's own speed counts for less, as it shares its errors with the correlation.
    """
    own = 0.85 * cells.n_points / (cells.n_points + 30)
    return ratio(np.ones(len(speeds)), own * speeds**2 + (1 - own) * np.median(speeds**2))


def stride_of(cells: Cells) -> int:
    """Frames to a step, which is the typical time for which a position stays the same.

    A tracker that repeats a position until the cell has moved keeps its error for that long. Over
    such a step the errors are nearly independent again, and cancel like any other noise.
    """
    zeros = cells.zero_step_fraction
    if zeros <= MANY_ZERO_STEPS:
        return 1
    hold = 1 / max(1 - zeros, 1 / LONGEST_STRIDE)
    return max(1, min(int(hold + 2 / 3), int(cells.age.max()) // 8))


def _bin_edges(longest: int) -> np.ndarray:
    edges = [0, 1, 2]
    while edges[-1] < longest:
        grown = max(edges[-1] + 1, int(edges[-1] * BIN_GROWTH))
        edges.append(min(grown, longest))
    return np.array(edges)


@dataclass(frozen=True, eq=False)
class _WeightedSteps:
    clock: np.ndarray
    moves: np.ndarray
    local_speeds: np.ndarray
    squares: np.ndarray
    """Two columns: the squares of the track's root-mean-square speed and of its mean speed."""
    weight: np.ndarray
    rows: np.ndarray

    def reversed(self) -> "_WeightedSteps":
        columns = (self.moves, self.local_speeds, self.squares, self.weight, self.rows)
        return _WeightedSteps(-self.clock[::-1], *(each[::-1] for each in columns))

    def squared_speed(self, bootstrap: Bootstrap) -> np.ndarray:
        """The mean over all steps, in each draw.

        Each lag draws on a different mix of fast and slow cells, so all are referred to this one.
        The weights count only for the ratio of the root-mean-square speed to the mean speed.
        """
        rms_square, mean_square = self.squares.T

        def total(values: np.ndarray) -> np.ndarray:
            return bootstrap.total(values, self.rows)

        unweighted = ratio(total(mean_square), total(np.ones(len(self.rows))))
        return unweighted * ratio(total(rms_square * self.weight), total(mean_square * self.weight))

    def pair_sums(
        self, edges: np.ndarray, bootstrap: Bootstrap, free_run: np.ndarray | None
    ) -> np.ndarray:
        """Over the pairs in each draw and bin, sums of d·d', u u', both squares, 1 and the lag."""
        clock = self.clock
        count = len(self.clock)
        factors = np.vstack([self.moves.T, self.local_speeds])
        running = np.hstack([np.zeros((len(factors), 1)), np.cumsum(factors, axis=1)])
        elapsed = np.concatenate([[0], np.cumsum(clock)])  # integers: an overflow cancels below
        factors = factors * self.weight
        squares = self.weight * self.squares.T
        # Steps of one block mostly lie together, and summing such runs first is much faster.
        heads = np.flatnonzero(np.diff(bootstrap.block[self.rows], prepend=-1))
        sums = np.empty((6, len(bootstrap.copies), len(edges) - 1))
        start = np.arange(count)
        for index, edge in enumerate(edges[1:]):
            end = stop = first_at(clock, edge)
            if free_run is not None:
                end = np.where(free_run >= edge, stop, start)
            pairs = end - start
            both = factors * (running.take(end, 1) - running.take(start, 1))
            lags = elapsed[end] - elapsed[start] - pairs * clock
            terms = both[:-1].sum(axis=0), both[-1], *(pairs * squares), pairs, lags
            for kind, term in enumerate(terms):
                by_run = np.add.reduceat(term, heads)
                sums[kind, :, index] = bootstrap.total(by_run, self.rows[heads])
            start = stop
        return sums


def _quadrature(mean_lags: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule over each bin's trapezoid of lags, which rises and falls over one frame."""
    points, weights = np.polynomial.legendre.leggauss(3)
    points = (points + 1) / 2
    weights = weights / 2
    flat = widths[:, None] - 1.0
    start = mean_lags[:, None] - flat / 2
    nodes = np.hstack([start - points, start + flat * points, start + flat + points])
    slope = np.broadcast_to(weights * (1 - points), (len(widths), 3))
    shares = np.hstack([slope, flat * weights, slope]) / widths[:, None]
    kernel = np.repeat(np.eye(len(widths)), 9, axis=0) * shares.reshape(-1, 1)
    return np.abs(nodes).ravel(), kernel
