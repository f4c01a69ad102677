"""One τ for several widths, and the test of whether walls align the cells."""

import math
from functools import cache

import pandas as pd
import pytest
from tracks.inference import foreign
from tracks.inference.experiments import excludes, recovers, topics

from velalign.theory.correlations import velocity_autocorrelation
from velalign.tracks import synthetic
from velalign.tracks.inference import infer
from velalign.tracks.reading import read_tracks

pytestmark = pytest.mark.slow
WIDTHS = (1, 5, 15)
STEADY = {"speed_spread": 0, "rest_share": 0, "wobble": 0, "speed_cv": 0}


@cache
def lanes(widths=WIDTHS, tau=0.3, **settings):
    return synthetic.lanes(tau, widths, seed=2000, frame_interval=0.2, **settings)


def analysed(tracks, widths=WIDTHS):
    confined, free = tracks
    return infer(confined=confined, free=free, width=widths, quick=True)


def test_steady_cells_decay_as_the_theory_says_and_give_one_tau():
    widths = (0, 5, 15)
    result = analysed(lanes(widths, **STEADY), widths)
    test = result.summary()["width_test"]
    assert (test["verdict"], result.warnings) == ("consistent", [])
    assert recovers(result.estimates["tau"], 0.3)
    assert excludes(result.estimates["tau"], 0.4)
    for each in test["widths"]:
        early, late = velocity_autocorrelation([1, 3], 0.3, width=each["width"] / 36 or None)
        low, high = each["decay_time_ci"]
        assert abs(each["decay_time"] - 2 / math.log(early / late)) < (high - low) / 2 * 3.3 / 1.96
    assert not any("does not test" in sentence for sentence in result.assumptions)


@pytest.mark.parametrize("tracks", [lanes, lambda: foreign.lanes(0.3, WIDTHS, 1, frame=0.2)])
def test_true_alignment_is_consistent_although_cells_rest(tracks):
    result = analysed(tracks())
    tau = result.estimates["tau"]
    assert result.summary()["width_test"]["verdict"] == "consistent"
    assert 0.1 < tau.ci_low < 0.3 < tau.ci_high < 0.6


@pytest.mark.parametrize("mechanism", ["flips", "substrate"])
def test_persistence_without_alignment_passes_at_one_width_and_is_rejected_at_three(mechanism):
    confined, free = lanes(mechanism=mechanism)
    alone = infer(confined=confined[0], free=free, quick=True)
    assert recovers(alone.estimates["tau"], 0.32)
    assert "one width does not test that" in alone.assumptions[0]
    found = analysed((confined, free)).summary()
    assert (found["width_test"]["verdict"], found["tau"]) == ("rejected", None)
    assert found["width_test"]["p_value"] < 1e-3
    assert found["warnings"][0].startswith("Alignment rejected")
    assert found["measured"]["persistence_ratio"] > 5


def test_widths_in_the_wrong_order_are_rejected():
    assert "Alignment rejected" in topics(analysed(lanes(), WIDTHS[::-1]))


@pytest.mark.parametrize(
    ("widths", "settings"),
    [((1, 1.3), {}), ((1, 1.3), {"mechanism": "flips"}), ((5, 5), {}), (WIDTHS, {"tau": 1e3})],
    ids=str,
)
def test_widths_that_cannot_tell_leave_it_undecided(widths, settings):
    result = analysed(lanes(widths, n_tracks=50, **settings), widths)
    assert result.summary()["width_test"]["verdict"] == "undecided"
    assert result.summary()["tau"] is None or "does not test that" in result.assumptions[0]


def test_the_order_and_the_grouping_of_the_files_do_not_matter():
    confined, free = lanes()
    expected = analysed((confined, free)).estimates["tau"].ci
    assert analysed((confined[::-1], free), WIDTHS[::-1]).estimates["tau"].ci == expected
    columns = {"track": "track", "t": "t [h]", "x": "x [um]", "y": "y [um]"}
    tables = [pd.DataFrame(each.points[list(columns)]).rename(columns=columns) for each in confined]
    assert analysed((read_tracks(tables), free)).estimates["tau"].ci == pytest.approx(expected)
