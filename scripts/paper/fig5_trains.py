"""Figure 5: trains of cells, as snapshots and over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from velalign.analysis.moments import ORDER_THRESHOLD
from velalign.pipeline.figures import save_figure
from velalign.pipeline.job import Job
from velalign.plotting import marks, style

ALONG = r"position $y$ ($v_0 P$)"


def direction_colours(theta: pd.Series) -> np.ndarray:
    """Blue for a polarity towards +y, as in movies."""
    return np.where(np.sin(theta) > 0, style.BLUE, style.ORANGE)


def draw_snapshots(axes: Axes, snapshots: pd.DataFrame, radius: float, length: float) -> None:
    """The channel on its side, once for each time."""
    spacing = max(4 * radius, length / 25) + np.ptp(snapshots["x"])
    times = snapshots["time"].unique()
    across = snapshots["x"] - spacing * np.searchsorted(times, snapshots["time"])
    along = snapshots["y"]
    theta = snapshots["theta"]
    for y, x, colour in zip(along, across, direction_colours(theta), strict=True):
        axes.add_patch(Circle((y, x), radius, facecolor=colour, edgecolor="none", alpha=0.55))
    arrows: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 0.6 / radius,
        "pivot": "middle",
    }
    arrows |= {"width": 0.0014, "headwidth": 4.5, "headlength": 4.5, "headaxislength": 4}
    axes.quiver(along, across, np.sin(theta), np.cos(theta), zorder=3, **arrows)
    axes.set_yticks(-spacing * np.arange(len(times)), [f"{time:g}" for time in times])
    axes.set(xlim=(-radius, length + radius), ylim=(spacing * (0.4 - len(times)), spacing * 0.6))
    axes.set(aspect="equal", xlabel=ALONG, ylabel="time ($P$)")
    marks.title(axes, "A", rf"snapshots, $\tau = {snapshots['tau'].iloc[0]:g}$")


def reversals_text(row: Any) -> str:
    """The count, and its thresholds if they are not the usual."""
    threshold = getattr(row, "reversal_threshold", ORDER_THRESHOLD)  # a table has it if it differs
    if threshold == ORDER_THRESHOLD:
        return f"reversals: {row.reversals}"
    return f"reversals at ±{threshold:.2f}: {row.reversals}"


def main(job: Job) -> None:
    """Snapshots above, and below for each τ the cells' paths and their order."""
    summary, positions, order = map(job.read, ("summary", "positions", "order"))
    radius = summary["radius"].iloc[0]
    length = summary["length"].iloc[0]
    figure = style.new_figure(max(style.PAGE, 2.0 * len(summary)), 6.0)
    upper, lower = figure.subfigures(2, height_ratios=(1, 2), squeeze=False).flat
    draw_snapshots(upper.subplots(), job.read("snapshots"), radius, length)

    grid = lower.subplots(2, len(summary), height_ratios=(2.3, 1), sharey="row", squeeze=False)
    for index, (tracks, trace), row in zip(
        range(len(summary)), grid.T, summary.itertuples(), strict=True
    ):
        cells = positions[positions["tau"] == row.tau]
        series = order[order["tau"] == row.tau]
        colours = direction_colours(cells["theta"])
        tracks.scatter(cells["time"], cells["y"], 0.5, colours, linewidths=0, rasterized=True)
        tracks.set(xlim=(0, cells["time"].max()), ylim=(0, length), xlabel="time ($P$)")
        marks.title(tracks, chr(ord("B") + index % 25), rf"$\tau = {row.tau:g}$")
        trace.plot(
            series["time"], series["order"], color=style.BLACK, linewidth=0.2, rasterized=True
        )
        trace.set(xmargin=0, ylim=(-1.08, 1.08), xlabel="time ($P$)")
        trace.locator_params(axis="x", nbins=3)
        trace.set_title(f"whole run, {reversals_text(row)}", fontsize=8)
    grid[0, 0].set_ylabel(ALONG)
    grid[1, 0].set_ylabel(r"order $\overline{\sin\theta}$")
    for colour, sign in ((style.BLUE, "+"), (style.ORANGE, "-")):
        grid[0, 0].plot([], [], "o", color=colour, label=f"polarity towards ${sign}y$")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="upper right", ncols=2)
    save_figure(job, figure)
