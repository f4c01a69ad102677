"""Synthetic experiments that several tests share, and ways to spoil them."""

from dataclasses import replace
from functools import cache

import numpy as np

from velalign.tracks import synthetic
from velalign.tracks.inference import infer

TRUTH = {"speed": 30.0, "persistence_time": 1.0, "tau": 0.3, "alignment_time": 0.3}


@cache
def experiment(tau=0.3, seed=2000, **settings):
    return synthetic.experiment(tau, seed=seed, **settings)


@cache
def lifelike(tau=0.3, seed=2000, **settings):
    return synthetic.lifelike(tau, seed=seed, **settings)


def analysed(tracks, quick=True, **options):
    confined, free = tracks
    return infer(confined=confined, free=free, quick=quick, **options)


def agrees(estimate, truth):
    """Within 3.3 standard errors, taken from the 95% interval: wrong once in 1,000 by chance.

    A bound, or a number that is withheld, agrees with nothing.
    """
    if not 0 < estimate.low <= estimate.high < np.inf:
        return False
    end = estimate.high if truth > estimate.value else estimate.low
    return abs(truth - estimate.value) <= abs(end - estimate.value) * 3.3 / 1.96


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
