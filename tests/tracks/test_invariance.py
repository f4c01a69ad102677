"""No number depends on the IDs, the order of rows and files, a shift, a rotation or the units."""

import io
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tracks.inference import hard_lanes
from tracks.inference.experiments import lifelike

from velalign.tracks.inference import infer
from velalign.tracks.quantities import MODEL_FREE, MODELLED
from velalign.tracks.reading import read_tracks

NEUTROPHILS = Path(__file__).parents[3] / "shared" / "tracks" / "neutrophils"
real = pytest.mark.skipif(not NEUTROPHILS.exists(), reason="the real tracks are not present")
DIMENSIONS = MODELLED | MODEL_FREE


def neutrophils(line):
    return [read_tracks([NEUTROPHILS / f"{line}_{kind}_*.csv"]) for kind in ("ridges", "flat")]


def crowded_rings():
    ring = hard_lanes.crawl(1, n=30, per_lane=3).real
    places = 150 * np.exp(1j * ring / 150) + 500 * (np.arange(30) // 3)[:, None]
    return hard_lanes.filmed(places), hard_lanes.filmed(hard_lanes.crawl(2, n=30, play=np.inf))


def disguised(tracks, rng, length_unit, time_unit):
    """The same cells, read afresh from other files in other units, and the two units' factors."""
    length = {"µm": 1, "mm": 1e-3, "nm": 1e3}[length_unit]
    time = {"h": 3600, "min": 60}[tracks.time_unit] / {"s": 1, "h": 3600}[time_unit]
    turn, shift = np.exp(2j * np.pi * rng.random(2))
    tables = []
    for _, points in tracks.points.groupby("field"):
        places = length * (turn * (points["x"] + 1j * points["y"]).to_numpy() + 5000 * shift)
        columns = {
            "track": rng.permutation(10_000)[points["track"]],
            f"t [{time_unit}]": time * (points["frame"].to_numpy() + 7) * tracks.frame_interval,
            f"x [{length_unit}]": places.real,
            f"y [{length_unit}]": places.imag,
        }
        text = pd.DataFrame(columns).sample(frac=1, random_state=rng).to_csv(index=False)
        tables.append(pd.read_csv(io.StringIO(text)))
    return read_tracks([tables[index] for index in rng.permutation(len(tables))]), length, time


def numbers(result, length=1.0, time=1.0):
    """Every estimate with its interval, and every cell's measures, in the first units."""
    found = {key: (key, each) for key, each in result.estimates.items()}
    for name, group in result.groups.items():
        found |= {f"{name} {key}": (key, each) for key, each in group.estimates.items()}
    cells = result.per_track()
    for key in "speed", "straightness", "direction_time", "axis_share":
        found[f"each {key}"] = key, np.sort(cells[key])
    flat = {"ratio": np.array(result.persistence_ratio(result.measured["confined"]))}
    for name, (key, each) in found.items():
        flat[name] = (
            np.array(each) / length ** DIMENSIONS[key].length / time ** DIMENSIONS[key].time
        )
    return flat


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: lifelike(n_tracks=30, duration=16.0, length=12), id="lifelike"),
        pytest.param(crowded_rings, id="crowded rings"),
        pytest.param(lambda: neutrophils("WKO1"), id="WKO1", marks=real),
        pytest.param(lambda: neutrophils("WKO2"), id="WKO2", marks=real),
    ],
)
def test_every_number_depends_on_the_cells_alone(make):
    tracks = make()
    plain = infer(confined=tracks[0], free=tracks[1], quick=True)
    expected, rng = numbers(plain), np.random.default_rng(1)
    for units in ("mm", "s"), ("nm", "h"):
        (confined, *factors), (free, *_) = (disguised(each, rng, *units) for each in tracks)
        result = infer(confined=confined, free=free, quick=True)
        for name, found in numbers(result, *factors).items():
            assert found == pytest.approx(expected[name], rel=1e-5, nan_ok=True), name
        assert [it.code for it in result.findings] == [it.code for it in plain.findings]


@real
def test_the_same_real_cells_under_other_ids_give_the_same_answer():
    first, second = (
        infer(free=read_tracks([NEUTROPHILS / f"WKO1_flat_{copy}.csv"]), quick=True).model.fitted
        for copy in "23"
    )
    assert first["persistence_time"] == pytest.approx(second["persistence_time"])


def thinned(tracks, stride, first):
    points = tracks.points[tracks.points["frame"] % stride == first]
    slower = points.assign(frame=points["frame"] // stride)
    return replace(tracks, points=slower, frame_interval=stride * tracks.frame_interval)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: lifelike(n_tracks=60, duration=16.0), id="lifelike"),
        pytest.param(lambda: neutrophils("WKO1"), id="WKO1", marks=real),
        pytest.param(lambda: neutrophils("WKO2"), id="WKO2", marks=real),
    ],
)
def test_persistence_does_not_depend_on_the_camera(make):
    tracks, found = make(), []
    for stride, first in (1, 0), (2, 0), (2, 1), (3, 0), (3, 2):
        confined, free = (thinned(each, stride, first) for each in tracks)
        measured = infer(confined=confined, free=free, quick=True).summary()["measured"]
        times = [measured[kind]["direction_time"] for kind in ("confined", "free")]
        found.append([*times, measured["persistence_ratio"]])
    assert np.abs(np.log(np.divide(found, found[0]))).max() < math.log(1.5)
