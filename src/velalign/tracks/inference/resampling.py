"""The bootstrap over cells, and estimates with their 95% intervals.

In every array of draws, row 0 is the data as measured and the other rows are resamples. The
first resamples are the same for every seed. They alone steer choices, such as that of the lags, so
the seed sets only the intervals.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from velalign.analysis.uncertainty import bootstrap_quantiles
from velalign.tracks.inference.cells import Cells

DRAWS, FIXED_DRAWS = 1000, 200
STEERING = slice(FIXED_DRAWS + 1)
FEW_CELLS = 10
MOST_BLOCKS = 500


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval, whose ends are 0 or inf where the data set no limit."""

    value: float
    low: float
    high: float

    @property
    def ci(self) -> tuple[float, float]:
        return self.low, self.high

    def spanning(self, ends: Iterable[float]) -> "Estimate":
        every = [*self.ci, *map(float, ends)]
        return Estimate(self.value, min(every), max(every))


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`block` numbers the block of each point; `copies` counts the blocks in each draw."""

    block: np.ndarray
    copies: np.ndarray

    @classmethod
    def of(cls, cells: Cells, stream: int, seed: int | None) -> "Bootstrap":
        """Each `stream` is independent. Without a seed there are only the fixed draws."""
        block = cells.track % MOST_BLOCKS  # pooled cells are as independent as single ones
        if cells.n_tracks < FEW_CELLS:
            # Too few cells to resample: stretches of their tracks stand in for more.
            pieces = -(-FEW_CELLS // cells.n_tracks)
            row = np.arange(len(block)) - cells.first[cells.track]
            block = block * pieces + row * pieces // cells.n_points[cells.track]
        n_blocks = int(block.max()) + 1
        even = np.full(n_blocks, 1 / n_blocks)
        copies = [np.random.default_rng([stream, 0]).multinomial(n_blocks, even, FIXED_DRAWS)]
        if seed is not None:
            rng = np.random.default_rng([stream, 1, seed])
            copies.append(rng.multinomial(n_blocks, even, DRAWS - FIXED_DRAWS))
        return cls(block, np.vstack([np.ones(n_blocks), *copies]))

    @property
    def n_blocks(self) -> int:
        return self.copies.shape[1]

    def total(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The sum in each draw of values that belong to `rows`."""
        return self.copies @ np.bincount(self.block[rows], values, self.n_blocks)


def estimate(draws: np.ndarray, n_blocks: int) -> Estimate:
    low, high = np.quantile(draws[1:], bootstrap_quantiles(n_blocks), method="nearest")
    value = float(draws[0])
    return Estimate(value, min(float(low), value), max(float(high), value))


def scatter(draws: np.ndarray) -> np.ndarray:
    """The standard error, from the fixed draws."""
    return draws[STEERING][1:].std(axis=0)


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """A quotient that is 0 where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
