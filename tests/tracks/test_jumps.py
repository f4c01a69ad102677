from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from velalign.tracks.data import Tracks
from velalign.tracks.jumps import split_at_jumps


def as_tracks(places, interval=1.0):
    track, frame = np.indices(places.shape).reshape(2, -1)
    x, y = places.real.ravel(), places.imag.ravel()
    columns = {"track": track, "field": 0, "frame": frame, "t": frame * interval, "x": x, "y": y}
    return Tracks(pd.DataFrame(columns), interval, "µm", "h")


def lifelike(minutes, rng, cells=120):
    """36 µm/h for 36 h, with a varying speed, rests, cells that differ, wobble and noise."""
    dt, shape = 1 / 30, (cells, 1080)

    def wandering(time):
        memory = np.exp(-dt / time)
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape))

    speed = 45 * np.exp(0.555 * wandering(0.2) - 0.154) * (wandering(0.7) > -0.84)
    speed *= rng.lognormal(-0.058, 0.34, (cells, 1))
    angle = np.cumsum(rng.normal(0, np.sqrt(2 * dt), shape), axis=1)
    places = np.cumsum(speed * np.exp(1j * angle) * dt, axis=1)
    for axis in 1, 1j:
        places += axis * (2.5 * wandering(0.08) + rng.normal(0, 0.7, shape))
    return places[:, :: minutes // 2] + 5000 + 5000j


def straight(cells=2, frames=40):
    return 500.0 * np.arange(1, cells + 1)[:, None] + (3 + 4j) * np.arange(frames) + 700j


@pytest.mark.parametrize("minutes", [2, 6, 12])
@pytest.mark.parametrize("share", [0, 0.002, 0.03])
def test_jumps_are_found_among_lifelike_cells_and_real_steps_survive(minutes, share):
    rng = np.random.default_rng(minutes)
    places = lifelike(minutes, rng)
    wrong = rng.random(places.shape) < share
    wrong[:, 0] = False
    places += np.cumsum(wrong * 150 * np.exp(2j * np.pi * rng.random(places.shape)), axis=1)
    jumps = split_at_jumps(as_tracks(places)).jumps
    is_true = wrong[jumps["track_id"].astype(int), jumps["t"].astype(int)]
    assert (~is_true).sum() <= 1
    assert is_true.sum() >= (0.95 if share < 0.01 else 0.9) * wrong.sum()


@pytest.mark.parametrize("kind", ["log-normal", "exponential", "hops", "one fast cell", "dashes"])
def test_real_fast_steps_survive(kind):
    rng = np.random.default_rng(1)
    shape = (100, 200)
    speeds = {
        "log-normal": rng.lognormal(0, 1, shape),
        "exponential": rng.exponential(1, shape) * (rng.random(shape) < 0.4),
        "hops": np.where(rng.random(shape) < 0.1, 30, 1) * rng.rayleigh(1, shape),
        "one fast cell": np.r_[20, np.ones(99)][:, None] * rng.uniform(0.5, 1.5, shape),
        "dashes": np.where(np.arange(200) // 2 == 50, 20, 1) * rng.uniform(0.8, 1.2, shape),
    }[kind]
    steps = speeds * np.exp(1j * np.cumsum(rng.normal(0, 0.3, shape), axis=1))
    assert split_at_jumps(as_tracks(100 + np.cumsum(steps, axis=1))).jumps.empty


def darting(rng, share, size, headings, crawl):
    """Cells that dart by about `size` in a `share` of the frames, and otherwise `crawl`."""
    shape = 100, 145
    darts = (rng.random(shape) < share) * rng.gamma(8, size / 8, shape)
    polarity = np.exp(
        1j * np.cumsum(rng.normal(0, 0.1, shape), axis=1) + 2j * np.arange(100)[:, None]
    )
    random = np.exp(2j * np.pi * rng.random(shape))
    steps = darts * (polarity if headings == "kept" else random) + crawl * polarity
    return 5000 + 5000j + np.cumsum(steps, axis=1) + rng.normal(0, 0.3, (*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(
    ("share", "size", "headings", "crawl"),
    [
        (0.05, 15, "kept", 0),
        (0.02, 15, "random", 0.5),
        (0.01, 15, "kept", 0.3),
        (0.03, 60, "kept", 1),
        (0.03, 60, "random", 0),
    ],
)
def test_darts_are_how_cells_move_and_a_wrong_link_among_them_is_found(
    share, size, headings, crawl
):
    places = darting(np.random.default_rng(1), share, size, headings, crawl)
    assert split_at_jumps(as_tracks(places)).jumps.empty
    places[7, 50:] += 30 * size
    assert split_at_jumps(as_tracks(places)).jumps["track_id"].tolist() == ["7"]


def test_a_gap_is_no_jump():
    tracks = as_tracks(straight(frames=80))
    points = tracks.points[~tracks.points["frame"].between(20, 60)]
    assert split_at_jumps(replace(tracks, points=points)).jumps.empty


def test_labels_that_change_hands():
    places = straight()
    places[:, 20:] = places[::-1, 20:].copy()
    tracks = split_at_jumps(as_tracks(places))
    assert tracks.mean_speed == pytest.approx(5)
    assert tracks.labels["track_id"].tolist() == ["0", "0", "1", "1"]
    assert tracks.points["track"].unique().tolist() == [0, 1, 2, 3]
    assert tracks.jumps["t"].tolist() == [20, 20]
    assert [change.count for change in tracks.split] == [2]


@pytest.mark.parametrize("lost", [slice(20, 21), slice(20, 25), slice(0, 9), slice(30, 40)])
@pytest.mark.parametrize("both_axes", [True, False])
def test_a_position_that_falls_to_zero_is_dropped(lost, both_axes):
    places = straight()
    places[0, lost] = 0 if both_axes else 1j * places[0, lost].imag
    tracks = split_at_jumps(as_tracks(places))
    assert tracks.mean_speed == pytest.approx(5)
    assert len(tracks.points) == 80 - (lost.stop - lost.start)


def test_short_tracks_that_are_all_padded_with_zeros():
    places = straight(cells=20, frames=8)
    places[:, 5:] = 0
    assert split_at_jumps(as_tracks(places)).mean_speed == pytest.approx(5)


def test_kept_jumps_are_reported_and_stay_kept():
    places = straight()
    places[1, 20:] += 400
    whole = as_tracks(places)
    kept = split_at_jumps(whole, keep=True)
    assert kept.points.equals(whole.points)
    assert kept.jumps["kept"].tolist() == [True]
    assert "1 tracking jump, of 403 µm in track 1 at t = 20 h" in kept.notes[0]
    assert split_at_jumps(kept) is kept
    assert not whole.notes
