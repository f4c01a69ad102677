"""What must not change the answer, and what any input must give."""

import math
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from tracks.inference.experiments import analysed, changed, experiment, only

from velalign.base.console import to_json
from velalign.base.errors import InputError
from velalign.tracks.cells import Cells
from velalign.tracks.data import Tracks
from velalign.tracks.inference import covariance, infer
from velalign.tracks.resampling import Bootstrap

quick = settings(max_examples=6, phases=[Phase.generate])  # shrinking would take minutes


def small(**more):
    return experiment(n_tracks=20, duration=24.0, **more)


def numbers(result):
    return np.array([[each.value, *each.ci] for each in result.estimates.values()])


@quick
@given(st.integers(0, 2**32), st.sampled_from([None, 3.0]))
@pytest.mark.slow
def test_each_track_may_be_turned_and_moved(seed, width):
    def turned(tracks):
        turn, shift = np.exp(2j * np.pi * np.random.default_rng(seed).random((2, 20)))
        points = tracks.points
        places = (points["x"] + 1j * points["y"]).to_numpy() * turn[points["track"]]
        places += 1e5 * shift[points["track"]]
        return changed(tracks, x=places.real, y=places.imag)

    tracks = small(width=0.1)
    expected = numbers(analysed(tracks, width=width))
    found = numbers(analysed(map(turned, tracks), width=width))
    assert not np.isnan(expected[:, 1:]).any()  # a value is NaN if its interval spans over tenfold
    assert found == pytest.approx(expected, rel=1e-6, nan_ok=True)


@quick
@given(st.floats(1e-6, 1e6), st.floats(1e-4, 1e4))
@pytest.mark.slow
def test_estimates_scale_with_the_units(length, time):
    def scaled(tracks):
        points = tracks.points
        stretched = changed(tracks, x=points["x"] * length, y=points["y"] * length)
        return replace(stretched, frame_interval=tracks.frame_interval * time)

    factors = np.array([length / time, time, length / time, 1 / time, 1, time])[:, None]
    found = numbers(
        analysed(map(scaled, small(length=15)), end_margin=45 * length, cell_length=15 * length)
    )
    expected = numbers(analysed(small(length=15), end_margin=45))
    assert found / factors == pytest.approx(expected, rel=1e-6)


def test_free_tracks_are_brought_to_the_units_of_the_confined_ones():
    confined, free = small()
    in_mm = changed(free, x=free.points["x"] / 1000, y=free.points["y"] / 1000)
    other = replace(
        in_mm, length_unit="mm", time_unit="min", frame_interval=free.frame_interval * 60
    )
    assert numbers(analysed((confined, other))) == pytest.approx(numbers(analysed(small())))


@pytest.mark.slow
def test_the_seed_sets_only_the_intervals():
    first, again, other = (numbers(analysed(small(), quick=False, seed=seed)) for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first[:, 0] == other[:, 0]).all()
    assert (first != other).any()
    assert numbers(analysed(small(), quick=True))[:, 0] == pytest.approx(first[:, 0])


def test_the_correlation_of_steady_motion_is_flat_across_gaps_and_tracks():
    _, free = small(missing=0.3)
    steady = changed(free, x=3 * free.points["t"] * (-1) ** free.points["track"], y=0.0)
    cells = Cells.of(steady)
    found = covariance.measure(cells, cells.position, Bootstrap.of(cells, 0, None))
    assert found.values[found.pairs_per_lag > 0] == pytest.approx(9)


@st.composite
def any_tracks(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.sampled_from([1, 2, 12])), draw(st.sampled_from([1, 4, 5, 9, 40, 150]))
    kicks = rng.normal(size=(2, *shape))
    for _ in range(draw(st.integers(0, 2))):  # jitter, a random walk, or a smooth path
        kicks = kicks.cumsum(axis=2)
    x, y = np.round(kicks * draw(st.sampled_from([0, 0.3, 100, 100])) + np.arange(shape[1]))
    track, frame = np.nonzero(rng.random(shape) >= draw(st.sampled_from([0, 0, 0.5])))
    points = {"track": track, "field": 0, "frame": frame, "t": frame * 1.0}
    places = {"x": x[track, frame], "y": y[track, frame] * draw(st.integers(0, 1))}
    return Tracks(pd.DataFrame(points | places), 1.0, "pixel", "frame")


@settings(quick, max_examples=40)
@given(
    any_tracks(),
    any_tracks() | st.sampled_from([0.05, 0.5, 5.0, 1e6]),
    st.sampled_from([None, None, 0.0, 3.0]),
)
@pytest.mark.slow
def test_any_tracks_give_ordered_intervals_or_a_plain_error(confined, source, end_margin):
    options = {"free" if isinstance(source, Tracks) else "persistence": source}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            result = infer(confined=confined, end_margin=end_margin, **options)
        except InputError:
            return
        to_json(result.summary()), result.per_track()
        lines = repr(result).splitlines()
    assert not [line for line in lines if re.search(r"\bnan\b|not determined.*\d", line)]
    ratio = result.persistence_ratio(result.measured["confined"])
    measures = [found for each in result.measured.values() for found in each.estimates.values()]
    for found in [*result.estimates.values(), *measures, ratio]:
        assert found.ci_low <= found.ci_high or math.isnan(found.value)
        assert math.isnan(found.value) or found.ci_low <= found.value <= found.ci_high
    has_tau = not math.isnan(result.estimates["tau"].value)
    assert has_tau or result.warnings
    assert not any(found.ci_low < 0 for found in result.estimates.values())


@pytest.mark.parametrize(
    ("options", "at_fault"),
    [
        ({"confined": None, "free": None}, None),
        ({"free": "free.csv"}, "free"),
        ({"persistence": 1}, "persistence"),
        ({"free": None, "persistence": 0}, "persistence"),
        ({"free": None, "persistence": 1e-3}, "persistence"),
        ({"width": -1}, "width"),
        ({"width": math.nan}, "width"),
        ({"confined": None, "width": 3}, "width"),
        ({"end_margin": -1}, "end_margin"),
        ({"cell_length": 0}, "cell_length"),
        ({"axis": math.inf}, "axis"),
        ({"width": [1, 5]}, "width"),
        ({"width": "1 5"}, "width"),
        ({"straightness_window": 0.1}, "straightness_window"),
        ({"straightness_window": 1e3}, "straightness_window"),
        ({"reversal_distance": 0}, "reversal_distance"),
        ({"length": 0}, "length"),
        ({"law": "none"}, "law"),
        ({"seed": -1}, "seed"),
    ],
    ids=str,
)
def test_bad_options_are_named(options, at_fault):
    confined, free = small()
    with pytest.raises(InputError) as raised:
        infer(**{"confined": confined, "free": free} | options)
    assert raised.value.option == at_fault


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda tracks: only(tracks, "frame % 2 == 0"), "consecutive"),
        (lambda tracks: changed(tracks, x=0.1, y=0.2), "immobile"),
        (lambda tracks: replace(tracks, time_unit="frame"), "frames or no stated unit"),
    ],
)
def test_useless_tracks_are_refused_with_the_cause(spoil, cause):
    confined, free = small()
    with pytest.raises(InputError, match=cause):
        analysed((confined, spoil(free)))


@pytest.mark.parametrize("kind", ["confined", "free"])
def test_tracks_too_short_to_fit_are_still_measured(kind):
    tracks = dict(zip(("confined", "free"), small(), strict=True))
    tracks[kind] = only(tracks[kind], "frame < 4")
    found = infer(**tracks, quick=True).summary()
    assert found["measured"][kind]["speed"] == pytest.approx(tracks[kind].mean_speed)
    assert (found["tau"], found["persistence_time"] is None) == (None, kind == "free")
    assert f"No fit to the {kind} cells: the tracks are too short" in found["warnings"][0]
