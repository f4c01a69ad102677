"""A sweep's points, what is foreseen of them, and their figures."""

import itertools
import math
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text

from velalign import AccuracyWarning, InputError, Model
from velalign.analysis.outlook import warn_of_bounds
from velalign.model.points import ONE_CELL, columns
from velalign.pipeline.config.loading import load_config
from velalign.pipeline.config.sweep import Sweep
from velalign.pipeline.plan import WorkflowPlan
from velalign.plotting.facets import facets, short
from velalign.plotting.panels import Quantity, quantity_figure
from velalign.theory.curves import theory_curves

SETTINGS = ["confinement", *ONE_CELL]


def table(**grid):
    """Made-up results on a real grid."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        rows = pd.DataFrame(map(columns, Sweep(**grid).points()))
    rows = rows.astype({name: float for name in ONE_CELL if name not in ("law", "ends")})
    time = 1.2345 * math.e ** (1 / rows["tau"])
    return rows.assign(time=time, ci_low=time / 2, ci_high=2 * time, theory=time, status="measured")


def test_single_values_mean_one_model_and_idle_settings_are_left_out():
    given = {"tau": 0.3, "kappa": 10, "law": "sine", "speed_time": 7, "length": 9, "kappa_cell": 3}
    assert Sweep(**given).points() == [Model(tau=0.3, kappa=10, law="sine")]
    (closed,) = Sweep(**given, ends=True).points()
    assert (columns(closed)["length"], columns(closed)["speed_time"]) == (9, None)


def test_only_a_named_sweep_falls_back_on_the_papers_trap():
    config = load_config([], {"sweeps": {"one": {"tau": 1}}})
    assert [sweep.points() for sweep in config.all_sweeps().values()] == [[], [Model(tau=1)]]


@pytest.mark.parametrize(
    ("text", "error"), [("off", None), (None, None), ("2 %", 0.02), ("2e-2", 0.02)]
)
def test_spellings_of_the_error(text, error):
    assert Sweep(error=text).error == error


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sweep": {"error": 2}}, "sweep.error.*write 0.02 for 2%"),
        ({"sweep": {"error": 0.1, "ends": [False, True]}}, "sweep.ends.*error: off"),
        ({"sweep": {"speed_spread": [0, 1e300]}}, "sweep.speed_spread.*beyond"),
        ({"sweep": {"observables": "mds"}}, "sweep.observables.*diffusivity, msd, angles"),
        ({"sweep": {"cells": 3, "error": 0.1}}, "sweep.error.*`collective:`"),
        ({"sweeps": {"a": {"ends": True, "length": [1, 9]}}}, "sweeps.a.length.*cannot fit"),
        ({"sweeps": {"a": {}, "a_msd": {}}}, "sweeps.a_msd.*overwrite"),
    ],
)
def test_errors_name_the_key_and_the_fix(config, message):
    with pytest.raises(InputError, match=message):
        load_config([], config)


def test_a_point_beyond_reach_is_refused_before_any_job():
    config = load_config([], {"sweeps": {"a": {"tau": [0.03, 1], "error": 1e-3}}})
    with pytest.raises(
        InputError, match=r"^sweeps\.a\.max_cpu: at tau 0\.03, kappa 1000.*CPU time"
    ):
        WorkflowPlan(config).measurements("sweeps.a", **config.sweeps["a"].turnarounds())


def test_bounds_are_foreseen():
    models = Sweep(tau=[0.05, 0.08, 0.15, 1], kappa=[1, 1000]).points()
    with pytest.warns(
        AccuracyWarning, match=r"2 of 8 .*\(tau 0.08, kappa 1000; tau 0.05, kappa 1000\)"
    ):
        warn_of_bounds("sweep", models, 1e5, None, 5)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_of_bounds("sweep", [*models[:4], Model(tau=0.05, ends=True, length=20)], 1e5, None, 5)


def test_the_theory_runs_through_the_points_and_between_them():
    curve = theory_curves(Sweep(tau=0.3, kappa=[0, 10], speed_spread=[0, 1]).points())
    times = curve.set_index("kappa")["turnaround_time"]
    assert (times[0], times[10]) == pytest.approx((1, 2.892), rel=1e-3)
    assert len(times) > 10
    assert times.is_monotonic_increasing


def some(*values, least=1):
    return st.lists(st.sampled_from(values), min_size=least, max_size=3, unique=True)


@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {"tau": some(0.3, 1), "kappa": some(0, 10), "width": some(1, 2, least=0)},
        optional={
            "law": some("sine", "none"),
            "ends": some(False, True),
            "length": some(9, 20),
            "speed_spread": some(0, 1),
            "speed_time": some(1, 2),
        },
    ),
    st.sampled_from([1, 2]),
)
def test_every_point_is_in_a_facet_that_tells_it_from_the_rest(grid, dimensions):
    rows = table(**grid)
    found = facets(rows.assign(point=rows.index), SETTINGS, dimensions)
    assert {point for facet in found for point in facet.rows["point"]} == set(rows.index)
    assert all(facet.rows[facet.axes].notna().all(axis=None) for facet in found)
    assert not any(facet.rows.duplicated(facet.axes).any() for facet in found)
    assert len({repr((facet.axes, facet.held)) for facet in found}) == len(found)


@pytest.mark.parametrize(("taus", "kappas"), [(1, 1), (7, 6), (30, 2)])
def test_no_text_overprints_and_the_fixed_settings_are_stated(taus, kappas):
    spans = {"tau": (0.03, 2, taus), "kappa": (1, 1000, kappas)}
    grid = {
        name: {"from": low, "to": high, "count": count, "spacing": "log"} if count > 1 else low
        for name, (low, high, count) in spans.items()
    }
    rows = table(**grid, law="sine")
    figure = quantity_figure(rows, SETTINGS, Quantity("time", "T", rows[[*SETTINGS, "time"]]), "")
    figure.draw_without_rendering()
    assert "sine law, constant speed, open channel" in figure.get_supxlabel().replace("\n", " ")
    for axes in figure.axes:
        low, high = axes.get_xlim()
        ticks = [text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= high]
        boxes = [Text.get_window_extent(text) for text in (*axes.texts, *ticks)]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_numbers_are_short():
    assert [*map(short, (0, 0.05, 1251, 2.567e8, 4e-4))] == ["0", "0.05", "1250", "2.57e8", "4e-4"]
