"""Weighted least squares of amplitude × shape, for all bootstrap draws at once."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from velalign.base.errors import InputError
from velalign.tracks.inference.covariance import StepCorrelation
from velalign.tracks.resampling import ratio, standard_error

FEWEST_BINS = 3
FALSE_ALARM = 1e-3
FADES = 7  # the fit ends after this many of the weights' fading times


@dataclass(frozen=True, eq=False)
class ShapeFit:
    """For each draw: the best shape as a fractional row, its amplitude, and their product."""

    index: np.ndarray
    amplitude: np.ndarray
    curve: np.ndarray


def has_enough_lags(correlation: StepCorrelation) -> bool:
    """Whether the first bins, which any fit needs, all hold pairs of steps."""
    return np.count_nonzero(correlation.pairs_per_lag[0, :FEWEST_BINS]) == FEWEST_BINS


def require_signal(correlation: StepCorrelation, option: str) -> None:
    """Refuse tracks that leave nothing to fit, naming the argument `option` that gave them."""
    if not has_enough_lags(correlation):
        raise InputError(
            "the tracks are too short, or miss too many frames, to show how the velocity changes; "
            "give longer tracks, or check the frame interval with `velalign tracks`",
            option,
        )
    if not correlation.values[0, 0] > 0:
        raise InputError("these cells move no more than their noise; give moving cells", option)


def weights_from(correlation: StepCorrelation, first: int, fade: float) -> np.ndarray:
    """Each bin's pairs from bin `first` on, fading over the time `fade`.

    Later lags mostly repeat the errors of earlier ones. Weights from the sample's own covariance
    would be biased where reversals are few.
    """
    since = correlation.lags - correlation.lags[first]
    shortest = since[min(first + FEWEST_BINS, len(since)) - 1]
    fade = max(fade, shortest, correlation.interval)
    fitted = (since >= 0) & (since <= FADES * fade)
    fading = np.exp(-np.maximum(since, 0) / fade) * fitted
    return correlation.pairs_per_lag * correlation.widths * fading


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


def beyond_chance(draws: np.ndarray, n_blocks: int, false_alarm: float = FALSE_ALARM) -> np.ndarray:
    """Which columns of `draws` differ from 0, with that chance of a false alarm in any of them."""
    tests = max(draws[0].size, 1)
    threshold = -special.stdtrit(n_blocks - 1, false_alarm / 2 / tests)
    return np.abs(draws[0]) > threshold * standard_error(draws)
