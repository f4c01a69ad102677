"""The cells in lanes of one width: their autocorrelation, their reversals and the model's fit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from velalign.base.estimate import Estimate
from velalign.tracks.inference import covariance, fitting
from velalign.tracks.inference.channel import BARRIERS, ChannelTheory
from velalign.tracks.inference.covariance import StepCorrelation
from velalign.tracks.inference.fitting import Adequacy, LagChoice, ShapeFamily
from velalign.tracks.inference.reversals import MOST_FORCED, ReversalCount
from velalign.tracks.inference.survey import Survey
from velalign.tracks.resampling import Bootstrap, ShapeFit, on_grid

# Reversals per P below which they are counted, and the correlation's limit on them that confirms
# it. The correlation hardly decays there, so that changes of speed mislead it.
RARE = 0.01
SLOW = 0.05
START = 0.6  # in P, by when the model's own changes of speed are over
LATEST_START = 2  # in P
FADE = 0.25  # in decay times
# A cell that slows down or rests between walls goes without torque for longer. That adds this much
# to its decay rate, in 1/P, per unit of the speed's relative variance. The rule inference_constants
# measures it. Cells rest in many ways, so intervals span from none of it to the second share.
REST_RATE = 0.07
MOST_RESTS = 1.5
# Where too few cells come back to show them, ends are taken to force at most these shares of the
# turns. The second is for cells that turn less often than once in the longest short lane, in v0 P.
MOST_BY_ENDS = 0.7
MOST_BY_FAR_ENDS = 0.35
LONGEST_SHORT_LANE = 50
FEW_AT_ENDS = 0.15  # of the reversals; the interval spans so few, and more are subtracted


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
    survey: Survey
    choice: LagChoice
    weights: np.ndarray
    speed: Estimate
    mean_speed: float
    """v0, kept within the range that the cells' own speeds allow."""
    is_clear: bool
    """Whether ends and contacts are kept out of the correlation, which may leave too little."""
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
        widths = self.survey.widths
        models = [self.between_walls(width) for width in widths]
        if widths[0] and self.speed_variance:
            models += [self.between_walls(widths[0], rests) for rests in (0, MOST_RESTS)]
        return models

    @property
    def local_speeds(self) -> np.ndarray:
        """The speed at each point."""
        return self.survey.local[0]

    @property
    def share_at_ends(self) -> float:
        """Of the reversals, by the stated length: a cell meets an end once in each length."""
        survey = self.survey
        if survey.length is None:
            return 1.0
        return 2 * self.decay_time * survey.run_length / survey.time / survey.length

    @property
    def spontaneous(self) -> float:
        """The least share of the reversals behind this fit that came of their own accord."""
        by_ends = min(self.survey.ends.most, MOST_FORCED * self.share_at_ends)
        if self.survey.end_margin is not None or (self.count and self.count.others):
            by_ends = 0.0
        turn_seldom = 2 * self.decay_time > LONGEST_SHORT_LANE * self.survey.time
        by_ends = min(by_ends, MOST_BY_FAR_ENDS if turn_seldom else MOST_BY_ENDS)
        return 1 - min(math.hypot(by_ends, self.survey.forced_by_rests), 1)

    @property
    def watched(self) -> float:
        """The time for which all cells together were filmed."""
        return len(self.survey.cells.steps) * self.survey.cells.frame_interval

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
    def best(self) -> ShapeFit:
        """The model's best fit in the fixed draws."""
        return self.walls[0].family.fit(self.choice.main)

    @cached_property
    def decay_time(self) -> float:
        """The time of that fit's slowest decay."""
        return self.walls[0].family.decay_time(self.best)

    @cached_property
    def adequacy(self) -> Adequacy:
        """That fit against the data at all fitting."""
        found = Adequacy.of(self.walls[0].family, self.choice.main)
        return found if self.is_clear else replace(found, misfit=0.0)


def fit_confined(survey: Survey, bootstrap: Bootstrap, law: str) -> ConfinedFit:
    """Fit the surveyed cells. Raises `InputError` if they leave nothing to fit."""
    correlation, is_clear = _measure(survey, bootstrap)
    model = LaneModel(correlation, law, survey.time)
    family, choice = _choose_lags(
        model, survey.widths[0], survey.persistence.steady, survey.local[1]
    )
    speed = fitting.speed(family, choice)
    # A fit that misses the data can have any amplitude, which would make any lane seem narrow.
    fastest = math.pi / 2 * math.sqrt(np.mean(survey.speeds**2))
    mean_speed = max(min(speed.value, fastest), survey.run_length / survey.time)
    fit = ConfinedFit(
        model, survey, choice, family.weights(choice.main), speed, mean_speed, is_clear
    )
    return replace(fit, count=_count(fit, bootstrap))


def _measure(survey: Survey, bootstrap: Bootstrap) -> tuple[StepCorrelation, bool]:
    """The correlation, and whether ends and contacts are kept out of it."""
    cells = survey.cells
    local_speeds = survey.local[0]
    # A strongly confined cell moves only along its channel, so d·d' needs no axis. That avoids
    # the bias of an axis found from the same short track.
    places = cells.position if survey.widths[0] is None else cells.along[:, None]
    if survey.room is not None:
        # Keep a lag only if the cell could not use up its room within it, whatever it does next.
        free_time = survey.room / np.maximum(survey.top_speeds, 1e-100)[cells.track]
        correlation = covariance.measure(cells, places, bootstrap, local_speeds, free_time)
        if fitting.has_enough_lags(correlation) and correlation.values[0, 0] > 0:
            reach = correlation.lags[fitting.last_start(correlation)]
            if reach >= START * survey.time / 2:
                return correlation, True
    correlation = covariance.measure(cells, places, bootstrap, local_speeds)
    fitting.require_signal(correlation, "confined")
    return correlation, survey.room is None


def _choose_lags(
    model: LaneModel, width: float | None, steady: bool, hidden: float
) -> tuple[ShapeFamily, LagChoice]:
    """The lags to fit, which like the width in units of v0 P depend on a first, rough answer."""
    correlation = model.correlation
    persistence = model.persistence
    last = fitting.last_start(correlation)
    pilot = fitting.start_at(correlation, START * persistence, power=min(last, 1))
    if width is not None:
        square = max(model.family.point(pilot).amplitude[0], abs(correlation.values[0, 0]) / 4)
        model = replace(model, crossing_time=width / math.sqrt(square))
    family = model.family
    # Where runs are long, the first lags say little: changes of speed outweigh reversals there.
    start = min(family.decay_time(family.point(pilot)) / 12, LATEST_START * persistence)
    steady_from = None
    if steady and fitting.may_be_steady(correlation, persistence):
        steady_from = min(start, correlation.lags[last]) / 2
    unsteady_from = max(start, START * persistence)
    return family, fitting.choose(family, steady_from, unsteady_from, persistence, hidden)


def _count(fit: ConfinedFit, bootstrap: Bootstrap) -> ReversalCount | None:
    """The counted rate of reversals, where it is better than the correlation's."""
    survey = fit.survey
    clear = np.ones(len(survey.cells.track))
    if survey.room is not None:
        clear = (survey.room > 0).sum(axis=0)
    counted = survey.reversals.rate(bootstrap, clear)
    many_at_ends = fit.share_at_ends > FEW_AT_ENDS
    if survey.widths[0] is None and survey.length and many_at_ends and not survey.avoids_contacts:
        crossings = survey.speeds[survey.cells.track] / survey.length
        counts = [survey.reversals.rate_less_ends(bootstrap, crossings)]
        if survey.room is not None:
            counts.append(counted)
        if any(counts):
            return min(filter(None, counts), key=lambda count: count.spread)
    if survey.widths[0] is None and survey.room is not None:
        return counted
    # Between walls, a cell that is crossing makes brief turns, which a count takes for more.
    if counted is None or counted.draws[0] * survey.time >= RARE:
        return None
    fitted = fit.walls[0].theory.flip_rate(on_grid(fit.best.index[0], BARRIERS))
    return counted if fitted < SLOW else None
