"""What the figures of tracks share, on the page and in the workflow."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from velalign.base.estimate import Estimate
from velalign.plotting import marks, style
from velalign.tracks.motility.displacement import Band

COLOUR = {"confined": style.RED, "free": style.BLUE}


def label(quantity: str, unit: str) -> str:
    """An axis's label, in which a user's `unit` stays plain text."""
    if not unit:
        return quantity
    return f"{quantity} ({style.literal(unit)})"


def band(axes: Axes, curve: Band, colour: str, **look: Any) -> None:
    """A curve inside its shaded 95% interval."""
    axes.fill_between(curve.lag, curve.low, curve.high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(curve.lag, curve.value, color=colour, **look)


def as_msd(axes: Axes, length_unit: str, time_unit: str) -> None:
    """Label and scale `axes` that hold mean squared displacements."""
    axes.set(xlabel=label("lag", time_unit), ylabel=label("MSD", f"{length_unit}²"))
    if any(np.any(np.asarray(line.get_ydata()) > 0) for line in axes.lines):
        marks.log_log(axes, axes.get_xlabel(), axes.get_ylabel())


def as_direction(axes: Axes, time_unit: str) -> None:
    """Label and scale `axes` that hold autocorrelations of direction."""
    axes.axhline(0, color=style.GREY, linewidth=0.5)
    axes.set(xlabel=label("lag", time_unit), ylabel="autocorrelation of direction")
    axes.set_xlim(left=0)


def interval(axes: Axes, x: float, found: Estimate, colour: str, **marker: Any) -> None:
    """A vertical interval on `axes` whose limits are already set.

    An end that is open, or that lies off the axes, is an arrow. Only a value that the data limit on
    both sides gets a `marker`, and a bound gets a bar at its limit.
    """
    if math.isnan(found.ci_low):
        if math.isfinite(found.value):  # a mean that has no interval
            axes.plot(x, found.value, color=colour, markerfacecolor="white", **marker)
        return
    bottom, top = axes.get_ylim()
    low, high = (
        float(np.clip(found.ci_low, bottom, top)),
        float(np.clip(found.ci_high, bottom, top)),
    )
    dashes = "-" if found.is_closed else ":"
    axes.plot([x, x], [low, high], color=colour, linewidth=0.8, linestyle=dashes)
    tip: dict[str, Any] = {"color": colour, "markersize": 4, "clip_on": False, "markeredgewidth": 0}
    if found.ci_low <= bottom:
        axes.plot(x, bottom, marker=11, **tip)  # matplotlib's caret that points down from its base
    if found.ci_high > top:
        axes.plot(x, top, marker=10, **tip)
    if found.is_closed:
        axes.plot(x, found.value, color=colour, **marker)
    elif found.bound:
        limit = high if found.bound == "upper" else low
        axes.plot(x, limit, color=colour, marker="_", markersize=5)
