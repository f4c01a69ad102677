"""v0 and P from free cells, whose ⟨v(0)·v(t)⟩ tends to v0² exp(-t/P)."""

from dataclasses import dataclass, replace

import numpy as np

from velalign.tracks.cells import Cells
from velalign.tracks.inference import covariance, fitting, lags, local_speed
from velalign.tracks.inference.adequacy import Adequacy, assess
from velalign.tracks.inference.lags import FitStart, LagChoice, ShapeFamily
from velalign.tracks.resampling import (
    FIXED,
    Bootstrap,
    IntervalEstimate,
    estimate,
    ratio,
    standard_error,
)

GRID_POINTS = 250
ONE_SIGMA_UP = 0.84
START = 0.5  # in P, for unsteady cells
# Fast turning is a second reading of P if it adds this share to the cells' long-time spread.
FAST_TURNING = 0.15
FAST_IS_OVER = 5  # in its own decay times


@dataclass(frozen=True, eq=False)
class Persistence:
    """P with its bootstrap draws, and its values in the `other` readings that the data allow."""

    estimate: IntervalEstimate
    draws: np.ndarray
    n_blocks: int
    others: list[float]
    steady: bool = True

    @classmethod
    def given(cls, value: float, rows: int) -> "Persistence":
        return cls(IntervalEstimate(value, value, value), np.full(rows, value), rows, [])

    def admitting(self, others: list[float]) -> "Persistence":
        found = estimate(self.draws, self.n_blocks)
        ends = [end * other / found.value for other in others for end in found.ci]
        return replace(self, estimate=self.estimate.spanning(ends), others=self.others + others)


@dataclass(frozen=True)
class FastTurning:
    """A fast decay that changes of speed do not explain. If it is P, v0 is greater by a factor."""

    time: float
    speed_factor: float


@dataclass(frozen=True, eq=False)
class FreeFit:
    speed: IntervalEstimate
    persistence: Persistence
    adequacy: Adequacy
    local_speeds: np.ndarray
    at_edge: bool
    """Whether the best P is the shortest tried or has no upper limit, and so means nothing."""
    fast_turning: FastTurning | None

    @property
    def decay_time(self) -> float:
        return self.persistence.estimate.value


def fit_free(cells: Cells, bootstrap: Bootstrap) -> FreeFit:
    as_measured = Bootstrap(bootstrap.block, bootstrap.copies[:1])
    pilot = _pilot(_family(covariance.measure(cells, cells.position, as_measured)))
    local_speeds, hidden = local_speed.measure(cells, pilot, turning_time=pilot)
    correlation = covariance.measure(cells, cells.position, bootstrap, local_speeds)
    family, clear = (
        _family(correlation),
        (local_speed.window(cells, pilot) + 1) * cells.frame_interval,
    )
    steady_from = 0 if lags.may_be_steady(correlation, pilot) else None
    start, earlier = max(START * pilot, clear), []
    for _ in range(3):  # a strong fast decay takes longer to die away than the pilot supposes
        choice = lags.choose(family, steady_from, start, clear, hidden)
        fit = family.fit(choice.main, slice(None))
        fast = None if choice.steady else _fast_turning(family, fit, choice.main)
        wanted = fast and max(FAST_IS_OVER * fast.time, START * family.decay_time(fit))
        if not wanted or correlation.bin_from(wanted) <= choice.main.first:
            break
        start = wanted
        earlier += [choice.main, *choice.others[:1]]

    if not fast:  # what led to the later start was chance
        choice = replace(choice, others=[*choice.others, *earlier])
    # In the textbook persistent random walk, changes of speed are part of losing direction.
    choice = replace(choice, others=[*choice.others, replace(choice.main, power=0)])
    persistence = _persistence(family, choice, fit, is_weak=bool(fast))
    time, speed = persistence.estimate, lags.speed(family, choice)
    if cells.is_one_dimensional:  # one coordinate of a free cell holds half of its squared speed
        speed = IntervalEstimate(*(2**0.5 * each for each in (speed.value, *speed.ci)))
    weights, factor = family.weights(choice.main), choice.main.factor(correlation)
    return FreeFit(
        speed=speed.spanning([np.inf] if time.low == 0 else []),
        persistence=persistence,
        adequacy=assess(correlation, weights, fit.curve[FIXED], factor),
        local_speeds=local_speeds,
        at_edge=time.high == np.inf or time.value <= family.decay_times[0],
        fast_turning=fast,
    )


def _persistence(
    family: ShapeFamily, choice: LagChoice, fit: fitting.ShapeFit, is_weak: bool
) -> Persistence:
    grid, n_blocks = family.decay_times, family.correlation.n_blocks
    draws = fitting.on_grid(fit.index, grid)
    others = [family.decay_time(family.point(reading)) for reading in choice.others]
    if is_weak:
        # Such a slow part looks shorter than it is, and later starts hardly contradict that.
        latest = family.fit(max(choice.others, key=lambda reading: reading.first))
        longer = np.quantile(fitting.on_grid(latest.index, grid), ONE_SIGMA_UP)
        others.append(min(float(longer), 2 * draws[0]))
    found = Persistence(estimate(draws, n_blocks), draws, n_blocks, [], choice.steady)
    found = found.admitting(others)
    low, high = found.estimate.ci
    ends = (0.0 if low <= grid[0] * 1.01 else low), (np.inf if high >= grid[-1] / 1.01 else high)
    return replace(found, estimate=found.estimate.spanning(ends))


def _family(correlation: covariance.StepCorrelation) -> ShapeFamily:
    fitting.require_signal(correlation, "free")
    grid = np.geomspace(correlation.interval / 8, 30 * correlation.lags[-1], GRID_POINTS)
    shapes = np.exp(-correlation.nodes / grid[:, None]) @ correlation.kernel
    return ShapeFamily(correlation, shapes, grid, fade=0.5)


def _pilot(family: ShapeFamily) -> float:
    """A rough P: that of the first fit which starts late enough for its own answer."""
    correlation = family.correlation
    last = lags.last_start(correlation)
    for first in range(min(1, last), last + 1):
        persistence = family.decay_time(family.point(FitStart(first, 0)))
        if correlation.edges[first] * correlation.interval >= START * persistence:
            break
    return persistence


def _fast_turning(
    family: ShapeFamily, slow: fitting.ShapeFit, reading: FitStart
) -> FastTurning | None:
    """What the slow fit and the changes of speed leave over, if that moves the cells far.

    A wobble adds as much to the correlation as it takes away, and so drops out of the integral.
    """
    correlation, persistence = family.correlation, family.decay_time(slow)
    spans = (correlation.widths * correlation.interval)[: reading.first]
    explained = (slow.curve * correlation.speed_correlation)[:, : reading.first] @ spans
    excess = correlation.values[:, : reading.first] @ spans - explained
    least = max(
        min(FAST_TURNING * slow.amplitude[0] * persistence, explained[0]), standard_error(excess)
    )
    if excess[0] <= least:
        return None
    rest = correlation.values[:1] - slow.curve[:1]
    weights = fitting.weights_from(correlation, 0, 0)[:1]
    fast = fitting.best_fit(rest, weights, family.shapes)
    time = min(max(family.decay_time(fast), correlation.interval / 4), persistence)
    whole = min(fast.amplitude[0], 4 * rest[0, 0]) + slow.amplitude[0]
    return FastTurning(time, max(float(ratio(whole, slow.amplitude[0])), 1) ** 0.5)
