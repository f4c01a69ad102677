"""The lifelike generator against exact results."""

import math

import numpy as np
import pytest

from velalign.base.errors import InputError
from velalign.theory.correlations import free_msd, msd_along
from velalign.tracks import synthetic
from velalign.tracks.crawling import crawl, resting


def z_score(per_cell, expected):
    return (per_cell.mean() - expected) / per_cell.std() * math.sqrt(len(per_cell))


@pytest.mark.parametrize(
    ("law", "width"), [("arcsin", 0.0), ("sine", 0.0), ("cross", 0.0), ("arcsin", 0.1)]
)
def test_steady_cells_spread_as_the_theory_says(law, width):
    rng = np.random.default_rng(1)
    y = crawl(np.ones((300, 60)), 1.0, rng, tau=0.3, law=law, width=width).imag[:, 4:]
    squares = ((y[:, 8:] - y[:, :-8]) ** 2).mean(axis=1)
    assert abs(z_score(squares, msd_along(8, 0.3, width=width or None, law=law))) < 3.3
    assert abs(z_score(squares, msd_along(8, 0.4, width=width or None, law=law))) > 3.3


def test_free_cells_spread_as_their_changes_of_speed_imply():
    _, free = synthetic.lifelike(0.3, seed=1, n_tracks=400, speed_cv=0, duration=20.0)
    places = free.points[["x", "y"]].to_numpy().reshape(400, -1, 2)
    squares = ((places[:, 10:] - places[:, :-10]) ** 2).sum(axis=2).mean(axis=1)
    t = np.linspace(0, 1, 2001)
    speeds = 1.36 ** np.exp(-t / 0.2) * (1 + 0.25 * np.exp(-t / 0.2))
    jitter = 4 * (2.5**2 + 0.7**2)
    expected = 36**2 * 2 * np.trapezoid((1 - t) * speeds * np.exp(-t), t) + jitter
    assert abs(z_score(squares, expected)) < 3.3
    assert abs(z_score(squares, 36**2 * free_msd(1) + jitter)) > 3.3


def test_rests_have_their_share_and_length():
    rests = resting((200, 5000), 0.2, 50, np.random.default_rng(1))
    assert abs(z_score(rests.mean(axis=1), 0.2)) < 3.3
    assert abs(z_score((rests[:, 1:] & ~rests[:, :-1]).mean(axis=1), 0.2 / 50)) < 3.3


def test_cells_keep_to_their_stripes():
    places = crawl(np.ones((20, 400)), 0.1, np.random.default_rng(1), tau=0.3, width=0.2, length=6)
    assert (np.ptp(places.real), np.ptp(places.imag)) == pytest.approx((0.2, 6))


@pytest.mark.parametrize("bad", [{"rest_share": 1}, {"duration": 0.01}, {"width": -1}], ids=str)
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError) as raised:
        synthetic.lifelike(0.3, seed=1, **bad)
    assert raised.value.option in bad
