"""Lanes that break the model's assumptions, from a generator that shares no code with the package.

Unless a case says otherwise: v0 = 30 µm/h, P = 1 h, τ = 0.3, 100 cells, 24 h in frames of 10 min,
and 0.5 µm of noise. To print how often τ's interval covers the truth:

    python tests/tracks/inference/hard_lanes.py 100 [CASE ...]
"""

import sys
from collections import Counter

import numba
import numpy as np
import pandas as pd

from velalign.tracks.data import Tracks
from velalign.tracks.inference import infer

FRAME, SUBSTEPS, SPEED, CONTACT = 1 / 6, 50, 30.0, 30.0
DT = FRAME / SUBSTEPS
WIDTHS = (1, 5, 15)


@numba.njit
def _crawl(seed, n, frames, tau, play, persistence, length, per_lane, rest, rest_time):
    np.random.seed(seed)  # noqa: NPY002
    draw, kick = np.random.random, np.random.standard_normal
    x = length * draw(n) if length else 150.0 * (np.arange(n) % per_lane) + 120 * draw(n)
    y, theta, moving = np.zeros(n), 2 * np.pi * draw(n), draw(n) >= rest
    places = np.empty((n, frames), np.complex128)
    for step in range(-12 * SUBSTEPS, frames * SUBSTEPS):
        if step >= 0 and step % SUBSTEPS == 0:
            places[:, step // SUBSTEPS] = x + 1j * y
        for i in range(n):
            if rest and draw() < (rest / (1 - rest) if moving[i] else 1.0) * DT / rest_time:
                moving[i] = not moving[i]
            along, across = np.cos(theta[i]), np.sin(theta[i])
            x[i] += SPEED * moving[i] * along * DT
            y[i] = min(max(y[i] + SPEED * moving[i] * across * DT, -play / 2), play / 2)
            if moving[i] and abs(y[i]) >= play / 2 and y[i] * across >= 0:
                theta[i] -= np.arcsin(across * np.sign(along)) / (tau * persistence) * DT
            theta[i] += np.sqrt(2 * DT / persistence) * kick()
            heading = 1 if np.cos(theta[i]) > 0 else -1
            ahead = i + heading
            at_end = length > 0 and heading * (x[i] - length / 2) > length / 2
            has_mate = 0 <= ahead < n and ahead // per_lane == i // per_lane
            if at_end or (has_mate and heading * (x[ahead] - x[i]) < CONTACT):
                theta[i] = np.pi - theta[i]
    return places


def crawl(
    seed, *, n=100, frames=145, tau=0.3, play=0, persistence=1, length=0, per_lane=1, rest=(0, 0.5)
):
    """x + iy for each cell and frame, in lanes along x. An infinite `play` is an open surface.

    Cells turn away from the ends and from each other. They `rest` for a share of the time, in
    spells of a mean duration, and feel no torque then.
    """
    numbers = map(float, (tau, play, persistence, length))
    places = _crawl(seed, n, frames, *numbers, per_lane, *map(float, rest))
    if play == np.inf:
        return places + np.random.default_rng(seed).uniform(0, 3000, (n, 2)) @ [[1], [1j]]
    return places + 50j * (np.arange(n) // per_lane)[:, None]


def filmed(places, noise=0.5, seed=3):
    error = np.random.default_rng(seed).normal(0, noise, (2, *places.shape))
    track, frame = np.indices(places.shape).reshape(2, -1)
    x, y = (places.real + error[0]).ravel(), (places.imag + error[1]).ravel()
    points = {"track": track, "field": 0, "frame": frame, "t": frame * FRAME, "x": x, "y": y}
    return Tracks(pd.DataFrame(points), FRAME, "µm", "h")


def in_own_lanes(places):
    """As distance along + i × distance from the middle of each cell's lane."""
    return places - 50j * np.arange(len(places))[:, None]


def on_rings(places, radius=50):
    own, cell = in_own_lanes(places), np.arange(len(places))[:, None]
    centres = 3 * radius * (cell % 10 + 1j * (cell // 10))
    return centres + (radius + own.imag) * np.exp(1j * own.real / radius)


def on_curves(places, direction):
    """On lanes whose angle is this function of the distance along them."""
    own, grid = in_own_lanes(places), np.arange(-3000.0, 3000)
    lane = np.interp(own.real, grid, np.cumsum(np.exp(1j * direction(grid))))
    aside = 1j * own.imag * np.exp(1j * direction(own.real))
    return lane + aside + 1000j * np.arange(len(places))[:, None]


def on_waves(places):
    return on_curves(places, lambda along: 0.7 * np.sin(2 * np.pi * along / 400))


CASES = {
    "straight": {},
    "rings": {"bend": on_rings},
    "waves": {"bend": on_waves},
    "crowded": {"per_lane": 5},
    "ends500": {"length": 500},
    "ends1000": {"length": 1000},
    "ends2000": {"length": 2000},
    "resting": {"rest": (0.3, 0.5)},
    "noisy_rests": {"rest": (0.3, 0.5), "noise": 2},
    "brief_rests": {"rest": (0.2, 0.25)},
    "few_rests": {"rest": (0.1, 0.5)},
    "aligned": {"taus": [0.3] * 3, "persistences": [1] * 3},
    "no_torque": {"taus": [np.inf] * 3, "persistences": [6, 2.7, 1.6]},
    "no_torque_weak": {"taus": [np.inf] * 3, "persistences": [3.2, 2, 1.4]},
}


def analysed(seed, bend=np.asarray, noise=0.5, taus=(), persistences=(), **settings):
    """The analysis of one experiment. With `taus` and `persistences` it has the three widths."""
    free = crawl(seed + 10**6, play=np.inf, rest=settings.get("rest", (0, 0.5)))
    free = filmed(free, noise, seed + 10**6)
    if not taus:
        confined = filmed(bend(crawl(seed, **settings)), noise, seed)
        return infer(confined=confined, free=free, width=settings.get("play"), quick=True)
    lanes = [
        filmed(crawl(20 * seed + play, play=play, tau=tau, persistence=time), noise, seed + play)
        for play, tau, time in zip(WIDTHS, taus, persistences, strict=True)
    ]
    return infer(confined=lanes, free=free, width=WIDTHS, quick=True)


def report(name, count, settings):
    results = [analysed(seed, **settings) for seed in range(1, count + 1)]
    taus = [result.estimates["tau"] for result in results]
    truth = settings.get("tau", 0.3)
    half_widths = [tau.half_width / truth for tau in taus if tau.is_closed] or [np.nan]
    print(
        f"{name}: of {count}, {sum(tau.covers(truth) for tau in taus)} cover,",
        f"{sum(bool(tau.bound) for tau in taus)} are bounds,",
        f"{sum(bool(result.withheld) for result in results)} are withheld;",
        f"±{np.median(half_widths):.0%};",
        dict(Counter(result.verdict for result in results)),
        dict(Counter(each.code for result in results for each in result.findings)),
        flush=True,
    )


if __name__ == "__main__":
    for case in sys.argv[2:] or CASES:
        report(case, int(sys.argv[1]), CASES[case])
