"""The bootstrap over cells, and least squares for all of its draws at once.

In every array of draws, row 0 is the data as measured and the other rows are resamples. The
first resamples, the rows `FIXED`, are the same for every seed. Choices, such as that of the lags to
fit, rest on those alone, so the seed changes only the intervals.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from velalign.analysis.uncertainty import bootstrap_quantiles
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells

DRAWS = 1000
FIXED_DRAWS = 200
FIXED = slice(FIXED_DRAWS + 1)
FEW_CELLS = 10
MOST_BLOCKS = 500


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`block` numbers the block of each point; `copies` counts the blocks in each draw."""

    block: np.ndarray
    copies: np.ndarray

    @classmethod
    def of(cls, cells: Cells, stream: int, seed: int | None) -> "Bootstrap":
        """Resample `cells`. Each `stream` is independent, and no `seed` gives the fixed draws."""
        block = cells.track % MOST_BLOCKS  # pooled cells are as independent as single ones
        if cells.n_tracks < FEW_CELLS:
            # Too few cells to resample: stretches of their tracks stand in for more.
            pieces = math.ceil(FEW_CELLS / cells.n_tracks)
            row = np.arange(len(block)) - cells.first[cells.track]
            block = block * pieces + row * pieces // cells.n_points[cells.track]
        n_blocks = int(block.max()) + 1
        even = np.full(n_blocks, 1 / n_blocks)
        copies = [np.random.default_rng([stream, 0]).multinomial(n_blocks, even, FIXED_DRAWS)]
        if seed is not None:
            rng = np.random.default_rng([stream, 1, seed])
            copies.append(rng.multinomial(n_blocks, even, DRAWS - FIXED_DRAWS))
        return cls(block, np.vstack([np.ones(n_blocks), *copies]))

    @classmethod
    def one_by_one(cls, cells: Cells) -> "Bootstrap":
        """A draw for each track alone, which gives any measure of each cell."""
        return cls(cells.track, sparse.identity(cells.n_tracks, format="csr"))

    @property
    def n_blocks(self) -> int:
        """The number of units that are resampled."""
        return self.copies.shape[1]

    def total(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The sum in each draw of values that belong to `rows`."""
        return self.copies @ np.bincount(self.block[rows], values, self.n_blocks)


def estimate(draws: np.ndarray, n_blocks: int) -> Estimate:
    """The measured value with the percentile interval of its `draws`, from `n_blocks` units."""
    low, high = np.quantile(draws[1:], bootstrap_quantiles(n_blocks), method="nearest")
    value = float(draws[0])
    return Estimate(value, min(float(low), value), max(float(high), value))


def standard_error(draws: np.ndarray) -> np.ndarray:
    """The standard deviation of each column over the fixed resamples."""
    return draws[FIXED][1:].std(axis=0)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """A quotient that is 0 where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


@dataclass(frozen=True, eq=False)
class ShapeFit:
    """For each draw: the best shape as a fractional row, its amplitude, and their product."""

    index: np.ndarray
    amplitude: np.ndarray
    curve: np.ndarray


def best_fit(values: np.ndarray, weights: np.ndarray, shapes: np.ndarray) -> ShapeFit:
    """Fit each row of `values` with one of `shapes`, which follow a parameter on a fine grid."""
    overlap = np.maximum((weights * values) @ shapes.T, 0)
    score = ratio(overlap**2, weights @ (shapes**2).T)
    best = score.argmax(axis=1)
    # A parabola through the best score and its neighbours finds the peak between grid points.
    middle = np.clip(best, 1, len(shapes) - 2)
    before, peak, after = (score[np.arange(len(score)), middle + shift] for shift in (-1, 0, 1))
    index = best + (best == middle) * ratio(after - before, 2 * (2 * peak - before - after))
    below = np.minimum(index.astype(int), len(shapes) - 2)
    shape = shapes[below] + (index - below)[:, None] * (shapes[below + 1] - shapes[below])
    amplitude = ratio((weights * values * shape).sum(axis=1), (weights * shape**2).sum(axis=1))
    amplitude = np.maximum(amplitude, 0)
    return ShapeFit(index, amplitude, amplitude[:, None] * shape)


def on_grid(index: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The parameter's value at a fractional `index` of its `grid`."""
    return np.interp(index, np.arange(len(grid)), grid)
