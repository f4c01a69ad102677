"""Weighted least squares of amplitude × shape, for all bootstrap draws at once."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import TAIL_PROBABILITY
from velalign.errors import InputError
from velalign.tracks.inference.covariance import Correlation
from velalign.tracks.inference.resampling import ratio

FEWEST_BINS = 3
FALSE_ALARM = 1e-3
TOLERATED_MISFIT = 0.03


@dataclass(frozen=True, eq=False)
class Fit:
    """For each draw: the best shape, as a fractional row of the candidates, and its amplitude."""

    index: np.ndarray
    amplitude: np.ndarray
    curve: np.ndarray


@dataclass(frozen=True, eq=False)
class Comparison:
    """The measured velocity autocorrelation and the fitted one, at the lags that were fitted."""

    lag: np.ndarray
    measured: np.ndarray
    low: np.ndarray
    high: np.ndarray
    model: np.ndarray
    misfit: float
    """The largest gap that chance does not explain, as a fraction of the first value, or 0."""


def has_enough_lags(correlation: Correlation) -> bool:
    return np.count_nonzero(correlation.pairs_per_lag[0, :FEWEST_BINS]) == FEWEST_BINS


def require_enough_lags(correlation: Correlation, option: str) -> None:
    if not has_enough_lags(correlation):
        raise InputError(
            "the tracks are too short, or miss too many frames, to show how the velocity changes; "
            "give longer tracks, or check the frame interval with `velalign tracks`",
            option,
        )


def require_motion(amplitude: float, option: str) -> None:
    if not amplitude > 0:
        raise InputError("these cells move no more than their noise; give moving cells", option)


def weights_between(
    correlation: Correlation, shortest: float, longest: float, fade: float
) -> np.ndarray:
    """Each bin's pairs, fading over the time `fade`: later lags mostly repeat earlier errors.

    Weights from the sample's own covariance would be biased where reversals are few.
    """
    first = np.searchsorted(correlation.lags, shortest)
    end = max(int(np.searchsorted(correlation.lags, longest)), first + FEWEST_BINS)
    weights = np.zeros_like(correlation.pairs_per_lag)
    weights[:, first:end] = (correlation.pairs_per_lag * correlation.widths)[:, first:end]
    lags = correlation.lags
    return weights * np.exp(-np.minimum(lags / max(fade, lags[FEWEST_BINS - 1]), 30))


def best_fit(values: np.ndarray, weights: np.ndarray, shapes: np.ndarray) -> Fit:
    """Choose among `shapes`, a row for each value of a parameter on a fine grid."""
    overlap = np.maximum((weights * values) @ shapes.T, 0)
    score = ratio(overlap**2, weights @ (shapes**2).T)
    best = score.argmax(axis=1)
    middle = np.clip(best, 1, len(shapes) - 2)
    before, peak, after = (score[np.arange(len(score)), middle + shift] for shift in (-1, 0, 1))
    index = best + (best == middle) * ratio(after - before, 2 * (2 * peak - before - after))
    below = np.minimum(index.astype(int), len(shapes) - 2)
    shape = shapes[below] + (index - below)[:, None] * (shapes[below + 1] - shapes[below])
    amplitude = ratio((weights * values * shape).sum(axis=1), (weights * shape**2).sum(axis=1))
    amplitude = np.maximum(amplitude, 0)
    return Fit(index, amplitude, amplitude[:, None] * shape)


def on_grid(index: np.ndarray, grid: np.ndarray) -> np.ndarray:
    return np.interp(index, np.arange(len(grid)), grid)


def compare(correlation: Correlation, weights: np.ndarray, curves: np.ndarray) -> Comparison:
    fitted = weights[0] > 0
    values, curves = correlation.values[:, fitted], curves[:, fitted]
    residuals = values - curves
    # The residuals are skewed and their spread is itself noisy, hence the generous threshold.
    chance = -special.stdtrit(correlation.n_blocks - 1, FALSE_ALARM / 2 / fitted.sum())
    gap = np.abs(residuals[0])
    real_gap = gap[gap > chance * residuals[1:].std(axis=0)].max(initial=0)
    misfit = float(ratio(real_gap, np.abs(values[0]).max()))
    low, high = np.quantile(values[1:], [TAIL_PROBABILITY, 1 - TAIL_PROBABILITY], axis=0)
    return Comparison(
        lag=correlation.lags[fitted],
        measured=values[0],
        low=low,
        high=high,
        model=curves[0],
        misfit=misfit if misfit > TOLERATED_MISFIT else 0.0,
    )
