"""The velocity autocorrelation of tracks, free of localisation noise, in bins of lag.

A step d is the displacement over one frame. Noise of variance σ² adds 2σ² to ⟨d·d⟩ at lag 0,
subtracts σ² at lags ±1 and leaves other lags alone, so the first bin sums lags -1, 0 and 1.
"""

from dataclasses import dataclass

import numpy as np

from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.resampling import Bootstrap, ratio

BIN_GROWTH = 1.3
MANY_ZERO_STEPS = 0.25
LONGEST_STRIDE = 10


@dataclass(frozen=True, eq=False)
class Correlation:
    """⟨v(0)·v(t)⟩ with one row per bootstrap draw and one column per bin.

    A model's value for a bin is `kernel` applied to the model at the times `nodes`. That average
    allows for the width of the bin, and for each velocity being a mean over a frame.
    """

    values: np.ndarray
    pairs_per_lag: np.ndarray
    widths: np.ndarray
    nodes: np.ndarray
    kernel: np.ndarray
    noise: float
    n_blocks: int

    @property
    def lags(self) -> np.ndarray:
        return self.nodes @ self.kernel


def track_speeds(cells: Cells, places: np.ndarray, used: np.ndarray | None = None) -> np.ndarray:
    """Each track's root-mean-square speed over the `used` steps, less the localisation noise."""
    rows = cells.step_rows if used is None else cells.step_rows[used]
    steps = places[rows + 1] - places[rows]
    square = cells.mean_by_track((steps**2).sum(axis=1), rows)
    joined = np.flatnonzero(np.diff(rows) == 1)
    product = cells.mean_by_track((steps[joined] * steps[joined + 1]).sum(axis=1), rows[joined])
    return np.sqrt(np.maximum((square + 2 * product) / 3, square / 30)) / cells.frame_interval


def measure(
    cells: Cells, places: np.ndarray, bootstrap: Bootstrap, free_time: np.ndarray | None = None
) -> Correlation:
    """Correlate the steps between `places`, which has a row for each point of `cells`.

    `free_time` limits the lags that may follow (row 0) and precede (row 1) each point.
    """
    cells, source = cells.interleaved(_stride(cells))
    places, rows, interval = places[source], cells.step_rows, cells.frame_interval
    edges = _bin_edges(int(cells.age.max()))
    if free_time is None:
        runs: list[np.ndarray | None] = [None]
        used = None
    else:
        ahead, behind = free_time[0, source[rows]], free_time[1, source[rows + 1]]
        runs, used = [ahead / interval, behind[::-1] / interval], np.maximum(ahead, behind) > 0
    speed_square = track_speeds(cells, places, used)[cells.track[rows]] ** 2
    steps = places[rows + 1] - places[rows]
    products, scales, pairs, lag_sums = np.sum(
        [
            _pair_sums(
                sense * cells.clock[rows][::sense],
                steps[::sense],
                speed_square[::sense],
                edges,
                bootstrap,
                source[rows][::sense],
                free_run,
            )
            for sense, free_run in zip((1, -1), runs, strict=False)
        ],
        axis=0,
    )
    # Each lag draws on a different mix of fast and slow cells. Refer all to the mix at lag 0.
    values = ratio(products, scales) * ratio(scales[:, :1], pairs[:, :1]) / interval**2
    widths = np.diff(edges)
    mean_lags = np.where(pairs[0] > 0, ratio(lag_sums[0], pairs[0]), edges[:-1])
    nodes, kernel = _quadrature(mean_lags, widths)
    merge = np.eye(len(widths))[:, 1:]
    merge[:2, 0] = 1 / 3, 2 / 3
    merged = values @ merge
    return Correlation(
        values=merged,
        pairs_per_lag=(pairs / widths)[:, 1:],
        widths=np.append(1.5, widths[2:]),
        nodes=nodes * interval,
        kernel=kernel @ merge,
        noise=float(np.sqrt(max(values[0, 0] - merged[0, 0], 0) / 2) * interval),
        n_blocks=bootstrap.n_blocks,
    )


def _stride(cells: Cells) -> int:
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
        edges.append(min(max(edges[-1] + 1, int(edges[-1] * BIN_GROWTH)), longest))
    return np.array(edges)


def _pair_sums(
    clock: np.ndarray,
    steps: np.ndarray,
    speed_square: np.ndarray,
    edges: np.ndarray,
    bootstrap: Bootstrap,
    rows: np.ndarray,
    free_run: np.ndarray | None,
) -> np.ndarray:
    """Over the pairs of steps in each draw and bin, the sums of d·d', speed², 1 and the lag."""
    travelled = np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)])
    elapsed = np.concatenate([[0], np.cumsum(clock)])  # integers: an overflow cancels below
    sums = np.empty((4, len(bootstrap.copies), len(edges) - 1))
    start = np.arange(len(clock))
    for index, edge in enumerate(edges[1:]):
        stop = np.searchsorted(clock, clock + edge)
        end = stop if free_run is None else np.where(free_run >= edge, stop, start)
        pairs = end - start
        terms = (
            np.einsum("ij,ij->i", steps, travelled.take(end, 0) - travelled.take(start, 0)),
            pairs * speed_square,
            pairs,
            elapsed[end] - elapsed[start] - pairs * clock,
        )
        sums[:, :, index] = [bootstrap.total(term, rows) for term in terms]
        start = stop
    return sums


def _quadrature(mean_lags: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's rule over each bin's trapezoid of lags, which rises and falls over one frame."""
    points, weights = np.polynomial.legendre.leggauss(3)
    points, weights = (points + 1) / 2, weights / 2
    flat = widths[:, None] - 1.0
    start = mean_lags[:, None] - flat / 2
    nodes = np.hstack([start - points, start + flat * points, start + flat + points])
    slope = np.broadcast_to(weights * (1 - points), (len(widths), 3))
    shares = np.hstack([slope, flat * weights, slope]) / widths[:, None]
    kernel = np.repeat(np.eye(len(widths)), 9, axis=0) * shares.reshape(-1, 1)
    return np.abs(nodes).ravel(), kernel
