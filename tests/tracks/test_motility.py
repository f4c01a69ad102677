"""The measures that need no model, against motion whose answers are known."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special
from tracks.inference.experiments import excludes, lifelike, recovers

from velalign.base.estimate import Estimate
from velalign.tracks.data import Tracks
from velalign.tracks.motility import Motility, Scales, persistence_ratio
from velalign.tracks.pooling import digests
from velalign.tracks.quantities import as_result
from velalign.tracks.reading import read_tracks
from velalign.tracks.wording import in_words

NEUTROPHILS = Path(__file__).parents[3] / "shared" / "tracks" / "neutrophils"
STEADY = {"speed_spread": 0, "rest_share": 0, "wobble": 0, "speed_cv": 0, "frame_interval": 0.2}


def as_tracks(places, interval=1.0):
    """A row of x + iy for each cell, with NaN where it was not seen."""
    track, frame = np.nonzero(np.isfinite(places))
    seen = places[track, frame]
    points = {"track": track, "field": 0, "frame": frame, "t": frame * interval}
    return Tracks(pd.DataFrame(points | {"x": seen.real, "y": seen.imag}), interval, "µm", "h")


def measured(window=None, retreat=None, cell_length=None, axis=None, **tracks):
    scales = Scales.of(tracks, window, cell_length, retreat=retreat, axis=axis)
    widths = {"confined": 0, "free": None}
    return {kind: Motility(each, scales, widths[kind]) for kind, each in tracks.items()}


def test_speed_and_straightness_on_a_circle():
    angles = 0.2 * np.arange(60) + np.arange(12)[:, None]
    found = measured(free=as_tracks(50 * np.exp(1j * angles), 0.5), window=5)["free"]
    chord = 100 * math.sin(0.1)
    assert found.speed.value == pytest.approx(chord / 0.5)
    assert found.estimates["straightness"].value == pytest.approx(100 * math.sin(1) / (10 * chord))


def test_each_cell_has_the_measures_of_the_page():
    """Three kinds of cell circle at their own speeds. Some of their frames are missed."""
    turn, radius = np.repeat([0.1, 0.2, 0.3], 4)[:, None], 50
    places = radius * np.exp(1j * turn * np.arange(60))
    places[0, 30:33] = np.nan
    found = measured(free=as_tracks(places, 0.5), window=5)["free"]
    table, chord = found.per_track(), 2 * radius * np.sin(turn[:, 0] / 2)
    assert table["track_id"].tolist() == [str(cell) for cell in range(12)]
    assert table["speed"].to_numpy() == pytest.approx(table["path_length"] / table["duration"])
    assert table["speed"].to_numpy()[1:] == pytest.approx(chord[1:] / 0.5)
    straightness = 2 * radius * np.sin(5 * turn[:, 0]) / (10 * chord)
    assert table["straightness"].to_numpy()[1:] == pytest.approx(straightness[1:])
    assert table["straightness"].mean() == pytest.approx(found.estimates["straightness"].value)


def test_each_cell_has_its_own_direction_time():
    rng, times = np.random.default_rng(1), np.repeat([5.0, 20.0, 1e9], 20)
    angles = np.cumsum(rng.normal(size=(60, 800)) * np.sqrt(2 / times[:, None]), axis=1)
    table = measured(free=as_tracks(np.cumsum(8 * np.exp(1j * angles), axis=1)))["free"].per_track()
    for truth in 5, 20:
        logs = np.log(table["direction_time"][times == truth] / truth)
        assert abs(logs.mean()) < 3.3 * logs.sem() < 0.5
    assert (table["direction_time_capped"] == (times > 20)).all()
    assert (table["direction_time"][times > 20] == 799).all()


def test_guidance_of_cells_whose_directions_are_known():
    """Each step is drawn from a von Mises distribution about 30°, whose moments are exact."""
    angles = np.random.default_rng(1).vonmises(math.radians(30), 1.0, (100, 100))
    tracks = as_tracks(np.cumsum(20 * np.exp(1j * angles), axis=1))
    forward, doubled = special.iv([1, 2], 1.0) / special.iv(0, 1.0)
    for axis, index, share in (
        (30, forward, 1 + doubled),
        (120, 0, 1 - doubled),
        (210, -forward, 1 + doubled),
    ):
        found = measured(free=tracks, axis=axis)["free"].estimates
        assert not excludes(found["forward_migration_index"], index)
        assert excludes(found["forward_migration_index"], index + 0.05)
        assert not excludes(found["axis_share"], share / 2)
    unaided = measured(free=tracks)["free"].estimates
    assert not excludes(unaided["axis_share"], (1 + doubled) / 2)
    assert math.isnan(unaided["forward_migration_index"].value)


def test_cells_with_no_preference_have_half_their_motion_along_any_axis():
    confined, free = lifelike(n_tracks=300, **STEADY)
    both = measured(confined=confined, free=free)
    assert not excludes(both["free"].estimates["axis_share"], 0.5)
    assert both["confined"].estimates["axis_share"].value > 0.95


def test_an_interval_of_over_tenfold_is_no_result():
    assert as_result(Estimate(2, 1, 9)).value == 2
    assert in_words(as_result(Estimate(2, 1, 11)), "h").startswith("not determined")


def test_a_persistent_random_walk_has_its_diffusivity_and_its_time():
    confined, free = lifelike(n_tracks=300, **STEADY)
    both = measured(confined=confined, free=free)
    assert recovers(both["free"].estimates["diffusivity"], 36**2 / 2)
    assert excludes(both["free"].estimates["diffusivity"], 36**2)
    assert recovers(both["free"].estimates["direction_time"], 1)
    assert recovers(persistence_ratio(**both), 8.86, 0.07)  # the exact tail time at τ = 0.3
    assert math.isnan(both["confined"].estimates["diffusivity"].value)
    assert both["confined"].estimates["msd_exponent"].ci_low > 1.3


@pytest.mark.parametrize("frames", [30, 300])
def test_runs_allow_for_tracks_that_end(frames):
    """Runs last 50 frames on average, so those seen whole in short tracks are far shorter."""
    rng = np.random.default_rng(1)
    flips = rng.random((30_000 // frames, frames)) < 1 / 50
    places = np.cumsum(20.0 * (-1) ** np.cumsum(flips, axis=1), axis=1) * np.exp(0.7j)
    runs = measured(confined=as_tracks(places))["confined"].runs
    seen = 1 / 50 * (1 - 2 * 2 / 50)  # a run of two frames or less hides both of its reversals
    assert recovers(runs.rate, seen)
    assert recovers(runs.mean_duration, 1 / seen)
    assert recovers(runs.mean_length, 20 / seen)
    assert excludes(runs.mean_duration, runs.durations[runs.finished].mean()) or frames == 300


def test_noise_makes_no_reversals_and_none_give_a_bound():
    noise = np.random.default_rng(1).normal(0, 6, (40, 100))
    runs = measured(confined=as_tracks(np.arange(100) + noise + 0j))["confined"].runs
    assert len(runs.reversals) == 0
    assert (runs.rate.bound, runs.mean_duration.bound) == ("upper", "lower")


def test_a_direction_that_is_never_lost_or_is_lost_at_once_gives_a_bound():
    straight = as_tracks(np.arange(40) * np.exp(1j * np.arange(20))[:, None])
    kicks = np.random.default_rng(1).normal(size=(2, 50, 40))
    both = measured(confined=straight, free=as_tracks(np.cumsum(kicks[0] + 1j * kicks[1], axis=1)))
    assert (both["confined"].direction.time.bound, both["free"].direction.time.bound) == (
        "lower",
        "upper",
    )
    assert persistence_ratio(**both).bound == "lower"


def test_both_kinds_of_cell_share_one_window():
    confined, free = lifelike(n_tracks=20, duration=8.0)
    slower = as_tracks(np.cumsum(np.ones((5, 9), complex), axis=1), 0.3)
    both = measured(confined=confined, free=slower)
    assert both["confined"].window == pytest.approx(both["free"].window)
    assert measured(free=free)["free"].window == pytest.approx(2)


def test_a_copy_under_other_ids_and_times_has_the_same_digests():
    confined, free = lifelike(n_tracks=20, duration=8.0)
    copy = confined.points.assign(track=99 - confined.points["track"], t=confined.points["t"] + 3)
    renamed = read_tracks(copy[["track", "t", "x", "y"]].sample(frac=1, random_state=1))
    assert set(digests(renamed)) == set(digests(confined))
    assert not set(digests(free)) & set(digests(confined))


@pytest.mark.skipif(not NEUTROPHILS.exists(), reason="the real tracks are not present")
def test_real_neutrophils_run_straighter_on_ridges():
    ridges, flat = (
        read_tracks([NEUTROPHILS / f"WKO1_{kind}_*.csv"]) for kind in ("ridges", "flat")
    )
    both = measured(confined=ridges, free=flat)
    for kind, tracks, plain in ("confined", ridges, 0.46), ("free", flat, 0.32):
        assert both[kind].window == 15
        assert both[kind].speed.value == pytest.approx(tracks.mean_speed)
        assert not excludes(
            both[kind].estimates["straightness"], plain
        )  # from each track's first 15 min
    assert persistence_ratio(**both).ci_low > 1
    second, third = (set(digests(read_tracks([NEUTROPHILS / f"WKO1_flat_{n}.csv"]))) for n in "23")
    assert second == third
