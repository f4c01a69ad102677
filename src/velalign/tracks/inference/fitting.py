"""Fitting the slow decay of an autocorrelation, and holding that fit against the data.

Real cells change speed, rest and wobble. Dividing by the autocorrelation of the speed removes most
of that, and the fit starts where the rest has died away. Steady cells are fitted from lag 0.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from velalign.analysis.uncertainty import TAIL_PROBABILITY
from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.tracks.inference.covariance import StepCorrelation
from velalign.tracks.resampling import (
    FIXED,
    ShapeFit,
    best_fit,
    estimate,
    on_grid,
    ratio,
    standard_error,
)

FEWEST_BINS = 3
FALSE_ALARM = 1e-3
FADES = 7  # the fit ends after this many of the weights' fading times
TOLERATED_GAP = 0.05  # of the largest value; a smaller one matters less than the choice of lags
GRID_POINTS = 250
LATER = 1.5  # the ratio of one start to the one before
TOO_EARLY = 0.75  # of the start that is wanted
DOUBT = 0.01  # the chance that a start is given up needlessly, which costs only precision
SMALLEST_SPEED_CORRELATION = 0.01
SMALLEST_RESIDUAL = 0.01
SLOW_FRAMES = 0.25  # in P
STEADY_MOMENT = 1.15  # the ⟨u²⟩/⟨u⟩² that noise and turning may give to a constant speed
LEAST_POWER = 0.8
MOST_POWER = 1.2  # before the allowance for jitter


@dataclass(frozen=True)
class FitStart:
    """The `first` bin to fit, and the `power` of the speed's autocorrelation to divide out."""

    first: int
    power: float

    def factor(self, correlation: StepCorrelation) -> np.ndarray:
        """What changes of speed are taken to multiply the autocorrelation by."""
        return np.maximum(correlation.speed_correlation, 1e-3) ** self.power

    def values(self, correlation: StepCorrelation) -> np.ndarray:
        """The autocorrelation without that factor."""
        return correlation.values / self.factor(correlation)


@dataclass(frozen=True, eq=False)
class ShapeFamily:
    """A model's `shapes` in the bins of `correlation`, a row for each of its `decay_times`."""

    correlation: StepCorrelation
    shapes: np.ndarray
    decay_times: np.ndarray
    fade: float
    """The time over which the fit's weights fade, in decay times."""

    @classmethod
    def of_exponentials(cls, correlation: StepCorrelation, fade: float) -> "ShapeFamily":
        """Every exp(-t/T) that these lags could tell from an instant loss or from none."""
        times = np.geomspace(correlation.interval / 8, 30 * correlation.lags[-1], GRID_POINTS)
        shapes = np.exp(-correlation.nodes / times[:, None]) @ correlation.kernel
        return cls(correlation, shapes, times, fade)

    def weights(self, start: FitStart) -> np.ndarray:
        """The fit's weights. They reach through the decay, and so are found by iteration."""
        values = start.values(self.correlation)[:1]
        fade = 0.0
        for _ in range(4):
            weights = weights_from(self.correlation, start.first, fade)
            fade = self.fade * self.decay_time(best_fit(values, weights[:1], self.shapes))
        return weights_from(self.correlation, start.first, fade)

    def fit(self, start: FitStart, rows: slice = FIXED) -> ShapeFit:
        """The best shape for each of the bootstrap's `rows`."""
        values = start.values(self.correlation)
        weights = self.weights(start)
        return best_fit(values[rows], weights[rows], self.shapes)

    def point(self, start: FitStart) -> ShapeFit:
        """The best shape for the data as measured."""
        return self.fit(start, slice(1))

    def decay_time(self, fit: ShapeFit) -> float:
        """The slowest decay's time in the fit to the data as measured."""
        return float(np.exp(on_grid(fit.index[0], np.log(self.decay_times))))


@dataclass(frozen=True)
class LagChoice:
    """The start that gives the value, and the others, which the interval must span too."""

    main: FitStart
    others: list[FitStart]

    @property
    def steady(self) -> bool:
        """Whether the cells' speed is taken as constant."""
        return self.main.power == 0

    @property
    def first_unsteady(self) -> FitStart:
        """The earliest start that allows for changes of speed, if the tracks have room for one."""
        return self.others[0] if self.others else self.main


@dataclass(frozen=True, eq=False)
class Adequacy:
    """The measured autocorrelation with its 95% band, beside the model's.

    `misfit` is the largest gap that chance does not explain, over the peak, or 0 if that is small.
    """

    lag: np.ndarray
    measured: np.ndarray
    low: np.ndarray
    high: np.ndarray
    model: np.ndarray
    fitted: np.ndarray
    misfit: float

    @classmethod
    def of(cls, family: ShapeFamily, start: FitStart) -> "Adequacy":
        """The best fit from this `start`, against the data at all lags."""
        correlation = family.correlation
        curves = family.fit(start).curve
        values = correlation.values[FIXED]
        fitted = family.weights(start)[0] > 0
        begun = np.maximum.accumulate(fitted)
        model = np.where(begun, curves * start.factor(correlation)[FIXED], curves)
        residuals = (values - model)[:, begun & correlation.well_sampled]
        gaps = np.abs(residuals[0]) / np.abs(values[0]).max()
        counted = beyond_chance(residuals, correlation.n_blocks) & (gaps > TOLERATED_GAP)
        low, high = np.quantile(values[1:], [TAIL_PROBABILITY, 1 - TAIL_PROBABILITY], axis=0)
        shown = correlation.pairs_per_lag[0] > 0
        columns = correlation.lags, values[0], low, high, model[0], fitted
        lag, measured, low, high, curve, fitted = (each[shown] for each in columns)
        return cls(lag, measured, low, high, curve, fitted, float(gaps[counted].max(initial=0)))

    @property
    def slow_share(self) -> float:
        """How much of the autocorrelation's first value the slow decay accounts for."""
        return float(ratio(self.model[0], self.measured[0]))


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


def beyond_chance(draws: np.ndarray, n_blocks: int, false_alarm: float = FALSE_ALARM) -> np.ndarray:
    """Which columns of `draws` differ from 0, with that chance of a false alarm in any of them."""
    tests = max(draws[0].size, 1)
    threshold = -special.stdtrit(n_blocks - 1, false_alarm / 2 / tests)
    return np.abs(draws[0]) > threshold * standard_error(draws)


def last_start(correlation: StepCorrelation) -> int:
    """The last bin that leaves enough well-sampled lags after it."""
    pairs = correlation.pairs_per_lag[0]
    last_sampled = int(np.flatnonzero(pairs >= pairs.max() / 8)[-1])
    halfway = correlation.bin_from(correlation.lags[last_sampled] / 2.5)
    return max(min(halfway, last_sampled + 1 - FEWEST_BINS), 0)


def start_at(correlation: StepCorrelation, lag: float, power: float) -> FitStart:
    """A start at the time `lag`, but after the first bin and no later than the tracks allow."""
    first = max(correlation.bin_from(lag), 1)
    return FitStart(min(first, last_start(correlation)), power)


def may_be_steady(correlation: StepCorrelation, persistence: float) -> bool:
    """Whether the speed may be constant, for a P of `persistence`.

    Slow frames hide a fast time scale from the fit, but not from the lengths of the steps.
    """
    has_fast_frames = correlation.interval <= SLOW_FRAMES * persistence
    return has_fast_frames or correlation.speed_moment < STEADY_MOMENT


def choose(
    family: ShapeFamily,
    steady_from: float | None,
    unsteady_from: float,
    clear: float,
    hidden: float,
) -> LagChoice:
    """Start at the lag `steady_from` if nothing speaks against it, else from `unsteady_from` on.

    `clear` is the lag from which the local speed is correlated only if the speed truly changes.
    Jitter hides the share `hidden` of each rest, which makes that correlation too weak.
    """
    correlation = family.correlation
    last = last_start(correlation)
    if last == 0:
        return LagChoice(FitStart(0, 0), [])
    power = 1 / (1 - hidden)
    main = start_at(correlation, unsteady_from, power)
    later = start_at(
        correlation, LATER * correlation.edges[main.first] * correlation.interval, power
    )
    if steady_from is not None and not _speed_is_correlated(correlation, clear):
        steady = FitStart(
            min(int(np.searchsorted(correlation.lags, steady_from * (1 - 1e-6))), last), 0
        )
        if _holds(family, steady, [main, later]):
            return LagChoice(steady, [main])

    others = [
        main,
        later,
        replace(main, power=LEAST_POWER),
        replace(main, power=MOST_POWER * power**2),
    ]
    if correlation.lags[main.first] < TOO_EARLY * unsteady_from:
        # The tracks are too short to tell the slow part from the fast.
        others.append(FitStart(0, 0))
    return LagChoice(main, others)


def speed(family: ShapeFamily, choice: LagChoice) -> Estimate:
    """v0: the root of the fitted amplitude, with an interval that spans the other starts."""
    amplitudes = family.fit(choice.main, slice(None)).amplitude
    found = estimate(np.sqrt(amplitudes), family.correlation.n_blocks)
    others = np.array([family.point(start).amplitude[0] for start in choice.others])
    factors = np.sqrt(ratio(others, amplitudes[0]))
    return found.spanning(np.outer(factors, found.ci).ravel())


def _speed_is_correlated(correlation: StepCorrelation, clear: float) -> bool:
    """Whether a cell that is fast now is still faster than usual after the lag `clear`."""
    early = max(correlation.bin_from(clear), 1)
    late = int(np.flatnonzero(correlation.well_sampled)[-1])
    late = min(late, correlation.bin_from(8 * correlation.lags[early]))
    draws = correlation.speed_correlation[FIXED]
    excess = ratio(draws[:, early], draws[:, late]) - 1
    if late <= early or excess[0] <= SMALLEST_SPEED_CORRELATION:
        return False
    return bool(beyond_chance(excess, correlation.n_blocks, DOUBT))


def _holds(family: ShapeFamily, start: FitStart, later: list[FitStart]) -> bool:
    """Whether the model follows the first lags from a start, and later starts agree with it."""
    correlation = family.correlation
    fit = family.fit(start)
    values = start.values(correlation)[FIXED]
    first_fitted = np.flatnonzero(family.weights(start)[0])[:4]
    residuals = (values - fit.curve)[:, first_fitted]
    large = np.abs(residuals[0]) > SMALLEST_RESIDUAL * abs(fit.curve[0, start.first])
    if (large & beyond_chance(residuals, correlation.n_blocks, DOUBT)).any():
        return False
    shifts = np.column_stack([family.fit(other).index - fit.index for other in later])
    return not beyond_chance(shifts, correlation.n_blocks, DOUBT).any()
