"""The fitted model against the measured autocorrelation and MSD, at all lags."""

from dataclasses import dataclass

import numpy as np

from velalign.analysis.uncertainty import TAIL_PROBABILITY
from velalign.tracks.inference.covariance import StepCorrelation
from velalign.tracks.inference.fitting import beyond_chance
from velalign.tracks.resampling import ratio

# Smaller gaps than these move the answer by less than the choice of lags does.
TOLERATED_CORRELATION = 0.05  # of the largest value
TOLERATED_MSD = 0.25


@dataclass(frozen=True, eq=False)
class CheckedCurve:
    """A measured curve with its 95% band, beside the model's.

    `misfit` is the largest relative gap that chance does not explain, or 0 if that is small.
    """

    lag: np.ndarray
    measured: np.ndarray
    low: np.ndarray
    high: np.ndarray
    model: np.ndarray
    misfit: float


@dataclass(frozen=True, eq=False)
class Adequacy:
    """How well a fit follows the data. There is no `msd` where a channel's ends cap it.

    `fitted` marks the lags of `correlation` that were fitted.
    """

    correlation: CheckedCurve
    msd: CheckedCurve | None
    fitted: np.ndarray

    @property
    def misfit(self) -> float:
        """The larger misfit of the two curves, which is 0 if the model follows both."""
        if self.msd is None:
            return self.correlation.misfit
        return max(self.correlation.misfit, self.msd.misfit)

    @property
    def slow_share(self) -> float:
        """How much of the autocorrelation's first value the slow decay accounts for."""
        return float(ratio(self.correlation.model[0], self.correlation.measured[0]))


def assess(
    correlation: StepCorrelation,
    weights: np.ndarray,
    curves: np.ndarray,
    factor: np.ndarray,
    *,
    judge: bool = True,
) -> Adequacy:
    """Hold the fitted `curves` of the first draws against the data.

    `weights` are the fit's, and `factor` is what was divided out for changes of speed. Without
    `judge`, no gap counts as a misfit.
    """
    values, fitted = correlation.values[: len(curves)], weights[0] > 0
    begun = np.maximum.accumulate(fitted)
    model = np.where(begun, curves * factor[: len(curves)], curves)
    shown = correlation.pairs_per_lag[0] > 0
    judged = begun & correlation.well_sampled & judge

    def checked(
        lag: np.ndarray, draws: np.ndarray, model: np.ndarray, scale: np.ndarray, tolerated: float
    ) -> CheckedCurve:
        residuals = (draws[: len(model)] - model)[:, judged]
        gaps = ratio(np.abs(residuals[0]), scale[judged])
        counted = beyond_chance(residuals, correlation.n_blocks) & (gaps > tolerated)
        low, high = np.quantile(draws[1:, shown], [TAIL_PROBABILITY, 1 - TAIL_PROBABILITY], axis=0)
        misfit = float(gaps[counted].max(initial=0))
        return CheckedCurve(lag[shown], draws[0, shown], low, high, model[0, shown], misfit)

    largest = np.full(len(fitted), np.abs(values[0]).max())
    velocity = checked(correlation.lags, correlation.values, model, largest, TOLERATED_CORRELATION)
    if correlation.msd is None or not judge:
        return Adequacy(velocity, None, fitted[shown])
    # The lags before the fit hold the fast time scale, which the model leaves free.
    implied = correlation.implied_msd(np.where(begun, model, values))
    lags = correlation.edges[1:] * correlation.interval
    msd = checked(lags, correlation.msd, implied, np.abs(implied[0]), TOLERATED_MSD)
    return Adequacy(velocity, msd, fitted[shown])
