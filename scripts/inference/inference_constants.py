"""The inference's two constants that come from simulation, measured afresh on synthetic cells."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from velalign.analysis.uncertainty import mean_interval
from velalign.pipeline.job import Job
from velalign.theory import strong
from velalign.tracks import synthetic
from velalign.tracks.cells import Cells
from velalign.tracks.inference.channel import BARRIERS
from velalign.tracks.inference.confined import REST_RATE, ConfinedFit, fit_confined
from velalign.tracks.inference.free import Persistence
from velalign.tracks.inference.reversals import DEAD_TIME
from velalign.tracks.inference.survey import Stripe, Survey
from velalign.tracks.inference.widths import LaneDecay
from velalign.tracks.resampling import Bootstrap

FILM: dict[str, Any] = {"n_tracks": 400, "frame_interval": 0.2}
WALL_CASES = list(product((0.1, 0.2, 0.3, 0.5), (0.01, 0.03, 0.1)))  # τ, and the width in v0 P
STEADY: dict[str, float] = {"speed_spread": 0, "rest_share": 0, "wobble": 0}
COUNTED_CASES = list(product((0.35, 0.45, 0.55), ({}, STEADY)))  # τ, and the kind of cell


def fitted(tau: float, width: float, seed: int, **kind: Any) -> ConfinedFit:
    """Cells with P = 1 h, fitted with that P as known."""
    confined, _ = synthetic.lifelike(tau, seed=seed, width=width, **FILM, **kind)
    cells = Cells.of(confined)
    bootstrap = Bootstrap.of(cells, stream=0, seed=None)
    persistence = replace(Persistence.given(1.0, len(bootstrap.copies)), steady=False)
    stripe = Stripe(width * synthetic.LIFELIKE_SPEED or None)
    return fit_confined(Survey(cells, stripe, persistence, 15, False), bootstrap, "arcsin")


def rest_rate(tau: float, width: float, seed: int) -> float:
    """The allowance for rests at which the true τ gives the measured decay rate."""
    decay = LaneDecay.of(fitted(tau, width, seed))
    without, usual = (
        np.interp(strong.barrier(tau), BARRIERS, decay.predicted(1.0, share, decay.width)) ** 2
        for share in (0, 1)
    )
    return REST_RATE * (decay.root**2 - without) / (usual - without)


def dead_time(tau: float, kind: dict[str, float], seed: int) -> float:
    """The time lost to each counted reversal, in retreats, that makes the count exact."""
    found = fitted(tau, 0.0, seed, **kind).survey.reversals
    between_counts = found.seen.sum() / np.count_nonzero(found.seen[found.turns])
    retreat_time = found.dead_time / DEAD_TIME
    return (between_counts - 2 * strong.tail_time(tau)) / retreat_time


def main(job: Job) -> None:
    """A row for each constant: the value in use, and the mean and range over the cases."""
    rests = [rest_rate(*case, seed) for seed, case in enumerate(WALL_CASES)]
    dead = [dead_time(*case, seed) for seed, case in enumerate(COUNTED_CASES)]
    rows = [
        [name, in_use, *mean_interval(np.array(found)), min(found), max(found)]
        for name, in_use, found in [("REST_RATE", REST_RATE, rests), ("DEAD_TIME", DEAD_TIME, dead)]
    ]
    columns = ["constant", "in_use", "measured", "ci_low", "ci_high", "least", "most"]
    job.write(constants=pd.DataFrame(rows, columns=columns))
