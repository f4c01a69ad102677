"""Which lags show the slow decay, and which other choices the data allow.

Real cells change speed, rest and wobble. Dividing by the memory of the pace removes most of that,
and the fit starts where the rest has died away. Steady cells are fitted from the first lag.
"""

from dataclasses import dataclass, replace

import numpy as np

from velalign.tracks.inference import fitting
from velalign.tracks.inference.covariance import Correlation
from velalign.tracks.inference.resampling import STEERING, Estimate, estimate, ratio

LATER = 1.5  # the ratio of one start to the one before
TOO_EARLY = 0.75  # of the start that is wanted
LATEST = 1.5  # in decay times
TAIL = (1.5, 8)  # in decay times
DOUBT = 0.01  # the chance that a start is given up needlessly, which costs only precision
SMALLEST_MEMORY, SMALLEST_RESIDUAL = 0.01, 0.01
SLOW_FRAMES, EVEN = 0.25, 1.15  # in P, and the ⟨u²⟩/⟨u⟩² that noise and turning may give
LEAST_POWER, MOST_POWER = 0.8, 1.2  # the second is before the allowance for jitter


@dataclass(frozen=True)
class Reading:
    """The first bin to fit, and the power of the pace's memory that is divided out."""

    first: int
    power: float

    def factor(self, correlation: Correlation) -> np.ndarray:
        return np.maximum(correlation.memory, 1e-3) ** self.power

    def values(self, correlation: Correlation) -> np.ndarray:
        return correlation.values / self.factor(correlation)


@dataclass(frozen=True, eq=False)
class Family:
    """A model's `shapes` in the bins of `correlation`, a row for each of its `decay_times`."""

    correlation: Correlation
    shapes: np.ndarray
    decay_times: np.ndarray
    fade: float
    """In decay times."""

    def weights(self, reading: Reading) -> np.ndarray:
        """They reach through the decay, and so depend on the answer."""
        values, fade = reading.values(self.correlation)[:1], 0.0
        for _ in range(4):
            weights = fitting.weights_from(self.correlation, reading.first, fade)
            fade = self.fade * self.decay_time(fitting.best_fit(values, weights[:1], self.shapes))
        return fitting.weights_from(self.correlation, reading.first, fade)

    def fit(self, reading: Reading, rows: slice = STEERING) -> fitting.Fit:
        values, weights = reading.values(self.correlation), self.weights(reading)
        return fitting.best_fit(values[rows], weights[rows], self.shapes)

    def point(self, reading: Reading) -> fitting.Fit:
        return self.fit(reading, slice(1))

    def decay_time(self, fit: fitting.Fit) -> float:
        return float(np.exp(fitting.on_grid(fit.index[0], np.log(self.decay_times))))


@dataclass(frozen=True)
class Choice:
    """The reading that gives the value, and the others, which the interval must span too."""

    main: Reading
    others: list[Reading]

    @property
    def steady(self) -> bool:
        return self.main.power == 0


def last_start(correlation: Correlation) -> int:
    """The last bin that leaves enough well-sampled lags after it."""
    sampled = np.flatnonzero(correlation.pairs_per_lag[0] >= correlation.pairs_per_lag[0].max() / 8)
    halfway = correlation.bin_from(correlation.lags[sampled[-1]] / 2.5)
    return max(min(halfway, int(sampled[-1]) + 1 - fitting.FEWEST_BINS), 0)


def may_be_steady(correlation: Correlation, persistence: float) -> bool:
    """Slow frames hide a fast time scale from the fit, but not from the lengths of the steps."""
    return correlation.interval <= SLOW_FRAMES * persistence or correlation.unevenness < EVEN


def choose(
    family: Family, steady_from: float | None, unsteady_from: float, clear: float, hidden: float
) -> Choice:
    """Start at the lag `steady_from` if nothing speaks against it, else from `unsteady_from` on.

    `clear` is the lag from which any memory of the pace comes from changes of speed. Jitter hides
    none of small changes and the share `hidden` of rests, which makes the memory too weak.
    """
    power = 1 / (1 - hidden)
    correlation = family.correlation
    last = last_start(correlation)
    if last == 0:
        return Choice(Reading(0, 0), [])
    ladder = [Reading(min(max(correlation.bin_from(unsteady_from), 1), last), power)]
    fits = [family.fit(ladder[0])]
    while ladder[-1].first < last:
        lag = LATER * correlation.edges[ladder[-1].first] * correlation.interval
        over = len(ladder) > 1 and lag > LATEST * family.decay_time(fits[-1])
        if over and not _leaves_tail(family, ladder[-1], fits[-1]):
            break
        ladder.append(Reading(min(correlation.bin_from(lag), last), power))
        fits.append(family.fit(ladder[-1]))

    if steady_from is not None and not _remembers(correlation, clear):
        steady = Reading(min(int(np.searchsorted(correlation.lags, steady_from)), last), 0)
        if _holds(family, steady, family.fit(steady), fits[:2]):
            return Choice(steady, ladder[:1])
    rung = next(
        (n for n, each in enumerate(ladder) if _holds(family, each, fits[n], fits[n + 1 :])), 0
    )
    powers = [replace(ladder[rung], power=each) for each in (LEAST_POWER, MOST_POWER * power**2)]
    others = [*ladder[: rung + 2], *powers]
    if correlation.lags[ladder[rung].first] < TOO_EARLY * unsteady_from:
        others.append(Reading(0, 0))  # the tracks are too short to tell the slow part from the fast
    return Choice(ladder[rung], others)


def speed(family: Family, choice: Choice) -> Estimate:
    """The root of the fitted amplitude, with an interval that spans the other readings."""
    amplitudes = family.fit(choice.main, slice(None)).amplitude
    found = estimate(np.sqrt(amplitudes), family.correlation.n_blocks)
    others = np.array([family.point(reading).amplitude[0] for reading in choice.others])
    return found.spanning(np.outer(np.sqrt(ratio(others, amplitudes[0])), found.ci).ravel())


def _remembers(correlation: Correlation, clear: float) -> bool:
    """Whether a cell that is fast now is still faster than usual after the lag `clear`."""
    early = max(correlation.bin_from(clear), 1)
    late = int(np.flatnonzero(correlation.well_sampled)[-1])
    late = min(late, correlation.bin_from(8 * correlation.lags[early]))
    excess = ratio(correlation.memory[STEERING, early], correlation.memory[STEERING, late]) - 1
    return bool(
        late > early
        and excess[0] > SMALLEST_MEMORY
        and fitting.beyond_chance(excess, correlation.n_blocks, DOUBT)
    )


def _leaves_tail(family: Family, reading: Reading, fit: fitting.Fit) -> bool:
    """Whether a weak, slower decay remains when the fitted one is over."""
    correlation = family.correlation
    since = (correlation.lags - correlation.lags[reading.first]) / family.decay_time(fit)
    widths = correlation.widths * correlation.well_sampled * (since > TAIL[0]) * (since < TAIL[1])
    excess = (reading.values(correlation)[STEERING] - fit.curve) @ widths
    return bool(excess[0] > 0 and fitting.beyond_chance(excess, correlation.n_blocks, 4 * DOUBT))


def _holds(family: Family, reading: Reading, fit: fitting.Fit, later: list[fitting.Fit]) -> bool:
    """Whether the model follows the first lags of a reading, and later starts agree with it."""
    correlation = family.correlation
    values = reading.values(correlation)[STEERING]
    fitted = np.flatnonzero(family.weights(reading)[0])[:4]
    residuals = (values - fit.curve)[:, fitted]
    large = np.abs(residuals[0]) > SMALLEST_RESIDUAL * abs(fit.curve[0, reading.first])
    if _leaves_tail(family, reading, fit):
        return False
    if (large & fitting.beyond_chance(residuals, correlation.n_blocks, DOUBT)).any():
        return False
    shifts = np.array([other.index - fit.index for other in later]).reshape(-1, len(values)).T
    return not fitting.beyond_chance(shifts, correlation.n_blocks, DOUBT).any()
