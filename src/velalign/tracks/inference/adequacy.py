"""The fitted model against the measured autocorrelation and MSD, at all lags."""

from dataclasses import dataclass

import numpy as np

from velalign.analysis.uncertainty import TAIL_PROBABILITY
from velalign.tracks.inference.covariance import Correlation
from velalign.tracks.inference.fitting import beyond_chance
from velalign.tracks.inference.resampling import ratio

# Smaller gaps than these move the answer by less than the spread of its readings.
TOLERATED_CORRELATION = 0.05  # of the largest value
TOLERATED_MSD = 0.25


@dataclass(frozen=True, eq=False)
class Curve:
    """`misfit` is the largest relative gap that chance does not explain, or 0 if it is small."""

    lag: np.ndarray
    measured: np.ndarray
    low: np.ndarray
    high: np.ndarray
    model: np.ndarray
    misfit: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """`fitted` marks the lags of `correlation` that were fitted. No `msd` where ends cap it."""

    correlation: Curve
    msd: Curve | None
    fitted: np.ndarray

    @property
    def misfit(self) -> float:
        return max(self.correlation.misfit, self.msd.misfit if self.msd else 0)

    @property
    def slow_share(self) -> float:
        """How much of the first value the slow decay accounts for."""
        return float(ratio(self.correlation.model[0], self.correlation.measured[0]))


def compare(
    correlation: Correlation,
    weights: np.ndarray,
    curves: np.ndarray,
    factor: np.ndarray,
    *,
    judge: bool = True,
) -> Comparison:
    """`curves` are the fitted ones, for the first draws, and `factor` is what was divided out."""
    values, fitted = correlation.values[: len(curves)], weights[0] > 0
    begun = np.maximum.accumulate(fitted)
    model = np.where(begun, curves * factor[: len(curves)], curves)
    shown, judged = correlation.pairs_per_lag[0] > 0, begun & correlation.well_sampled & judge

    def curve(
        lag: np.ndarray, draws: np.ndarray, model: np.ndarray, scale: np.ndarray, tolerated: float
    ) -> Curve:
        residuals = (draws[: len(model)] - model)[:, judged]
        gaps = ratio(np.abs(residuals[0]), scale[judged])
        misfit = float(gaps[beyond_chance(residuals, correlation.n_blocks)].max(initial=0))
        low, high = np.quantile(draws[1:], [TAIL_PROBABILITY, 1 - TAIL_PROBABILITY], axis=0)
        columns = (each[shown] for each in (lag, draws[0], low, high, model[0]))
        return Curve(*columns, misfit if misfit > tolerated else 0.0)  # type: ignore[call-arg]

    largest = np.full(len(fitted), np.abs(values[0]).max())
    velocity = curve(correlation.lags, correlation.values, model, largest, TOLERATED_CORRELATION)
    if correlation.msd is None or not judge:
        return Comparison(velocity, None, fitted[shown])
    # The lags before the fit hold the fast time scale, which the model leaves free.
    implied = correlation.implied_msd(np.where(begun, model, values))
    lags = correlation.edges[1:] * correlation.interval
    spread = curve(lags, correlation.msd, implied, np.abs(implied[0]), TOLERATED_MSD)
    return Comparison(velocity, spread, fitted[shown])
