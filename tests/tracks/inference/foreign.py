"""Cells built differently from `velalign.synthetic`, so that the inference is not tuned to it.

Units are µm and h, with P = 1 h. Nothing here uses the package's integrators.
"""

import numpy as np
import pandas as pd

from velalign.tracks.data import Tracks

STEP = 0.005


def _angles(tau, shape, rng, persistence):
    """From the channel's axis. The arcsin law pulls them to the nearest multiple of π."""
    kicks = rng.normal(0, 1, shape) * np.sqrt(2 * STEP / persistence)
    kicks[0] = rng.uniform(0, 2 * np.pi, shape[1])
    if tau is None:
        return kicks.cumsum(axis=0)
    pull = STEP / (tau * persistence)
    for row in range(1, len(kicks)):
        angle = kicks[row - 1]
        kicks[row] += angle - pull * (angle - np.pi * np.rint(angle / np.pi))
    return kicks


def _between_walls(tau, speeds, width, rng, torque_at_rest, substrate):
    """x + iy with the axis along x. A cell is turned only while it pushes on a wall."""
    angle = rng.uniform(0, 2 * np.pi, speeds.shape[1])
    y = rng.uniform(-width / 2, width / 2, speeds.shape[1])
    kicks = rng.normal(0, np.sqrt(2 * STEP), speeds.shape)
    angles, across = np.empty(speeds.shape), np.empty(speeds.shape)
    for row, speed in enumerate(speeds):
        sine = np.sin(angle)
        y = np.clip(y + speed * sine * STEP, -width / 2, width / 2)
        pushes = (y * np.sign(sine) >= width / 2) & (torque_at_rest | (speed > 0))
        torque = pushes * (angle - np.pi * np.rint(angle / np.pi)) / tau
        angles[row], across[row] = angle, y
        angle = angle + kicks[row] - STEP * (torque + substrate * np.sin(2 * angle))
    return np.cumsum(speeds * np.cos(angles) * STEP, axis=0) + 1j * across


def redrawn(draw, time, shape, rng):
    """Values that hold for spells of `time` on average, and are then drawn afresh."""
    spell = np.cumsum(rng.random(shape) < STEP / time, axis=0)
    return np.take_along_axis(draw((spell.max() + 1, shape[1])), spell, axis=0)


def film(
    tau,
    seed,
    *,
    n=100,
    duration=30.0,
    frame=0.1,
    speed_time=0.4,
    rests=0.25,
    rest_time=0.6,
    swerve=0.0,
    swerve_time=0.15,
    persistence=1.0,
    wobble=2.0,
    length=None,
    width=None,
    torque_at_rest=True,
    substrate=0.0,
):
    """Free cells if `tau` is None. It and `persistence` may have a value for each cell.

    Speeds jump between gamma-distributed values, the wobble is a sum of protrusions, noise has a
    heavy tail, and tracks end at random. `swerve` turns free cells briefly away from their
    polarity. Cells bounce off the ends of a stripe of that `length`. Between walls `width` apart,
    the `substrate` may turn them towards the axis too.
    """
    rng = np.random.default_rng([seed, tau is None])
    start, stride = round(4 / STEP), round(frame / STEP)
    shape = start + round(duration / STEP) + 1, n
    angles = _angles(tau, shape, rng, persistence)
    speeds = redrawn(lambda size: rng.gamma(2.5, 30 / 2.5, size), speed_time, shape, rng)
    speeds *= (redrawn(rng.random, rest_time, shape, rng) >= rests) * rng.gamma(6, 1 / 6, n)
    if swerve:
        angles += redrawn(lambda size: rng.normal(0, swerve, size), swerve_time, shape, rng)
    headings = np.exp(1j * angles) if tau is None else np.cos(angles)
    places = np.cumsum(speeds * headings * STEP, axis=0)[start::stride]
    if width is not None:
        places = _between_walls(tau, speeds, width, rng, torque_at_rest, substrate)[start::stride]
    if length:
        places = abs((places + rng.uniform(0, 2 * length, n)) % (2 * length) - length)
    x, y = (
        redrawn(lambda size: rng.laplace(0, wobble / 2**0.5, size), 0.1, shape, rng)[start::stride]
        + 0.5 * rng.standard_t(5, places.shape)
        for _ in "xy"
    )
    places = (places + x + 1j * y) * np.exp(2j * np.pi * rng.random(n)) + 1e4 * np.arange(n)
    kept = np.arange(len(places))[:, None] < rng.uniform(0.4, 1.3, n) * len(places)
    track, index = np.nonzero(kept.T)
    at = places[index, track]
    points = {"track": track, "field": 0, "frame": index, "t": index * frame}
    return Tracks(pd.DataFrame(points | {"x": at.real, "y": at.imag}), frame, "µm", "h")


def experiment(tau, seed, *, swerve=0.0, length=None, **settings):
    confined = film(tau, seed, length=length, **settings)
    return confined, film(None, seed, swerve=swerve, **settings)


def lanes(tau, widths, seed, *, torque_at_rest=True, substrate=0.0, **settings):
    walls = {"torque_at_rest": torque_at_rest, "substrate": substrate}
    confined = [
        film(tau, 100 * seed + index, width=width, **walls, **settings)
        for index, width in enumerate(widths)
    ]
    return confined, film(None, seed, **settings)
