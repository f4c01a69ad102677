"""Each warning fires on tracks that have its problem, and on no clean ones."""

from dataclasses import replace

import numpy as np
import pytest
from tracks.inference.experiments import analysed, changed, experiment, recovers, topics

from velalign.tracks.inference import infer


@pytest.mark.parametrize("seed", [2000, 2001, 2002])
@pytest.mark.parametrize("tau", [0.15, 0.25])
def test_clean_tracks_give_no_warning(tau, seed):
    assert analysed(experiment(tau, seed)).warnings == []


@pytest.mark.parametrize(
    ("settings", "options", "topic"),
    [
        ({"frame_interval": 1.0}, {}, "Frames too slow"),
        ({"n_tracks": 4}, {}, "Few cells"),
        ({"duration": 1.5, "n_tracks": 300}, {}, "Short tracks"),
        ({"width": 0.1}, {}, "Weak confinement"),
        ({"width": 0.5}, {"width": 3.0}, "Weak confinement"),
        ({"tau": 0.6}, {"width": 12.0}, "Width too large"),
        ({"length": 15}, {}, "Channel ends"),
        ({"length": 15}, {"length": 200.0}, "Length too small"),
    ],
    ids=str,
)
def test_a_poor_design_is_named(settings, options, topic):
    assert topic in topics(analysed(experiment(**settings), **options))


@pytest.mark.parametrize("noise", [0.0, 2.0])
def test_immobile_cells_are_named_and_left_out(noise):
    _, free = experiment()
    points, rng = free.points, np.random.default_rng(1)
    stuck = {
        axis: points[axis].where(
            points["track"] >= 20,
            points.groupby("track")[axis].transform("first") + rng.normal(0, noise, len(points)),
        )
        for axis in "xy"
    }
    result = infer(free=changed(free, **stuck))
    assert [warning[:25] for warning in result.warnings] == ["Immobile cells: 20 of 100"]
    assert recovers(result.speed, 30)


@pytest.mark.parametrize("speed", [4.0, -4.0])
def test_drift_even_where_two_fields_drift_in_opposite_ways(speed):
    _, free = experiment()
    points = free.points
    field = points["track"] % 2
    drifting = changed(free, field=field, x=points["x"] + np.where(field, 4, speed) * points["t"])
    assert "Drift" in topics(infer(free=drifting))


def test_cells_touch_only_within_one_field():
    _, free = experiment(noise=0.0, missing=0.0)
    pair = free.points.groupby([free.points["track"] // 2, "frame"])
    follower = free.points["track"] % 2
    paired = {"x": pair["x"].transform("first") + 10 * follower, "y": pair["y"].transform("first")}
    touching = infer(free=changed(free, **paired), quick=True)
    assert "they touch others for 100% of the time" in touching.warnings[0]
    assert recovers(infer(free=changed(free, **paired, field=follower)).persistence, 1, 0.07)


def test_a_mixed_population_gets_no_number():
    _, brief = experiment(persistence=0.25, speed=40, missing=0.0)
    _, lasting = experiment(persistence=4, speed=20, missing=0.0)
    mixed = brief.points.where(brief.points["track"] < 50, lasting.points)
    result = infer(free=changed(brief, x=mixed["x"], y=mixed["y"]), quick=True)
    assert "Two populations" in topics(result)
    assert result.withheld == ["speed", "persistence_time"]


def test_frames_far_slower_than_the_persistence_give_no_number_for_it():
    _, free = experiment(frame_interval=12.0, duration=240.0, n_tracks=32)
    result = infer(free=free)
    assert {"Frames too slow", "P is not resolved"} <= topics(result)
    assert result.persistence.ci_low == 0
    assert result.speed.ci_high == np.inf


@pytest.mark.parametrize(("factor", "warned"), [(0.7, True), (1.1, False), (1.4, True)])
def test_speeds_that_differ_by_over_a_quarter(factor, warned):
    confined, free = experiment()
    scaled = changed(confined, x=factor * confined.points["x"], y=factor * confined.points["y"])
    assert ("Speeds differ" in topics(analysed((scaled, free)))) == warned


def test_tracks_that_are_given_twice():
    confined, _ = experiment(n_tracks=20, duration=24.0)
    result = infer(confined=[confined, confined], quick=True)
    assert result.warnings[0].startswith("Repeated tracks: 20 hold")


def test_the_time_around_a_division_is_left_out():
    """Half of the cells divide after 12 h, and one daughter goes on the other way."""
    confined, _ = experiment(0.07, missing=0.0, duration=24.0)
    points = confined.points
    at_division = points[points["frame"] == 72].set_index("track")
    turned = (points["frame"] > 72) & (points["track"] < 50)
    mirrored = {
        axis: points[axis].where(~turned, 2 * points["track"].map(at_division[axis]) - points[axis])
        for axis in "xy"
    }
    unmarked = changed(confined, **mirrored)
    marked = replace(unmarked, divisions=at_division["t"][:50].reset_index())
    assert infer(confined=unmarked, persistence=1, quick=True).tau_bound is None
    result = infer(confined=marked, persistence=1, quick=True)
    assert (result.tau_bound, topics(result)) == ("upper", {"No reversals"})
    assert "650 points within 1 h of a division, in 50 tracks" in result.notes[-1]
