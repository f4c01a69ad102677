"""From which lag to fit the slow decay, and which other starts the data allow.

Real cells change speed, rest and wobble. Dividing by the autocorrelation of the speed removes most
of that, and the fit starts where the rest has died away. Steady cells are fitted from lag 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from velalign.base.estimate import Estimate
from velalign.tracks.inference import fitting
from velalign.tracks.inference.covariance import StepCorrelation
from velalign.tracks.inference.fitting import ShapeFit
from velalign.tracks.resampling import FIXED, estimate, ratio

GRID_POINTS = 250
LATER = 1.5  # the ratio of one start to the one before
TOO_EARLY = 0.75  # of the start that is wanted
LATEST = 1.5  # in decay times
DOUBT = 0.01  # the chance that a start is given up needlessly, which costs only precision
SMALLEST_SPEED_CORRELATION, SMALLEST_RESIDUAL = 0.01, 0.01
SLOW_FRAMES = 0.25  # in P
STEADY_MOMENT = 1.15  # the ⟨u²⟩/⟨u⟩² that noise and turning may give to a constant speed
LEAST_POWER, MOST_POWER = 0.8, 1.2  # the second is before the allowance for jitter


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
        values, fade = start.values(self.correlation)[:1], 0.0
        for _ in range(4):
            weights = fitting.weights_from(self.correlation, start.first, fade)
            fade = self.fade * self.decay_time(fitting.best_fit(values, weights[:1], self.shapes))
        return fitting.weights_from(self.correlation, start.first, fade)

    def fit(self, start: FitStart, rows: slice = FIXED) -> ShapeFit:
        """The best shape for each of the bootstrap's `rows`."""
        values, weights = start.values(self.correlation), self.weights(start)
        return fitting.best_fit(values[rows], weights[rows], self.shapes)

    def point(self, start: FitStart) -> ShapeFit:
        """The best shape for the data as measured."""
        return self.fit(start, slice(1))

    def decay_time(self, fit: ShapeFit) -> float:
        """The slowest decay's time in the fit to the data as measured."""
        return float(np.exp(fitting.on_grid(fit.index[0], np.log(self.decay_times))))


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


def last_start(correlation: StepCorrelation) -> int:
    """The last bin that leaves enough well-sampled lags after it."""
    pairs = correlation.pairs_per_lag[0]
    last_sampled = int(np.flatnonzero(pairs >= pairs.max() / 8)[-1])
    halfway = correlation.bin_from(correlation.lags[last_sampled] / 2.5)
    return max(min(halfway, last_sampled + 1 - fitting.FEWEST_BINS), 0)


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
    starts, fits = _ever_later(family, start_at(correlation, unsteady_from, power))

    if steady_from is not None and not _speed_is_correlated(correlation, clear):
        steady = FitStart(min(int(np.searchsorted(correlation.lags, steady_from)), last), 0)
        if _holds(family, steady, family.fit(steady), fits[:2]):
            return LagChoice(steady, starts[:1])

    chosen = 0
    for index, start in enumerate(starts):
        if _holds(family, start, fits[index], fits[index + 1 :]):
            chosen = index
            break
    main = starts[chosen]
    others = starts[: chosen + 2]
    others += [replace(main, power=LEAST_POWER), replace(main, power=MOST_POWER * power**2)]
    if correlation.lags[main.first] < TOO_EARLY * unsteady_from:
        others.append(
            FitStart(0, 0)
        )  # the tracks are too short to tell the slow part from the fast
    return LagChoice(main, others)


def speed(family: ShapeFamily, choice: LagChoice) -> Estimate:
    """v0: the root of the fitted amplitude, with an interval that spans the other starts."""
    amplitudes = family.fit(choice.main, slice(None)).amplitude
    found = estimate(np.sqrt(amplitudes), family.correlation.n_blocks)
    others = np.array([family.point(start).amplitude[0] for start in choice.others])
    factors = np.sqrt(ratio(others, amplitudes[0]))
    return found.spanning(np.outer(factors, found.ci).ravel())


def _ever_later(family: ShapeFamily, earliest: FitStart) -> tuple[list[FitStart], list[ShapeFit]]:
    """Starts from `earliest` until the decay is over, and the fit from each."""
    correlation = family.correlation
    last = last_start(correlation)
    starts, fits = [earliest], [family.fit(earliest)]
    while starts[-1].first < last:
        lag = LATER * correlation.edges[starts[-1].first] * correlation.interval
        if len(starts) > 1 and lag > LATEST * family.decay_time(fits[-1]):
            break
        starts.append(start_at(correlation, lag, earliest.power))
        fits.append(family.fit(starts[-1]))
    return starts, fits


def _speed_is_correlated(correlation: StepCorrelation, clear: float) -> bool:
    """Whether a cell that is fast now is still faster than usual after the lag `clear`."""
    early = max(correlation.bin_from(clear), 1)
    late = int(np.flatnonzero(correlation.well_sampled)[-1])
    late = min(late, correlation.bin_from(8 * correlation.lags[early]))
    draws = correlation.speed_correlation[FIXED]
    excess = ratio(draws[:, early], draws[:, late]) - 1
    if late <= early or excess[0] <= SMALLEST_SPEED_CORRELATION:
        return False
    return bool(fitting.beyond_chance(excess, correlation.n_blocks, DOUBT))


def _holds(family: ShapeFamily, start: FitStart, fit: ShapeFit, later: list[ShapeFit]) -> bool:
    """Whether the model follows the first lags from a start, and later starts agree with it."""
    correlation = family.correlation
    values = start.values(correlation)[FIXED]
    first_fitted = np.flatnonzero(family.weights(start)[0])[:4]
    residuals = (values - fit.curve)[:, first_fitted]
    large = np.abs(residuals[0]) > SMALLEST_RESIDUAL * abs(fit.curve[0, start.first])
    if (large & fitting.beyond_chance(residuals, correlation.n_blocks, DOUBT)).any():
        return False
    shifts = np.array([other.index - fit.index for other in later]).reshape(-1, len(values)).T
    return not fitting.beyond_chance(shifts, correlation.n_blocks, DOUBT).any()
