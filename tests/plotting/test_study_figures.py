"""A study's tables and figures, from short runs and from rows that are written by hand."""

import itertools
import math
import warnings

import numpy as np
import pandas as pd
import pytest
from by_hand import written
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text

from velalign import AccuracyWarning, Model, Run, measure, simulate
from velalign.model.points import ONE_CELL, columns
from velalign.observables import catalogue
from velalign.observables.order_summary import NUMBERS
from velalign.pipeline.config.study import Study
from velalign.pipeline.study_table import (
    Point,
    number_table,
    own_table,
    read_table,
    result_columns,
    warn_once,
)
from velalign.plotting.facets import facets, short
from velalign.plotting.study import number_figure, own_figure

SETTINGS = ["confinement", *ONE_CELL]
TIME, ROTATION, REVERSALS = map(catalogue().get, ("turnaround_time", "rotation", "reversal_time"))
ORDER_NUMBERS = [catalogue()[name] for name in NUMBERS]
RING = Model(tau=1, geometry="ring", pattern_radius=8, kappa=10, cells=8)


def with_number(rows, name, value, reach=2.0):
    own = {"": value, "_ci_low": value / reach, "_ci_high": value * reach, "_status": "measured"}
    return rows.assign(dt=1e-4, **{name + ending: it for ending, it in own.items()})


def table(**grid):
    """Made-up results on a real grid."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        rows = pd.DataFrame(map(columns, Study(**grid).points))
    rows = rows.astype({name: float for name in ONE_CELL if name not in ("law", "ends")})
    return with_number(rows, TIME.name, 1.2345 * math.e ** (1 / rows["tau"]))


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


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
    figure = number_figure(rows, [TIME], Study(**grid, law="sine").stated_settings())
    figure.draw_without_rendering()
    caption = figure.get_supxlabel()
    assert "sine law" in caption and "speed" not in caption and "open channel" not in caption
    for axes in figure.axes:
        low, high = axes.get_xlim()
        ticks = [text for text in axes.get_xticklabels() if low <= text.get_position()[0] <= high]
        boxes = [Text.get_window_extent(text) for text in (*axes.texts, *ticks)]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_numbers_are_short():
    assert [*map(short, (0, 0.05, 1251, 2.567e8, 4e-4))] == ["0", "0.05", "1250", "2.57e8", "4e-4"]


def test_a_panel_of_bounds_does_not_zoom_in_on_them():
    rows = table(tau=[0.03, 0.04, 0.05]).assign(
        turnaround_time=math.nan,
        turnaround_time_ci_low=[26_900, 26_901, 26_902],
        turnaround_time_status="lower bound",
    )
    low, high = number_figure(rows, [TIME], ["tau"]).axes[0].get_ylim()
    assert low < 1e4 and high > 2e5


def test_a_point_without_an_interval_gets_no_colour_no_bar_and_no_boundary():
    rows = table(tau=[0.1, 0.2, 0.3, 0.4, 0.5], kappa=[1, 2]).sort_values(["kappa", "tau"])
    rows = with_number(rows, "rotation", np.tile([0.9, 0.3, 0.6, 0.3, 0.2], 2), 1.05)
    rows.loc[rows["tau"] == 0.3, ["rotation_ci_low", "rotation_ci_high"]] = math.nan
    rows.loc[rows["tau"] == 0.3, "rotation_status"] = "not settled"
    figure = number_figure(rows, [ROTATION], ["tau", "kappa"])
    tiles, curves = figure.axes[:2]
    assert {line.get_xdata()[0] for line in tiles.lines} == {0.5}
    assert tiles.images[0].get_array().mask[:, 2].all() and "(0.60)" in texts(tiles)
    assert [line.get_xdata()[0] for line in curves.lines if line.get_marker() == "x"] == [0.3] * 2
    assert np.isnan(np.array(curves.containers[0].lines[0].get_ydata(), float)[2])
    assert "Crosses: not settled" in figure.get_supxlabel().replace("\n", " ")


@pytest.mark.parametrize(("column", "has_unit"), [("radius", True), ("angular_noise", False)])
def test_an_axis_claims_units_of_p_only_where_that_is_so(column, has_unit):
    figure = number_figure(table(tau=[0.3, 1]).assign(**{column: 0.5}), [TIME], ["tau"])
    assert ("$P$" in figure.axes[0].get_ylabel()) == has_unit


def wandering(model, spread):
    places = np.random.default_rng(1).normal(0, spread, (200, 8, 1, 2)) @ [1, 1j]
    return Point(model, [written(model, places, np.zeros(places.shape))])


def test_maps_that_are_compared_share_their_axes_and_colours():
    points = [wandering(Model(tau=tau, kappa=1), tau) for tau in (1, 3)]
    rows, _ = own_table(points, catalogue()["occupancy"])
    narrow, wide = own_figure(rows, catalogue()["occupancy"], ["tau"]).axes
    assert (narrow.get_xlim(), narrow.get_ylim()) == (wide.get_xlim(), wide.get_ylim())
    assert narrow.collections[0].get_clim() == wide.collections[0].get_clim()


@pytest.mark.parametrize("observable", ["regions", "dwell_times"])
def test_the_names_of_regions_reach_the_figure_as_typed(observable, tmp_path):
    regions = {"NA": "x < -1", "_left": "-1 <= x < 0", "=SUM(A1)": "0 <= x < 1", "1e3": "x >= 1"}
    points = [wandering(Model(tau=1, kappa=1), 1)]
    rows, _ = own_table(points, catalogue()[observable], regions=regions)
    rows.to_csv(tmp_path / "table.csv", index=False)
    assert ",=" not in (tmp_path / "table.csv").read_text()
    figure = own_figure(read_table(tmp_path / "table.csv"), catalogue()[observable], ["tau"])
    assert set(regions) <= set(texts(figure))


def test_a_point_that_has_not_settled_has_no_interval_in_any_table():
    around = np.arange(8) * math.pi / 4
    states = np.resize([0.6, 0.9], 8) + np.random.default_rng(1).normal(0, 0.01, (100, 8))
    run = written(RING, 8 * np.exp(1j * around), np.arcsin(states)[..., None] + around)
    (row,) = number_table([Point(RING, [run])], ORDER_NUMBERS).to_dict("records")
    assert row["rotation"] == pytest.approx(0.75, abs=0.01) and not row["settled"]
    for name in ("rotation", "binder", "psi6"):
        assert row[f"{name}_status"] == "not settled" and math.isnan(row[f"{name}_ci_low"])
    curve, _ = own_table([Point(RING, [run])], catalogue()["angles"])
    assert curve[["ci_low", "error"]].isna().all(axis=None)


@pytest.mark.slow
def test_plain_runs_give_tables_one_warning_and_a_figure():
    models = [
        Model(tau=tau, geometry="disc", cells=cells, density=0.63, kappa_cell=30)
        for tau in (0.1, 0.3, 3)
        for cells in (7, 19)
    ]
    points = [Point(it, [simulate(Run(model=it, time=400, dt=4e-3))]) for it in models]
    rows = number_table(points, ORDER_NUMBERS)
    with pytest.warns(AccuracyWarning, match=r"mine: 6 of 6 points .* one start") as caught:
        warn_once("mine", "table.csv", rows["warnings"])
    assert len(caught) == 1
    assert set(rows) <= {*result_columns(), *vars(models[0])}
    by_point = rows.set_index(["tau", "cells"])
    assert by_point.loc[(3, 19), "reversal_time_status"] == "no order"
    weak = by_point.loc[(0.3, 19), :]
    assert weak["reversal_threshold"] == pytest.approx(weak["rotation"]) and weak["rotation"] < 0.5
    figure = number_figure(rows, [ROTATION, REVERSALS], ["tau", "cells", "density"])
    assert len(figure.axes) == 4 and "none" in texts(figure)
    for name in ("time_series", "cluster_sizes", "relative_msd"):
        curves, _ = own_table(points, catalogue()[name])
        figure = own_figure(curves, catalogue()[name], ["tau", "cells"])
        assert [len(axes.get_legend().get_texts()) for axes in figure.axes] == [3, 3]


@pytest.mark.slow
def test_measurements_give_the_same_table():
    model = Model(tau=0.4, geometry="disc", cells=3, radius=0.3, density=0.6, kappa_cell=30)
    found = measure(model, error=0.25)
    point = Point(model, results=[vars(found) | {"request": {}}])
    (row,) = number_table([point], ORDER_NUMBERS).to_dict("records")
    assert (row["reversal_time_ci_low"], row["rotation"]) == (found.ci_low, found.rotation)
    assert (row["reversal_time_status"], row["replicas"]) == ("measured", 32)
    assert row["largest_cluster_status"] == "not measured"
