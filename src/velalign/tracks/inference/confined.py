"""The cells in lanes of one width: their autocorrelation, their reversals and the model's fit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from velalign.base.errors import InputError
from velalign.base.estimate import Estimate
from velalign.tracks.cells import Cells
from velalign.tracks.inference import covariance, ends, fitting, lags, local_speed
from velalign.tracks.inference.adequacy import Adequacy, assess
from velalign.tracks.inference.channel import BARRIERS, ChannelTheory
from velalign.tracks.inference.covariance import StepCorrelation
from velalign.tracks.inference.free import Persistence
from velalign.tracks.inference.lags import LagChoice, ShapeFamily
from velalign.tracks.inference.reversals import ReversalCount, TurningPoints, find_reversals
from velalign.tracks.resampling import FIXED, Bootstrap, ratio

# Reversals per P below which they are counted, and the correlation's limit on them that confirms
# it. The correlation hardly decays there, so that changes of speed mislead it.
RARE, SLOW = 0.01, 0.05
START, LATEST_START = 0.6, 2  # in P. By the first, the model's own changes of speed are over.
FADE = 0.25  # in decay times
# A cell that slows down or rests between walls goes without torque for longer. That adds this much
# to its decay rate, in 1/P, per unit of the speed's relative variance. The rule inference_constants
# measures it. Cells rest in many ways, so intervals span from none of it to the second share.
REST_RATE, MOST_RESTS = 0.07, 1.5


@dataclass(frozen=True)
class Stripe:
    """What is known or assumed of the confinement. The interval spans the `other_widths` too."""

    width: float | None = None
    other_widths: tuple[float | None, ...] = ()
    end_margin: float | None = None
    length: float | None = None


@dataclass(frozen=True, eq=False)
class LaneModel:
    """The model in the bins of a `correlation`, for one P and one width.

    `crossing_time` is the width over the cells' own speed, or None for strong confinement.
    `rest_rate` is as in `ChannelTheory.with_rests`.
    """

    correlation: StepCorrelation
    law: str
    persistence: float
    crossing_time: float | None = None
    rest_rate: float = 0.0

    def at(self, persistence: float) -> "LaneModel":
        """The same lane, for another P."""
        return replace(self, persistence=persistence)

    @cached_property
    def theory(self) -> ChannelTheory:
        """The theory for this width, in units of v0 and P."""
        if self.crossing_time is None:
            return ChannelTheory.of(self.law, None)
        theory = ChannelTheory.of(self.law, self.crossing_time / self.persistence)
        return theory.with_rests(self.rest_rate)

    @property
    def shapes(self) -> np.ndarray:
        """The autocorrelation in each bin, with a row for each of `BARRIERS`."""
        nodes = self.correlation.nodes / self.persistence
        return self.theory.correlation(nodes) @ self.correlation.kernel

    @cached_property
    def family(self) -> ShapeFamily:
        """Those of the shapes that one width can tell apart."""
        decay_times = self.theory.decay_times * self.persistence
        return ShapeFamily(self.correlation, self.shapes[: len(decay_times)], decay_times, FADE)


@dataclass(frozen=True, eq=False)
class ConfinedFit:
    """All that the cells of one width say, before τ is read from it."""

    model: LaneModel
    """For strong confinement. `between_walls` adds the width."""
    stripe: Stripe
    choice: LagChoice
    weights: np.ndarray
    speed: Estimate
    local_speeds: np.ndarray
    mean_speed: float
    """v0, kept within the range that the cells' own speeds allow."""
    reversals: TurningPoints
    watched: float
    clear_of_ends: bool
    count: ReversalCount | None = None
    """The count of reversals that τ comes from, if it does not come from the correlation."""

    def between_walls(self, width: float | None, rests: float = 1.0) -> LaneModel:
        """The model for this `width`, with the share `rests` of the allowance for rests."""
        if not width:
            return self.model
        rest_rate = rests * REST_RATE * self.speed_variance
        return replace(self.model, crossing_time=width / self.mean_speed, rest_rate=rest_rate)

    @cached_property
    def walls(self) -> list[LaneModel]:
        """The model for the stripe's width, and those that τ's interval must span besides."""
        stripe = self.stripe
        models = [self.between_walls(width) for width in (stripe.width, *stripe.other_widths)]
        if stripe.width and self.speed_variance:
            models += [self.between_walls(stripe.width, rests) for rests in (0, MOST_RESTS)]
        return models

    @property
    def speed_variance(self) -> float:
        """The variance of each cell's speed over its squared mean, or 0 if the cells are steady."""
        if self.choice.steady:
            return 0.0
        return max(self.model.correlation.speed_moment - 1, 0)

    @property
    def values(self) -> np.ndarray:
        """The autocorrelation without the changes of speed, in each draw."""
        return self.choice.main.values(self.model.correlation)

    @cached_property
    def best(self) -> fitting.ShapeFit:
        """The model's best fit in the fixed draws."""
        return fitting.best_fit(
            self.values[FIXED], self.weights[FIXED], self.walls[0].family.shapes
        )

    @cached_property
    def decay_time(self) -> float:
        """The time of that fit's slowest decay."""
        return self.walls[0].family.decay_time(self.best)

    @cached_property
    def adequacy(self) -> Adequacy:
        """That fit against the data at all lags."""
        correlation = self.model.correlation
        factor = self.choice.main.factor(correlation)
        return assess(correlation, self.weights, self.best.curve, factor, judge=self.clear_of_ends)


def fit_confined(
    cells: Cells, bootstrap: Bootstrap, persistence: Persistence, stripe: Stripe, law: str
) -> ConfinedFit:
    """Fit `cells` on this `stripe`, given P. Raises `InputError` if they leave nothing to fit."""
    time = persistence.estimate.value
    local_speeds, hidden = local_speed.measure(cells, time)
    speeds = cells.mean_by_track(local_speeds)
    room = clear = None
    if stripe.end_margin is not None:
        room = ends.clearance(cells, stripe.end_margin)
        clear = (room > 0).sum(axis=0)
    correlation, clear_of_ends = _measure(cells, bootstrap, local_speeds, stripe, room, time)
    model = LaneModel(correlation, law, time)
    family, choice = _choose_lags(model, stripe.width, persistence.steady, hidden)
    speed = lags.speed(family, choice)
    # A fit that misses the data can have any amplitude, which would make any lane seem narrow.
    fastest = math.pi / 2 * math.sqrt(np.mean(speeds**2))
    fit = ConfinedFit(
        model=model,
        stripe=stripe,
        choice=choice,
        weights=family.weights(choice.main),
        speed=speed,
        local_speeds=local_speeds,
        mean_speed=max(min(speed.value, fastest), float(np.median(speeds)), 1e-100),
        reversals=find_reversals(cells, speeds, time, correlation.noise, clear),
        watched=len(cells.steps) * cells.frame_interval,
        clear_of_ends=clear_of_ends,
    )
    count = _count(fit, bootstrap, speeds[cells.track])
    if not (count or clear_of_ends):
        raise InputError(
            "leaves too little of the tracks, as only ground that a cell crosses twice is known "
            "to be clear of the ends; use a smaller margin, or give the stripes' length",
            "end_margin",
        )
    return replace(fit, count=count)


def _measure(
    cells: Cells,
    bootstrap: Bootstrap,
    local_speeds: np.ndarray,
    stripe: Stripe,
    room: np.ndarray | None,
    persistence: float,
) -> tuple[StepCorrelation, bool]:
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


def _choose_lags(
    model: LaneModel, width: float | None, steady: bool, hidden: float
) -> tuple[ShapeFamily, LagChoice]:
    """The lags to fit, which like the width in units of v0 P depend on a first, rough answer."""
    correlation, persistence = model.correlation, model.persistence
    last = lags.last_start(correlation)
    pilot = lags.start_at(correlation, START * persistence, power=min(last, 1))
    if width is not None:
        square = max(model.family.point(pilot).amplitude[0], abs(correlation.values[0, 0]) / 4)
        model = replace(model, crossing_time=width / math.sqrt(square))
    family = model.family
    # Where runs are long, the first lags say little: changes of speed outweigh reversals there.
    start = min(family.decay_time(family.point(pilot)) / 12, LATEST_START * persistence)
    steady_from = None
    if steady and lags.may_be_steady(correlation, persistence):
        steady_from = min(start, correlation.lags[last]) / 2
    unsteady_from = max(start, START * persistence)
    return family, lags.choose(family, steady_from, unsteady_from, persistence, hidden)


def _count(fit: ConfinedFit, bootstrap: Bootstrap, speeds: np.ndarray) -> ReversalCount | None:
    """The counted rate of reversals, where it is better than the correlation's."""
    stripe, counted = fit.stripe, fit.reversals.rate(bootstrap)
    if stripe.end_margin is None or stripe.width is not None:
        # Between walls, a cell that is crossing makes brief turns, which a count takes for more.
        if counted is None or counted.draws[0] * fit.model.persistence >= RARE:
            return None
        fitted = fit.walls[0].theory.flip_rate(fitting.on_grid(fit.best.index[0], BARRIERS))
        return counted if fitted < SLOW else None
    counts = [counted]
    if stripe.length is not None:
        counts.append(fit.reversals.rate_less_ends(bootstrap, speeds / stripe.length))
    return min(filter(None, counts), key=lambda count: count.spread, default=None)
