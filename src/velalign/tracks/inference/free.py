"""v0 and P from free cells, whose ⟨v(0)·v(t)⟩ tends to v0² exp(-t/P)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.inference import covariance, fitting, local_speed
from velalign.tracks.inference.fitting import Adequacy, FitStart, LagChoice, ShapeFamily
from velalign.tracks.resampling import (
    Bootstrap,
    ShapeFit,
    best_fit,
    estimate,
    on_grid,
    ratio,
    standard_error,
)

ONE_SIGMA_UP = 0.84
START = 0.5  # in P, for unsteady cells
FADE = 0.5  # in P
# Fast turning is a second reading of P if it adds this share to the cells' long-time spread.
FAST_TURNING = 0.15
FAST_IS_OVER = 5  # in its own decay times


@dataclass(frozen=True, eq=False)
class Persistence:
    """P with its bootstrap `draws`, and its values in the `others` fits that the data allow."""

    estimate: Estimate
    draws: np.ndarray
    n_blocks: int
    others: list[float]
    steady: bool = True
    """Whether the free cells' speed was taken as constant."""
    rules_out_wobble: bool = False
    """Whether there are free cells, and they are steady."""

    @classmethod
    def given(cls, value: float, rows: int) -> "Persistence":
        """A P that is taken as exact, with that many `rows` of draws."""
        return cls(Estimate(value, value, value), np.full(rows, value), rows, [])

    @classmethod
    def fitted(cls, draws: np.ndarray, n_blocks: int, others: list[float]) -> "Persistence":
        """The interval of the `draws`, spanning its shifts to each of the `others`."""
        found = estimate(draws, n_blocks)
        ends = [end * other / found.value for other in others for end in found.ci]
        return cls(found.spanning(ends), draws, n_blocks, others)


@dataclass(frozen=True, eq=False)
class FastTurning:
    """A fast decay that changes of speed do not explain. If it is P, v0 is greater by a factor."""

    persistence: Persistence
    speed_factor: float


@dataclass(frozen=True, eq=False)
class FreeFit:
    """v0 and P from the slow decay, and the second reading of P if there is one."""

    speed: Estimate
    persistence: Persistence
    adequacy: Adequacy
    local_speeds: np.ndarray
    fast_turning: FastTurning | None

    @property
    def decay_time(self) -> float:
        """The time of the autocorrelation's slowest decay, which is P."""
        return self.persistence.estimate.value


def fit_free(cells: Cells, bootstrap: Bootstrap) -> FreeFit:
    """Fit free `cells`, in their units. Raises `InputError` if they leave nothing to fit."""
    as_measured = Bootstrap(bootstrap.block, bootstrap.copies[:1])
    pilot = _pilot(_family(covariance.measure(cells, cells.position, as_measured)))
    local_speeds, hidden = local_speed.measure(cells, pilot, turning_time=pilot)
    family = _family(covariance.measure(cells, cells.position, bootstrap, local_speeds))
    clear = (local_speed.window(cells, pilot) + 1) * cells.frame_interval
    choice, fit, fast = _slow_decay(family, pilot, clear, hidden)

    # In the textbook persistent random walk, changes of speed are part of losing direction.
    choice = replace(choice, others=[*choice.others, replace(choice.main, power=0)])
    persistence = _persistence(family, choice, fit, is_weak=bool(fast))
    speed = fitting.speed(family, choice)
    if cells.is_one_dimensional:  # one coordinate of a free cell holds half of its squared speed
        speed = speed.scaled(math.sqrt(2))
    if persistence.estimate.ci_low == 0:
        speed = speed.spanning([math.inf])
        if persistence.estimate.ci_high == math.inf:
            speed = speed.spanning([0])
    return FreeFit(speed, persistence, Adequacy.of(family, choice.main), local_speeds, fast)


def _family(correlation: covariance.StepCorrelation) -> ShapeFamily:
    fitting.require_signal(correlation, "free")
    return ShapeFamily.of_exponentials(correlation, FADE)


def _pilot(family: ShapeFamily) -> float:
    """A rough P: that of the first fit which starts late enough for its own answer."""
    correlation = family.correlation
    last = fitting.last_start(correlation)
    for first in range(min(1, last), last + 1):
        persistence = family.decay_time(family.point(FitStart(first, 0)))
        if correlation.edges[first] * correlation.interval >= START * persistence:
            break
    return persistence


def _slow_decay(
    family: ShapeFamily, pilot: float, clear: float, hidden: float
) -> tuple[LagChoice, ShapeFit, FastTurning | None]:
    """The lags for P and their fit, starting later for as long as a fast decay is still dying."""
    correlation = family.correlation
    steady_from = 0 if fitting.may_be_steady(correlation, pilot) else None
    start = max(START * pilot, clear)
    for _ in range(3):
        choice = fitting.choose(family, steady_from, start, clear, hidden)
        fit = family.fit(choice.main, slice(None))
        fast = None if choice.steady else _fast_turning(family, fit, choice.main)
        if fast is None:
            break
        fast_time = fast.persistence.estimate.value
        start = max(FAST_IS_OVER * fast_time, START * family.decay_time(fit))
        if correlation.bin_from(start) <= choice.main.first:
            break
    return choice, fit, fast


def _persistence(
    family: ShapeFamily, choice: LagChoice, fit: ShapeFit, is_weak: bool
) -> Persistence:
    grid = family.decay_times
    draws = on_grid(fit.index, grid)
    others = [family.decay_time(family.point(start)) for start in choice.others]
    if is_weak:
        # Such a slow part looks shorter than it is, and later starts hardly contradict that.
        latest = family.fit(max(choice.others, key=lambda start: start.first))
        longer = np.quantile(on_grid(latest.index, grid), ONE_SIGMA_UP)
        others.append(min(float(longer), 2 * draws[0]))
    found = Persistence.fitted(draws, family.correlation.n_blocks, others)
    interval = found.estimate
    if interval.ci_low <= grid[0] * 1.01:
        interval = interval.spanning([0])
    if interval.ci_high >= grid[-1] / 1.01:
        interval = interval.spanning([math.inf])
    return replace(found, estimate=interval, steady=choice.steady, rules_out_wobble=choice.steady)


def _fast_turning(family: ShapeFamily, slow: ShapeFit, start: FitStart) -> FastTurning | None:
    """What the slow fit and the changes of speed leave over, if that moves the cells far.

    A wobble adds as much to the correlation as it takes away, and so drops out of the integral.
    """
    correlation = family.correlation
    persistence = family.decay_time(slow)
    spans = (correlation.widths * correlation.interval)[: start.first]
    explained = (slow.curve * correlation.speed_correlation)[:, : start.first] @ spans
    excess = correlation.values[:, : start.first] @ spans - explained
    noticeable = min(FAST_TURNING * slow.amplitude[0] * persistence, explained[0])
    if excess[0] <= max(noticeable, standard_error(excess)):
        return None

    weights = fitting.weights_from(correlation, 0, 0)

    def fit_rest(values: np.ndarray) -> tuple[ShapeFit, np.ndarray]:
        fit = best_fit(values - slow.curve, weights, family.shapes)
        times = np.exp(on_grid(fit.index, np.log(family.decay_times)))
        return fit, np.minimum(np.maximum(times, correlation.interval / 4), persistence)

    fast, draws = fit_rest(correlation.values)
    _, at_constant_speed = fit_rest(start.values(correlation))
    found = Persistence.fitted(draws, correlation.n_blocks, [float(at_constant_speed[0])])
    # It is what the slow fit leaves over, so it is known no better than that is.
    slow_ci = estimate(on_grid(slow.index, family.decay_times), correlation.n_blocks)
    inherited = slow_ci.scaled(draws[0] / slow_ci.value)
    found = replace(found, estimate=found.estimate.spanning(inherited.ci))
    first_rest = correlation.values[0, 0] - slow.curve[0, 0]
    whole = min(fast.amplitude[0], 4 * first_rest) + slow.amplitude[0]
    return FastTurning(found, math.sqrt(max(float(ratio(whole, slow.amplitude[0])), 1)))
