"""Synthetic experiments that several tests share, and ways to spoil them."""

from dataclasses import replace
from functools import cache

import numpy as np

from velalign.tracks import synthetic
from velalign.tracks.inference import infer

TRUTH = {"speed": 30.0, "persistence_time": 1.0, "tau": 0.3, "alignment_time": 0.3}
USUAL_ERROR = 0.05  # the scatter of τ, P and T over experiments with 100 cells of each kind


@cache
def experiment(tau=0.3, seed=2000, **settings):
    return synthetic.experiment(tau, seed=seed, **settings)


@cache
def lifelike(tau=0.3, seed=2000, **settings):
    return synthetic.lifelike(tau, seed=seed, **settings)


def analysed(tracks, quick=True, **options):
    confined, free = tracks
    return infer(confined=confined, free=free, quick=quick, **options)


def agrees(estimate, truth, error=USUAL_ERROR):
    """Within 3.3 of the design's relative standard `error`: wrong once in 1,000 by chance.

    The estimate's own interval buys no room. If it is over three times as wide as that error
    warrants, or is only a bound, or is withheld, nothing agrees.
    """
    is_tight = estimate.ci_high - estimate.ci_low <= 3 * 2 * 1.96 * error * truth
    return is_tight and estimate.ci_low > 0 and abs(estimate.value / truth - 1) <= 3.3 * error


def excludes(estimate, value):
    """Over 3.3 standard errors away, by the estimate's own 95% interval."""
    end = estimate.ci_high if value > estimate.value else estimate.ci_low
    return abs(value - estimate.value) > abs(end - estimate.value) * 3.3 / 1.96


def recovers(estimate, truth, error=USUAL_ERROR):
    """Close to the truth, with an interval that is neither too wide nor too narrow."""
    return agrees(estimate, truth, error) and not excludes(estimate, truth)


def missed(found, truths, error=USUAL_ERROR):
    """The names of the `truths` that are not recovered.

    T carries the errors of both τ and P, and the reversal rate falls as exp(-1.2/τ).
    """
    factors = {"alignment_time": 2**0.5, "reversal_rate": 1 + 1.2 / truths["tau"]}
    errors = {name: error * factors.get(name, 1) for name in truths}
    return [name for name in truths if not recovers(found[name], truths[name], errors[name])]


def topics(result):
    return {warning.partition(":")[0] for warning in result.warnings}


def changed(tracks, **columns):
    return replace(tracks, points=tracks.points.assign(**columns))


def only(tracks, condition):
    return replace(tracks, points=tracks.points.query(condition).reset_index(drop=True))


def held_until_moved(tracks, distance):
    """As a person tracking by hand, who clicks again only once the cell has left the last spot."""
    places = (tracks.points["x"] + 1j * tracks.points["y"]).to_list()
    for row in range(1, len(places)):
        if abs(places[row] - places[row - 1]) < distance:
            places[row] = places[row - 1]
    return changed(tracks, x=np.real(places), y=np.imag(places))
