"""What confined tracks show of their stripes: sideways play, and ends."""

import math
from dataclasses import dataclass, replace

import numpy as np

from velalign.tracks.cells import Cells
from velalign.tracks.inference import covariance, ends, local_speed
from velalign.tracks.inference.confined import Stripe
from velalign.tracks.inference.free import FreeFit
from velalign.tracks.inference.play import SMALLEST_PLAY, Play, find_play
from velalign.tracks.inference.reversals import find_reversals

SHORTEST_STRIPE = 4  # in v0 P
WIDEST = 6  # in sideways standard deviations
WIDER_THAN_STATED, LONGER_THAN_STATED = 1.25, 1.1


@dataclass(frozen=True)
class Survey:
    """The `stripe` to fit, and what led to it."""

    stripe: Stripe
    play: Play | None = None
    """The play that the tracks show, if it is more than was stated."""
    too_wide: bool = False
    """Whether the stated width is far more than the cells use."""
    has_ends: bool | None = None
    extent: float = math.nan
    """How far along the stripe nine cells in ten get at most."""
    too_short: bool = False
    faster_midway: float = 1.0


def survey_stripes(
    cells: Cells, stated: Stripe, persistence: float, free: FreeFit | None, *, seek_play: bool
) -> Survey:
    """Search `cells` for ends, and with `seek_play` for play, beyond what was `stated`."""
    frames = local_speed.window(cells, persistence)
    jitter = local_speed.jitter(cells, frames)
    local_speeds = local_speed.around_points(cells, frames, jitter)
    speeds = cells.mean_by_track(local_speeds)
    speed = float(np.median(speeds)) or float(covariance.track_speeds(cells, cells.position).mean())
    run_length = speed * persistence

    survey = Survey(stated)
    if seek_play and not cells.is_one_dimensional:
        widest = max(WIDEST * float(cells.across.std()), SMALLEST_PLAY * run_length)
        survey = _with_play(stated, find_play(cells, speed, persistence, free), widest)

    turns = find_reversals(cells, speeds, persistence, math.sqrt(jitter.mean()) / 2, None).turns
    has_ends = ends.are_met(cells, turns, speed, persistence)
    extent = float(np.quantile([np.ptp(each) for each in cells.by_track(cells.along)], 0.9))
    stripe = survey.stripe
    if stripe.end_margin is None and (has_ends or stripe.length):
        stripe = replace(stripe, end_margin=run_length)
    if stripe.length and extent > LONGER_THAN_STATED * stripe.length:
        stripe = replace(stripe, length=None)
    return replace(
        survey,
        stripe=stripe,
        has_ends=has_ends,
        extent=extent,
        too_short=bool(has_ends) and extent < SHORTEST_STRIPE * run_length,
        faster_midway=ends.midway(cells, local_speeds),
    )


def _with_play(stripe: Stripe, play: Play | None, widest: float) -> Survey:
    too_wide = stripe.width is not None and stripe.width > widest
    if too_wide:
        stripe = replace(stripe, other_widths=(None,))
    if play is None or play.least < WIDER_THAN_STATED * (stripe.width or 0):
        return Survey(stripe, None, too_wide)
    if play.could_be_wobble:
        stripe = replace(stripe, other_widths=(play.most,))
    else:
        stripe = replace(stripe, width=play.likely, other_widths=(stripe.width, play.most))
    return Survey(stripe, play, too_wide)
