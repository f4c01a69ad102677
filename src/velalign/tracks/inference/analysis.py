"""One pass over the tracks: P from the free cells, then τ from the confined ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from velalign.base.errors import InputError
from velalign.tracks.cells import Cells
from velalign.tracks.inference import covariance, ends, local_speed
from velalign.tracks.inference.confined import ConfinedFit, Stripe, fit_confined
from velalign.tracks.inference.free import FastTurning, FreeFit, Persistence, fit_free
from velalign.tracks.inference.play import SMALLEST_PLAY, Play, find_play
from velalign.tracks.inference.reversals import find_reversals
from velalign.tracks.resampling import UNKNOWN, Bootstrap, IntervalEstimate

SHORTEST_STRIPE = 4  # in v0 P
SAME_SHARE = 0.8


@dataclass(frozen=True)
class FitSettings:
    """The tracks may also be searched for play and for ends that `stripe` does not state."""

    persistence: float | None
    stripe: Stripe
    law: str
    seed: int | None
    find_play: bool = True
    find_ends: bool = True


@dataclass(frozen=True)
class Survey:
    """What the confined tracks show of their stripes. `extent` is how far most cells get."""

    stripe: Stripe
    play: Play | None = None
    too_wide: bool = False
    has_ends: bool | None = None
    extent: float = math.nan
    too_short: bool = False
    faster_midway: float = 1.0


@dataclass(frozen=True, eq=False)
class ModelFit:
    """`fast_turning` is the second reading of P, where the data admit one."""

    cells: dict[str, Cells]
    persistence: Persistence
    free: FreeFit | None
    confined: ConfinedFit | None
    survey: Survey
    fast_turning: FastTurning | None

    @property
    def fits(self) -> dict[str, FreeFit | ConfinedFit]:
        both = {"confined": self.confined, "free": self.free}
        return {name: fit for name, fit in both.items() if fit}

    @property
    def estimates(self) -> dict[str, IntervalEstimate]:
        any_fit, fit = self.free or self.confined, self.confined
        assert any_fit
        faster = self.fast_turning.speed_factor if self.fast_turning else 1
        return {
            "speed": any_fit.speed.spanning([any_fit.speed.high * faster]),
            "persistence_time": self.persistence.estimate,
            "confined_speed": fit.speed if fit else UNKNOWN,
            "reversal_rate": fit.reversal_rate if fit else UNKNOWN,
            "tau": fit.tau if fit else UNKNOWN,
            "alignment_time": fit.alignment_time if fit else UNKNOWN,
        }


def analyse(cells: dict[str, Cells], settings: FitSettings) -> ModelFit:
    draws = {
        name: Bootstrap.of(each, stream=int(name == "free"), seed=settings.seed)
        for name, each in cells.items()
    }
    free, fast = None, None
    if settings.persistence is None:
        free = fit_free(cells["free"], draws["free"])
        persistence, fast = free.persistence, free.fast_turning
    else:
        persistence = Persistence.given(settings.persistence, len(draws["confined"].copies))
    both_readings = persistence.admitting([fast.time]) if fast else persistence
    survey = Survey(settings.stripe)
    if "confined" not in cells:
        return ModelFit(cells, both_readings, free, None, survey, fast)
    if settings.find_play or settings.find_ends:
        survey = _survey(cells["confined"], settings, persistence.estimate.value, free)

    def fit(persistence: Persistence) -> ConfinedFit:
        nonlocal survey
        inputs = cells["confined"], draws["confined"], persistence
        endless = replace(survey.stripe, end_margin=None, length=None)
        try:
            found = fit_confined(*inputs, survey.stripe, settings.law)
        except InputError as error:
            if error.option != "end_margin" or not (survey.has_ends or settings.stripe.length):
                raise
            survey = replace(survey, too_short=True)
            return fit_confined(*inputs, endless, settings.law)
        if survey.has_ends is False and survey.stripe != endless:
            # The margin leaves few reversals, and cells that pass their turns show it is needless.
            return fit_confined(*inputs, endless, settings.law).spanning(found)
        return found

    confined = fit(both_readings)
    # A fast decay that confinement leaves as it is, is no loss of polarity.
    shared = SAME_SHARE * min(confined.adequacy.slow_share, 1)
    if fast and free and free.adequacy.slow_share > shared:
        fast, confined = None, fit(persistence)
    return ModelFit(cells, both_readings if fast else persistence, free, confined, survey, fast)


def _survey(
    cells: Cells, settings: FitSettings, persistence: float, free: FreeFit | None
) -> Survey:
    frames = local_speed.window(cells, persistence)
    jitter = local_speed.jitter(cells, frames)
    local_speeds = local_speed.around_points(cells, frames, jitter)
    speeds = cells.mean_by_track(local_speeds)
    speed = float(np.median(speeds)) or float(covariance.track_speeds(cells, cells.position).mean())
    run = speed * persistence

    stripe, play, too_wide = settings.stripe, None, False
    if settings.find_play and not cells.is_one_dimensional:
        play = find_play(cells, speed, persistence, free)
        widest = max(6 * float(cells.across.std()), SMALLEST_PLAY * run)
        if stripe.width is not None and stripe.width > widest:
            too_wide, stripe = True, replace(stripe, other_widths=(None,))
        if play and stripe.width is not None and play.least < 1.25 * stripe.width:
            play = None
        elif play and play.could_be_wobble:
            stripe = replace(stripe, other_widths=(play.most,))
        elif play:
            stripe = replace(stripe, width=play.likely, other_widths=(stripe.width, play.most))

    turns = find_reversals(cells, speeds, persistence, math.sqrt(jitter.mean()) / 2, None).turns
    has_ends = ends.are_met(cells, turns, speed, persistence)
    extent = float(np.quantile([np.ptp(each) for each in cells.by_track(cells.along)], 0.9))
    if stripe.end_margin is None and (has_ends or stripe.length):
        stripe = replace(stripe, end_margin=run)
    if stripe.length and extent > 1.1 * stripe.length:
        stripe = replace(stripe, length=None)
    too_short = bool(has_ends) and extent < SHORTEST_STRIPE * run
    return Survey(
        stripe, play, too_wide, has_ends, extent, too_short, ends.midway(cells, local_speeds)
    )
