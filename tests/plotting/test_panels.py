"""Which setting goes on which axis, and what may set a panel's scale."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from velalign.observables.observable import Axis
from velalign.plotting import marks, panels, style
from velalign.plotting.facets import facets

SETTINGS = ["tau", "cells", "density", "law"]
POINTS = pd.DataFrame(
    product([0.1, 0.3], [2, 4, 8, 16], [0.5, 0.6, 0.7], "abcde"), columns=SETTINGS
).assign(confinement="disc", ends=False)


@pytest.mark.parametrize(
    ("chosen", "axes"),
    [
        ((), ["cells", "density"]),
        (("tau", None), ["tau", "cells"]),
        ((None, "cells"), ["density", "cells"]),
        (("density", "law"), ["density", "law"]),
        (("radius", None), ["cells", "density"]),  # it has one value
    ],
)
def test_the_axes_are_those_chosen_or_else_the_numbers_with_most_values(chosen, axes):
    assert {tuple(facet.axes) for facet in facets(POINTS, SETTINGS, 2, chosen)} == {tuple(axes)}


def test_a_reference_curve_never_sets_the_scale():
    rows = pd.DataFrame({"tau": [0.01, 0.1, 1], "time": [30, 20, 10], "status": "measured"})
    rows = rows.assign(ci_low=0.9 * rows["time"], ci_high=1.1 * rows["time"], theory=[1e71, 20, 9])
    theory = rows[["tau", "theory"]].rename(columns={"theory": "time"})
    axes = style.new_figure().subplots()
    panels.curves(
        axes, rows, "tau", None, panels.Quantity(Axis("time", "", "log"), rows["time"], theory)
    )
    assert 5 < axes.get_ylim()[0] < axes.get_ylim()[1] < 50


def test_a_theory_curve_keeps_its_points_and_has_no_corners():
    taus = np.geomspace(0.1, 2, 7)
    x, y = marks.smoothed(taus, np.exp(1 / taus))
    assert np.log(y) == pytest.approx(1 / x, rel=0.02)
    slopes = np.diff(np.log(y)) / np.diff(np.log(x))
    assert np.abs(np.diff(slopes)).max() < 0.2  # between straight pieces it would be 3
