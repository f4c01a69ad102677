"""v0 and P from free cells, for which ⟨v(0)·v(t)⟩ = v0² exp(-t/P)."""

from dataclasses import dataclass

import numpy as np

from velalign.tracks.inference import covariance, fitting
from velalign.tracks.inference.cells import Cells
from velalign.tracks.inference.resampling import Bootstrap, Estimate, estimate

FITTED_PERSISTENCE_TIMES = 4
GRID_POINTS = 250


@dataclass(frozen=True, eq=False)
class FreeFit:
    speed: Estimate
    persistence: Estimate
    persistence_draws: np.ndarray
    comparison: fitting.Comparison
    n_blocks: int
    at_edge: bool
    """Whether the best P is the shortest or longest tried, and so means nothing."""


def fit_free(cells: Cells, rng: np.random.Generator) -> FreeFit:
    correlation = covariance.measure(cells, cells.position, Bootstrap.of(cells, rng))
    fitting.require_enough_lags(correlation, "free")
    grid = np.geomspace(cells.frame_interval / 8, 30 * correlation.lags[-1], GRID_POINTS)
    shapes = np.exp(-correlation.nodes / grid[:, None]) @ correlation.kernel
    persistence = np.inf
    for _ in range(3):  # the lags worth fitting depend on the answer
        longest = FITTED_PERSISTENCE_TIMES * persistence
        weights = fitting.weights_between(correlation, 0, longest, fade=persistence)
        first = fitting.best_fit(correlation.values[:1], weights[:1], shapes)
        persistence = fitting.on_grid(first.index, grid)[0]
    fit = fitting.best_fit(correlation.values, weights, shapes)
    fitting.require_motion(fit.amplitude[0], "free")
    # One coordinate of a free cell holds half of its squared speed.
    speeds = np.sqrt(fit.amplitude * (2 if cells.is_one_dimensional else 1))
    draws = fitting.on_grid(fit.index, grid)
    speed, time = estimate(speeds, correlation.n_blocks), estimate(draws, correlation.n_blocks)
    too_short, too_long = time.low <= grid[0], time.high >= grid[-1]
    return FreeFit(
        speed=Estimate(speed.value, speed.low, np.inf if too_short else speed.high),
        persistence=Estimate(
            time.value, 0.0 if too_short else time.low, np.inf if too_long else time.high
        ),
        persistence_draws=draws,
        comparison=fitting.compare(correlation, weights, fit.curve),
        n_blocks=correlation.n_blocks,
        at_edge=not grid[0] < time.value < grid[-1],
    )
