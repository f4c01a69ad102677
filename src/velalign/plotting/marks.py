"""Marks that several figures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from velalign.plotting import style

TAU = r"alignment time $\tau$"
KAPPA = r"confinement $\kappa$"
TURNAROUND = r"turnaround time ($P$)"
CURVE_POINTS = 300
THEORY_LINES = {
    "mfpt": ("mean first-passage time", style.BLACK, "-"),
    "steepest_descent": ("steepest descent", style.GREY, ":"),
    "tail_time": (r"exact tail time $1/\lambda$", style.GREEN, "--"),
}


def of_number(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows with the columns `ci_low`, `ci_high`, `status` and `theory` of that number."""
    usual = {"ci_low": np.nan, "ci_high": np.nan, "status": "measured", "theory": np.nan}
    own = {end: rows.get(f"{name}_{end}", rows.get(end, usual[end])) for end in usual}
    return rows.assign(**own)


def intervals(axes: Axes, x: Any, rows: pd.DataFrame, value: str, **look: Any) -> Any:
    """Points with their 95% intervals, from the columns `ci_low` and `ci_high`."""
    reach = [(rows[value] - rows["ci_low"]).clip(0), (rows["ci_high"] - rows[value]).clip(0)]
    look = {"linestyle": "none", "elinewidth": 0.8, "zorder": 3, **look}
    return axes.errorbar(x, rows[value], reach, **look)


def turnaround_points(
    axes: Axes, rows: pd.DataFrame, x: str, value: str = "turnaround_time", **look: Any
) -> None:
    """Points with bars, an arrow up from each lower bound, and a cross for want of an interval."""
    has_interval = rows["ci_low"].notna()
    intervals(axes, rows[x], rows.assign(**{value: rows[value].where(has_interval)}), value, **look)
    if (is_doubtful := rows[value].notna() & ~has_interval).any():
        axes.plot(rows[x][is_doubtful], rows[value][is_doubtful], "x", color=look["color"])
    bounds = rows[(rows["status"] == "lower bound") & has_interval]
    if len(bounds):
        axes.plot(bounds[x], bounds["ci_low"], "_", color=look["color"], markersize=6)
    for place, low in zip(bounds[x], bounds["ci_low"], strict=True):
        arrow = {"arrowstyle": "<-", "color": look["color"], "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (place, low), (0, 11), textcoords="offset points", arrowprops=arrow)


def ringed(axes: Axes, rows: pd.DataFrame, x: str, value: str) -> None:
    """A ring about each of these points."""
    look = {"marker": "o", "markersize": 8, "markerfacecolor": "none", "markeredgewidth": 0.5}
    reference(axes, rows[x], rows[value], linestyle="none", color=style.BLACK, **look)


def legend(axes: Axes, rows: pd.DataFrame, **placement: Any) -> None:
    """The axes' legend, with an entry for lower bounds if `rows` has any."""
    if (rows["status"] == "lower bound").any():
        axes.plot(
            [], [], linestyle="none", marker=r"$\uparrow$", color=style.BLACK, label="lower bound"
        )
    axes.legend(**placement)


def reference(axes: Axes, x: ArrayLike, y: ArrayLike, **look: Any) -> None:
    """Draw what the data are compared with. It never sets the scale, and is cut off at the edge."""
    axes.add_artist(Line2D(np.asarray(x, float), np.asarray(y, float), **look))


def smoothed(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """A curve without corners through exact values, which adds no peak or dip of its own.

    It is interpolated in the logarithm of each coordinate that is positive throughout.
    """
    from scipy.interpolate import PchipInterpolator

    points = np.array([x, y], float)
    points = points[:, np.isfinite(points).all(axis=0)]
    points = points[:, np.unique(points[0], return_index=True)[1]]
    if points.shape[1] < 3:
        return points[0], points[1]
    is_positive = (points > 0).all(axis=1)
    points[is_positive] = np.log(points[is_positive])
    # Evenly between the given points, which are closest where the curve bends most.
    places = np.linspace(0, points.shape[1] - 1, max(CURVE_POINTS, 4 * points.shape[1]))
    along = np.interp(places, np.arange(points.shape[1]), points[0])
    curve = np.array([along, PchipInterpolator(*points)(along)])
    curve[is_positive] = np.exp(curve[is_positive])
    return curve[0], curve[1]


def theory_lines(axes: Axes, theory: pd.DataFrame, taus: pd.Series, *names: str) -> None:
    """Draw the named columns of `theory`, from just below the least of `taus`."""
    shown = theory[theory["tau"] >= 0.9 * taus.min()]
    for name in names:
        label, colour, dashes = THEORY_LINES[name]
        curve = smoothed(shown["tau"], shown[name])
        reference(axes, *curve, color=colour, linestyle=dashes, label=label)


def plain_log_ticks(axis: Axis) -> None:
    """0.1, 0.2, 0.5, 1 in place of powers of ten, where a log axis spans few decades."""
    low, high = axis.get_view_interval()
    span = high / low
    if not span < 300:
        return
    steps: tuple[float, ...] = (1, 1.5, 2, 3, 4, 5, 7)
    if span > 40:
        steps = (1, 3)
    elif span > 6:
        steps = (1, 2, 5)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def log_log(axes: Axes, xlabel: str, ylabel: str = TURNAROUND) -> None:
    """Make both axes logarithmic, and label them. Call it after drawing."""
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)


def title(axes: Axes, letter: str, text: str = "") -> None:
    """A panel's bold letter, which a lone panel can do without, and what it shows."""
    axes.set_title(rf"$\mathbf{{{letter}}}$  {text}" if letter else text)
