"""τ from confined cells, given P."""

import math
from dataclasses import dataclass, replace

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.cells import Cells
from velalign.tracks.inference import covariance, ends, fitting, lags, local_speed
from velalign.tracks.inference.adequacy import Adequacy, assess
from velalign.tracks.inference.channel import BARRIERS, ChannelTheory, paper_rate, tau_at
from velalign.tracks.inference.free import Persistence
from velalign.tracks.inference.lags import FitStart, LagChoice, ShapeFamily
from velalign.tracks.inference.reversals import ReversalCount, TurningPoints, find_reversals
from velalign.tracks.resampling import FIXED, Bootstrap, IntervalEstimate, estimate, ratio

PERSISTENCE_GROUPS = 20
# Reversals per P below which they are counted, and the correlation's limit on them that confirms
# it. The correlation hardly decays there, so that changes of speed mislead it.
RARE, SLOW = 0.01, 0.05
START, LATEST_START = 0.6, 2  # in P. By the first, the model's own changes of pace are over.
# Changes of speed add this width in quadrature, in v0 P, per unit of the pace's relative variance.
# It was found by simulation, and fades out in channels narrower than the second.
SLOWING, NARROW = 0.18, 0.01


@dataclass(frozen=True)
class Stripe:
    """What is known or assumed of the confinement. The interval spans the `other_widths` too."""

    width: float | None = None
    other_widths: tuple[float | None, ...] = ()
    end_margin: float | None = None
    length: float | None = None


@dataclass(frozen=True, eq=False)
class ConfinedFit:
    speed: IntervalEstimate
    tau: IntervalEstimate
    alignment_time: IntervalEstimate
    reversal_rate: IntervalEstimate
    adequacy: Adequacy
    reversals: TurningPoints
    count: ReversalCount | None
    """The count of reversals that τ comes from, if it does not come from the correlation."""
    decay_time: float
    local_speeds: np.ndarray
    stripe: Stripe
    other_taus: list[float]
    """τ for each of the other readings of P."""

    def spanning(self, other: "ConfinedFit") -> "ConfinedFit":
        return replace(
            self,
            tau=self.tau.spanning(other.tau.ci),
            alignment_time=self.alignment_time.spanning(other.alignment_time.ci),
            reversal_rate=self.reversal_rate.spanning(other.reversal_rate.ci),
        )


@dataclass(frozen=True, eq=False)
class _Model:
    """`crossing_time` is the width over the confined cells' own speed."""

    correlation: covariance.StepCorrelation
    law: str
    persistence: float
    crossing_time: float | None = None

    def at(self, persistence: float) -> "_Model":
        return replace(self, persistence=persistence)

    @property
    def channel(self) -> ChannelTheory:
        width = None if self.crossing_time is None else self.crossing_time / self.persistence
        return ChannelTheory.of(self.law, width)

    @property
    def family(self) -> ShapeFamily:
        channel, correlation = self.channel, self.correlation
        shapes = channel.correlation(correlation.nodes / self.persistence) @ correlation.kernel
        return ShapeFamily(correlation, shapes, channel.decay_times * self.persistence, fade=0.25)


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What τ is read from: the `count` if there is one, or else the correlation's `values`."""

    values: np.ndarray
    weights: np.ndarray
    count: ReversalCount | None

    def barriers(self, model: _Model, rows: np.ndarray | slice = slice(1)) -> np.ndarray:
        if self.count:
            return model.channel.barrier_at(self.count.draws[rows] * model.persistence)
        fit = fitting.best_fit(self.values[rows], self.weights[rows], model.family.shapes)
        return fitting.on_grid(fit.index, BARRIERS)

    def draws(self, model: _Model, persistence: Persistence) -> np.ndarray:
        """Draws of nearly equal P share one solution of the model."""
        barriers = np.full(len(self.values), self.barriers(model)[0])
        for rows in np.array_split(1 + np.argsort(persistence.draws[1:]), PERSISTENCE_GROUPS):
            barriers[rows] = self.barriers(model.at(persistence.draws[rows].mean()), rows)
        return barriers


def fit_confined(
    cells: Cells, bootstrap: Bootstrap, persistence: Persistence, stripe: Stripe, law: str
) -> ConfinedFit:
    value = persistence.estimate.value
    local_speeds, hidden = local_speed.measure(cells, value)
    speeds = cells.mean_by_track(local_speeds)
    room = None if stripe.end_margin is None else ends.clearance(cells, stripe.end_margin)
    correlation, clear_of_ends = _measure(cells, bootstrap, local_speeds, stripe, room, value)
    model, choice = _settle(
        _Model(correlation, law, value), stripe.width, persistence.steady, hidden
    )
    weights, speed = model.family.weights(choice.main), lags.speed(model.family, choice)
    model, *other_walls = _walls(model, stripe, speed.value, speeds, choice.steady)

    values = choice.main.values(correlation)
    family = model.family
    fit = fitting.best_fit(values[FIXED], weights[FIXED], family.shapes)
    if not 0 < fit.index[0] < len(family.shapes) - 1:
        # Data beyond the model's range put every draw at its edge. Scatter them about it instead.
        values = np.vstack([values[:1], values[1:] - values[0] + fit.curve[0]])
    fitted_rate = model.channel.flip_rate(fitting.on_grid(fit.index[0], BARRIERS))
    clear = None if room is None else (room > 0).sum(axis=0)
    reversals = find_reversals(cells, speeds, value, correlation.noise, clear)
    count = _count(cells, bootstrap, reversals, speeds, stripe, fitted_rate, value)
    if not (count or clear_of_ends):
        raise InputError(
            "leaves too little of the tracks, as only ground that a cell crosses twice is known "
            "to be clear of the ends; use a smaller margin, or give the stripes' length",
            "end_margin",
        )

    evidence = _Evidence(values, weights, count)
    barriers = evidence.draws(model, persistence)
    models = [*(model.at(other) for other in persistence.others), *other_walls]
    others = [(evidence.barriers(each)[0], each.persistence) for each in models]
    if count:
        others += [(model.channel.barrier_at(rate * value), value) for rate in count.others]
    else:
        indices = (family.point(reading).index[0] for reading in choice.others)
        others += [(fitting.on_grid(index, BARRIERS), value) for index in indices]

    n_blocks = min(bootstrap.n_blocks, persistence.n_blocks)
    duration = len(cells.steps) * cells.frame_interval
    rate = count or ReversalCount.expected(fitted_rate / value, duration)
    limits = _barrier_limits(estimate(barriers, n_blocks), rate, model, persistence)
    factor = choice.main.factor(correlation)
    return ConfinedFit(
        speed,
        *_estimates(barriers, limits, others, persistence, model, n_blocks),
        adequacy=assess(correlation, weights, fit.curve, factor, judge=clear_of_ends),
        reversals=reversals,
        count=count,
        decay_time=family.decay_time(fit),
        local_speeds=local_speeds,
        stripe=stripe,
        other_taus=[float(tau_at(each, law)) for each, _ in others[: len(persistence.others)]],
    )


def _measure(
    cells: Cells,
    bootstrap: Bootstrap,
    local_speeds: np.ndarray,
    stripe: Stripe,
    room: np.ndarray | None,
    persistence: float,
) -> tuple[covariance.StepCorrelation, bool]:
    """The correlation, and whether the ends are kept out of it, which may leave too little."""
    # A strongly confined cell moves only along its channel, so d·d' needs no axis. That avoids
    # the bias of an axis found from the same short track, and follows a gently curved stripe.
    places = cells.position if stripe.width is None else cells.along[:, None]
    if room is not None:
        # Keep a lag only if the cell could not reach the margin within it, whatever it does next.
        top = ends.top_speeds(cells, cells.mean_by_track(local_speeds), persistence)
        free_time = ratio(room, top[cells.track])
        correlation = covariance.measure(cells, places, bootstrap, local_speeds, free_time)
        reach = correlation.lags[lags.last_start(correlation)]
        if fitting.has_enough_lags(correlation) and reach >= START * persistence / 2:
            return correlation, True
    correlation = covariance.measure(cells, places, bootstrap, local_speeds)
    fitting.require_signal(correlation, "confined")
    return correlation, room is None


def _settle(
    model: _Model, width: float | None, steady: bool, hidden: float
) -> tuple[_Model, LagChoice]:
    """Settle the lags to fit and the width in units of v0 P, which both depend on the answer."""
    correlation, persistence = model.correlation, model.persistence
    last = lags.last_start(correlation)
    pilot = FitStart(min(max(correlation.bin_from(START * persistence), 1), last), min(last, 1))
    if width is not None:
        square = max(model.family.point(pilot).amplitude[0], abs(correlation.values[0, 0]) / 4)
        model = replace(model, crossing_time=width / float(np.sqrt(square)))
    family = model.family
    # Where runs are long, the first lags say little: changes of speed outweigh reversals there.
    start = min(family.decay_time(family.point(pilot)) / 12, LATEST_START * persistence)
    steady = steady and lags.may_be_steady(correlation, persistence)
    return model, lags.choose(
        family,
        steady_from=min(start / 2, correlation.lags[last] / 2) if steady else None,
        unsteady_from=max(start, START * persistence),
        clear=persistence,
        hidden=hidden,
    )


def _walls(
    model: _Model, stripe: Stripe, speed: float, speeds: np.ndarray, steady: bool
) -> list[_Model]:
    """The model for the stripe's width, and those for the other widths to span.

    A cell that slows down or rests between the walls stays without torque for longer, as if they
    were further apart. How much is rough, so the interval spans none of that and more than all.
    """
    run = max(speed, float(np.median(speeds)), np.finfo(float).tiny) * model.persistence
    extra = 0.0 if steady else SLOWING * max(model.correlation.speed_moment - 1, 0)
    widths = [width and width / run for width in (stripe.width, *stripe.other_widths)]
    widths = [width and math.hypot(width, extra * width / (width + NARROW)) for width in widths]
    if stripe.width and extra:
        widths += [stripe.width / run, math.hypot(stripe.width / run, 1.2 * extra)]
    return [replace(model, crossing_time=width and width * model.persistence) for width in widths]


def _count(
    cells: Cells,
    bootstrap: Bootstrap,
    reversals: TurningPoints,
    speeds: np.ndarray,
    stripe: Stripe,
    fitted_rate: float,
    persistence: float,
) -> ReversalCount | None:
    """The counted rate of reversals, where it is better than the correlation's."""
    rates = [reversals.rate(bootstrap)]
    if stripe.end_margin is None or stripe.width is not None:
        # Between walls, a cell that is crossing makes brief turns, which a count takes for more.
        rare = rates[0] and rates[0].draws[0] * persistence < RARE and fitted_rate < SLOW
        return rates[0] if rare else None
    if stripe.length is not None:
        rates.append(reversals.rate_less_ends(bootstrap, speeds[cells.track] / stripe.length))
    return min(filter(None, rates), key=lambda rate: rate.spread, default=None)


def _barrier_limits(
    resampled: IntervalEstimate, rate: ReversalCount, model: _Model, persistence: Persistence
) -> np.ndarray:
    """The least that the barrier's interval must span, whatever the bootstrap says.

    No method knows a rate better than a full count of its events does, and the exact Poisson
    interval holds where there are too few of them to resample.
    """
    known = persistence.estimate
    longest = known.high if rate.events < 1 and np.isfinite(known.high) else known.value
    channel = model.channel
    low = float(model.at(longest).channel.barrier_at(rate.high * longest))
    high = float(channel.barrier_at(rate.low * known.value))
    unresolved = max(high, resampled.high) >= channel.highest_resolved or known.low == 0
    low = min(low, channel.highest_resolved) if np.isfinite(known.high) else 0.0
    return np.array([low, np.inf if unresolved else high])


def _estimates(
    barriers: np.ndarray,
    limits: np.ndarray,
    others: list[tuple[float, float]],
    persistence: Persistence,
    model: _Model,
    n_blocks: int,
) -> tuple[IntervalEstimate, IntervalEstimate, IntervalEstimate]:
    """τ, T and the reversal rate. Each of the other barriers, with its P, shifts the interval."""

    def derived(barrier: np.ndarray, time: np.ndarray | float) -> list[np.ndarray]:
        tau = tau_at(barrier, model.law)
        return [tau, tau * time, paper_rate(barrier, model.law) / time]

    found = [estimate(draws, n_blocks) for draws in derived(barriers, persistence.draws)]
    for barrier, time in [(barriers[0], model.persistence), *others]:
        shift, times = barrier - barriers[0], persistence.draws * time / model.persistence
        resampled = derived(np.maximum(barriers + shift, 0), times)
        exact = derived(np.maximum(limits + shift, 0) * (limits > 0), time)
        found = [
            each.spanning([*estimate(draws, n_blocks).ci, *ends])
            for each, draws, ends in zip(found, resampled, exact, strict=True)
        ]
    tau, alignment_time, rate = found
    return tau, alignment_time, rate
