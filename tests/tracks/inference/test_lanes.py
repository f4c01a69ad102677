"""Lanes as they are: curved, crowded, with ends, or none at all."""

import numpy as np
import pytest
from scipy import stats
from tracks.inference import hard_lanes
from tracks.inference.experiments import excludes, recovers, topics
from tracks.inference.hard_lanes import CASES, crawl, filmed, on_curves, on_rings, on_waves

from velalign.tracks.inference import infer


def analysed(places, **options):
    return infer(confined=filmed(places), persistence=1, quick=True, **options)


def racetrack(along):
    return np.pi * np.interp(along % 600, [0, 150, 300, 450, 600], [0, 0, 1, 1, 2])


def half_on_rings(places):
    return np.where(np.arange(len(places))[:, None] % 2, on_rings(places) - 5000j, places)


@pytest.mark.slow
@pytest.mark.parametrize(
    "bend",
    [
        on_rings,
        lambda places: on_rings(places, 25),
        lambda places: on_rings(places, 400),
        on_waves,
        lambda places: on_curves(places, lambda along: along / 300 + (along / 1500) ** 2),
        half_on_rings,
    ],
    ids=["rings", "small rings", "arcs", "waves", "spirals", "mixed"],
)
@pytest.mark.parametrize("play", [0, 5])
def test_curved_lanes_give_what_straight_ones_do(bend, play):
    places = crawl(1, play=play)
    straight, curved = analysed(places, width=play), analysed(bend(places), width=play)
    expected, found = (each.summary()["measured"]["confined"] for each in (straight, curved))
    assert (expected["lanes"], found["lanes"]) == ("straight", "curved")
    for key in "counted_reversal_rate", "run_length", "direction_time":
        assert found[key] == pytest.approx(expected[key], rel=0.05)
    assert curved.estimates["tau"].value == pytest.approx(straight.estimates["tau"].value, rel=0.05)
    assert topics(curved) <= topics(straight)


def folded(places, side):
    """Bouncing within a square."""
    x, y = (abs(each % (2 * side) - side) for each in (places.real, places.imag))
    return x + 1j * y + 1000 * np.arange(len(places))[:, None]


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: crawl(1, play=np.inf),
        lambda: crawl(1, play=np.inf, persistence=3),
        lambda: folded(crawl(1, play=np.inf), 30),
        lambda: folded(crawl(1, play=np.inf), 150),
        lambda: on_curves(crawl(1), racetrack),
        lambda: on_rings(crawl(1), 10),
    ],
    ids=[
        "open",
        "open and persistent",
        "small squares",
        "large squares",
        "hairpins",
        "rims of islands",
    ],
)
def test_a_pattern_that_is_no_lane_is_named(make):
    result = analysed(make())
    found = result.summary()
    assert (found["measured"]["confined"]["lanes"], found["tau"]) == ("none", None)
    assert found["measured"]["confined"]["counted_reversal_rate"] is None
    assert topics(result) == {"No lane"}


@pytest.mark.parametrize("play", [15, 40])
def test_wide_lanes_are_straight_lanes(play):
    found = analysed(crawl(1, play=play), width=play).summary()["measured"]["confined"]
    assert found["lanes"] == "straight"


@pytest.mark.parametrize("options", [{}, {"cell_length": 30}])
def test_collisions_are_left_out_of_tau(options):
    result = analysed(crawl(1, per_lane=5), **options)
    assert recovers(result.estimates["tau"], 0.3, 0.06)
    assert excludes(result.estimates["tau"], 0.5)
    assert topics(result) == {"Cells in contact"}


def test_cells_in_neighbouring_lanes_do_not_touch():
    places = crawl(1)
    close = places.real + 0.3j * places.imag  # 15 µm apart
    assert analysed(close).estimates["tau"] == pytest.approx(analysed(places).estimates["tau"])


def test_tracks_from_a_common_origin_are_not_taken_to_touch():
    places = crawl(1)
    result = analysed(places - places[:, :1])
    assert recovers(result.estimates["tau"], 0.3)
    assert "Cells overlap" in topics(result)


@pytest.mark.parametrize("case", ["resting", "noisy_rests"])
def test_rests_without_torque_are_covered_and_name_the_cause(case):
    result = hard_lanes.analysed(1, **CASES[case])
    assert topics(result) == {"Reversals at rests"}
    assert result.estimates["tau"].covers(0.3)


def test_short_tracks_cannot_rule_out_ends_unless_the_length_is_given():
    places = crawl(1, n=600, frames=22)
    unsure = analysed(places)
    assert "Ends not ruled out" in topics(unsure)
    assert unsure.estimates["tau"].covers(0.3)
    assert recovers(analysed(places, length=1e5).estimates["tau"], 0.3)


@pytest.mark.slow
def test_a_persistence_that_merely_falls_with_the_width_is_rejected():
    result = hard_lanes.analysed(1, **CASES["no_torque"])
    assert (result.verdict, result.summary()["tau"]) == ("rejected", None)
    assert "Slow turns" in topics(result)
    assert hard_lanes.analysed(1, **CASES["aligned"]).verdict == "consistent"


@pytest.mark.slow
def test_unseen_ends_are_covered():
    taus = [analysed(crawl(seed, length=1000)).estimates["tau"] for seed in range(101, 116)]
    assert sum(tau.is_closed and tau.covers(0.3) for tau in taus) >= stats.binom.ppf(0.01, 15, 0.9)
    assert np.median([tau.half_width for tau in taus]) < 0.2 * 0.3
