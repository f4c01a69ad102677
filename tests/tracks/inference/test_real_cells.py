"""Cells with two time scales: the interval covers the truth, or the number is withheld."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tracks.inference import foreign
from tracks.inference.experiments import (
    TRUTH,
    analysed,
    changed,
    excludes,
    experiment,
    lifelike,
    missed,
    only,
    recovers,
    topics,
)

from velalign.tracks.crawling import relaxing
from velalign.tracks.inference import infer
from velalign.tracks.inference.checks import check_model
from velalign.tracks.reading import read_tracks

TWO_STATE = Path(__file__).parents[4] / "shared" / "tracks" / "two_state_rows.txt"
UNSTEADY_ERROR = 0.07  # of P, whose fit then starts at P/2


def covers(estimate, truth):
    return estimate.ci_low < truth < estimate.ci_high


def slow_film(**settings):
    return lifelike(frame_interval=0.2, **settings)


def every_second_frame(tracks):
    fewer = only(tracks, "frame % 2 == 0")
    slower = changed(fewer, frame=fewer.points["frame"] // 2)
    return replace(slower, frame_interval=2 * tracks.frame_interval)


@pytest.mark.parametrize(
    "settings",
    [
        {"frame_interval": 1 / 30, "duration": 15.0},
        {"frame_interval": 0.2},
        {"frame_interval": 0.2, "jumps": 0.004},
    ],
    ids=str,
)
def test_lifelike_cells_give_the_slow_time_scale(settings):
    result = analysed(lifelike(**settings), length=1e6)
    found, truth = result.estimates, TRUTH | {"speed": 36}
    assert missed(found, truth, UNSTEADY_ERROR) == []
    assert excludes(found["persistence_time"], 0.5)  # as from the first lags
    assert excludes(found["tau"], 0.2)
    assert not result.warnings


@pytest.mark.parametrize(
    ("settings", "options"), [({}, {}), ({"length": 450}, {"end_margin": 30})], ids=str
)
def test_cells_of_another_make(settings, options):
    found = analysed(foreign.experiment(0.3, 1, frame=0.2, **settings), **options).estimates
    assert recovers(found["persistence_time"], 1, UNSTEADY_ERROR)
    assert recovers(found["tau"], 0.3)
    assert excludes(found["tau"], 0.5)


def test_long_rests_leave_p_and_an_honest_interval_of_tau():
    found = analysed(slow_film(speed_time=1.5, rest_time=1.5)).estimates
    assert recovers(found["persistence_time"], 1, UNSTEADY_ERROR)
    assert covers(found["tau"], 0.3)
    assert found["tau"].ci_high < 0.45


@pytest.mark.slow
def test_rests_between_walls_are_allowed_for():
    found = analysed(slow_film(width=0.03), width=0.03 * 36).estimates["tau"]
    assert recovers(found, 0.3, UNSTEADY_ERROR)
    tracks = slow_film(tau=0.2, width=0.04)
    assert covers(analysed(tracks, width=0.04 * 36).estimates["tau"], 0.2)


@pytest.mark.slow
def test_fast_turning_gives_two_readings_whatever_the_frame_interval():
    like_neutrophils = {"swerve": 1.3, "swerve_time": 0.17, "rests": 0.1, "wobble": 0.5}
    tracks = foreign.experiment(0.44, 1, n=300, duration=12.0, frame=0.15, **like_neutrophils)
    results = analysed(tracks), analysed(map(every_second_frame, tracks))
    for result, other in (results, results[::-1]):
        assert "Two readings of P" in topics(result)
        assert covers(result.persistence, 1)
        assert covers(result.persistence, 0.17)
        assert covers(result.estimates["tau"], 0.44)
        assert covers(result.estimates["tau"], other.model.fitted["tau"].value)
        found = result.summary()
        slow, fast = found["readings"]
        assert slow["persistence_time_ci"][0] > 2 * fast["persistence_time"]
        assert slow["persistence_time_ci"][0] < 1 < slow["persistence_time_ci"][1]
        assert slow["tau_ci"][0] < 0.44 < slow["tau_ci"][1]
        assert fast["tau_ci"][1] < 0.44
        for key in "speed", "persistence_time", "tau", "alignment_time", "reversal_rate":
            assert found[key] in (slow[key], None)
            ends = slow[f"{key}_ci"] + fast[f"{key}_ci"]
            assert found[f"{key}_ci"] == [min(ends), max(ends)]


@pytest.mark.slow
def test_an_answer_that_depends_on_the_frame_interval_is_rejected():
    model = analysed(slow_film(), quick=False).model
    assert list(model.repeats) == [2, 3]
    assert not list(check_model(model, "µm", "h"))
    different = replace(model, repeats={2: analysed(slow_film(tau=0.6)).model.fitted})
    (finding,) = check_model(different, "µm", "h")
    assert finding.rejects == "confined"
    assert finding.text.startswith("Depends on the frame interval")


def test_a_chance_tail_does_not_take_the_interval_away_from_the_truth():
    _, free = experiment(0.15, seed=11)
    result = infer(free=free)
    assert covers(result.model.repeats[3]["persistence_time"], 1)
    assert result.withheld == []


def test_circling_cells_get_no_number():
    _, free = slow_film()
    places = (free.points["x"] + 1j * free.points["y"]).to_numpy().reshape(120, -1)
    steps = np.diff(places, prepend=0) * np.exp(0.4j * np.arange(places.shape[1]))
    circling = steps.cumsum(axis=1).ravel()
    result = infer(free=changed(free, x=circling.real, y=circling.imag), quick=True)
    assert "Poor fit" in topics(result)
    assert result.summary()["persistence_time_ci"] == [None, None]


@pytest.mark.parametrize(("memory", "topic"), [(1.0, "Wandering stage"), (1e6, "Drift")])
def test_a_moving_stage_is_named_and_subtracted(memory, topic):
    def moved(tracks):
        frame = tracks.points["frame"]
        velocity = 12 * relaxing((2, frame.max() + 1), memory / 0.2, np.random.default_rng(3))
        x, y = velocity.cumsum(axis=1)[:, frame] * 0.2
        return changed(tracks, x=tracks.points["x"] + x, y=tracks.points["y"] + y)

    result = analysed(map(moved, slow_film()))
    assert topic in topics(result)
    assert recovers(result.persistence, 1)
    assert recovers(result.estimates["tau"], 0.3)


def test_two_speeds_do_no_harm():
    _, free = slow_film(speed_cv=0.1)
    scale = np.where(free.points["track"] < 40, 3, 1)
    result = infer(free=changed(free, x=free.points["x"] * scale, y=free.points["y"] * scale))
    assert recovers(result.persistence, 1)


def test_two_values_of_tau_give_no_number():
    mixed = foreign.film(np.repeat([0.15, 0.8], 80), 1, n=160, frame=0.2)
    result = infer(confined=mixed, persistence=1, quick=True)
    assert "Two populations" in topics(result)
    assert "tau" in result.withheld


def test_the_time_at_rest_is_reported():
    confined, _ = slow_film(speed_cv=0, speed_spread=0, rest_time=3.0, wobble=0)
    found = infer(confined=confined, persistence=1, quick=True).summary()
    error = np.sqrt(2 * 0.2 * 0.8 * 2.4 / (36 * 120))  # spells that last 2.4 h in the correlation
    assert abs(found["confined_rest_share"] - 0.2) < 3.3 * error + 0.02


@pytest.mark.skipif(not TWO_STATE.exists(), reason="the real tracker exports are not present")
@pytest.mark.parametrize("persistence", [0.1, 1.0, None])
def test_real_cells_that_hop_between_islands_do_not_fit(persistence):
    tracks = read_tracks([TWO_STATE], layout="rows", frame_interval=1 / 6, time_unit="h")
    cells = {"confined": tracks, "persistence": persistence} if persistence else {"free": tracks}
    result = infer(**cells, quick=True)
    assert ("No lane" if persistence else "Poor fit") in topics(result)
    assert ("tau" if persistence else "persistence_time") in result.withheld
